"""Vendors' tables of terms, and yield curves, in made-up files of their shapes."""

import math
import os
from datetime import date

import polars as pl
import pytest

from tests.tickvar.readers.samples import read, write
from tickvar import ReadError, read_bars
from tickvar.readers.api import read_terms

OPT_BASIC = """\
ts_code,exchange,name,per_unit,opt_code,call_put,exercise_price,maturity_date,list_date,delist_date
10004497.SH,SSE,样例期权,10204,OP510050.SH,P,2.45,20221026,20220919,20221026
IO2210-C-4000.CFX,CFFEX,样例期权,100,OPIO2210.CFX,C,4000,20221021,20220718,20221021
M2301-C-3800.DCE,DCE,样例期权,10,OPM2301.DCE,C,3800,20221207,20220118,20221207
"""
FUT_BASIC = """\
ts_code,symbol,exchange,name,multiplier,per_unit,quote_unit,list_date,delist_date
JD2305.DCE,JD2305,DCE,鸡蛋2305,,5,人民币元/500千克,20220527,20230526
TA305.ZCE,TA305,CZCE,PTA305,,5,人民币元/吨,20220519,20230517
TA.ZCE,TA,CZCE,PTA主力,,,,,
"""
WIND_BONDS = """\
证券代码,证券简称,发行人,起息日期,到期日期,票面利率(%),每年付息次数,利率类型,特殊条款
240011.IB,样例国债,财政部,2024-05-25,2034-05-25,2.27,2,固定利率,
2128025.IB,样例永续债,样例银行,2021-06-01,2026-06-01,4.1,1,累进利率,"赎回,延期"
019547.SH,样例浮息债,样例公司,2016-08-22,2046-08-22,0.1,按季付息,浮动利率,
"""
CB_BASIC = """\
ts_code,bond_short_name,stk_code,maturity,par,maturity_date,coupon_rate,conv_price,maturity_put_price
128009.SZ,样例转债,665,6,100,20270615,0.2,10.1,待定
"""


@pytest.mark.parametrize(
    ("text", "symbol", "terms"),
    [
        (
            OPT_BASIC,
            "10004497.SH",
            {"underlying": "510050.SH", "multiplier": 10204, "strike": 2.45, "option_type": "put"},
        ),
        (FUT_BASIC, "JD2305.DCE", {"multiplier": 10, "expiry": date(2023, 5, 26)}),
        (FUT_BASIC, "TA2305.ZCE", {"multiplier": 5, "maturity": None}),
        (
            WIND_BONDS,
            "240011.IB",
            {"coupon_rate": 0.0227, "coupons_per_year": 2, "feature": None, "issuer": "财政部"}
            | {"accrual_start": date(2024, 5, 25), "maturity": date(2034, 5, 25), "expiry": None},
        ),
        (WIND_BONDS, "2128025.IB", {"feature": "perpetual"}),
        (
            WIND_BONDS,
            "019547.SH",
            {"kind": "bond", "coupon_rate": 0.001, "coupons_per_year": 4, "feature": "floating"},
        ),
        (
            CB_BASIC,
            "128009.SZ",
            {"underlying": "000665.SZ", "coupon_rate": 0.002, "maturity": date(2027, 6, 15)},
        ),
        (
            "symbol,kind,underlying,strike,option_type,expiry\nMYPUT.OTC,option,000905.SH,6000,put,\n",
            "MYPUT.OTC",
            {"kind": "option", "strike": 6000, "multiplier": 1},
        ),
        (
            "债券代码,交易市场,start_date,maturity,curve,feature\n"
            "240011,银行间,2024-05-25,2034-05-25,国债,fixed\n",
            "240011.IB",
            {"accrual_start": date(2024, 5, 25), "curve": "GOV", "feature": None},
        ),
    ],
)
def test_a_table_gives_its_terms_in_tickvars_units(tmp_path, text, symbol, terms):
    found = read_terms([write(tmp_path, "a.csv", text)]).of(symbol)
    assert {name: getattr(found, name) for name in terms} == terms


def test_a_vendors_unsound_term_is_left_out_with_a_note(tmp_path):
    table, rows = read(write(tmp_path, "a.csv", CB_BASIC))
    assert rows["redemption_price"].to_list() == [None]
    assert "such as '待定' on line 2" in table.notes[0]


def test_each_term_is_from_the_newest_file_that_states_it(tmp_path):
    write(tmp_path, "a.csv", "symbol,strike\n10004497,2.45\n")
    os.utime(write(tmp_path, "b.csv", "symbol,strike,multiplier\n10004497,2.5,10204\n"), (0, 0))
    option = read_terms([tmp_path]).of("10004497.SH")
    assert (option.strike, option.multiplier) == (2.45, 10204)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.csv", "曲线名称,日期,3月,10年,30年\n中债国债收益率曲线,2022-12-30,2.05,2.84,\n"),
        (
            "a.csv",
            "Yield Curve Name,Date,3M,10Y\n"
            "ChinaBond Government Bond Yield Curve,2022-12-30,2.05%,2.84%\n",
        ),
        ("government.csv", "date,3 Mo,10 Yr\n2022-12-30,0.0205,0.0284\n"),
        ("a.csv", "中债国债收益率曲线\n日期,3个月,10年\n2022-12-30,2.05,2.84\n"),
        (
            "a.csv",
            "日期,中国国债收益率3月,中国国债收益率10年,美国国债收益率10年\n"
            "2022-12-30,2.05,2.84,3.88\n",
        ),
        ("a.csv", "date,curve,term,yield\n2022-12-30,gov,3M,2.05\n2022-12-30,gov,10Y,2.84\n"),
        (
            "a.csv",
            "trade_date,ts_code,curve_name,curve_type,curve_term,yield\n"
            + "".join(
                f"20221230,1001.CB,中债国债收益率曲线,{row}\n"
                for row in ("0,0.0,1.1", "0,0.1,1.9", "0,2.5E-01,2.05", "0,10,2.84", "1,10,2.87")
            ),
        ),
        (
            "a.csv",
            "symbol,date,close\nGOV-3M.YLD,2022-12-30,0.0205\nGOV-10Y.YLD,2022-12-30,0.0284\n",
        ),
    ],
)
def test_every_layout_of_a_curve_gives_the_same_yields(tmp_path, name, text):
    _, rows = read(write(tmp_path, name, text))
    assert dict(rows.select("symbol", "close").rows()) == {
        "GOV-3M.YLD": 0.0205,
        "GOV-10Y.YLD": 0.0284,
    }


def test_a_curve_with_no_name_is_not_taken_for_the_governments(tmp_path):
    with pytest.raises(ReadError, match="does not name their curve"):
        read(write(tmp_path, "a.csv", "date,1Y,10Y\n2022-12-30,2.05,2.84\n"))


def test_tushares_options_and_convertibles_keep_their_units(tmp_path):
    text = """\
ts_code,trade_date,pre_settle,pre_close,open,high,low,close,settle,vol,amount
10004497.SH,20221025,0.2,0.21,0,0,0,0,0.25,0,0
10004497.SH,20221026,0.25,0,0.3,0.3,0.3,0.3,0,7,2.1
113009.SH,20221026,,110,110,112,110,111,,50,5.55
"""
    bars = read_bars(write(tmp_path, "a.csv", text))
    assert bars.select("close", "settlement", "volume").rows() == [
        (None, 0.25, 0),
        (0.3, None, 7),  # An option that closed at 0.3 did not settle at zero.
        (111, None, 500),
    ]
    assert bars["log_return"].exp().to_list() == pytest.approx([1.25, 1.2, 111 / 110])


def test_real_options_earn_the_change_in_a_contracts_value(market_data):
    path = market_data / "options" / "50etf" / "50ETF_options.parquet"
    value = pl.col("close") * pl.col("contract_multiplier")
    rows = pl.read_parquet(path).sort("order_book_id", "date")
    growth = rows.select(value / value.shift().over("order_book_id")).to_series()
    bars = read_bars(path)
    assert bars["log_return"].null_count() == growth.null_count() == 3492
    assert (bars["log_return"] - growth.log()).abs().max() < 1e-12


def test_real_tables_of_terms_and_curves(market_data):
    tables = ("convertibles/cb_basic.csv", "other-futures/commodity_instruments.parquet")
    terms = read_terms(market_data / name for name in tables)
    assert len(terms.loaded) == 150 + 405
    assert all(terms.of(symbol).has_multiplier for symbol in terms.loaded)
    assert sum(bool(terms.of(symbol).coupon_steps) for symbol in terms.loaded) == 150
    yields = read_bars(market_data / "curves" / "government.csv", symbol="GOV-10Y.YLD")
    assert yields.height == 4215
    assert math.isclose(yields["log_return"].sum(), yields["close"][-1] - yields["close"][0])
