"""Derived bars, completeness, and that no day depends on a later one."""

import math
from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

from tests.warehouse.ingest.desk import (
    BANK,
    DAYS,
    Desk,
    at,
    between,
    change,
    daily_bars,
    minute_bars,
    trades,
)
from warehouse.snapshot import snapshot


def wandering(symbol, day, seed, every=37):
    rows = trades(symbol, day, every=every)
    steps = np.random.default_rng(seed).integers(-1, 2, rows.height)
    return rows.with_columns(price=pl.Series((1000 + steps.cumsum()) / 100))


def test_derived_figures_match_a_plain_calculation(desk):
    day = DAYS[0]
    rows = wandering(BANK, day, 1)
    rows = change(rows, between(rows, "09:00", "11:30").height - 1, timestamp=at(day, "11:30:03"))
    rows = change(rows, between(rows, "09:00", "12:00").height, timestamp=at(day, "13:00"))
    after_hours = change(rows[-1], 0, timestamp=at(day, "15:10"), price=10.9)
    desk.drop("bars.csv", minute_bars("600036.SH"))
    desk.load("ticks.csv", pl.concat([rows, after_hours]))

    points = [at(day, "09:30") + timedelta(minutes=m) for m in [*range(121), *range(211, 331)]]
    points[120] = at(day, "11:31")
    expected = np.array([rows.filter(pl.col("timestamp") <= p)["price"][-1] for p in points])
    prices = desk.minute_prices(BANK, "600036.SH")["prices"].to_numpy()
    assert prices[0].tolist() == expected.tolist()
    assert prices[1].tolist() == [10.0, *minute_bars()["close"]]
    bar = desk.bars().row(0, named=True)
    price = rows["price"]
    assert [bar[n] for n in ("open", "high", "low", "close")] == [
        *(price[0], price.max(), price.min(), price[-1])
    ]
    assert bar["realized_variance"] == pytest.approx((np.diff(np.log(expected[::5])) ** 2).sum())
    assert desk.ticks()["phase"][[0, 1, -2, -1]].to_list() == [
        *("opening_auction", "continuous", "closing_auction", "after_hours")
    ]
    with snapshot(desk.settings) as seen:
        assert (seen.calendar.traded, seen.inventory.symbols) == ({day}, [BANK, "600036.SH"])
        assert seen.inventory.spans[BANK, "daily"] == seen.inventory.spans[BANK, "ticks"]


def test_cutting_the_last_day_makes_it_provisional_and_changes_no_earlier_one(desk):
    cuts = ["09:25", "09:31", "10:47", "11:30", "13:00:30", "14:30", "14:57"]
    symbols = [f"60000{number}.SH" for number in range(len(cuts))]
    for symbol in symbols:
        desk.drop(f"{symbol}.csv", pl.concat(wandering(symbol, DAYS[n], n) for n in range(5)))
    desk.ingest()
    whole = desk.digests()
    for symbol, cut in zip(symbols, cuts, strict=True):
        rows = pl.concat(wandering(symbol, DAYS[n], n) for n in range(5))
        desk.drop(f"{symbol}.csv", rows.filter(pl.col("timestamp") <= at(DAYS[4], cut)))
    assert not desk.ingest().failed
    assert {key[1] for key, digest in desk.digests().items() if digest != whole[key]} == {DAYS[4]}
    days = desk.days(*symbols)
    assert days["provisional"].equals(days["trade_date"] == DAYS[4])
    assert desk.bars(*symbols).filter("provisional")["realized_variance"].count() == 0
    prices = desk.minute_prices(symbols[2])["prices"].to_numpy()
    assert np.isfinite(prices[-1]).tolist() == [True] * 77 + [False] * 164


def test_loading_day_by_day_in_any_order_gives_what_one_load_gives(desk, tmp_path):
    """More days than a check may look back on, with a fault and a gap among them."""
    days = [wandering(BANK, DAYS[n], n, every=300) for n in range(36)]
    days[27], days[33] = change(days[27], 9, price=10.9), days[33][::12]
    del days[30]
    stages = [days[2:28], days[28:29], days[32:], days[29:32], days[:2]]
    for number, stage in enumerate(stages):
        before = desk.digests() if number else {}
        desk.load(f"{number}.csv", pl.concat(stage))
        first = stage[0]["timestamp"][0].date()
        assert {k: v for k, v in before.items() if k[1] < first}.items() <= desk.digests().items()
    other = Desk(tmp_path / "other")
    other.load("all.csv", pl.concat(days))
    assert desk.digests() == other.digests()
    checks = "FROM quality_checks ORDER BY ALL"
    assert desk.sql(checks).equals(other.sql(checks))


def test_what_shows_that_a_day_with_an_early_last_trade_is_complete(desk):
    def early(symbol):
        return between(trades(symbol), "09:00", "14:00")

    volume = early(BANK)["volume"].sum()
    close = early(BANK)["price"][-1]
    desk.drop("by time.csv", pl.concat([early("600001.SH"), trades()]).sort("timestamp"))
    desk.drop("by symbol.csv", pl.concat([trades("600000.SH"), early("600002.SH")]))
    for symbol, vendor_volume in (("600003.SH", volume), ("600004.SH", volume + 3000)):
        desk.drop(f"{symbol}.csv", early(symbol))
        desk.drop(f"bar {symbol}.csv", daily_bars(symbol, [close], volume=vendor_volume))
    desk.drop("thin.csv", between(trades("600005.SH", every=600), "09:00", "14:55"))
    desk.ingest()
    days = desk.sql("SELECT symbol, kind FROM symbol_days WHERE provisional ORDER BY ALL")
    assert days.rows() == [("600002.SH", "daily"), ("600002.SH", "ticks"), ("600004.SH", "ticks")]


def test_only_a_limit_carries_a_return_across_a_day_that_ends_early(desk):
    for symbol, prices in (
        ("600001.SH", (10, 10.1, 10.3)),
        ("600002.SH", (10, 9, 9.2)),
        ("600003.SH", (10, 10.1, 9.09)),
    ):
        days = [trades(symbol, d, float(p), wiggle=0) for d, p in zip(DAYS, prices, strict=False)]
        desk.drop(
            f"{symbol}.csv", pl.concat([days[0], between(days[1], "09:00", "10:00"), days[2]])
        )
    desk.ingest()
    last = desk.sql("FROM daily_bars WHERE trade_date = $day ORDER BY symbol", day=DAYS[2])
    expected = [None, pytest.approx(math.log(9.2 / 9)), pytest.approx(math.log(0.9))]
    assert last["log_return"].to_list() == expected


def test_returns_under_corporate_actions_gaps_and_early_years(desk):
    early = [date(1995, 5, 17), date(1995, 5, 18)]
    gap = [DAYS[0], DAYS[3]]
    cases = {
        # Rounding to the tick makes -10.04% a legal limit-down.
        "600001.SH": (daily_bars(closes=[4.98, 4.48]), 4.48 / 4.98),
        "600002.SH": (daily_bars(closes=[10.0, 8.8]), 0.88),
        "600003.SH": (daily_bars(closes=[10.0, 6.77]), None),
        "600004.SH": (daily_bars(closes=[10.0, 6.77], pre_close=[10.0, 6.5]), 6.77 / 6.5),
        "600005.SH": (daily_bars(closes=[10.0, 6.77], adj_close=[50.0, 51.0]), 1.02),
        "600006.SH": (daily_bars(closes=[10.0, 6.0], days=early), 0.6),
        "600007.SH": (daily_bars(closes=[10.0, 9.0], days=gap), 0.9),
        "600008.SH": (daily_bars(closes=[3.333, 2.777], days=gap), 2.777 / 3.333),
        "688001.SH": (daily_bars(closes=[10.0, 8.0]), 0.8),
        "000300.SH": (daily_bars(closes=[3000.0, 3010.0], days=gap), None),
        "000905.SH": (daily_bars(closes=[3000.0, 3030.0], days=gap, pre_close=3000.0), 1.01),
    }
    for symbol, (rows, _) in cases.items():
        desk.drop(f"{symbol}.csv", rows.with_columns(symbol=pl.lit(symbol)))
    assert not desk.ingest().failed
    bars = desk.bars(*cases).unique("symbol", keep="last")
    for symbol, log_return in bars.select("symbol", "log_return").iter_rows():
        growth = cases[symbol][1]
        assert log_return == (growth and pytest.approx(math.log(growth))), symbol
    assert bars.height == len(cases)
    assert "smaller dividends go unseen" in desk.days("600003.SH")["problems"][1]
    assert "the index lacks the day before" in desk.days("000300.SH")["problems"][1]
