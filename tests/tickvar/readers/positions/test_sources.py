"""Made-up tables under the headings that trading programs and data vendors write."""

from datetime import date

import pytest

from tests.tickvar.readers.positions.reading import holds_positions, sizes, statement_of
from tests.tickvar.readers.samples import write, write_workbook
from tickvar import read_positions
from tickvar.errors import ReadError
from tickvar.readers.positions.api import read_statements

SOURCES = {
    "QMT": (
        "account_id,stock_code,volume,can_use_volume,open_price,market_value,frozen_volume,"
        "on_road_volume,yesterday_volume,direction\n"
        "A,600016.SH,1000,700,3,4000,0,300,700,48\nB,600016.SH,200,200,3,800,0,0,200,48\n",
        {"600016.SH": 1200},
    ),
    "QMT's objects": (
        "m_strInstrumentID,m_strExchangeID,m_nVolume,m_nCanUseVolume,m_nDirection,m_dLastPrice,"
        "m_dMarketValue\n000001,SZ,300,0,48,10,3000\nIC2503,IF,2,2,49,5000,2000000\n",
        {"000001.SZ": 300, "IC2503.CFX": -2},
    ),
    "QMT's window": (
        "资金账号,证券代码,证券名称,当前拥股,可用数量,冻结数量,在途股份,昨夜拥股,最新价,市值\n"
        "1,600016,甲,1000,700,0,300,700,4,4000\n",
        {"600016.SH": 1000},
    ),
    "Ptrade": (
        "sid,enable_amount,amount,last_sale_price,cost_basis\n600570.SS,100,300,30,28\n",
        {"600570.SH": 300},
    ),
    "vn.py": (
        "symbol,exchange,direction,volume,yd_volume,price,pnl\n"
        "rb2505,SHFE,Direction.SHORT,4,1,3300,9\n600016,SSE,净,100,0,4,0\n",
        {"600016.SH": 100, "RB2505.SHF": -4},
    ),
    "rqalpha's shares": (
        "date,order_book_id,symbol,quantity,last_price,avg_price,market_value\n"
        "2024-01-02,000001.XSHE,平安银行,1000,9.21,9.3,9210\n",
        {"000001.SZ": 1000},
    ),
    "rqalpha's futures": (
        "date,order_book_id,symbol,margin,contract_multiplier,last_price,LONG_pnl,LONG_margin,"
        "LONG_market_value,LONG_quantity,LONG_avg_open_price,SHORT_pnl,SHORT_margin,"
        "SHORT_market_value,SHORT_quantity,SHORT_avg_open_price\n"
        "2024-01-02,IF2403,沪深2403,9,300,3400,0,0,1020000,1,3400,5,9,-3060000,3,3410\n",
        {"IF2403.CFX": -2},
    ),
    "CFMMC": (
        "合约,买持仓,买均价,卖持仓,卖均价,昨结算价,今结算价,持仓盯市盈亏,交易保证金,投机/套保\n"
        "IC2503,,,3,5800,5790,5795,0,417600,投机\nIC2503,1,5700,,,5790,5795,0,139200,套保\n"
        "T2503,2,108,,,108,108,0,43200,投机\n合计,3,,3,,,,0,600000,\n",
        {"IC2503.CFX": -2, "T2503.CFX": 2},
    ),
    "Tushare": (
        "ts_code,ann_date,end_date,symbol,mkv,amount,stk_mkv_ratio\n"
        "001753.OF,20180823,20180630,603019.SH,3130994.46,68258.00,4.37\n"
        "001753.OF,20180719,20180630,603019.SH,3130994.46,68258.00,4.37\n",
        {"603019.SH": 68_258},
    ),
    "akshare": (
        "序号,股票代码,股票名称,占净值比例,持股数,持仓市值,季度\n"
        "1,600519,甲酒,9.50,120.00,182880.00,2024年4季度股票投资明细\n"
        "2,00700,乙控股,8.10,404.00,155934.54,2024年4季度股票投资明细\n",
        {"00700.HK": 4_040_000, "600519.SH": 1_200_000},
    ),
    "akshare, converted by its user": (
        "股票代码,占净值比例,持股数,持仓市值\n600519,9.50,1200000,1828800000\n",
        {"600519.SH": 1_200_000},
    ),
    "Wind": (
        "sec_name,rpt_date,stock_code,marketvalueofstockholdings,hold_number,"
        "proportiontonetvalue\n样例混合,2024-06-30,600016.SH,482.2,120.55,3.1\n",
        {"600016.SH": 1_205_500},
    ),
}
CTP = """\
                        样例期货有限公司
                                  制表时间 Creation Date：20250306
------------------------------------------------------------------
                 交易结算单(盯市) Settlement Statement(MTM)
客户号 Client ID：  880012345678          客户名称 Client Name：样例
日期 Date：20250305
期初结存 Balance b/f：   1,000,000.00  基础保证金 Initial Margin：  0.00

                      成交记录 Transaction Record
|成交日期|合约|买/卖|成交价|手数|
|20250305|IC2503|卖|5800.0|1|
|共   1条|||| 1|

                         持仓汇总 Positions
------------------------------------------------------------------
| 品种  |   合约   |  买持   | 买均价 |   卖持   | 今结算 |投/保|多头期权市值|空头期权市值|
|Product|Instrument|Long Pos.|Avg Buy |Short Pos.|  Sttl  | S/H |   Long     |   Short    |
------------------------------------------------------------------
|中证500|  IC2503  |        0|   0.000|         3|5795.000|套保 |        0.00|        0.00|
|  PTA  |  TA505   |        7|4900.000|         0|4910.000|投机 |        0.00|        0.00|
|股指期权|IO2503-P-3800|    0|   0.000|         2|  30.000|投机 |        0.00|     6000.00|
------------------------------------------------------------------
|共  3条|          |        7|        |         5|        |     |        0.00|     6000.00|
------------------------------------------------------------------
"""


@pytest.mark.parametrize(("text", "held"), SOURCES.values(), ids=SOURCES)
def test_each_sources_quantity_is_read_as_the_book_at_the_close(tmp_path, text, held):
    statement = statement_of(tmp_path, text)
    assert sizes(statement) == held
    assert (statement.at_close, statement.doubts) == (True, ())


def test_a_funds_report_is_dated_by_its_period_and_has_weights_in_percent(tmp_path):
    akshare = statement_of(tmp_path, SOURCES["akshare"][0])
    assert akshare.date == date(2024, 12, 31)
    assert akshare.holdings[1][5:7] == (0.095, 1_828_800_000)
    assert statement_of(tmp_path, SOURCES["Tushare"][0]).date == date(2018, 6, 30)
    text = (
        "基金代码,股票代码,股票简称,持仓占比,较上期变化,公开日期\n161725,858,乙,0.5,0,2022-03-31\n"
    )
    assert sizes(statement_of(tmp_path, text), "weight") == {"000858.SZ": 0.005}
    with pytest.raises(ReadError, match="holdings of 2 funds"):
        statement_of(tmp_path, f"{text}110011,600519,甲,9,0,2022-03-31\n")


def test_a_futures_brokers_statement_gives_its_summary_of_positions(tmp_path):
    statement = statement_of(tmp_path, CTP)
    assert (statement.date, statement.form) == (date(2025, 3, 5), "futures statement")
    assert [(h.symbol, h.kind, h.shares, h.value) for h in statement.holdings] == [
        ("IC2503.CFX", "future", -3, None),
        ("IO2503-P-3800.CFX", "option", -2, -6000),
        ("TA2505.ZCE", "future", 7, None),
    ]
    monthly = CTP.replace("Date：20250305", "Date：20250201-20250228")
    assert statement_of(tmp_path, monthly).date == date(2025, 2, 28)
    with pytest.raises(ReadError, match="may be incomplete"):
        statement_of(tmp_path, CTP[: CTP.index("|  PTA")])


def test_cfmmcs_workbook_gives_futures_and_options_once(tmp_path):
    report = [
        ["客户交易结算日报(逐日盯市)"],
        ["客户期货期权内部资金账户", "880012345678", "交易日期", "2025-03-05"],
        *([f"项目{number}", 0] for number in range(90)),
        ["期货持仓汇总"],
        ["合约", "买持仓", "买均价", "卖持仓", "卖均价", "今结算价"],
        ["IC2503", "", "", 3, 5800, 5795],
        ["合计", 0, "", 3],
        ["期权持仓汇总"],
        ["品种合约", "标的合约", "期权类型", "买持仓", "卖持仓"],
        ["m2505-C-3000", "m2505", "看涨", 4, ""],
        ["合计", "", "", 4, 0],
    ]
    detail = [["合约", "成交序号", "买持仓", "卖持仓"], ["IC2503", 1, "", 1], ["IC2503", 2, "", 2]]
    path = write_workbook(tmp_path / "a.xlsx", 客户交易结算日报=report, 持仓明细=detail)
    [statement] = read_statements(path)
    assert sizes(statement) == {"IC2503.CFX": -3, "M2505-C-3000.DCE": 4}
    assert statement.date == date(2025, 3, 5)
    assert holds_positions(path)
    [alone] = read_statements(write_workbook(tmp_path / "b.xlsx", 持仓明细=detail))
    assert sizes(alone) == {"IC2503.CFX": -3}


@pytest.mark.parametrize("account", ["资金账号", "股东代码", "account", "账户名称"])
def test_one_share_in_two_accounts_is_added(tmp_path, account):
    text = f"日期,{account},证券代码,持仓数量\n20240102,A,600016,1000\n20240102,B,600016,500\n"
    assert sizes(statement_of(tmp_path, text)) == {"600016.SH": 1500}


@pytest.mark.parametrize(
    ("code", "symbol", "kind"),
    [
        ("T2503", "T2503.CFX", "future"),
        ("SHFE.rb2505", "RB2505.SHF", "future"),
        ("sc2506.INE", "SC2506.INE", "future"),
        ("MA001", "MA2001.ZCE", "future"),
        ("SR001C6000", "SR2001-C-6000.ZCE", "option"),
        ("10004497", "10004497.SH", "option"),
        ("90001234.XSHE", "90001234.SZ", "option"),
        ("240011.IB", "240011.IB", "bond"),
        ("113050", "113050.SH", "bond"),
    ],
)
def test_a_contract_or_a_bond_has_its_symbol_kind_and_size(tmp_path, code, symbol, kind):
    path = write(tmp_path, "20191104.csv", f"证券代码,股票余额,市值\n{code},20,5000\n")
    assert read_positions(path).select("symbol", "kind", "shares", "value", "covered").rows() == [
        (symbol, kind, 20, 5000, symbol != "SR2001-C-6000.ZCE")
    ]


@pytest.mark.parametrize(
    ("code", "name", "symbol", "kind", "cash"),
    [
        ("0700.HK", "腾讯控股", "00700.HK", "hong_kong", False),
        ("2800.HK", "盈富基金", "02800.HK", "hong_kong", False),
        ("900901", "云赛B股", "900901.SH", "b_share", False),
        ("110011", "某某混合", "110011.OF", "fund", False),
        ("159201", "自由现金流ETF", "159201.SZ", "fund", False),
        ("003003.OF", "某某美元货币(QDII)", "003003.OF", "fund", False),
        ("000198", "天弘余额宝", "000198.OF", "fund", True),
        ("000009", "某某货币A", "000009.OF", "fund", True),
        ("511990", "华宝添益", "511990.SH", "fund", True),
    ],
)
def test_other_markets_are_covered_and_a_money_fund_is_cash(
    tmp_path, code, name, symbol, kind, cash
):
    text = f"证券代码,证券名称,股票余额,市值\n{code},{name},2000,5000\n"
    [statement] = read_statements(write(tmp_path, "20191104.csv", text))
    [held] = statement.holdings
    assert (held.symbol, held.kind, held.covered) == (symbol, kind, True)
    assert statement.modelled == (() if cash else (held,))


@pytest.mark.parametrize(
    ("text", "symbol"),
    [
        ("类型,代码,数量\n基金,002190,200", "002190.OF"),
        ("asset_class,code,shares\nMutual fund,2190,200", "002190.OF"),
        ("证券类别,代码,数量\n股票型,000961,200", "000961.OF"),
        ("代码,名称,数量\n000001,某某成长混合,200", "000001.OF"),
        ("代码,名称,数量\n003376,某某中债7-10年国开债指数A,200", "003376.OF"),
        ("代码,名称,数量\n110011,某某优质精选,200", "110011.OF"),
        ("代码,名称,数量\n519674,某某创新,200", "519674.OF"),
        ("代码,名称,数量\n161725,某某白酒,200.55", "161725.OF"),
        ("代码,数量\n260108,200.55", "260108.OF"),
        ("代码,市场,数量\n002190,开放式基金,200", "002190.OF"),
        ("基金代码,基金名称,持有份额\n002190,某某,200", "002190.OF"),
        ("基金代码,基金名称,持有份额\n510300,300ETF,200", "510300.SH"),
        ("类型,代码,名称,数量\n基金,161725,白酒基金LOF,200", "161725.SZ"),
        ("类型,代码,名称,数量\n基金,02800,盈富基金,200", "02800.HK"),
        ("账户类型,代码,名称,数量\n基金账户,002190,成飞集成,200", "002190.SZ"),
        ("代码,名称,数量\n000002,样例股票,200", "000002.SZ"),
        ("类型,代码,数量\n基金重仓股,000858,200", "000858.SZ"),
        ("代码,市场,数量\n000198,OF,200", "000198.OF"),
        ("代码,名称,数量\n000002,万科A,200", "000002.SZ"),
        ("代码,名称,数量\n000001,平安银行股份有限公司,200", "000001.SZ"),
        ("代码,名称,数量\n113050,南银转债,200", "113050.SH"),
    ],
)
def test_a_fund_off_the_exchanges_is_told_from_what_has_its_digits(tmp_path, text, symbol):
    assert list(sizes(statement_of(tmp_path, text + "\n"))) == [symbol]


@pytest.mark.parametrize(
    "text", ["symbol,shares\n600036,300\n002190,20000.55\n", "类型,代码,数量\n基金,002190.SZ,200\n"]
)
def test_a_share_that_may_be_a_fund_is_refused(tmp_path, text):
    with pytest.raises(ReadError, match=r"002190\.OF"):
        statement_of(tmp_path, text)
