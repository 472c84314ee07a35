"""Options, convertibles, yields and the other futures, from their files to the warehouse."""

import math
from datetime import date

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from tests.warehouse.ingest.desk import DAYS, Desk, daily_bars
from tickvar import read_bars
from tickvar.market.daily_bars import accepted_bars
from tickvar.market.factor_series import DAILY_TERMS
from warehouse.results.closures import calendar_of

WILD, ADJUSTED, UNSTATED, MISTYPED = (f"1000000{n}.SH" for n in (1, 2, 3, 4))
WORKING_SUNDAY, HOLIDAY = date(2019, 4, 28), date(2019, 4, 5)
CURVE = """曲线名称,日期,3月,1年,10年
中债国债收益率曲线,2019-04-22,2.30,2.60,3.40
中债国债收益率曲线,2019-04-23,2.31,,3.41
中债国债收益率曲线,2019-04-24,2.32,2.62,4.42
中债国债收益率曲线,2019-04-25,0.0233,2.63,3.43
中债国债收益率曲线,2019-04-26,2.34,2.64,3.44
中债国债收益率曲线,2019-04-28,2.35,2.65,3.39
"""
COUPONS = """ts_code,stk_code,maturity,maturity_date,rate_clause
113009.SH,601238.SH,6.0,20220306,"20180306-20190305,票面利率:1.50%;20190306-20200305,票面利率:2.00%"
"""


@pytest.fixture(scope="module")
def loaded(tmp_path_factory):
    desk = Desk(tmp_path_factory.mktemp("contracts"))
    terms = {"strike": [2.5, 2.5, 2.45], "multiplier": [10000, 10000, 10204]}
    wrong = {"strike": 2.5, "multiplier": [10000, 1000, 10000, 10000]}
    qingming = [date(2019, 4, 3), date(2019, 4, 4), HOLIDAY, date(2019, 4, 8)]
    files = {
        "wild": daily_bars(
            "10000001", [0.0001, 0.0193, 0.0001, 0.0001, 0.0001, 0.0001, 0.0001, 0.0]
        ),
        "adjusted": daily_bars(ADJUSTED, [0.1, 0.2, 0.196], settlement=[0.1, 0.2041, 0.2], **terms),
        "unstated": daily_bars(UNSTATED, [0.1, 0.1], settle=[0.1, 0.098], pre_settle=[0.1, 0.098]),
        "mistyped": daily_bars(MISTYPED, [0.1] * 4, **wrong),
        "ta": daily_bars("TA905", [6000, 6100, 6100, 61000, 6200], volume=[5, 5, 0, 5, 5]),
        "coupon": daily_bars("113009", [110.0, 110.0, 108.5, 217.0], 转换价值=[90.0, 91, 92, 93]),
        "holiday": daily_bars("128009.SZ", [100.0, 101.0, 101.0, 102.0], days=qingming),
        "valued": daily_bars("019547.SH", [99.0, 99.1], days=[date(2019, 4, 26), WORKING_SUNDAY]),
        "curve": CURVE,
        "cb_basic": COUPONS,
    }
    for name, rows in files.items():
        desk.drop(f"{name}.csv", rows)
    return desk, desk.ingest()


def returns(desk, symbol):
    return [r if r is None else math.expm1(r) for r in desk.bars(symbol)["log_return"]]


def test_an_option_may_move_by_any_factor_and_end_worthless(loaded):
    desk, _ = loaded
    assert returns(desk, WILD) == pytest.approx([None, 192, 1 / 193 - 1, 0, 0, 0, 0, -1])
    assert desk.bars(WILD)["log_return"][-1] == -40


def test_an_ex_date_is_no_loss_to_an_option(loaded):
    desk, _ = loaded
    assert returns(desk, ADJUSTED) == pytest.approx([None, 1.041, 0.2 * 10204 / 2041 - 1])
    assert desk.bars(ADJUSTED)["strike"].to_list() == [2.5, 2.5, 2.45]
    assert returns(desk, UNSTATED) == [0, 0]


def test_a_coupon_is_no_loss_and_a_convertible_had_no_limit(loaded):
    assert returns(loaded[0], "113009.SH") == pytest.approx([None, 0, 0, 1])


def test_only_the_faults_are_found(loaded):
    found = {(c.symbol, c.trade_date, c.check_name) for c in loaded[1].failed_checks}
    assert found == {
        (UNSTATED, DAYS[1], "option_adjusted"),
        (MISTYPED, DAYS[1], "option_terms"),
        ("TA1905.ZCE", DAYS[3], "contract_jump"),
        ("GOV-1Y.YLD", date(2019, 4, 23), "yield_missing"),
        ("GOV-10Y.YLD", date(2019, 4, 24), "yield_jump"),
        ("GOV-3M.YLD", date(2019, 4, 25), "yield_level"),
    }


def test_a_contract_that_did_not_trade_is_not_suspended(loaded):
    desk, summary = loaded
    assert returns(desk, "TA1905.ZCE") == pytest.approx([None, 1 / 60, 0, None])
    assert desk.count("suspensions") == 0
    [notes] = (file.notes for file in summary.files if file.path.endswith("ta.csv"))
    assert sum("no settlement prices" in note for note in notes) == 1


def test_neither_a_filled_holiday_nor_a_working_weekend_is_a_trading_day(loaded):
    desk, _ = loaded
    with desk.warehouse.read() as connection:
        calendar = calendar_of(connection, desk.settings)
    assert not calendar.is_open(HOLIDAY)
    assert not calendar.is_open(WORKING_SUNDAY)
    sunday = desk.sql(
        "FROM yield_curves WHERE trade_date = $day ORDER BY years", day=WORKING_SUNDAY
    )
    assert sunday.select("curve", "term", "years", "yield", "change").rows() == [
        ("GOV", "3M", 0.25, 0.0235, 0.0001),
        ("GOV", "1Y", 1, 0.0265, 0.0001),
        ("GOV", "10Y", 10, 0.0339, -0.0005),
    ]


def test_the_library_accepts_the_bars_that_the_warehouse_does(loaded):
    desk, _ = loaded
    columns = ["symbol", "trade_date", "close", "log_return", "settlement", *DAILY_TERMS]
    # Only the warehouse has the coupons of a file with no previous closes.
    own = pl.col("symbol") != "113009.SH"
    stored = desk.sql("FROM daily_bars ORDER BY symbol, trade_date").filter(own)
    assert_frame_equal(accepted_bars(read_bars(desk.inbox)).filter(own)[columns], stored[columns])


def test_a_corrected_daily_term_changes_the_digest_of_its_day_alone(desk):
    desk.load("cb.csv", daily_bars("113009", [110.0, 111.0], conversion_value=[90.0, 91.0]))
    before = desk.digests()
    desk.load("cb.csv", daily_bars("113009", [110.0, 111.0], conversion_value=[90.0, 92.0]))
    assert [day for (_, day, _), _ in desk.digests().items() - before.items()] == [DAYS[1]]


def test_rows_that_an_earlier_release_passed_over_are_picked_up_once(desk):
    rows = pl.concat([daily_bars("IC1906", [5000.0, 5010]), daily_bars("T1906", [97.0, 97.5])])
    desk.load("cffex.csv", rows)
    with desk.warehouse.write() as connection:
        for table in ("daily_rows", "day_bars", "symbol_days"):
            connection.execute(f"DELETE FROM {table} WHERE symbol = 'T1906.CFX'")
        connection.execute(
            """UPDATE source_files
            SET reader_version = 3, message = 'Rows skipped: symbol of an unknown kind (2).'"""
        )
    assert desk.ingest().changed_days == 2
    assert desk.count("daily_bars") == desk.count("daily_rows") == 4
    assert not desk.ingest().files
