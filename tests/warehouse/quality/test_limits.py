"""Prices that no limit allows, wherever in a day or a bar they stand."""

import polars as pl
import pytest

from tests.warehouse.ingest.desk import DAYS, Desk, change, daily_bars, minute_bars, trades

DAY = DAYS[4]


def ticks(where, price):
    return lambda symbol: pl.concat(
        change(trades(symbol, day), where if day == DAY else [], price=price) for day in DAYS[:6]
    )


def minutes(where, **values):
    return lambda symbol: pl.concat(
        change(minute_bars(symbol, day), where if day == DAY else [], **values) for day in DAYS[:6]
    )


def bars(given=False, **values):
    columns = {"high": 10.1, "low": 9.9} | ({"pre_close": 10.0} if given else {})
    return lambda symbol: change(daily_bars(symbol, [10.0] * 6, **columns), 4, **values)


# The rows, a check that fails on the fifth day, and whether that day is held back.
SHARES = {
    "first print": (ticks(0, 8.6), "price_limit", True),
    "last print": (ticks(238, 8.6), "price_limit", True),
    "a run of prints": (ticks(range(50, 60), 8.6), "price_limit", True),
    "a dividend": (ticks(range(239), 8.6), "price_band", False),
    "a small spike": (ticks(50, 10.3), "price_jump", False),
    "high": (bars(high=11.5), "bar_limit", True),
    "low": (bars(low=0.99), "bar_limit", True),
    "low against a previous close": (bars(given=True, low=8.7), "bar_limit", True),
    "close": (bars(given=True, high=11.5, low=11.5, close=11.5), "bar_limit", True),
    "stray first open": (minutes(0, open=5.0), "minute_open_in_range", False),
}
INDICES = {
    "index high": (bars(high=101.0), "bar_limit", True),
    "index close": (bars(high=8.0, low=8.0, close=8.0), "bar_limit", True),
    "index minute high": (minutes(50, high=15.0), "minute_price_limit", True),
    "index first open": (minutes(0, open=11.5, high=11.5), "minute_price_limit", True),
    "index last minute": (minutes(239, close=11.5, high=11.5), "minute_price_limit", True),
}
CASES = SHARES | INDICES
SYMBOLS = {
    name: f"{601000 + n}.SH" if name in SHARES else f"{399100 + n}.SZ"
    for n, name in enumerate(CASES)
}


@pytest.fixture(scope="module")
def judged(tmp_path_factory):
    desk = Desk(tmp_path_factory.mktemp("limits"))
    for name, (build, _, _) in CASES.items():
        desk.drop(f"{name}.csv", build(SYMBOLS[name]))
    return desk, desk.ingest()


@pytest.mark.parametrize("name", CASES)
def test_the_fault_is_named_and_holds_no_other_day(judged, name):
    (desk, summary), (_, check, held) = judged, CASES[name]
    failed = {(c.symbol, c.trade_date, c.check_name) for c in summary.failed_checks}
    assert (SYMBOLS[name], DAY, check) in failed
    days = desk.days(SYMBOLS[name]).filter(status="quarantined")
    assert set(days["trade_date"]) == ({DAY} if held else set())


def test_a_stray_open_does_not_reach_the_realized_variance(judged):
    days = judged[0].bars(SYMBOLS["stray first open"])
    assert days["realized_variance"].n_unique() == 1
