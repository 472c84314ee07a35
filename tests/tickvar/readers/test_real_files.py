"""The known values are those that the README of the market data lists."""

import math
from datetime import date

import polars as pl
import pytest

from tests.tickvar.readers.samples import read
from tickvar import read_bars, read_trades
from tickvar.errors import ReadError


def totals(trades):
    rows = trades.group_by("symbol").agg(pl.len(), pl.col("volume").sum()).rows()
    return {symbol: (count, shares) for symbol, count, shares in rows}


def test_three_second_ticks(market_data):
    pair = read_trades(market_data / "ticks-pair")
    assert totals(pair) == {"600977.SH": (30_209, 157_220_400), "300027.SZ": (38_356, 766_928_600)}
    assert pair["traded_at"].is_sorted()
    assert pair["phase"][0] == "opening_auction"
    assert read_trades(market_data / "ticks-thin")["trade_date"].n_unique() == 10


def test_ticks_agree_with_the_vendors_daily_bars(market_data):
    days = (
        read_trades(market_data / "ticks-pair")
        .group_by("symbol", "trade_date")
        .agg(top=pl.col("price").max(), shares=pl.col("volume").sum())
        .join(read_bars(market_data / "daily" / "pair"), on=["symbol", "trade_date"])
    )
    assert days.height == 20
    assert (days["top"] - days["high"]).abs().max() < 0.0201
    assert (days["shares"] / days["volume"] - 1).abs().max() < 0.002


def test_trade_by_trade_data_outranks_the_snapshots_beside_it(market_data):
    trades = read_trades(market_data / "level2-day")
    assert totals(trades) == {
        "600000.SH": (14_872, 18_659_542),
        "000001.SZ": (133_815, 165_342_148),
        "600519.SH": (27_135, 3_397_389),
    }
    assert trades.filter(symbol="600519.SH")["price"][-1] == 1844.97
    table, _ = read(market_data / "level2-day" / "tradeData.zip")
    assert table.skipped == {"cancellation": 32_996}


def test_minute_bars(market_data):
    bars = read_bars(market_data / "minute-bars")
    assert (bars.height, bars["trade_date"].n_unique()) == (239_550, 1000)
    assert bars.filter(trade_date=date(2016, 1, 7)).height == 17


@pytest.mark.parametrize(
    ("name", "rows", "first_symbol"),
    [
        ("utf16/TRD_Dalyr.csv", 2218, "000651.SZ"),
        ("utf16/TRD_Index-1.txt", 11_657, "000001.SH"),
        ("excel-resaved", 4865, "000001.SZ"),
        ("index", 1216, "000001.SH"),
    ],
)
def test_csmar_downloads(market_data, name, rows, first_symbol):
    bars = read_bars(market_data / "csmar-downloads" / name)
    assert (bars.height, bars["symbol"][0]) == (rows, first_symbol)


def test_the_vendors_return_is_used_on_an_ex_dividend_day(market_data):
    path = market_data / "csmar-downloads" / "utf16" / "TRD_Dalyr.csv"
    bar = read_bars(path, symbol="002415", date="2017-05-16")
    assert math.expm1(bar["log_return"].item()) == pytest.approx(0.0298, abs=5e-5)


def test_the_monthly_workbook_is_refused_as_monthly(market_data):
    with pytest.raises(ReadError, match=r"TRD_Mnth.xlsx: This table is monthly"):
        read_bars(market_data / "csmar-downloads" / "workbook")


def test_daily_files(market_data):
    bars = read_bars(market_data / "daily")
    assert {"000001.SH", "399001.SZ", "000950.SH", "000957.SH"} < set(bars["symbol"])
    stocks = bars.filter(
        pl.col("symbol").is_in(["600108.SH", "600466.SH", "600604.SH", "600741.SH"]),
        pl.col("trade_date").is_between(date(2008, 7, 1), date(2013, 12, 31)),
    )
    assert (stocks["trade_date"].value_counts()["count"] == 4).sum() == 1093
