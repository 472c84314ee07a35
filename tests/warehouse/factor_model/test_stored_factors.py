import json

import numpy as np
import polars as pl
import pytest
from click.testing import CliRunner

from flows.cli import cli
from tests import factor_market as true
from tests.factor_market import FUTURE, INDEX
from tests.markets import settings_text
from tests.project import Project
from tests.warehouse.factor_model.desk import DAY, HEDGED, SMALL, TRUE, renew, risk, share_of

TABLES = "factor_returns", "factor_exposures", "factor_risk", "factor_profits"


def tables(project, day):
    where = {name: "trade_date <=" if name in TABLES[:2] else "run_date =" for name in TABLES}
    return [project.query(f"FROM {t} WHERE {where[t]} $day ORDER BY ALL", day=day) for t in TABLES]


def notices(project):
    return " ".join(project.query("SELECT message FROM factor_notices")["message"])


def test_a_hedged_book_of_small_shares_is_mostly_a_bet_on_size(measured):
    rows = risk(measured)
    tilt = TRUE.size_scores[:20].mean() - TRUE.size_scores[60:].mean()
    parts = {
        "style": (tilt * true.SIZE) ** 2,
        "specific": true.SPECIFIC**2 * (1 / 20 + 1 / 60),
        "basis": true.BASIS**2,
    }
    variance = sum(parts.values())
    assert sum(row["variance_share"] for row in rows.values()) == pytest.approx(1)
    for kind, part in parts.items():
        assert share_of(rows, kind) == pytest.approx(part / variance, abs=0.07), kind
    assert rows["size"]["exposure"] == pytest.approx(tilt, abs=0.1)
    assert rows["market"]["exposure"] == pytest.approx(0, abs=0.03)
    assert (rows[FUTURE]["kind"], rows[FUTURE]["exposure"]) == ("basis", -1)
    assert rows["size"]["trade_date"] == TRUE.days[-1]
    [(volatility, shares)] = measured.query("SELECT volatility, shares FROM factor_runs").rows()
    assert (volatility, shares) == (pytest.approx(np.sqrt(variance), rel=0.2), 120)
    assert f"{INDEX} are estimated by regression" in notices(measured)


def test_the_profit_of_each_day_run_for_is_split_and_adds_up_to_its_outcome(copy):
    copy.backfill(TRUE.days[-5], DAY)
    renew(copy, DAY)
    outcomes = copy.query(
        """SELECT DISTINCT trade_date, realized_return FROM forecasts
        WHERE trade_date <= $day ORDER BY 1""",
        day=DAY,
    )["realized_return"]
    profits = copy.query("FROM factor_profits")
    day, year = (profits.filter(period=period) for period in ("day", "year"))
    assert year["days"][0] == len(outcomes) == 3
    assert day["profit"].sum() == pytest.approx(outcomes[-1])
    assert year["profit_yuan"].sum() == pytest.approx(1e8 * outcomes.sum())
    assert year.filter(factor=FUTURE)["profit"].item() == pytest.approx(-TRUE.basis[-4:-1].sum())
    tilt = risk(copy)["size"]["exposure"]
    size = day.filter(factor="size")["profit"].item()
    assert size == pytest.approx(tilt * TRUE.size[-2], abs=3 * abs(tilt) * true.SPECIFIC / 120**0.5)

    shown = CliRunner().invoke(cli, ["--config", str(copy.config), "status", "--json"])
    [drivers] = (own["drivers"] for own in json.loads(shown.stdout)["standings"])
    assert 0 <= drivers["market_share"] <= 1
    assert drivers["factors"]["year"]["days"] == 3

    # A stock that it does not hold renews the model from its first day, and no forecast.
    TRUE.series("600999.SH", TRUE.market).tail(30).with_columns(pl.col("close") / 500).write_csv(
        copy.inbox / "unrelated.csv"
    )
    copy.ingest()
    assert [work for work in copy.plan(TRUE.days[-5], DAY) if work.reason] == []
    assert renew(copy, DAY) == (TRUE.days[-30:-1], [DAY])


def test_one_more_day_computes_only_that_day_and_changes_no_earlier_one(measured, copy):
    assert renew(copy, DAY) == ([], [])
    assert renew(copy, TRUE.days[-1]) == ([TRUE.days[-1]], [TRUE.days[-1]])
    assert all(map(pl.DataFrame.equals, tables(copy, DAY), tables(measured, DAY)))


def test_a_correction_changes_nothing_before_its_day_and_withdraws_what_read_it(measured, copy):
    renew(copy, TRUE.days[-1])
    late = TRUE.bars().filter(date=TRUE.days[-1]).with_columns(pl.col("close") * 1.01)
    late.write_parquet(copy.inbox / "corrected.parquet")
    copy.ingest()
    assert renew(copy, DAY) == ([], [])
    assert all(map(pl.DataFrame.equals, tables(copy, DAY), tables(measured, DAY)))
    assert copy.query("SELECT max(trade_date) FROM factor_returns").item() == DAY
    assert copy.query("SELECT max(run_date) FROM factor_risk").item() == DAY


@pytest.fixture(scope="module")
def few(tmp_path_factory):
    """Twenty shares, a future, its index, a larger index, a Hong Kong share and its currency."""
    random = np.random.default_rng(3)
    settings = settings_text(HEDGED, name="hedged", daily={})
    settings += settings_text({"00700.HK": 0.5, TRUE.symbols[0]: 0.5}, name="abroad", daily={})
    settings += settings_text({"600001.SH": 0.5, "601999.SH": 0.5}, name="young", daily={})
    project = Project(tmp_path_factory.mktemp("few"), settings)
    TRUE.bars().filter(pl.col("symbol").is_in(list(SMALL))).write_parquet(
        project.inbox / "a.parquet"
    )
    for symbol, returns, level in (
        (INDEX, TRUE.market, 1),
        (FUTURE, TRUE.market + TRUE.basis, 1),
        ("000300.SH", TRUE.market + TRUE.size, 1),
        ("00700.HK", 0.02 * random.standard_normal(200), 0.05),
        ("HKDCNY.FX", 0.003 * random.standard_normal(200), 0.9 / 6000),
    ):
        bars = TRUE.series(symbol, returns).with_columns(pl.col("close") * level)
        bars.write_csv(project.inbox / f"{symbol}.csv")
    young = TRUE.series("601999.SH", TRUE.market).with_columns(pl.col("close") / 500)
    young.tail(6).write_csv(project.inbox / "young.csv")
    project.ingest()
    renew(project, DAY, ["hedged", "abroad", "young"])
    return project


def test_with_too_few_shares_indices_stand_in_and_that_is_said(few):
    rows = risk(few)
    assert rows["size"]["exposure"] == pytest.approx(TRUE.size_scores[:20].mean(), abs=0.15)
    assert rows["size"]["variance_share"] > 0.75
    assert few.query("FROM factor_returns").is_empty()
    assert "the market factor is 000300.SH" in notices(few)
    assert f"Size is the return of 000300.SH less that of {INDEX}" in notices(few)


def test_a_currency_has_a_row_of_its_own(few):
    rate = risk(few, "abroad")["HKDCNY.FX"]
    assert (rate["kind"], rate["exposure"]) == ("currency", 0.5)
    assert rate["volatility"] == pytest.approx(0.003, rel=0.25)
    assert "Load HSI.HI" in notices(few)


def test_a_share_with_no_history_still_has_risk(few):
    assert share_of(risk(few, "young"), "specific") > 0.3
    assert "50% of net assets has too few returns" in notices(few)
