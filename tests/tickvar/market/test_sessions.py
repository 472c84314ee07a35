from datetime import date, datetime

import polars as pl
import pytest

from tickvar.market.sessions import PHASES, has_closing_auction, phase_of


def phase(symbol, stamp):
    at = datetime.fromisoformat(stamp)
    row = pl.DataFrame({"symbol": [symbol], "trade_date": [at.date()], "traded_at": [at]})
    phases = row.select(phase_of())["phase"]
    assert phases.dtype == pl.Enum(PHASES)
    return phases.item()


@pytest.mark.parametrize(
    ("time", "expected"),
    [
        ("09:15:00", "outside"),
        ("09:25:03", "opening_auction"),
        ("09:30:00", "continuous"),
        ("11:30:03", "continuous"),
        ("11:31:00", "outside"),
        ("13:00:00", "continuous"),
        ("14:57:03", "continuous"),
        ("15:00:01.060", "closing_auction"),
        ("15:01:00", "outside"),
        ("15:10:00", "after_hours"),
        ("16:00:00", "outside"),
    ],
)
def test_a_late_print_belongs_to_the_phase_that_the_bell_ended(time, expected):
    assert phase("300027.SZ", f"2018-01-15 {time}") == expected


@pytest.mark.parametrize(
    ("symbol", "day", "auction"),
    [
        ("600977.SH", "2018-08-17", False),
        ("600977.SH", "2018-08-20", True),
        ("510300.SH", "2026-07-03", False),
        ("510300.SH", "2026-07-06", True),
        ("000001.SZ", "2006-06-30", False),
        ("159919.SZ", "2014-03-03", True),
    ],
)
def test_the_closing_auction_began_on_each_market_s_own_date(symbol, day, auction):
    assert has_closing_auction(symbol, date.fromisoformat(day)) == auction
    assert phase(symbol, f"{day} 15:00:00") == ("closing_auction" if auction else "continuous")
