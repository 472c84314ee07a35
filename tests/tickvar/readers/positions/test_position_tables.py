from datetime import date

import pytest

from tests.tickvar.readers.positions.reading import holds_positions
from tests.tickvar.readers.samples import write, write_workbook, write_zip
from tickvar import read_positions
from tickvar.book import statements as book
from tickvar.errors import ReadError
from tickvar.readers.positions.api import describe, read_statements

DAY = date(2024, 3, 4)
ACCOUNT = "A123456789"
BROKER = f"""\
币种\t余额\t可用\t参考市值
人民币\t20150601.00\t500.00\t20150601.00

="证券名称"\t="证券代码"\t="股份余额"\t="参考持股"\t="可用股份"\t="最新市值"\t="交易市场"\t="股东代码"
民生银行\t="600016"\t18000\t20000\t18000\t80000.00\t上海A股\t="{ACCOUNT}"
民生银行\t="600016"\t100\t100\t100\t400.00\t上海A股\t="E000111222"
平安银行\t="000001"\t5000\t5000\t0\t52000.00\t深圳A股\t="0123456789"
招商银行\t="600036"\t300\t0\t0\t0.00\t上海A股\t="{ACCOUNT}"
腾讯控股\t="00700"\t100\t100\t100\t46000.00\t沪港通\t="{ACCOUNT}"
样例债\t="163001"\t10\t10\t10\t1000.00\t上海A股\t="{ACCOUNT}"
样例Ｂ股\t="900901"\t200\t200\t200\t100.00\t上海B股\t="C123456789"
GC001\t="204001"\t1000\t1000\t0\t100000.00\t上海A股\t="{ACCOUNT}"
新标准券\t="888880"\t100\t100\t100\t0.00\t上海A股\t="{ACCOUNT}"
合计\t\t\t26510\t\t279500.00\t\t
"""
JOINQUANT = """\
日期,品种,标的,多空,数量,可用数量,收盘价/结算价,市值/价值,仓位占比
2024-03-04,股票,民生银行(600016.XSHG),多,20000股,0股,4,80000,3000000,2.7%
2024-03-04,期货,中证500(IC2406.CCFX),空,2手,2手,5000,2000000,3000000,66.7%
2024-03-04,期货,中证500(IC2406.CCFX),多,1手,1手,5000,1000000,3000000,33.3%
2024-03-04,,Cash,,,,,2500000,0
2024-03-05,,Cash,,,,,3000000,0
"""


def held(path, field="shares"):
    return dict(read_positions(path).select("symbol", field).rows())


def test_a_brokers_export_gives_the_holding_and_no_account_number(tmp_path):
    path = write(tmp_path, "资金股份_880012345678_20240304153000.xls", BROKER, "gbk")
    frame = read_positions(path)
    assert frame.columns[:7] == ["date", "symbol", "name", "shares", "weight", "value", "covered"]
    assert frame.drop("weight", "unknown_size").rows() == [
        (DAY, "000001.SZ", "平安银行", 5000, 52_000, True, "share"),
        (DAY, "00700.HK", "腾讯控股", 100, 46_000, True, "hong_kong"),
        (DAY, "163001.SH", "样例债", 10, 1000, True, "bond"),
        (DAY, "600016.SH", "民生银行", 20_100, 80_400, True, "share"),
        (DAY, "900901.SH", "样例B股", 200, 100, True, "b_share"),
    ]
    [statement] = read_statements(path)
    assert (statement.form, statement.held_from) == ("broker export", date(2024, 3, 5))
    assert "12345678" not in repr(statement) + describe(path)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("\t20000\t", "\t20\t000\t", "Line 5: it has 9 cells where 8 are expected.$"),
        ("\t20000\t", f"\t{ACCOUNT}\t", "Line 5: the shares 'A[*]{4}' is not a number"),
        ("E000111222", ACCOUNT, "Lines 5 and 6 repeat 600016.SH"),
    ],
)
def test_a_broken_export_is_refused_without_its_account_number(tmp_path, old, new, cause):
    path = write(tmp_path, "880012345678.xls", BROKER.replace(old, new), "gbk")
    with pytest.raises(ReadError, match=cause) as refusal:
        read_positions(path)
    assert "12345678" not in str(refusal.value)


@pytest.mark.parametrize("quantity", ["股票余额", "股份余额", "证券数量", "当前拥股"])
def test_the_available_quantity_is_not_the_holding(tmp_path, quantity):
    text = f"查询日期：2024-03-04\n证券代码,可用余额,{quantity}\n1,3000,5000\n,3000,5000\n"
    [statement] = read_statements(write(tmp_path, "a.csv", text))
    assert (statement.date, statement.at_close) == (DAY, True)
    assert [(h.symbol, h.shares) for h in statement.holdings] == [("000001.SZ", 5000)]


def test_joinquant_gives_contracts_net_of_sides_and_a_day_of_cash_is_an_empty_book(tmp_path):
    path = write_zip(tmp_path / "position.zip", {"position.csv": JOINQUANT.encode("gbk")})
    assert read_positions(path).select("symbol", "name", "shares", "value").rows() == [
        ("600016.SH", "民生银行", 20_000, 80_000),
        ("IC2406.CFX", "中证500", -1, -1_000_000),
    ]
    assert [(len(s.holdings), s.at_close) for s in read_statements(path)] == [(2, True), (0, True)]


@pytest.mark.parametrize(
    "text",
    [
        "index_code,con_code,trade_date,weight\n000300.SH,000001.SZ,20240304,40\n"
        "000300.SH,600016.SH,20240304,60\n",
        "日期Date,指数代码 Index Code,成份券代码Constituent Code,权重(%)weight\n"
        "20240304,000300,000001,40\n20240304,000300,600016,60\n",
        "Indexcd,Enddt,Stkcd,Weight\n300,2024-03-04,1,40\n300,2024-03-04,600016,60\n",
        "date,code,member_code,weight\n20240304,000300,000001,0.4\n20240304,000300,600016,0.6\n",
    ],
)
def test_an_indexs_weights_are_fractions_of_its_constituents(tmp_path, text):
    assert held(write(tmp_path, "a.csv", text), "weight") == {"000001.SZ": 0.4, "600016.SH": 0.6}


@pytest.mark.parametrize(("word", "amount"), [("空", 5), ("卖", 5), ("Short", -5), ("融券", 5)])
def test_a_short_is_never_read_as_long(tmp_path, word, amount):
    text = f"日期,证券代码,多空,数量(手)\n20240304,1,多,2\n20240304,600036,{word},{amount}\n"
    path = write(tmp_path, "a.csv", f"{text}20240304,IF2406,{word},{amount}\n")
    assert held(path) == {"000001.SZ": 200, "600036.SH": -500, "IF2406.CFX": -5}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("symbol,side,shares\n600016,0,5\n", "Line 2: the side '0' is neither"),
        (
            "symbol,side,shares\n600016,long,-5\n",
            "Line 2: the side is long and the shares negative",
        ),
        ("symbol,shares\n600016,5\n6000160,\n", "Line 3: '6000160' is not a symbol"),
        ("date,symbol,shares\n20240304,600016,5\n20240304,600036", "Line 3 is cut off"),
        ("symbol;shares\n600016;300\n600036;5.000\n", "Line 3: .*decimals or for thousands"),
        ("symbol;shares;value\n600016;5.000;20.000,50\n", "Line 2: .*decimals or for thousands"),
        ("证券代码,可用余额\n600016,5\n", "No column gives shares or weight"),
        ("证券代码,成交数量,股份余额\n600016,5,10\n", "trades or orders"),
        ("index_code,con_code,weight\n000300,1,50\n000905,2,50\n", "2 indices"),
    ],
)
def test_a_doubtful_table_is_refused(tmp_path, text, cause):
    with pytest.raises(ReadError, match=cause):
        read_positions(write(tmp_path, "a.csv", text))


def test_quantities_that_are_all_padded_to_three_places_are_read(tmp_path):
    path = write(tmp_path, "a.csv", "证券代码,股票余额\n600016,100.000\n600036,1200.000\n1,0\n")
    assert held(path) == {"600016.SH": 100, "600036.SH": 1200}


def test_a_plain_table_keeps_its_meaning_whatever_else_it_has(tmp_path):
    text = "日期,证券代码,证券数量,可卖数量,市值\n20240304,113050,10,0,n/a!\n20240304,900901,5,5,\n"
    path = write(tmp_path, "a.csv", text)
    statement = book.read_positions(path).on(DAY)
    assert statement.held_from == DAY
    assert {h.symbol: h.shares for h in statement.holdings} == {"113050.SH": 10, "900901.SH": 5}
    assert held(path, "covered") == {"113050.SH": True, "900901.SH": True}
    assert "held from the open" in describe(path)


def test_a_folder_has_a_date_in_rows_titles_or_names(tmp_path):
    write(tmp_path, "z.csv", "date,symbol,shares\n2024-03-01,600016,1\n")
    write(tmp_path, "2024-03-04/held.csv", "symbol,shares\n600016,2\n")
    write(tmp_path, "README.txt", "One file for each day.\n")
    rows = [["持仓日期", date(2024, 3, 5)], ["代码", "数量"], [600016, 3]]
    write_workbook(tmp_path / "sent-20240306.xlsx", cover=[["Hello"]], held=rows)
    assert read_positions(tmp_path).select("date", "shares").rows() == [
        (date(2024, 3, 1), 1),
        (DAY, 2),
        (date(2024, 3, 5), 3),
    ]
    assert "3 dates from 2024-03-01" in describe(tmp_path)


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("b.csv", "symbol,shares\n600016,2\n", "b.csv has no date"),
        ("b-20240304.csv", "symbol,shares\n600016,2\n", "both give the book for 2024-03-04"),
        ("20240303.csv", "证券代码,股票余额\n600016,2\n", "both give the book for 2024-03-04"),
        ("20240305.csv", "600016,2\n", "20240305.csv: No column gives symbol"),
    ],
)
def test_a_folder_is_refused_for_one_doubtful_file(tmp_path, name, text, cause):
    write(tmp_path, "20240304.csv", "symbol,shares\n600016,1\n")
    write(tmp_path, name, text)
    with pytest.raises(ReadError, match=cause):
        book.read_positions(tmp_path)


def test_a_file_with_no_date_is_held_throughout(tmp_path):
    path = write(tmp_path, "held.csv", "symbol,weight\n600016,90%\nCash,10%\n")
    assert read_positions(path).select("date", "symbol", "weight").rows() == [
        (None, "600016.SH", 0.9)
    ]
    assert "held throughout" in describe(path)


@pytest.mark.parametrize(
    ("text", "answer"),
    [
        (BROKER, True),
        (JOINQUANT, True),
        ("date,symbol,shares\n20240304,600016,1\n", True),
        ("date,symbol,shares,close,value\n20240304,600016,1,4,4\n", True),
        ("date,symbol,close,shares\n20240304,600016,4,100\n", False),
        ("symbol,time,price,qty\n600016,2024-03-04 09:30:00,4,100\n", False),
        ("symbol,name,industry,list_date,shares\n600016,民生银行,银行,20001219,9\n", False),
        ("date,close\n20240304,4\n", False),
        ("", False),
    ],
    ids=range(9),
)
def test_positions_are_told_from_market_data_and_securities(tmp_path, text, answer):
    assert holds_positions(write(tmp_path, "a.csv", text)) is answer
