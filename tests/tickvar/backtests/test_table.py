from datetime import date

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from scipy import stats

from tickvar.backtests.battery import backtest
from tickvar.backtests.comparison import compare, loss_difference
from tickvar.backtests.table import SCHEMA, backtest_table
from tickvar.backtests.verdict import Record
from tickvar.errors import UsageError

pytestmark = pytest.mark.filterwarnings("error")
DAYS, PER_DAY = 300, 8
STEPS = np.arange(DAYS * PER_DAY)
SCALE = np.exp(np.sin(STEPS / 40))
RETURNS = SCALE * np.random.default_rng(0).normal(size=len(STEPS))
RIGHT, FLAT = 1.645 * SCALE, np.full(len(STEPS), 2.4)


def forecasts(horizon="30m", **models):
    days = np.datetime64("2020-01-01") + STEPS // PER_DAY
    steps = pl.DataFrame(
        {
            "trade_date": days,
            "made_at": days.astype("datetime64[us]") + STEPS % PER_DAY,
            "realized_return": RETURNS,
        }
    )
    return pl.concat(
        steps.with_columns(
            horizon=pl.lit(horizon), model=pl.lit(model), level=0.95, var=var, es=1.25 * var
        )
        for model, var in models.items()
    ).drop_nans()


def rows(table, test, span="all"):
    return {row["model"]: row for row in table.filter(test=test, span=span).iter_rows(named=True)}


def test_each_span_is_the_battery_on_its_days():
    table = backtest_table(forecasts(right=RIGHT, historical=FLAT))
    assert table.schema == SCHEMA
    assert table["as_of"].unique().to_list() == [date(2020, 10, 26)]
    assert table.select("span", "model", "test").is_unique().all()
    for span, days in {"day": 1, "250d": 250, "all": DAYS}.items():
        returns, var = RETURNS[-days * PER_DAY :], RIGHT[-days * PER_DAY :]
        expected = backtest(returns, var, 0.95, 1.25 * var)
        own = table.filter(span=span, model="right")
        assert_frame_equal(own.select(expected.columns).head(len(expected)), expected)
        counts = own.select("observations", "breaches").unique().rows()
        assert counts == [(len(var), np.sum(returns < -var))]


def test_row_order_does_not_matter_and_each_horizon_has_its_own_newest_day():
    frame = pl.concat([forecasts(a=RIGHT, b=1.1 * RIGHT), forecasts("1d", a=FLAT).head(80)])
    table = backtest_table(frame)
    shuffled = backtest_table(frame.sample(fraction=1, shuffle=True, seed=1))
    assert_frame_equal(table, shuffled, check_exact=True)
    assert table.filter(horizon="1d")["as_of"].unique().to_list() == [date(2020, 1, 10)]


def test_the_right_model_wins_and_identical_models_tie():
    table = backtest_table(forecasts(right=RIGHT, twin=RIGHT * (1 + 1e-14), historical=FLAT))
    ranks = {model: row["statistic"] for model, row in rows(table, "rank").items()}
    assert ranks == {"right": 1, "twin": 1, "historical": 3}
    inside = {model for model, row in rows(table, "model_confidence_set").items() if row["passed"]}
    assert inside == {"right", "twin"}
    better = rows(table, "loss_difference")["right"]
    assert (better["against"], better["passed"]) == ("historical", True)
    assert better["statistic"] < -3
    assert rows(table, "loss_difference", "day")["right"]["p_value"] is None


def test_without_the_baseline_models_stand_against_the_best():
    found = rows(backtest_table(forecasts(a=FLAT, b=RIGHT, c=RIGHT)), "loss_difference")
    assert {m: (r["against"], r["passed"]) for m, r in found.items()} == {
        "a": ("b", False),
        "c": ("b", True),
    }


def test_a_model_that_mostly_failed_is_left_out_by_name_and_gains_nothing_from_calm_days():
    calm_only = np.where(SCALE < 0.5, 1.5 * RIGHT, np.nan)
    late = np.where(STEPS < 100, np.nan, FLAT)
    table = backtest_table(forecasts(right=RIGHT, historical=late, broken=calm_only))
    ranks = rows(table, "rank")
    assert (ranks["right"]["statistic"], ranks["right"]["observations"]) == (1, 2300)
    assert "2300 of 2400" in ranks["right"]["note"]
    assert "broken" in ranks["right"]["note"]
    assert ranks["broken"]["statistic"] is None
    shared = np.sum((SCALE < 0.5) & (STEPS >= 100))
    assert rows(table, "loss_difference")["broken"]["observations"] == shared


def test_models_with_no_step_in_common_and_without_es_get_notes():
    early, late = (np.where(side, RIGHT, np.nan) for side in (STEPS < 900, STEPS >= 900))
    table = backtest_table(forecasts(historical=early, b=late).with_columns(es=None))
    assert rows(table, "loss_difference")["b"]["note"].endswith("has 0")
    assert rows(table, "expected_shortfall")["b"]["note"] == "no ES was given"
    assert set(rows(table, "kupiec", "day")) == {"b"}


def test_a_difference_that_never_varies_is_certain():
    losses = {"historical": np.ones(1000), "worse": np.full(1000, 2.0)}
    passed = {(c.model, c.verdict.test): c.verdict.passed for c in compare(losses, 0.05)}
    assert passed["historical", "model_confidence_set"] is True
    assert passed["worse", "model_confidence_set"] is passed["worse", "loss_difference"] is False


def equally_good_losses(rng, count, steps=1100):
    returns = rng.normal(size=steps)
    errors = np.repeat(rng.normal(0, 0.2, (count, steps // 4)), 4, axis=1)
    return [Record(returns, stats.norm.ppf(0.95) * np.exp(e), 0.95).losses for e in errors]


@pytest.mark.slow
def test_equally_good_models_are_told_apart_at_about_the_nominal_rate():
    rng = np.random.default_rng(1)
    pairs = [loss_difference(*equally_good_losses(rng, 2), 0.05) for _ in range(1000)]
    assert np.mean([pair.p_value < 0.05 for pair in pairs]) == pytest.approx(0.05, abs=0.021)
    sets = [
        compare(dict(zip("abc", equally_good_losses(rng, 3), strict=True)), 0.05)
        for _ in range(150)
    ]
    least = [
        min(c.verdict.p_value for c in found if c.verdict.test == "model_confidence_set")
        for found in sets
    ]
    assert 0 < np.mean(np.array(least) < 0.05) < 0.104


def test_no_forecasts_give_no_rows_and_bad_ones_are_named():
    frame = forecasts(a=RIGHT)
    assert backtest_table(frame.clear()).schema == SCHEMA
    for words, bad in {
        "lack the columns es": frame.drop("es"),
        "values in realized_return": frame.with_columns(realized_return=np.nan),
        "values in var": frame.with_columns(var=None),
        "two 30m forecasts": pl.concat([frame, frame.tail(1)]),
        "like 0.99": frame.with_columns(level=95),
    }.items():
        with pytest.raises(UsageError, match=words):
            backtest_table(bad)
