"""Made-up sheets in the shapes that fund accounting systems write."""

import csv
from datetime import date

import pytest

from tests.tickvar.readers.positions.reading import holds_positions
from tests.tickvar.readers.samples import write, write_workbook
from tickvar import read_positions
from tickvar.book import statements as book
from tickvar.errors import ReadError
from tickvar.readers.positions.api import describe, read_statements

# Accounts with no separators, one header row, and gains shown beside the subtotals.
COMPACT = """\
证券投资基金估值表
样例托管行___样例一号私募证券投资基金___专用表
估值日期：20250327,,,,,,单位净值：1.0000,单位：元
科目代码,科目名称,数量,单位成本,成本,市价,市值,市值占净值%
1002,银行存款,,,,,700000,70
100201,活期存款6222020200112233445,,,,,700000,70
1102,股票投资,33000,,,,230000,23
110201,上交所A股,20000,,,,80000,8
11020101,上交所A股成本,20000,,,,80000,8
11020101600016,民生银行,20000,4.1,82000,4,80000,8
11020199,上交所A股估值增值,,,,,-2000,
110205,上交所A股_信用账户,7000,,,,28000,2.8
11020501,融资融券账户成本,7000,,,,28000,2.8
11020501600016,民生银行,7000,4.1,28700,4,28000,2.8
110231,深交所A股,5000,,,,52000,5.2
11023101,深交所A股成本,5000,,,,52000,5.2
11023101000001,平安银行,5000,10,50000,10.4,52000,5.2
110281,沪港通股票,1000,,,,70000,7
11028101,沪港通股票成本,1000,,,,70000,7
11028101H00005,汇丰控股,1000,60,60000,70,70000,7
1103,债券投资,300,,,,30300,3.03
110301,上交所国债,300,,,,30300,3.03
11030101,成本,300,,,,30000,3
11030101019547,样例国债,300,100,30000,100,30000,3
11030110,应计利息,,,,,300,0.03
11030110019547,样例国债,,,,,300,0.03
1105,基金投资,,,,,60000,6
11050101,上交所ETF成本,10000,,,,40000,4
11050101510300,沪深300ETF,10000,4,40000,4,40000,4
11050201,开放式基金成本,20000,,,,20000,2
11050201000002,样例货币A,20000,1,20000,1,20000,2
1203,应收股利,,,,,700,0.07
12030101600016,民生银行,27000,,,,700,0.07
2101,交易性金融负债,,,,,20000,2
21010101,融券_股票成本_上交所,500,,,,20000,2
21010101600036,招商银行,500,41,20500,40,20000,2
2206,应付管理人报酬,,,,,1000,0.1

资产类合计:,,,,,,1021000,102.1
基金资产净值:,,,,,,1000000,100
基金单位净值：,1.0000
"""
# Dotted accounts, a header of three rows with two currencies, and derivatives.
DOTTED = """\
样例二号资产估值表
日期：2025-03-27,,,,,,打印日期：2025-03-28
科目代码,科目名称,币种,数量,行情,市值,,市值占比
,,,,,原币,本币,
,,,,,十亿千百十万千百十元角分,十亿千百十万千百十元角分,
1002,银行存款,CNY,,,"1,000,000.00","1,000,000.00",24.8%
1102,股票投资,,,,,"2,980,000.00",
1102.01,上交所_已上市_普通_股票,,,,,"2,520,000.00",
1102.01.01,成本,,"120,000",,,"2,520,000.00",
1102.01.01.600016 SH,民生银行,CNY,"30,000",4.00,"120,000.00","120,000.00",3%
1102.01.01.603093 SH,南华期货,CNY,"90,000",26.6667,"2,400,000.00","2,400,000.00",60%
1102.65.01,沪港通_股票_成本,,"1,000",,,"460,000.00",
1102.65.01.00700 HG,腾讯控股,HKD,"1,000",500.00,"500,000.00","460,000.00",11.5%
3102,衍生工具,,,,,"20,000.00",
3102.01.01,中金所_投机_买方_国债期货_初始合约价值,,1,,,"1,080,000.00",
3102.01.01.T2506 CFX,10年期国债2506,CNY,1,108,,"1,080,000.00",
3102.03,中金所_套保_卖方_股指期货,,2,,,"12,000.00",
3102.03.01,初始合约价值,,2,,,"-2,340,000.00",
3102.03.01.IF2506 CFX,沪深300股指2506,CNY,2,"3,900.00",,"-2,340,000.00",
3102.03.02,冲抵初始合约价值,,,,,"2,352,000.00",
3102.03.02.IF2506 CFX,沪深300股指2506,CNY,,,,"2,352,000.00",
3102.03.99,估值增值,,,,,"12,000.00",
3102.17.01,中金所_卖方_股指期权_成本,,3,,,"-6,000.00",
3102.17.01.IO2506-C-4200 CFX,沪深300购6月4200,CNY,3,20,,"-6,000.00",
3102.61,场外_收益互换,,,,,"14,000.00",
3102.61.99,估值增值,,,,,"14,000.00",
3102.61.99.HH600519 OTC,样例合约,CNY,,,,"14,000.00",
资产净值,,,,,,"4,000,000.00",100%
"""
DOTTED_BOOK = [
    ("00700.HK", 1000, 0.115, 460_000, True, "hong_kong"),
    ("3102.61.99.HH600519", None, None, 14_000, False, "swap"),
    ("600016.SH", 30_000, 0.03, 120_000, True, "share"),
    ("603093.SH", 90_000, 0.6, 2_400_000, True, "share"),
    ("IF2506.CFX", -2, -0.585, -2_340_000, True, "future"),
    ("IO2506-C-4200.CFX", -3, None, -6000, True, "option"),
    ("T2506.CFX", 1, 0.27, 1_080_000, True, "future"),
]
HEAD = "估值日期：2025-03-27\n科目代码,科目名称,数量,市价,市值\n"


def rows_of(path):
    frame = read_positions(path)
    assert frame["date"].unique().to_list() == [date(2025, 3, 27)]
    return frame.select("symbol", "shares", "weight", "value", "covered", "kind").rows()


def test_only_leaves_are_holdings_and_one_share_in_two_accounts_is_one_row(tmp_path):
    path = write(tmp_path, "估值表20250328.csv", COMPACT, "gbk")
    assert rows_of(path) == [
        ("000001.SZ", 5000, 0.052, 52_000, True, "share"),
        ("000002.OF", 20_000, 0.02, 20_000, True, "fund"),
        ("00005.HK", 1000, 0.07, 70_000, True, "hong_kong"),
        ("019547.SH", 300, 0.03, 30_000, True, "bond"),
        ("510300.SH", 10_000, 0.04, 40_000, True, "fund"),
        ("600016.SH", 27_000, 0.108, 108_000, True, "share"),
        ("600036.SH", -500, -0.02, -20_000, True, "share"),
    ]
    [statement] = read_statements(path)
    assert (statement.net_asset_value, statement.held_from) == (1e6, date(2025, 3, 28))
    assert statement.notes == ("The date is from the title.",)
    assert "6222020200112233445" not in repr(statement)
    assert holds_positions(path)


def test_derivatives_are_signed_and_a_swap_or_option_has_no_size(tmp_path):
    path = write(tmp_path, "a.csv", DOTTED)
    assert rows_of(path) == DOTTED_BOOK
    assert read_positions(path).filter("unknown_size")["kind"].to_list() == ["swap", "option"]
    assert "Covered: share 2, future 2, hong_kong 1, option 1." in describe(path)
    assert "of unknown size: swap 1." in describe(path)


def test_a_workbook_with_numbers_for_codes_and_an_empty_first_column_is_read(tmp_path):
    def typed(cell):
        try:
            return float(cell.replace(",", ""))
        except ValueError:
            return cell

    for text in (COMPACT, DOTTED):
        rows = [["", *map(typed, row)] for row in csv.reader(text.splitlines())]
        path = write_workbook(tmp_path / "a.xlsx", 说明=[["仅供参考"]], 估值表=rows)
        assert rows_of(path) == rows_of(write(tmp_path, "a.csv", text))
        assert holds_positions(path)


@pytest.mark.parametrize(
    ("accounts", "held"),
    [
        pytest.param(
            "1101,交易性金融资产,,,900\n110101,股票投资,,,800\n1101010101,上交所成本,200,,800\n"
            "1101010101600016,民生银行,200,4,800\n110104,基金投资,,,100\n"
            "1101043201000905,样例宝,100,1,100\n",
            {"000905.OF": 100, "600016.SH": 200},
            id="five levels",
        ),
        pytest.param(
            "110201,上交所,,,800\n11020101,成本,200,,820\n11020101600016,民生银行,200,4,800\n"
            "11020199,估值增值,,,-20\n11020199600016,民生银行,200,,-20\n",
            {"600016.SH": 200},
            id="a subtotal at cost",
        ),
        pytest.param(
            "3201,套期工具,,,0\n32010201,股指期货初始合约价值-空头,1,,1200000\n"
            "32010201IC2506,IC2506,1,6000,1200000\n32010202,冲销股指期货初始合约价值,1,,-1200000\n"
            "32010202IC2506,IC2506,1,,-1200000\n32010203,股指期货公允价值,,,500\n",
            {"IC2506.CFX": -1},
            id="a short told by its account alone",
        ),
        pytest.param(
            "3102,衍生工具,,,9\n31026101,收益互换,,,0\n31026101600519,合约一,1,,0\n"
            "31024301,上海_买方_期权_成本,2,,4\n31024301510050,50ETF购6月2700,2,2,4\n"
            "310262,其他,,,5\n31026299,估值增值,,,5\n",
            {"31024301510050": 2, "31026101600519": 1, "31026299": None},
            id="derivatives with codes like a share's",
        ),
        pytest.param(
            "1103,债券投资,,,100\n11090601,私募基金成本,7,,7\n11090601SAB123,样例,7,1,7\n"
            "11028301,深港通,1,,5\n1102830100700,腾讯控股,1,5,5\n"
            "11029101,新三板,2,,2\n11029101830001,样例股份,2,1,2\n",
            {"00700.HK": 1, "1103": None, "830001.OTC": 2, "SAB123": 7},
            id="nothing domestic",
        ),
        pytest.param(
            "31024101,广期所_卖方,1,,-9\n31024101PS2506,多晶硅2506,1,3,-9\n"
            "310243,上海_非备兑_期权,2,,4\n31024301,权利金,2,,4\n3102430110002870,购6月,2,2,4\n",
            {"10002870.SH": 2, "PS2506.GFE": -1},
            id="words that only look like a side",
        ),
        pytest.param("1002,银行存款,,,100\n", {}, id="cash alone"),
    ],
)
def test_other_trees_are_followed(tmp_path, accounts, held):
    [statement] = read_statements(write(tmp_path, "a.csv", HEAD + accounts))
    assert {holding.symbol: holding.shares for holding in statement.holdings} == held
    assert {h.symbol for h in statement.holdings if h.covered} == held.keys() & {
        "600016.SH",
        "IC2506.CFX",
        "000905.OF",
        "00700.HK",
        "10002870.SH",
        "PS2506.GFE",
    }


def test_values_in_ten_thousands_are_converted(tmp_path):
    text = f"单位：万元\n{HEAD}11020101600016,民生银行,20000,4,8\n资产净值,,,,10\n"
    assert rows_of(write(tmp_path, "a.csv", text)) == [("600016.SH", 2e4, 0.8, 8e4, True, "share")]


@pytest.mark.parametrize(
    ("sheet", "old", "new", "cause"),
    [
        (COMPACT, "11023101000001,平安银行,5000,10,50000,10.4,52000,5.2\n", "", "Line 16.*none"),
        (COMPACT, "10.4,52000", "10.4,25000", "Line 16.*52,000.00.*25,000.00"),
        (COMPACT, "平安银行,5000", "平安银行,500", "Line 16.*quantity"),
        (COMPACT, "33000,,,,230000", "33000,,,,280000", "Line 7.*does not add up"),
        (COMPACT, "11023101000001", "1.10231E+13", "Line 17.*rounded the account code"),
        (COMPACT, "10.4,52000", "10.4,五万", "Line 17: the market value is not a number"),
        (COMPACT, "平安银行,5000", "平安银行,5,000", "Line 17 has more cells"),
        (COMPACT, "20250327", "03/04/2025", "date '03/04/2025' is unclear"),
        (COMPACT, "基金资产净值:,,,,,,1000000", "基金资产净值:,,,,,,", "net asset value"),
        (COMPACT, ",市值,", ",金额,", "no column 市值"),
        (DOTTED, '"3,900.00",,"-2,340,000.00"', '"3,900.00",,"-1,170,000.00"', "does not add up"),
        (DOTTED, "3102.01.01.T2506 CFX", "T2506", "Line 16 .* no account code"),
        (DOTTED, "套保_卖方", "套保_买方", "IF2506.CFX is negative"),
    ],
    ids=lambda value: "sheet" if "科目" in value else None,
)
def test_a_sheet_that_is_broken_or_does_not_add_up_is_refused(tmp_path, sheet, old, new, cause):
    assert sheet.count(old) == 1
    with pytest.raises(ReadError, match=cause):
        read_positions(write(tmp_path, "a.csv", sheet.replace(old, new)))


def test_a_missing_top_account_and_a_wrong_price_are_noted(tmp_path):
    lines = COMPACT.replace("50000,10.4", "50000,1.04").splitlines(keepends=True)
    text = "".join(line for line in lines if not line.startswith("1105"))
    [statement] = read_statements(write(tmp_path, "a.csv", text))
    assert "not the market value on line 17" in statement.notes[1]
    assert "come to 940,000 yuan" in statement.notes[2]


def test_a_swap_that_shows_only_as_margin_is_noted(tmp_path):
    text = f"{HEAD}1031,存出保证金,,,9\n103109,收益互换保证金,,,9\n701,基金资产净值,,,9\n"
    [statement] = read_statements(write(tmp_path, "a.csv", text))
    assert (statement.holdings, statement.net_asset_value) == ((), 9)
    assert statement.notes[1:] == ("Line 4 speaks of a swap or an option, and none is listed.",)


def test_a_run_takes_a_sheet_from_the_next_day(tmp_path):
    positions = book.read_positions(write(tmp_path, "a.csv", DOTTED))
    assert positions.on(date(2025, 3, 27)) is None
    assert positions.on(date(2025, 3, 28)).net_asset_value == 4_000_000
    assert positions.symbols(date.min, date.max) == [
        "00700.HK",
        "600016.SH",
        "603093.SH",
        "IF2506.CFX",
        "IO2506-C-4200.CFX",
        "T2506.CFX",
    ]


SHARES = "11020101,上交所A股,100,,400\n11020101600016,民生银行,100,4,400\n"


@pytest.mark.parametrize(
    ("accounts", "doubted"),
    [
        ("3102C101,互换初始合约价值,,,196\n3102C101000001,甲收益互换,,,195000\n", False),
        ("31024301,上海_期权_成本,5,,900\n3102430110002870,购6月,2,2,4\n", True),
        ("31020101,国债期货,1,,9\n31020101T2506,十债,1,108,1080000\n", True),
        ("11030101,上交所国债,300,,90000\n11030101019547,样例国债,300,100,30000\n", True),
    ],
)
def test_a_mismatch_among_bonds_or_other_derivatives_refuses_no_sheet(tmp_path, accounts, doubted):
    [statement] = read_statements(write(tmp_path, "a.csv", HEAD + SHARES + accounts))
    assert ("600016.SH", 100) in [(h.symbol, h.shares) for h in statement.modelled]
    assert any("does not add up" in doubt for doubt in statement.doubts) == doubted


def test_a_mismatch_that_may_hide_an_index_future_refuses_the_sheet(tmp_path):
    accounts = "31020301,股指期货及期权,,,900000\n31020301IO2506-C-4200,购6月,2,2,400\n"
    with pytest.raises(ReadError, match=r"Line 3.*does not add up"):
        read_statements(write(tmp_path, "a.csv", HEAD + accounts))


@pytest.mark.parametrize(
    ("account", "leaf", "symbol"),
    [
        ("11011201,信用账户_上交所_成本", "600036,招商银行", "600036.SH"),
        ("1101C101,科创板", "689009,九号公司", "689009.SH"),
        ("11014101,创业板", "300750,宁德时代", "300750.SZ"),
        ("11013301,信用账户", "000001,平安银行", "000001.SZ"),
        ("11013301,深交所", "159915,创业板ETF", "159915.SZ"),
        ("11013301,深交所", "123001,样例转债", "123001.SZ"),
        ("11019001,成本", "000001,某某成长混合", "000001.OF"),
        ("11050301,基金成本", "563360,A500ETF甲基金", "563360.SH"),
        ("11050301,基金成本", "530000,上证50ETF乙", "530000.SH"),
        ("11050301,基金成本", "589000,科创综指", "589000.SH"),
        ("11050301,ETF基金成本", "530001,甲ETF联接A", "530001.OF"),
        ("11050301,基金成本", "560002,甲红利成长", "560002.OF"),
        ("11035101,银行间国债", "240011,样例国债", "240011.IB"),
    ],
)
def test_a_leaf_is_known_by_its_code_and_name_where_its_account_does_not_tell(
    tmp_path, account, leaf, symbol
):
    text = f"{HEAD}{account},100,,400\n{account[:8]}{leaf},100,4,400\n"
    assert [(row[0], row[4]) for row in rows_of(write(tmp_path, "a.csv", text))] == [(symbol, True)]


def test_a_sheets_own_units_and_column_of_sides_are_followed(tmp_path):
    text = "科目代码,科目名称,数量(万股),市价,市值\n11020101600016,民生银行,1.5,4,60000\n"
    assert read_positions(write(tmp_path, "a.csv", text))["shares"].to_list() == [15_000]
    text = "科目代码,科目名称,买卖方向,头寸,市价,市值\n31020301IC2506,IC2506,卖,1,6000,1200000\n"
    held = read_positions(write(tmp_path, "a.csv", text), columns={"shares": "头寸"})
    assert held["shares"].to_list() == [-1]


def test_a_total_of_every_column_is_no_holding(tmp_path):
    path = write(tmp_path, "a.csv", f"{HEAD}{SHARES}合计,,200,4,800\n")
    assert read_positions(path)["shares"].to_list() == [100]
