"""Missing, still, doubled and young holdings: a clear message or a flagged result, never NaN."""

import shutil
from datetime import time

import numpy as np
import polars as pl
import pytest

from tests.markets import A, B, on, settings_text, simulated_trades
from tests.project import Project

DAYS, TRADES = simulated_trades(5)
DAY, THIRD = DAYS[3], "600000.SH"
INTRADAY = {"window_days": 3, "horizons": ["event", "5m"]}
HOLD = 'on_missing = "hold"'
ONLY_A = TRADES.filter(symbol=A).with_columns(symbol=pl.lit(THIRD))


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    """Beside A and B: a copy of A, a still stock, one suspended, one locked and one bad on DAY."""
    project = Project(tmp_path_factory.mktemp("awkward"), "")
    b = TRADES.filter(symbol=B)
    limit = round(b.filter(on(DAYS[2]))["price"][-1] * 0.9 + 1e-6, 2)
    odd = {
        "600001.SH": b.with_columns(price=10.0),
        "600002.SH": b.filter(~on(DAY)),
        "600003.SH": b.filter(~on(DAYS[4])).with_columns(
            price=pl.when(on(DAY)).then(limit).otherwise("price")
        ),
        "600004.SH": b.with_columns(
            price=pl.when(on(DAY) & (pl.col("timestamp").dt.time() > time(14)))
            .then(-1)
            .otherwise("price")
        ),
    }
    renamed = (rows.with_columns(symbol=pl.lit(symbol)) for symbol, rows in odd.items())
    pl.concat([TRADES, ONLY_A, *renamed]).write_csv(project.inbox / "ticks.csv")
    project.ingest()
    return project


def run(project, weights, extra="", day=DAY, **intraday):
    project.configure(settings_text(weights, extra, intraday=INTRADAY | intraday))
    project.backfill(day)
    status, message = project.query("FROM runs WHERE trade_date = $day", day=day)[0, 2:4].row(0)
    forecasts = project.query("FROM forecasts WHERE run_date = $day", day=day)
    assert np.isfinite(forecasts.select("var", "es").to_numpy()).all()
    resolved = forecasts.filter(status="resolved")
    assert resolved["breach"].equals(resolved["realized_return"] < -resolved["var"])
    assert resolved["breach"].null_count() == 0
    return status, message, forecasts


@pytest.mark.parametrize(
    ("other", "extra", "words"),
    [
        ("600002.SH", "", f"600002.SH (25% of net assets) has no intraday data on {DAY}"),
        ("600036.SZ", HOLD, "is not in the warehouse: did you mean 600036.SH?"),
        ("600004.SH", HOLD, f"600004.SH (25% of net assets) is quarantined on {DAY}"),
    ],
)
def test_a_holding_with_no_usable_data_fails_the_day_by_name(project, other, extra, words):
    status, message, forecasts = run(project, {A: 0.75, other: 0.25}, extra)
    assert (status, len(forecasts)) == ("failed", 0)
    assert words in message


def test_too_little_history_is_skipped_and_no_failure(project):
    status, message, _ = run(project, {A: 1}, day=DAYS[2])
    assert status == "skipped"
    assert "2 of 3 days" in message


def test_a_suspended_holding_is_marked_and_returns_zero(project):
    status, message, held = run(project, {A: 0.75, "600002.SH": 0.25}, HOLD)
    assert status == "completed"
    assert "600002.SH (25% of net assets) has no data" in message
    alone = run(project, {A: 0.75})[2]
    held, alone = (
        rows.filter(horizon="5m", model="headline", level=0.99).sort("made_at")
        for rows in (held, alone)
    )
    assert held["realized_return"].equals(alone["realized_return"])
    assert held["var"].mean() > alone["var"].mean()


def test_on_a_clock_a_suspended_holding_keeps_its_risk_all_day(project):
    """Nothing trades but 1% of the book, which says too little for any model to calm down."""
    _, message, held = run(project, {A: 0.01, "600002.SH": 0.99}, HOLD, horizons=["1m"])
    rows = held.filter(horizon="1m", model="headline", level=0.95)
    assert rows["tracking_factor"].n_unique() == 1
    var = pl.col("var").sort_by("made_at")
    alike = run(project, {A: 0.01, B: 0.99}, horizons=["1m"])[2]
    late = [
        f.filter(model="headline", level=0.95).select(var.tail(100).mean()).item()
        for f in (held, alike)
    ]
    assert late[0] / late[1] == pytest.approx(1, abs=0.25)
    share = 0.99 * 239 / 250  # the day's last forecast has 239 of its steps behind it
    assert (
        f"1m historical: holdings that did not trade count as zero in up to {share:.0%}" in message
    )


def test_a_missing_file_in_the_window_is_no_day_of_zero_returns(project):
    """600002.SH is B without DAY, and 600004.SH is B with DAY quarantined."""
    missing, quarantined = (
        run(project, {A: 0.1, other: 0.9}, day=DAYS[4], models=["historical", "ewma"])[2]
        .sort("horizon", "model", "level", "made_at")
        .select("var", "es")
        for other in ("600002.SH", "600004.SH")
    )
    assert len(missing) > 0
    assert missing.equals(quarantined)


def test_a_late_daily_bar_shows_that_a_suspension_was_a_missing_file(project, tmp_path):
    project = Project(shutil.copytree(project.folder, tmp_path / "copy"))
    for day in DAYS[3:]:
        run(project, {A: 0.1, "600002.SH": 0.9}, HOLD, day=day, models=["ewma"])
    first = (
        "SELECT var FROM forecasts WHERE run_date = $day AND horizon = '5m' ORDER BY made_at, level"
    )
    before = project.query(first, day=DAYS[4])["var"][0]
    close = TRADES.filter(on(DAY, B))["price"][-1]
    (project.inbox / "bar.csv").write_text(f"symbol,date,close\n600002.SH,{DAY},{close}\n")
    project.ingest()
    assert DAY in project.query("FROM stale_runs")["trade_date"]
    project.backfill(DAY, DAYS[4])
    assert project.query("FROM forecasts WHERE run_date = $day", day=DAY).is_empty()
    assert project.query(first, day=DAYS[4])["var"][0] > 2 * before


def test_files_that_have_not_come_are_no_suspension(project):
    status, message, _ = run(project, {A: 1}, HOLD, day=DAYS[4].replace(day=10))
    assert status == "failed"
    assert "load its file." in message


@pytest.mark.parametrize(
    ("other", "words"), [("600002.SH", "has no data on"), ("600004.SH", "quarantined or cut short")]
)
def test_a_gap_in_the_window_is_a_warning(project, other, words):
    status, message, forecasts = run(project, {A: 0.5, other: 0.5}, day=DAYS[4])
    assert status != "failed"
    assert set(forecasts["horizon"]) == {"event", "5m"}
    assert words in message


def test_a_still_stock_is_named_and_stalls_no_horizon(project):
    status, message, forecasts = run(project, {A: 0.75, "600001.SH": 0.25})
    assert (status, set(forecasts["horizon"])) == ("completed", {"event", "5m"})
    assert "600001.SH (25% of net assets) has no price event" in message
    assert "600001.SH (25% of net assets) never moves" in message
    status, message, forecasts = run(project, {"600001.SH": 1})
    assert (status, len(forecasts)) == ("failed", 0)
    assert "600001.SH never moves" in message


def test_a_locked_holding_is_named_with_its_share(project):
    status, message, forecasts = run(project, {A: 0.75, "600003.SH": 0.25})
    assert status == "completed"
    assert "600003.SH (25% of net assets) has no price event" in message
    assert len(forecasts.filter(horizon="5m", model="headline", level=0.99)) == 48
    alone = run(project, {A: 1})[2].filter(horizon="event", model="headline", level=0.99)
    steps = forecasts.filter(horizon="event", model="headline", level=0.99)
    both = steps.join(alone, on=["made_at", "resolved_at"])
    assert len(both) > 0.9 * len(alone)
    assert both["realized_return"].to_numpy() == pytest.approx(0.75 * both["realized_return_right"])


def test_the_same_series_twice_is_flagged_and_is_as_risky_as_one(project):
    models = {"models": ["acd-garch+t+gaussian", "acd-garch+t+clayton", "acd-garch+t+t"]}
    _, message, twice = run(project, {A: 0.5, THIRD: 0.5}, **models)
    assert "move identically" in message
    once = run(project, {A: 1}, **models)[2]
    twice, once = (f.sort("horizon", "model", "level", "made_at")["var"] for f in (twice, once))
    assert twice.to_numpy() == pytest.approx(once.to_numpy(), rel=0.03)


def test_yuan_figures_and_contributions_add_up_for_a_short_book(project):
    forecasts = run(project, {A: 1, B: -0.5}, "value = 2_000_000")[2]
    assert forecasts["es_yuan"].equals(forecasts["es"] * 2e6)
    gaps = project.query(
        """SELECT abs(sum(var_contribution) / var - 1) + abs(sum(es_contribution) / es - 1) AS gap
        FROM forecasts JOIN risk_contributions USING (run_date, horizon, model, level, made_at)
        WHERE run_date = $day GROUP BY horizon, level, made_at, var, es""",
        day=DAY,
    )["gap"]
    assert len(gaps) == len(forecasts.filter(model="headline"))
    assert gaps.max() < 1e-9
