"""Which days a study uses, and what it says of the others."""

from datetime import date

import polars as pl
import pytest

from tests.flows.study.studies import messages, run, scored_days, settings, variant
from tests.markets import A, B, on, simulated_trades
from tests.project import Project
from tickvar.errors import TickvarError, UsageError
from tickvar.report.study.words import samples

QUICK = {"horizons": ["5m"], "models": ["historical"]}


@pytest.mark.parametrize(
    ("dates", "words"),
    [
        (("2024-03-05", "2024-03-05", "2024-03-08"), "must be after the start"),
        (("2024-03-05", "2024-03-11", "2024-03-08"), "no later than the end"),
        (("2024-03-08", "2024-03-06", "2024-03-05"), "is after the end"),
        (("2024-03-09", "2024-03-11", "2024-03-12"), "no trading day before the split"),
        (("2024-03-07", "2024-03-09", "2024-03-10"), "no trading day on or after the split"),
    ],
)
def test_dates_that_leave_a_side_empty_are_refused(ticks, dates, words):
    with pytest.raises(UsageError, match=words):
        run(ticks.project, *dates)


def test_a_frequency_that_the_range_cannot_serve_is_skipped_by_name(ticks):
    assert "The daily models are skipped" in messages(ticks.study, "skipped")
    assert "4 trading day(s)" in messages(ticks.study, "skipped")
    assert ticks.study.status == "completed"
    assert set(ticks.study.forecasts["horizon"]) == {"event"}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (settings(daily={}), "nothing to study. The daily models are skipped.*needs 100"),
        (settings({A: 0.5, "600063.SH": 0.5}, intraday=QUICK), "600063.SH.*not in the warehouse"),
    ],
    ids=["short", "unknown symbol"],
)
def test_with_nothing_to_study_the_cause_is_named(ticks, tmp_path, text, words):
    with pytest.raises(TickvarError, match=words):
        run(variant(ticks.project, tmp_path, text), ticks.days[0], ticks.days[4], ticks.days[5])


def test_a_range_wider_than_the_data_is_shortened_and_says_so(ticks, tmp_path):
    project, days = variant(ticks.project, tmp_path, settings(intraday=QUICK)), ticks.days
    study = run(project, date(days[0].year - 1, 6, 1), days[4], date(days[0].year + 1, 1, 20))
    assert f"starts on {days[0]}" in messages(study, "shortened")
    assert f"ends on {days[5]}" in messages(study, "shortened")
    assert study.forecasts.equals(run(project, days[0], days[4], days[5]).forecasts)


def test_a_failed_model_is_named_and_the_rest_go_on(bars):
    [error] = bars.study.errors
    assert "realized-rv" in error
    assert "needs ticks or minute bars" in error
    assert bars.study.status == "failed"
    assert bars.study.forecasts["model"].n_unique() == 6


@pytest.fixture(scope="module")
def gaps(tmp_path_factory):
    """After the split: B lacks day 4, nobody has day 5, A's day 6 is corrupt, B lacks day 8."""
    days, trades = simulated_trades(9, trades_per_day=1200)
    trades = trades.filter(~(on(days[4], B) | on(days[5]) | on(days[8], B)))
    wild = on(days[6], A) & (pl.col("timestamp").dt.hour() == 10)
    trades = trades.with_columns(price=pl.when(wild).then(3 * pl.col("price")).otherwise("price"))
    project = Project(tmp_path_factory.mktemp("gaps"), settings(intraday=QUICK))
    trades.write_csv(project.inbox / "trades.csv")
    project.ingest()
    return project, days


def test_missing_and_quarantined_days_are_named_and_never_scored(gaps):
    project, days = gaps
    study = run(project, days[0], days[3], days[8])
    assert scored_days(study, "5m") == {*days[:4], days[7]}
    assert f"{A} (60% of net assets) has intraday data quarantined on {days[6]}" in messages(
        study, "quarantined"
    )
    assert f"{B} (40% of net assets) has no intraday data on {days[4]}, {days[5]}" in messages(
        study, "missing_data"
    )
    assert f"ends on {days[7]}: on {days[8]} there are no usable intraday data of {B}." in messages(
        study, "shortened"
    )
    assert set(study.forecasts.filter(trade_date=days[4])["status"]) == {"unknown"}
    assert "tested on 5 days (less 3 with missing or unusable data)" in samples(study.plan)[0]


def test_a_day_cut_short_is_named_and_never_scored(tmp_path):
    days, trades = simulated_trades(4)
    project = Project(tmp_path, settings(intraday=QUICK))
    afternoon = on(days[2], B) & (pl.col("timestamp").dt.hour() >= 14)
    trades.remove(afternoon).write_csv(project.inbox / "trades.csv")
    project.ingest()
    study = run(project, days[0], days[2], days[3])
    assert scored_days(study, "5m") == set(days) - {days[2]}
    assert f"{B} (40% of net assets) has intraday data cut short on {days[2]}" in messages(
        study, "cut_short"
    )


def test_a_suspended_holding_returns_zero_but_a_day_with_no_files_is_not_scored(gaps, tmp_path):
    project, days = gaps
    held = variant(project, tmp_path, settings(extra='on_missing = "hold"', intraday=QUICK))
    study = run(held, days[0], days[3], days[8])
    assert scored_days(study, "5m") == {*days[:5], *days[7:]}
    assert f"held as suspended on {days[4]}, {days[8]}" in messages(study, "suspended")

    held.configure(settings({A: 0.6}, intraday=QUICK))
    alone = run(held, days[0], days[3], days[8])
    both, own = (s.forecasts.filter(trade_date=days[4])["realized_return"] for s in (study, alone))
    assert both.abs().sum() > 0
    assert both.equals(own)


def test_a_missing_daily_bar_is_not_scored_as_a_quiet_day(bars, tmp_path):
    rows = bars.project.query(
        "SELECT symbol, trade_date AS date, open, high, low, close FROM daily_bars ORDER BY ALL"
    )
    gap, symbol = bars.days[270], next(iter(bars.weights))
    project = Project(tmp_path, settings(bars.weights, daily={"models": ["historical"]}))
    rows.remove(date=gap, symbol=symbol).write_csv(project.inbox / "bars.csv")
    project.ingest()
    study = run(project, bars.days[0], bars.days[260], bars.days[-1])
    assert set(bars.days[260:]) - scored_days(study, "1d") == {gap}
    assert f"no daily bars on {gap}" in messages(study, "missing_data")


def test_dated_positions_give_the_book_of_the_split_day(ticks, tmp_path):
    days = ticks.days
    text = settings(intraday=QUICK)
    weights = next(line for line in text.splitlines() if line.startswith("weights"))
    project = variant(ticks.project, tmp_path, text.replace(weights, 'positions = "held.csv"'))
    lines = [f"{days[0]},{A},1.0", f"{days[3]},{A},0.6", f"{days[3]},{B},0.4", f"{days[5]},{B},1.0"]
    (tmp_path / "held.csv").write_text("\n".join(["date,symbol,weight", *lines]) + "\n")
    study = run(project, days[0], days[4], days[5], store=True)
    assert dict(study.plan.book.weights) == {A: 0.6, B: 0.4}
    project.configure(text)
    assert study.forecasts.equals(run(project, days[0], days[4], days[5]).forecasts)
