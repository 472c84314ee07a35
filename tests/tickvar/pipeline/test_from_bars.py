"""Intraday forecasts from bars, alone and mixed with ticks, through a real warehouse."""

from datetime import datetime, time, timedelta

import numpy as np
import polars as pl
import pytest

from tests.markets import on, settings_text, simulated_trades
from tests.project import Project
from warehouse.results.in_sample import in_sample_spans
from warehouse.snapshot import snapshot

DAYS, TRADES = simulated_trades(7, symbols=4, trades_per_day=900)
TICKED, FIVE, FIFTEEN, CHANGING = TRADES["symbol"].unique().sort().to_list()
DAY, INDEX = DAYS[-1], "000300.SH"
BOOKS = {
    "bars": ({FIVE: 0.6, INDEX: -0.4}, {}),
    "coarse": ({FIFTEEN: 1.0}, {}),
    "mixed": (
        dict.fromkeys([TICKED, FIVE, FIFTEEN, CHANGING], 0.25),
        {"horizons": ["5m", "30m"]},
    ),
    "changing": ({CHANGING: 1.0}, {"horizons": ["event", "1m"], "min_history_days": 3}),
}


def bars_of(symbol, minutes):
    """The opening auction counts for the first bar, and a late print for its bell's."""
    stamp, price = pl.col("timestamp"), pl.col("price")
    noon = stamp.dt.truncate("1d") + timedelta(hours=12)
    hours = [noon + timedelta(minutes=m) for m in (-149, -30, 61, 180)]
    inside = pl.when(stamp < noon).then(stamp.clip(*hours[:2])).otherwise(stamp.clip(*hours[2:]))
    end = (inside - timedelta(microseconds=1)).dt.truncate(f"{minutes}m") + timedelta(
        minutes=minutes
    )
    return (
        TRADES.filter(symbol=symbol)
        .group_by("symbol", timestamp=end, maintain_order=True)
        .agg(open=price.first(), high=price.max(), low=price.min(), close=price.last())
    )


def loaded(folder, **cuts):
    text = "".join(settings_text(w, name=n, intraday=keys) for n, (w, keys) in BOOKS.items())
    project, early = Project(folder, text), pl.col("timestamp").dt.date() <= DAYS[1]
    files = {
        "ticks": pl.concat([TRADES.filter(symbol=TICKED), TRADES.filter(~early, symbol=CHANGING)]),
        "five": bars_of(FIVE, 5),
        "index": bars_of(TICKED, 1).with_columns(symbol=pl.lit(INDEX)),
        "fifteen": pl.concat([bars_of(FIFTEEN, 15), bars_of(CHANGING, 15), bars_of(TICKED, 15)]),
    }
    for name, rows in files.items():
        until = datetime.combine(DAY, cuts.get(name, time.max))
        rows.filter(pl.col("timestamp") <= until).write_csv(project.inbox / f"{name}.csv")
    project.ingest()
    project.backfill(DAY)
    return project


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    return loaded(tmp_path_factory.mktemp("bars"))


def run_of(project, name):
    """Its status, its message and the horizons that have a headline."""
    return project.query(
        """SELECT status, message, (SELECT list(DISTINCT horizon ORDER BY horizon) FROM forecasts
            WHERE portfolio = $name AND model = 'headline')
        FROM runs WHERE portfolio = $name""",
        name=name,
    ).row(0)


def test_bars_give_the_default_clock_and_a_note_about_event(project):
    status, message, horizons = run_of(project, "bars")
    assert (status, horizons) == ("completed", ["5m"]), message
    assert "There is no `event` forecast: it needs ticks" in message
    assert project.query("FROM run_notices WHERE portfolio = 'bars' AND horizon = 'event'")[
        "severity"
    ].to_list() == ["note"]
    assert len(project.query("FROM backtests WHERE portfolio = 'bars' AND model = 'headline'"))
    with snapshot(project.settings) as seen:
        assert seen.newest_day(["bars"]) == DAY


def test_bars_that_give_no_horizon_fail_and_name_those_that_would_work(project):
    status, message, horizons = run_of(project, "coarse")
    assert (status, horizons) == ("failed", None)
    assert "set `horizons` to any of 15m, 30m, 60m, 120m." in message


def test_a_mixed_book_s_outcomes_are_those_of_its_trades(project):
    status, message, horizons = run_of(project, "mixed")
    assert (status, horizons) == ("completed", ["30m"]), message
    assert (
        f"no 5m forecast: it needs ticks, or bars whose length divides it, for {FIFTEEN}" in message
    )
    rows = project.query(
        """SELECT realized_return, var, sum(var_contribution) AS total, count(*) AS holdings
        FROM forecasts JOIN risk_contributions USING (portfolio, model, level, made_at)
        WHERE portfolio = 'mixed' AND level = 0.99
        GROUP BY made_at, realized_return, var ORDER BY made_at"""
    )
    halves = [bars_of(symbol, 30).filter(on(DAY)) for symbol in BOOKS["mixed"][0]]
    moves = np.mean([np.diff(np.log([own["open"][0], *own["close"]])) for own in halves], axis=0)
    assert rows["realized_return"].to_numpy() == pytest.approx(moves)
    assert rows["total"].to_numpy() == pytest.approx(rows["var"].to_numpy())
    assert set(rows["holdings"]) == {4}


def test_days_of_the_window_that_are_too_coarse_are_left_out_and_named(project):
    status, message, horizons = run_of(project, "changing")
    assert (status, horizons) == ("completed", ["1m", "event"]), message
    assert f"the bars of {CHANGING} cannot give 1m steps" in message


def test_a_day_still_arriving_forecasts_from_its_newest_bar(project, tmp_path):
    made = "SELECT portfolio, horizon, model, level, made_at, var, es FROM forecasts"
    early = loaded(tmp_path, five=time(12), index=time(12), fifteen=time(10, 30), ticks=time(11))
    assert run_of(early, "bars")[0] == "provisional"
    waiting = early.query(
        """SELECT DISTINCT portfolio, made_at::TIME FROM forecasts
        WHERE portfolio <> 'changing' AND status = 'open' ORDER BY ALL"""
    )
    assert waiting.rows() == [("bars", time(13)), ("mixed", time(10, 30))]
    assert set(early.query(made)["portfolio"]) == {"bars", "mixed", "changing"}
    assert set(early.query(made).rows()) < set(project.query(made).rows())


def test_a_corrected_high_makes_stale_just_the_runs_that_read_it(project):
    var = "SELECT sum(var) FROM forecasts WHERE portfolio = 'coarse' OR portfolio = 'mixed'"
    before, file = project.query(var).item(), project.inbox / "fifteen.csv"
    # The bars of TICKED and CHANGING lie behind ticks on that day.
    for symbols, stale in ([TICKED, CHANGING], set()), ([FIFTEEN], {"coarse", "mixed"}):
        chosen = on(DAYS[-2]) & pl.col("symbol").is_in(symbols)
        rows = pl.read_csv(file, try_parse_dates=True)
        rows.with_columns(high=(pl.col("high") + 0.02 * chosen).round(2)).write_csv(file)
        project.ingest()
        assert set(project.query("FROM stale_runs")["portfolio"]) == stale
        assert {work.plan.name for work in project.backfill(DAY)} == stale
    assert project.query(var).item() != before


def test_forecasts_from_bars_are_in_sample_up_to_2025_for_the_models_that_read_ranges(project):
    notes = project.query(
        """SELECT model, message FROM run_notices
        WHERE portfolio = 'bars' AND contains(message, '`bar-ranges`')"""
    )
    assert notes["model"].to_list() == ["headline"]
    assert "up to 2025-03-31" in notes["message"][0]
    with snapshot(project.settings) as seen:
        marked = in_sample_spans(seen, "bars", DAY)
    names = [[c.name for c in marked.constants("5m", m, "250d")] for m in ("headline", "fhs")]
    assert names == [["clock-headline", "bar-ranges"], []]
