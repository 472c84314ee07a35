import bz2
import gzip
from datetime import datetime

import polars as pl
import pytest

from tests.tickvar.readers.samples import read, trades_of, write, write_workbook, write_zip
from tickvar import read_trades
from tickvar.errors import ReadError
from tickvar.readers import limits

HEADER = "symbol,name,timestamp,price,volume\n"
ROWS = [
    "000001,平安银行,2014-03-13 09:30:00,11.2,1200\n",
    "000001,平安银行,2014-03-13 09:30:00,11.25,300\n",
    "000001,平安银行,2014-03-13 13:00:05,1011.3,500\n",
]
CLEAN = HEADER + "".join(ROWS)
TRADES = [
    ("000001.SZ", datetime(2014, 3, 13, 9, 30), 11.2, 1200),
    ("000001.SZ", datetime(2014, 3, 13, 9, 30), 11.25, 300),
    ("000001.SZ", datetime(2014, 3, 13, 13, 0, 5), 1011.3, 500),
]


def each_row(change, separator=","):
    return "".join(separator.join(change(line.split(","))) + "\n" for line in CLEAN.splitlines())


SAVED = {
    "utf-8 with a mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-be"),
    "gbk": CLEAN.replace("price", "成交价").encode("gbk"),
    "tabs": CLEAN.replace(",", "\t"),
    "semicolons and decimal commas": CLEAN.replace(",", ";")
    .replace(".", ",")
    .replace("1200", "1.200"),
    "thousands": CLEAN.replace("1011.3", '"1,011.3"').replace("1200", '"1,200"'),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "doubled line ends": CLEAN.replace("\n", "\r\r\n"),
    "no final line end": CLEAN.rstrip(),
    "header case and padding": " Symbol ,NAME, Time Stamp ,Price (元),VOLUME\n" + "".join(ROWS),
    "padded cells": each_row(lambda cells: [f" {cell} " for cell in cells]),
    "all quoted": each_row(lambda cells: [f'"{cell}"' for cell in cells]),
    "other separators in a cell": CLEAN.replace("平安银行", "a;b|c"),
    "codes padded with a tab": CLEAN.replace("000001", "\t000001"),
    "line break in a cell": CLEAN.replace("平安银行", '"平安,\n银行"'),
    "title": "Trades of 2014-03-13\nsep=,\n\n" + CLEAN,
    "footer": CLEAN + "\nTotal,,,,2000\n数据来源:通达信\n",
    "blank rows": HEADER + "\n,,,,\n".join(ROWS) + "\n\n",
    "trailing commas": HEADER + "".join(ROWS).replace("\n", ",,\n"),
    "extra and reordered columns": each_row(lambda cells: ["x", *cells[::-1]]),
    "newest first": HEADER + "".join(ROWS[::-1]),
    "lost zeros": CLEAN.replace("000001", "1"),
    "codes kept as text": CLEAN.replace("000001", '="000001"'),
    "joined files": HEADER + ROWS[0] + HEADER + ROWS[1] + ROWS[2],
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
}


@pytest.mark.parametrize("form", SAVED)
@pytest.mark.parametrize("chunk_bytes", [limits.CHUNK_BYTES, 37])
def test_a_file_as_people_save_it_gives_the_same_rows(tmp_path, monkeypatch, form, chunk_bytes):
    monkeypatch.setattr(limits, "CHUNK_BYTES", chunk_bytes)
    path = write(tmp_path, "trades.csv", SAVED[form])
    assert read(path)[1].height == 3
    assert trades_of(read_trades(path)) == TRADES


def test_zip_parquet_and_workbook_give_the_same_rows(tmp_path):
    frame = pl.DataFrame(TRADES, ["symbol", "timestamp", "price", "volume"], orient="row")
    utc = pl.col("timestamp").dt.replace_time_zone("Asia/Shanghai").dt.convert_time_zone("UTC")
    frame.with_columns(utc, pl.col("price").cast(pl.Float32)).write_parquet(
        tmp_path / "[a].parquet"
    )
    split = [("code", "date", "time", "price", "volume")]
    split += [(1, at.date(), at.time(), price, volume) for _, at, price, volume in TRADES]
    for path in (
        tmp_path / "[a].parquet",
        write_zip(tmp_path / "a.zip", {"deep/er/a.csv": CLEAN}),
        write_workbook(tmp_path / "a.xlsx", data=[["Trades"], [], frame.columns, *TRADES]),
        write_workbook(tmp_path / "b.xlsx", notes=[["Made by the desk"]], data=split),
    ):
        assert trades_of(read_trades(path)) == TRADES


@pytest.mark.parametrize(
    "stamp",
    [
        *("2014/3/13 13:05:09", "2014.03.13T13:05:09.000", "20140313 130509", "20140313130509"),
        *("20140313130509000", "20140313130509.0", "13/03/2014 13:05:09", "3/13/2014 1:05:09 PM"),
        *("2014年3月13日 下午1:05:09", "13-Mar-14 13:05:09", "Mar 13 2014 13:05:09"),
        *("2014-03-13T05:05:09Z", "2014-03-13 13:05:09+08:00", "2014-03-12T21:05:09-0800"),
        *("1394687109", "1394687109000", "1394687109000000000", "41711.545243056"),
    ],
)
def test_the_usual_spellings_of_a_stamp(tmp_path, stamp):
    path = write(tmp_path, "600016.csv", f"time,price,volume\n{stamp},7.5,100\n")
    assert read(path)[1]["traded_at"].to_list() == [datetime(2014, 3, 13, 13, 5, 9)]


def test_day_and_month_are_settled_by_another_date_or_the_settings_and_never_guessed(tmp_path):
    path = write(tmp_path, "600016.csv", "date,close\n03/04/2014,7.5\n")
    with pytest.raises(ReadError, match=r"Line 2: the date '03/04/2014' is ambiguous.*date_order"):
        read(path)
    assert str(read(path, date_order="mdy")[1]["trade_date"][0]) == "2014-03-04"
    path = write(tmp_path, "600016.csv", "date,close\n03/04/2014,7.5\n14/04/2014,7.6\n")
    assert str(read(path)[1]["trade_date"][0]) == "2014-04-03"


def test_a_comma_that_could_be_either_mark_is_refused(tmp_path):
    path = write(tmp_path, "600016.csv", "date;close\n2014-03-13;7,550\n")
    with pytest.raises(ReadError, match=r"Line 2: the comma in '7,550'.*decimal_comma"):
        read(path)
    assert read(path, decimal_comma=True)[1]["close"][0] == 7.55
    assert read(path, decimal_comma=False)[1]["close"][0] == 7550


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ("11.25", "11.2x", "the price '11.2x' is not a number"),
        ("11.25", "", "the price is empty"),
        ("11.25", "NaN", "the price 'NaN' is not a number"),
        ("11.25", "inf", "the price 'inf' is not a number"),
        ("11.25", '"11,25"', "the price '11,25' is not a number"),
        ("11.25", "1,011.25", "it has 6 cells where 5 are expected"),
        (",300", "", "it has 4 cells where 5 are expected"),
        ("300", "", "the volume is empty"),
        ("300", "1e30", "the volume '1e30' is not a whole number"),
        ("03-13", "02-30", "the time '2014-02-30 09:30:00' is not a date"),
        ("09:30:00", "09:30:60", "the time '2014-03-13 09:30:60' is not a date"),
        (" 09:30:00", "", "the time '2014-03-13' has no time of day"),
        ("000001", "AAPL", "'AAPL' is not a symbol"),
        ("平安", '"平安', "a quotation mark opens here"),
        (ROWS[1], "Connection reset\n", "it has 1 cells"),
    ],
)
@pytest.mark.parametrize("chunk_bytes", [limits.CHUNK_BYTES, 90])
def test_a_bad_row_refuses_the_file_by_line_value_and_cause(
    tmp_path, monkeypatch, old, new, complaint, chunk_bytes
):
    monkeypatch.setattr(limits, "CHUNK_BYTES", chunk_bytes)
    text = HEADER + ROWS[0] + ROWS[1].replace(old, new) + ROWS[2]
    with pytest.raises(ReadError, match=f"Line 3: {complaint}"):
        read(write(tmp_path, "a.csv", text))


def test_a_bad_last_row_is_not_taken_for_a_footer(tmp_path):
    with pytest.raises(ReadError, match="Line 4: the price 'oops'"):
        read(write(tmp_path, "a.csv", CLEAN.replace("1011.3", "oops")))


def test_a_long_and_a_short_row_do_not_cancel_out(tmp_path):
    text = HEADER + ROWS[0].replace("11.2", "1,1.2") + ROWS[1].replace(",300", "") + ROWS[2]
    with pytest.raises(ReadError, match="Line 2: it has 6 cells"):
        read(write(tmp_path, "a.csv", text))


def test_a_line_cut_anywhere_is_not_a_trade(tmp_path):
    start = "volume,symbol,time,price\n" + "300,600016,2014-03-13 09:30:00,17.50\n" * 2
    last = "500,600016,2014-03-13 09:30:07,17.55"
    for length in range(1, len(last)):
        table, rows = read(write(tmp_path, "a.csv", start + last[:length]))
        assert (rows.height, table.skipped) == (2, {"cut-off last line": 1}), last[:length]
    assert read(write(tmp_path, "a.csv", start + last))[1].height == 3


def test_a_last_volume_that_breaks_a_run_of_round_lots_is_cut_off(tmp_path):
    text = HEADER + ROWS[0] * 6
    assert read(write(tmp_path, "a.csv", text[:-1]))[1].height == 6
    assert read(write(tmp_path, "a.csv", text[:-2]))[0].skipped == {"cut-off last line": 1}


def test_every_row_that_is_not_data_is_counted_under_its_reason(tmp_path):
    text = "Title\n" + HEADER + "代码,名称,时间,价格,数量\n" + ROWS[0] + "\n# checked\n" + ROWS[1]
    table, rows = read(write(tmp_path, "a.csv", text + ROWS[2].replace("500", "0") + "End\n"))
    assert rows["line"].to_list() == [4, 7]
    reasons = ("title", "header", "blank", "comment", "no volume", "footer")
    assert table.skipped == dict.fromkeys(reasons, 1)


def test_times_that_a_spreadsheet_cut_short_are_refused(tmp_path):
    for stamp, complaint in (("2014/3/13 9:30", "no seconds"), ("30:00.1", "'30:00.1' is not")):
        text = "date,time,price,volume\n" + f"20140313,{stamp},7.5,100\n" * 12
        with pytest.raises(ReadError, match=complaint):
            read(write(tmp_path, "600016.csv", text))


def test_two_columns_of_one_name_are_refused(tmp_path):
    with pytest.raises(ReadError, match="Two columns are named 'price'"):
        read(write(tmp_path, "a.csv", CLEAN.replace("name", "price")))


@pytest.mark.parametrize(
    ("above", "last", "cut"),
    [
        ("date,close\n20190102,10.6\n20190103,10.05\n", "20190104,1", True),
        ("date,close\n20190102,10.6\n20190103,10.05\n", "20190104,10.", True),
        ("date,close\n20190102,10.6\n20190103,10.05\n", "20190104,10.0", False),
        ("date,close\n20190102,10.6\n20190103,10\n", "20190104,9", False),
        ("Stkcd,Trddt,Dretwd\n1,20190102,.012\n1,20190103,.01\n", "1,20190104,-.0", True),
        ("price,volume,time\n7.5,1,95959000\n7.5,1,100001000\n", "7.5,1,100002", True),
    ],
)
def test_a_stump_is_seen_among_cells_of_uneven_length(tmp_path, above, last, cut):
    table, rows = read(write(tmp_path, "600016_20190102.csv", above + last))
    assert (rows.height, table.skipped["cut-off last line"]) == (3 - cut, cut)
