"""The next day's outcome is worked out in SQL and in Python, and the two must agree."""

from datetime import date

import numpy as np
import polars as pl
import pytest

from tests.markets import settings_text
from tests.project import Project
from tickvar.market.calendar import Calendar
from tickvar.planning.coverage import DAILY
from tickvar.risk.outcomes import observed_moves, outcomes_of
from warehouse.results.bars import read_bars
from warehouse.snapshot import snapshot

DAYS = Calendar().before(date(2024, 3, 1), 60)
SYMBOLS = [*(f"{600100 + n}.SH" for n in range(11)), "000905.SH"]


def troubled_bars(random):
    """In the last weeks, bars are absent, impossible or declared suspended, and two are listed."""
    shape = len(SYMBOLS), len(DAYS)
    closes = (50 * np.exp(random.normal(0, 0.015, shape).cumsum(axis=1))).round(2)
    fate = random.choice(["sound", "absent", "bad", "declared"], shape, p=[0.88, 0.04, 0.04, 0.04])
    fate[:, :-20] = "sound"
    fate[0, :-8] = fate[1, :-15] = "absent"
    fate[-1][fate[-1] == "declared"] = "absent"
    rows = pl.DataFrame(
        {
            "symbol": np.repeat(SYMBOLS, len(DAYS)),
            "date": DAYS * len(SYMBOLS),
            "close": np.where(fate == "bad", -1.0, closes).ravel(),
            "tradestatus": (fate != "declared").ravel().astype(int),
        }
    )
    return rows.filter(fate.ravel() != "absent")


def test_the_view_gives_the_outcome_that_the_panel_gives_under_every_setting(tmp_path):
    random, settings = np.random.default_rng(11), ""
    for number in range(16):
        held = random.choice(SYMBOLS, random.integers(2, 8), replace=False).tolist()
        # Sizes that differ widely put the missing share on both sides of its bound.
        sizes = random.choice([-1, 1], len(held)) * random.choice([0.01, 0.03, 0.5], len(held))
        rule = f'on_missing = "{("hold", "fail")[number % 2]}"'
        daily = {"window_days": 30, "min_history_days": 25, "models": ["ewma"], "refit": "weekly"}
        settings += settings_text(dict(zip(held, sizes, strict=True)), rule, number, daily=daily)
    project = Project(tmp_path, settings)
    troubled_bars(random).write_csv(project.inbox / "bars.csv")
    project.ingest()
    project.backfill(DAYS[-20], DAYS[-2])
    stored = project.query("FROM forecasts WHERE level = 0.99 ORDER BY trade_date")
    assert set(stored["missing_share"].sign()) == {None, 0, 1}

    with snapshot(project.settings) as seen:
        bars = read_bars(seen.connection, SYMBOLS, DAYS[0], DAYS[-1])
        for (name,), rows in stored.partition_by("portfolio", as_dict=True).items():
            planner = seen.planner(name, DAYS[-20], DAYS[-1])
            book = planner.book_on(DAYS[-1])
            panel = planner.market(DAILY).select(book.symbols).with_bars(bars, "log_return")
            days = np.searchsorted(panel.days, rows["trade_date"].to_numpy())
            expected = np.transpose(outcomes_of(book, observed_moves(panel)))[days]
            found = rows["realized_return", "missing_share"].to_numpy()
            assert found == pytest.approx(expected, abs=1e-9, nan_ok=True), name
