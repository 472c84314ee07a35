"""Daily files as users download them: headings, shapes and columns that change the meaning."""

import math
import struct
from datetime import date, datetime, time

import polars as pl
import pytest
import xlsxwriter

from tests.tickvar.readers.samples import read, write, write_workbook
from tickvar import read_bars, read_trades
from tickvar.errors import ReadError
from tickvar.readers import limits
from tickvar.readers.overview import describe_table
from tickvar.readers.series import whole_symbols

DAYS = [date(2024, 3, day) for day in (4, 5, 6)]
CLOSES = [20.0, 20.5, 19.8]


def table(header, row):
    lines = (
        row.format(day=day, close=close, other=close / 2, weekday="一二三"[number])
        for number, (day, close) in enumerate(zip(DAYS, CLOSES, strict=True))
    )
    return "\n".join([header, *lines, ""])


# Each has three closes of 600016.SH, and the volume that is given beside it.
DOWNLOADS = {
    "bilingual": (table("日期Date,收盘Close,成交量(万手)Volume", "{day:%Y%m%d},{close},2"), 2e6),
    "English first": (table("Date 日期,Close (收盘价)", "{day},{close}"), None),
    "RESSET": (table("股票代码_Stkcd,日期_Date,收盘价(元)_Clpr", "600016,{day},{close}"), None),
    "Wind's database": (
        table(
            "S_INFO_WINDCODE,TRADE_DT,S_DQ_CLOSE,S_DQ_VOLUME", "600016.SH,{day:%Y%m%d},{close},7"
        ),
        700,
    ),
    "DataYes": (table("secID,tradeDate,closePrice,turnoverVol", "600016.XSHG,{day},{close},7"), 7),
    "Tushare": (table("ts_code,trade_date,close,vol", "600016.SH,{day:%Y%m%d},{close},7"), 700),
    "baostock": (table("date,code,close,volume,adjustflag", "{day},sh.600016,{close},7,3"), 7),
    "unnamed date": (table(",close", "{day},{close}"), None),
    "pandas' name for it": (table("Unnamed: 0,close", "{day} 00:00:00+08:00,{close}"), None),
    "unnamed symbol": (table(",,close", "600016.XSHG,{day},{close}"), None),
    "weekday": (table("时间\t收盘", "{day},{weekday}\t{close}"), None),
    "weekday in brackets": (table("日期,收盘", "{day}（周{weekday}）,{close}"), None),
    "Investing": (table("Date,Price,Open,Vol.", '"{day:%b %d, %Y}",{close},20,1.25M'), 1.25e6),
    "price alone": (table("date,price", "{day},{close}"), None),
    "in 万": (table("日期,收盘,成交量(股)", "{day},{close},1.5万"), 15_000),
    "two header rows": (table(",价格,价格\n日期,,\n,开盘,收盘", "{day},20,{close}"), None),
    "yfinance": (
        table("Price,Close,Open\nTicker,600016.SS,600016.SS\nDate,,", "{day},{close},20"),
        None,
    ),
    "wide, by ticker": (
        table(
            "Ticker,600016.SS,600016.SS,0700.HK\nPrice,Open,Close,Close\nDate,,,",
            "{day},20,{close},{other}",
        ),
        None,
    ),
    "wide": (table("日期,600016.SH,600036.SH", "{day},{close},{other}"), None),
    "wide, with the date last": (
        table("600016.SH,600036.SH,Date", "{close},9,{day:%d-%b-%y}"),
        None,
    ),
    "unnamed date, last": (table("close,", "{close},{day}"), None),
    "wide, with bare codes": (table(",600036,600016,601398", "{day},{other},{close},"), None),
    "wide, with names": (
        table("收盘价,,\n,民生银行,招商银行\n日期,600016.SH,600036.SH", "{day},{close},--"),
        None,
    ),
    "wide, in one row": (table("date,600016.SS.Open,600016.SS.Close", "{day},20,{close}"), None),
    "wide, with merged cells": (
        table(",600016.SH,,600036.SH,\n,open,close,open,close", "{day},20,{close},9,{other}"),
        None,
    ),
}


@pytest.mark.parametrize("name", DOWNLOADS)
def test_a_download_gives_its_closes_and_its_volume(tmp_path, name):
    text, volume = DOWNLOADS[name]
    rows = read(write(tmp_path, "600016.csv", text))[1].filter(symbol="600016.SH")
    assert rows.select("trade_date", "close", "volume").rows() == [
        (day, close, volume) for day, close in zip(DAYS, CLOSES, strict=True)
    ]


@pytest.mark.parametrize(
    ("name", "cells", "first"),
    [
        ("a.csv", ("0.01,-0.02", "-0.012,0.005", "0.02,-0.01"), math.log(1.01)),
        ("a.csv", ("1,-2", "-1.2,0.5", "2,-1"), math.log(1.01)),
        ("a.csv", ("1%,-2%", "-1.2%,0.5%", "2%,-1%"), math.log(1.01)),
        ("log_returns.csv", ("0.01,-0.02", "-0.012,0.005", "0.02,-0.01"), 0.01),
    ],
)
def test_a_wide_table_of_returns_shows_its_unit(tmp_path, name, cells, first):
    lines = [f"{day},{row}\n" for day, row in zip(DAYS, cells, strict=True)]
    bars = read_bars(write(tmp_path, name, "date,600016.SH,600036.SH\n" + "".join(lines)))
    assert (bars.height, bars["close"].count()) == (6, 0)
    assert bars["log_return"][0] == pytest.approx(first)


def test_a_wide_table_of_anything_else_is_not_read_as_closes(tmp_path):
    header = "date,600016.SH,600036.SH"
    assert (
        read(write(tmp_path, "high.csv", table(header, "{day},{close},9")))[0].kind == "companion"
    )
    for row in ("{day},0.4,0.6", "{day},1200000,3400000"):
        with pytest.raises(ReadError, match="neither closes nor returns"):
            read(write(tmp_path, "a.csv", table(header, row)))


def test_symbols_of_an_unknown_kind_are_counted_and_stop_nothing(tmp_path):
    codes = ("000985.CSI", "881001.WI", "SPX.GI", "RB88")
    text = "code,date,close\n" + "".join(f"{code},2024-03-04,4300\n" for code in codes)
    found, rows = read(write(tmp_path, "a.csv", text))
    assert (rows["symbol"].to_list(), found.skipped.total()) == (["000985.SH"], 3)
    assert "SPX.GI" in found.notes[-1]
    with pytest.raises(ReadError, match=r"no symbol like .* only AAPL\.US"):
        read(write(tmp_path, "a.csv", "code,date,close\nAAPL.US,2024-03-04,300\n"))


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("adj_factor", (1, 1, 1.25)),
        ("复权因子", (2, 2, 2.5)),
        ("qfq_factor", (1.25, 1.25, 1)),
        ("前复权因子", (0.8, 0.8, 1)),
        ("pctChg", (0, 0, 0)),
        ("涨跌幅%", ("--", 0, 0)),
        ("Change(%)", (0, 0, 0)),
        ("S_DQ_ADJCLOSE", (50, 50, 50)),
    ],
)
def test_a_column_that_shows_a_dividend_is_used(tmp_path, heading, cells):
    lines = [f"{d},{c},{x}\n" for d, c, x in zip(DAYS, (10, 10, 8), cells, strict=True)]
    if heading == "pctChg":  # Its unit is known from days on which the price moved.
        lines = ["2024-02-28,8,0\n", "2024-02-29,8.8,10\n", "2024-03-01,10,13.6364\n", *lines]
    bars = read_bars(write(tmp_path, "600016.csv", f"date,close,{heading}\n" + "".join(lines)))
    assert bars["log_return"][-1] == pytest.approx(0)


def test_a_factor_is_not_applied_to_prices_that_have_it_already(tmp_path):
    rows = "2024-03-04,8,0.8,0\n2024-03-05,8,0.8,0\n2024-03-06,8.08,1,0\n"
    bars = read_bars(write(tmp_path, "600016.csv", f",close,factor,paused\n{rows}"))
    assert bars["log_return"][-1] == pytest.approx(math.log(1.01))
    assert bars["price_basis"].to_list() == ["adjusted", "adjusted", "raw"]


def test_the_columns_that_were_not_used_are_named(tmp_path):
    found, _ = read(write(tmp_path, "600016.csv", table("date,close,pe,dividend", "{day},9,1,1")))
    assert found.notes[-1] == "Columns not used: pe, dividend."


@pytest.mark.parametrize(("name", "scale"), [("sh600016.day", 100), ("sz159915.day", 1000)])
def test_tongdaxin_daily_records(tmp_path, name, scale):
    records = b"".join(
        struct.pack(
            "<5IfII", int(f"{day:%Y%m%d}"), *[round(close * scale)] * 4, close * 500, 500, 0
        )
        for day, close in zip(DAYS, CLOSES, strict=True)
    )
    bars = read_bars(write(tmp_path, name, records))
    assert bars.select("trade_date", "close", "volume").rows() == [
        (day, close, 500) for day, close in zip(DAYS, CLOSES, strict=True)
    ]
    with pytest.raises(ReadError, match="ends 27 bytes into"):
        read_bars(write(tmp_path, name, records[:-5]))


@pytest.mark.parametrize("minutes", [1, 5])
def test_tongdaxin_intraday_records(tmp_path, minutes):
    records = b"".join(
        struct.pack("<2H5f2I", 20 * 2048 + 304, 570 + minutes * n, *[7.55] * 4, 755, 100, 0)
        for n in range(1, 7)
    )
    bars = read_bars(write(tmp_path, f"sh600016.lc{minutes}", records))
    first = bars.select("ended_at", "close", "volume", "minutes").row(0)
    assert first == (datetime(2024, 3, 4, 9, 30 + minutes), 7.55, 100, minutes)


@pytest.mark.parametrize("day", [date(2024, 3, 4), 43893])
def test_a_workbook_that_counts_from_1904(tmp_path, day):
    path = tmp_path / "600016.xlsx"
    with xlsxwriter.Workbook(
        path, {"date_1904": True, "default_date_format": "yy-m-d h:m"}
    ) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["date", "time", "price", "volume"])
        sheet.write_row(1, 0, [day, time(9, 31, 5), 7.55, 100])
    assert read_trades(path)["traded_at"].item() == datetime(2024, 3, 4, 9, 31, 5)


def test_a_position_file_is_no_market_data(tmp_path):
    rows = [
        ("日期", "证券代码", "股票余额", "可用余额", "收盘价"),
        ("2024-03-04", "600016", 5, 5, 4),
    ]
    found, _ = read(write_workbook(tmp_path / "a.xlsx", held=rows))
    assert (found.kind, found.layout) == ("companion", "positions")


def test_a_long_file_is_described_by_symbol(tmp_path):
    days = pl.date_range(date(2024, 1, 1), date(2024, 3, 31), eager=True)
    text = pl.DataFrame({"date": days, "600016.SH": 4.0, "600036.SH": 30.0}).write_csv()
    lines = describe_table(read(write(tmp_path, "a.csv", text))[0]).splitlines()
    assert lines[-2].split() == [
        "600036.SH",
        "2024-01-01",
        "to",
        "2024-03-31",
        "91",
        "-",
        "30",
        "30",
    ]


def test_a_large_file_comes_in_whole_symbols(monkeypatch):
    monkeypatch.setattr(limits, "SERIES_ROWS", 3)
    batches = [pl.DataFrame({"symbol": list("abcdef"), "line": day}) for day in range(3)]
    frames = list(whole_symbols(batches))
    assert len(frames) > 1
    assert sum(frame["symbol"].n_unique() for frame in frames) == 6
    assert pl.concat(frames).sort("line", "symbol").equals(pl.concat(batches))


@pytest.mark.parametrize(
    ("text", "listed_on"),
    [
        ("ts_code,symbol,name,industry,list_date\n600016.SH,600016,甲,银行,20001219", True),
        (",display_name,name,start_date,type\n600016.XSHG,甲,J,2000-12-19,stock", True),
        ("code,code_name,ipoDate,outDate\nsh.600016,甲,2000-12-19,", True),
        ("A股代码,A股简称,A股上市日期\n600016,甲,2000/12/19", True),
        ("code,name,industry,start_date\n600016,甲,银行,2014-01-01", False),
    ],
)
def test_vendors_tables_of_securities(tmp_path, text, listed_on):
    rows = read(write(tmp_path, "a.csv", text + "\n"))[1].select("symbol", "name", "listed_on")
    assert rows.rows() == [("600016.SH", "甲", date(2000, 12, 19) if listed_on else None)]


def test_prices_under_an_unknown_heading_are_no_table_of_securities(tmp_path):
    with pytest.raises(ReadError, match="no price or close"):
        read(write(tmp_path, "a.csv", "date,code,px_end,industry\n2024-03-04,600016,4,银行\n"))


@pytest.mark.parametrize("name", ["IC2403.csv", "ic2403.CFX_daily.csv", "IC2403/2024.csv"])
def test_a_path_can_name_a_future(tmp_path, name):
    bars = read_bars(write(tmp_path, name, table("date,close,settle", "{day},{close},{other}")))
    assert bars.select("symbol", "settlement").row(0) == ("IC2403.CFX", 10)
