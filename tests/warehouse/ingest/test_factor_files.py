"""Adjustment factors that arrive apart from their prices, and corrections of them."""

import math

import polars as pl
import pytest

import tickvar
from tests.warehouse.ingest.desk import DAYS, Desk, daily_bars, trades
from tickvar.inputs.return_table import bars_of
from tickvar.market.calendar import Calendar

CLOSES = (10.3, 10.4, 10.0, 10.1, 10.1)
FACTORS = (2.5, 2.5, 2.6, 2.6, 2.6)
TRUE = [math.log(10.4 / 10.3), 0, math.log(1.01), 0]
UNADJUSTED = [TRUE[0], math.log(10 / 10.4), *TRUE[2:]]
FIRST, AFTER, TOGETHER, DAILY, GAP, REBASED, ADJUSTED, TICKS, IDLE, SAME, OTHER, MOVED = (
    f"6000{n:02}.SH" for n in range(1, 13)
)


def factors(symbol, values=FACTORS, days=DAYS, heading="trade_date"):
    return pl.DataFrame({"ts_code": symbol, heading: days[: len(values)], "adj_factor": values})


def ex_dates(symbol, day):
    return factors(symbol, (2.5, 2.6), [DAYS[0], day], "ex_date")


@pytest.fixture(scope="module")
def desk(tmp_path_factory):
    desk = Desk(tmp_path_factory.mktemp("factors"))
    early = (AFTER, DAILY, GAP, REBASED, SAME, OTHER, MOVED)
    desk.drop("bars.csv", pl.concat(daily_bars(symbol, CLOSES) for symbol in early))
    desk.drop(
        "adjusted.csv", daily_bars(ADJUSTED, [10.3 / 1.04 * 1.001, 10.01, 10.01], adjustflag=2)
    )
    desk.drop("idle.csv", daily_bars(IDLE, CLOSES)[[0, 1, 3, 4]])
    desk.drop("ticks.csv", pl.concat(map(trades, [TICKS] * 3, DAYS, CLOSES)))
    desk.drop("first.csv", pl.concat(map(factors, (FIRST, ADJUSTED, TICKS, IDLE))))
    desk.drop("same.csv", factors(SAME, (2.5, 2.5, 2.7, 2.7, 2.7)))
    desk.drop("other.csv", factors(OTHER, (2.5, 2.5, 2.55, 2.6, 2.6)))
    desk.drop("moved.csv", ex_dates(MOVED, DAYS[1]))
    assert {file.status for file in desk.ingest().files} == {"loaded"}
    desk.earlier = desk.digests()

    desk.drop("later.csv", pl.concat(daily_bars(symbol, CLOSES) for symbol in (FIRST, TOGETHER)))
    desk.drop("after.csv", pl.concat(map(factors, (AFTER, TOGETHER))))
    for number, day in enumerate(DAYS[:5]):
        symbols = (DAILY, GAP) if number != 2 else (DAILY,)
        desk.drop(f"{day}.csv", pl.concat(factors(symbol)[number] for symbol in symbols))
    desk.drop("old.csv", factors(REBASED, (1.0, 1.0)))
    desk.drop("new.csv", factors(REBASED, (1 / 1.04, 1.0, 1.0), DAYS[1:]))
    desk.drop("same.csv", factors(SAME))
    desk.drop("correction.csv", factors(OTHER)[2])
    desk.drop("moved.csv", ex_dates(MOVED, DAYS[2]))
    assert {file.status for file in desk.ingest().files} == {"loaded"}
    return desk


def returns(desk, symbol):
    return desk.bars(symbol)["log_return"][1:].to_list()


@pytest.mark.parametrize("symbol", [FIRST, AFTER, TOGETHER, DAILY, REBASED, SAME, OTHER, MOVED])
def test_the_dividend_is_no_loss_however_the_files_arrive(desk, symbol):
    assert returns(desk, symbol) == pytest.approx(TRUE, abs=1e-12)
    assert desk.bars(symbol)["previous_close"][2] == 10


def test_the_factor_serves_days_made_from_trades_and_spans_a_suspension(desk):
    assert returns(desk, TICKS) == pytest.approx(TRUE[:2], abs=1e-12)
    assert returns(desk, IDLE) == pytest.approx([TRUE[0], *TRUE[2:]], abs=1e-12)


def test_it_is_not_applied_to_adjusted_prices_or_to_a_day_in_doubt(desk):
    assert returns(desk, ADJUSTED)[1] == 0
    assert returns(desk, GAP) == pytest.approx(UNADJUSTED)


def test_only_the_days_whose_return_changed_get_a_new_digest(desk):
    now = desk.digests()
    changed = {key[:2] for key, digest in desk.earlier.items() if now[key] != digest}
    expected = {(symbol, DAYS[2]) for symbol in (AFTER, DAILY, REBASED, SAME, OTHER, MOVED)}
    assert changed == expected | {(OTHER, DAYS[3]), (MOVED, DAYS[1])}


def test_the_library_reaches_the_same_returns(desk, tmp_path):
    for name in ("bars.csv", "after.csv"):
        (tmp_path / name).write_bytes((desk.inbox / name).read_bytes())
    bars, _ = bars_of(tickvar.read_bars(tmp_path, symbol=AFTER), [AFTER], Calendar())
    assert bars["log_return"][1:].to_list() == pytest.approx(TRUE, abs=1e-12)


def test_an_ex_date_long_after_the_last_still_finds_its_base(desk):
    symbol = "600020.SH"
    desk.drop("long.csv", daily_bars(symbol, [10.4 - n % 2 / 10 for n in range(39)]))
    desk.drop("2024.HK.csv", daily_bars().drop("symbol"))
    desk.drop("hk.csv", daily_bars("02318"))
    loaded = desk.load("listed.csv", factors(symbol, [2.5], heading="ex_date")).files
    assert sorted(file.status for file in loaded) == ["loaded"] * 4
    desk.drop("today.csv", daily_bars(symbol, [10.0], DAYS[39:]))
    desk.load("event.csv", factors(symbol, [2.6], DAYS[39:], "ex_date"))
    assert returns(desk, symbol)[-1] == pytest.approx(0, abs=1e-12)
