"""The next day's outcome is worked out in SQL and in Python, and the two must agree."""

from datetime import date

import exchange_calendars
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

# The last weeks hold the mainland's Labour Day and two of Hong Kong's own holidays.
DAYS = Calendar().before(date(2023, 5, 31), 60)
SESSIONS = list(exchange_calendars.get_calendar("XHKG").sessions_in_range(DAYS[0], DAYS[-1]).date)
TYPHOON = date(2023, 5, 17)
SHARES = [*(f"{600100 + n}.SH" for n in range(9)), "900901.SH", "00700.HK", "00005.HK", "00388.HK"]
SYMBOLS = [*SHARES, "000311.OF", "000044.OF", "000905.SH"]
RATES = ["HKDCNY.FX", "USDCNY.FX"]


def troubled_bars(random, symbol):
    """In the last weeks, bars are absent, impossible or declared suspended, and two are listed."""
    abroad = symbol.endswith((".HK", ".FX"))
    days = [day for day in SESSIONS if day != TYPHOON] if abroad else DAYS
    start, size = {"HKDCNY.FX": (0.9, 0.002), "USDCNY.FX": (7, 0.002)}.get(symbol, (50, 0.015))
    closes = start * np.exp(random.normal(0, size, len(days)).cumsum())
    fate = random.choice(["sound", "absent", "bad", "declared"], len(days), p=[0.88, *[0.04] * 3])
    fate[:-20] = "sound"
    fate[: {SYMBOLS[0]: -8, SYMBOLS[1]: -15}.get(symbol, 0)] = "absent"
    if symbol not in SHARES:
        fate[fate == "declared"] = "absent"
    rows = pl.DataFrame(
        {
            "symbol": symbol,
            "date": days,
            "close": np.where(fate == "bad", -1.0, closes.round(4 if symbol in RATES else 2)),
            "tradestatus": (fate != "declared").astype(int),
        }
    )
    return rows.filter(fate != "absent")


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
    bars = pl.concat(troubled_bars(random, symbol) for symbol in SYMBOLS + RATES)
    bars.write_csv(project.inbox / "bars.csv")
    (project.inbox / "securities.csv").write_text("symbol,name,publication_lag\n000044.OF,QDII,2\n")
    project.ingest()
    project.backfill(DAYS[-20], DAYS[-2])
    stored = project.query("FROM forecasts WHERE level = 0.99 ORDER BY trade_date")
    assert set(stored["missing_share"].sign()) == {None, 0, 1}

    with snapshot(project.settings) as seen:
        bars = read_bars(seen.connection, SYMBOLS + RATES, DAYS[0], DAYS[-1])
        for (name,), rows in stored.partition_by("portfolio", as_dict=True).items():
            planner = seen.planner(name, DAYS[-20], DAYS[-1])
            book = planner.book_on(DAYS[-1])
            panel = planner.market(DAILY).select(book.series).with_bars(bars, "log_return")
            days = np.searchsorted(panel.days, rows["trade_date"].to_numpy())
            expected = np.transpose(outcomes_of(book, observed_moves(panel)))[days]
            found = rows["realized_return", "missing_share"].to_numpy()
            assert found == pytest.approx(expected, abs=1e-9, nan_ok=True), name
