import math
from datetime import date, datetime, timedelta

import pytest

from tests.tickvar.readers.samples import read, write, write_workbook
from tickvar import read_bars
from tickvar.errors import ReadError
from tickvar.readers.contract import DAILY_BARS, MINUTE_BARS

DAY = date(2014, 3, 13)
PRICES = {"open": 7.5, "high": 7.7, "low": 7.4, "close": 7.6}
DAILY = {
    "csmar-daily": (
        "Stkcd,Trddt,Opnprc,Hiprc,Loprc,Clsprc,Dnshrtrd,Dretwd,Adjprcwd,PreClosePrice\n"
        "1,2014/3/13,7.5,7.7,7.4,7.6,900,-.05,76,8\n",
        {"symbol": "000001.SZ", "volume": 900, "simple_return": -0.05}
        | {"adjusted_close": 76, "previous_close": 8},
    ),
    "csmar-index": (
        "Indexcd\tTrddt\tOpnindex\tHiindex\tLoindex\tClsindex\tRetindex\n"
        "999101\t2014-03-13\t7.5\t7.7\t7.4\t7.6\t-.05\n",
        {"symbol": "999101.CSMAR", "simple_return": -0.05},
    ),
    "csmar-idxtrd": (
        "Indexcd,Idxtrd01,Idxtrd02,Idxtrd03,Idxtrd04,Idxtrd05,Idxtrd06,Idxtrd08\n"
        "000001,2014-03-13,7.5,7.7,7.4,7.6,900,-5\nH30001,2014-03-13,1,1,1,1,1,1\n",
        {"symbol": "000001.SH", "simple_return": -0.05},
    ),
    "netease-daily": (
        "日期,股票代码,名称,收盘价,最高价,最低价,开盘价,前收盘,涨跌幅,成交量,成交金额\n"
        "2014-03-14,'000001,平安银行,0.0,0.0,0.0,0.0,7.6,None,0,0.0\n"
        "2014-03-13,'000001,平安银行,7.6,7.7,7.4,7.5,8,-5.0,900,6800\n",
        {"symbol": "000001.SZ", "previous_close": 8, "volume": 900, "st_name": False},
    ),
    "plain-daily-bars": (
        "600062 华润双鹤 日线 不复权\n"
        "      日期\t    开盘\t    最高\t    最低\t    收盘\t    成交量\t    成交额\n"
        "2014/03/13,7.50,7.70,7.40,7.60,9,6800.00\n数据来源:通达信\n",
        {"symbol": "600062.SH", "volume": 900},
    ),
}
MINUTES = [
    "SECCODE,SECNAME,TDATE,MINTIME,STARTPRC,HIGHPRC,LOWPRC,ENDPRC,MINTQ,MINTM\n"
    "000001,平安银行,20140313,0931,7.5,7.7,7.4,7.6,900,6800\n",
    "Symbol,ShortName,TradingDate,TradingTime,"
    "OpenPrice,HighPrice,LowPrice,ClosePrice,Volume,Amount\n"
    "000001,平安银行,2014-03-13,2014-03-13 09:31:00,7.5,7.7,7.4,7.6,900,6800\n",
    "symbol,dt,open,close,high,low,vol,amount\n"
    "000001.XSHE,2014-03-13 09:31,7.5,7.6,7.7,7.4,9,6800\n",
]


@pytest.mark.parametrize("layout", DAILY)
def test_each_daily_layout(tmp_path, layout):
    text, values = DAILY[layout]
    table, rows = read(write(tmp_path, "SH#600062.txt", text, "gbk"))
    assert (table.layout, rows.schema) == (layout, DAILY_BARS)
    expected = dict.fromkeys(DAILY_BARS) | PRICES | {"trade_date": DAY} | values
    expected |= rows.select("line", "mean_price", "traded_yuan").row(0, named=True)
    assert rows.to_dicts() == [expected]


@pytest.mark.parametrize("text", MINUTES)
def test_each_minute_layout(tmp_path, text):
    rows = read(write(tmp_path, "a.csv", text))[1]
    assert rows.schema == MINUTE_BARS
    assert rows.rows() == [
        ("000001.SZ", DAY, datetime(2014, 3, 13, 9, 31), *PRICES.values(), 900, 2)
    ]


@pytest.mark.parametrize("header_rows", [1, 3])
def test_a_daily_workbook_loads_and_a_monthly_one_is_refused(tmp_path, header_rows):
    extra = [("证券代码", "交易日期", "回报率"), ("没有单位",) * 3][: header_rows - 1]
    daily = [("Stkcd", "Trddt", "Dretwd"), *extra, ("000001", "2014-03-13", -0.05)]
    bars = read_bars(write_workbook(tmp_path / "a.xlsx", sheet1=daily))
    assert bars.select("symbol", "trade_date", "close").rows() == [("000001.SZ", DAY, None)]
    assert bars["log_return"][0] == pytest.approx(math.log(0.95))
    monthly = [("Stkcd", "Trdmnt", "Mretwd"), *extra, ("000001", "2014-03", -0.05)]
    with pytest.raises(ReadError, match="monthly"):
        read_bars(write_workbook(tmp_path / "b.xlsx", sheet1=monthly))


def closes(tmp_path, stamps):
    return write(tmp_path, "600016.csv", "date,close\n" + "".join(f"{at},7.5\n" for at in stamps))


@pytest.mark.parametrize(
    ("stamps", "complaint"),
    [
        (["2014-03", "2014-04"], "monthly"),
        ([date(2014, month, 28) for month in range(1, 13)], "monthly"),
        ([DAY + timedelta(weeks=week) for week in range(12)], "weekly"),
        ([f"2014-03-13 10:{minute:02}:00" for minute in range(1, 60, 5)], "5-minute"),
        (["2014-03-13 10:00:00", "2014-03-13 10:00:03"], "not a whole minute"),
    ],
)
def test_bars_of_another_period_are_refused(tmp_path, stamps, complaint):
    with pytest.raises(ReadError, match=complaint):
        read(closes(tmp_path, stamps))


@pytest.mark.parametrize("clock", ["00:00:00", "09:30:00", "15:00:00"])
def test_one_stamp_a_day_is_daily(tmp_path, clock):
    table, _ = read(closes(tmp_path, [f"2014-03-13 {clock}", f"2014-03-14 {clock}"]))
    assert table.kind == "daily_bars"


def test_bars_stamped_at_their_start_are_moved_to_their_end(tmp_path):
    path = closes(
        tmp_path, [f"2014-03-13 {clock}" for clock in ("09:30", "11:29", "13:00", "14:59")]
    )
    ends = read_bars(path)["ended_at"].dt.strftime("%H:%M").to_list()
    assert ends == ["09:31", "11:30", "13:01", "15:00"]


@pytest.mark.parametrize(
    "returns", [("1", "2", "-5"), (".01", ".02", "-.05"), ("1%", "2%", "(5%)")]
)
def test_the_closes_show_the_unit_of_a_plain_return(tmp_path, returns):
    text = "date,close,涨跌幅\n20140312,10,{}\n20140313,10.2,{}\n20140314,9.69,{}\n".format(
        *returns
    )
    rows = read(write(tmp_path, "600016.csv", text))[1]
    assert rows["simple_return"].to_list() == pytest.approx([0.01, 0.02, -0.05])


def test_percent_where_the_layout_has_fractions_is_refused(tmp_path):
    text = "Stkcd,Trddt,Clsprc,Dretwd\n1,20140312,10,1\n1,20140313,10.2,2\n1,20140314,9.69,-5\n"
    with pytest.raises(ReadError, match="returns are in percent"):
        read(write(tmp_path, "a.csv", text))


def test_a_suspended_day_is_absent_and_a_locked_day_is_not(tmp_path):
    text = "date,high,low,close,volume\n20140312,10,10,10,0\n20140313,9,9,9,100\n"
    table, rows = read(write(tmp_path, "600016.csv", text))
    assert (rows.select("close", "volume").rows(), table.skipped) == ([(9, None)], {"suspended": 1})


def test_a_limit_down_day_is_a_return_and_a_split_is_not(tmp_path):
    path = write(tmp_path, "600016.csv", "date,close\n20140314,4.5\n20140313,9\n20140312,10\n")
    bars = read_bars(path)
    assert bars["log_return"].to_list() == [None, pytest.approx(math.log(0.9)), None]
    assert bars["corporate_action"].to_list() == [False, False, True]
    assert read_bars(path, date=DAY)["log_return"].to_list() == [pytest.approx(math.log(0.9))]


def test_files_that_repeat_a_bar_must_agree(tmp_path):
    write(tmp_path, "600016_a.csv", "date,close\n20140312,10\n20140313,9\n")
    write(tmp_path, "600016_b.csv", "date,open,close\n20140313,9.5,9\n")
    assert read_bars(tmp_path).select("open", "close").rows() == [(None, 10), (9.5, 9)]
    write(tmp_path, "600016_c.csv", "date,close\n20140312,10.5\n")
    with pytest.raises(ReadError, match=r"600016_a.csv line 2 and .*600016_c.csv line 2"):
        read_bars(tmp_path)


def test_a_folder_with_both_kinds_needs_a_choice(tmp_path):
    write(tmp_path, "a.csv", MINUTES[0])
    write(tmp_path, "b.csv", DAILY["csmar-daily"][0])
    with pytest.raises(ReadError, match="pass kind="):
        read_bars(tmp_path)
    assert "ended_at" in read_bars(tmp_path, kind="minute").columns


def test_a_mistyped_last_date_is_no_footer(tmp_path):
    text = "date,close\n2019-01-02,5.1\n2019-01-03,5.2\n2019-01-O4,5.3\n"
    with pytest.raises(ReadError, match="Line 4: the date '2019-01-O4'"):
        read_bars(write(tmp_path, "600016.csv", text))
