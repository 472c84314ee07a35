"""Suspensions, tables of securities, and what they change in the verdicts."""

import math
from datetime import date

import pytest

from tests.warehouse.ingest.desk import DAYS, Desk, daily_bars, trades
from tickvar.market.calendar import Calendar

BARS = "date,high,low,close,volume{}\n"
# The second day of each file is a suspension, as one vendor or another writes it.
SUSPENDED = {
    "600001.SH": ("", "10,10,10,0"),
    "600002.SH": ("", "10,10,10,"),
    "600003.SH": ("", "0,0,0,0"),
    "600004.SH": (",tradestatus", ",,,,0"),
    "600005.SH": (",交易状态", ",,10,,停牌"),
    "600012.SH": ("", "10.1,9.9,10,0"),
    "600013.SH": ("", "10.1,9.9,10,"),
    "600006.SH": (",paused", "10,10,10,,True"),
}
LISTED = Calendar().between(date(2024, 3, 4), date(2024, 3, 15))


def around(heading, idle):
    usual = {"": "", ",tradestatus": ",1", ",交易状态": ",交易", ",paused": ",False"}[heading]
    rows = [f"10.1,9.9,10,500{usual}", idle, f"9.6,9.4,9.5,700{usual}"]
    return BARS.format(heading) + "".join(
        f"{d},{row}\n" for d, row in zip(DAYS, rows, strict=False)
    )


@pytest.fixture(scope="module")
def loaded(tmp_path_factory):
    desk = Desk(tmp_path_factory.mktemp("reference"))
    for symbol, row in SUSPENDED.items():
        desk.drop(f"{symbol}.csv", around(*row))
    desk.drop("600007.SH.csv", around("", "9,9,9,"))
    desk.drop("600008.SH.csv", around("", "10,10,10,0"))
    desk.drop("ticks.csv", trades("600008.SH", DAYS[1]))
    desk.drop("600009.SH.csv", BARS.format("") + f"{DAYS[0]},10,10,10,0\n")
    desk.drop("gap.csv", daily_bars("600010.SH", [10.0, 2.1], [DAYS[0], DAYS[30]]))
    desk.drop("filled.csv", daily_bars("600011.SH", [10.0] * 9 + [2.1]))
    for symbol in ("603001.SH", "603002.SH"):
        desk.drop(f"{symbol}.csv", daily_bars(symbol, [10.0, 13.0, 13.1], LISTED))
    desk.summary = desk.ingest()
    return desk


@pytest.mark.parametrize("symbol", SUSPENDED)
def test_a_suspension_row_is_recorded_and_makes_no_bar_and_no_warning(loaded, symbol):
    assert loaded.sql("FROM suspensions WHERE symbol = $s", s=symbol).rows() == [(symbol, DAYS[1])]
    bars = loaded.bars(symbol)
    assert bars["log_return"].to_list() == [None, pytest.approx(math.log(0.95))]
    assert set(loaded.days(symbol)["problems"]) == {""}


def test_a_locked_day_or_real_trades_are_no_suspension(loaded):
    assert loaded.count("suspensions WHERE symbol IN ('600007.SH', '600008.SH')") == 0
    assert loaded.bars("600007.SH", "600008.SH").height == 6


def test_a_symbol_may_have_nothing_but_suspensions(loaded, desk):
    assert loaded.count("suspensions WHERE symbol = '600009.SH'") == 1
    assert not desk.load("600009.SH.csv", (loaded.inbox / "600009.SH.csv").read_text()).failed
    assert (desk.count("suspensions"), desk.count("pending_days")) == (1, 0)


@pytest.mark.parametrize("symbol", ["600010.SH", "600011.SH"])
def test_a_fall_on_reopening_counts_with_a_warning_where_there_are_only_closes(loaded, symbol):
    assert loaded.bars(symbol)["log_return"][-1] == pytest.approx(math.log(0.21))
    assert "79.0% on reopening" in loaded.days(symbol)["problems"][-1]


def test_securities_are_corrected_by_later_files_and_tell_a_listing_from_a_split(loaded):
    def second_returns():
        bars = loaded.bars("603001.SH", "603002.SH")
        return bars.filter(trade_date=LISTED[1])["log_return"].to_list()

    assert second_returns() == [pytest.approx(math.log(1.3))] * 2
    loaded.drop(
        "a.csv",
        "code,name,industry,timeToMarket\n603001,甲,银行,20240304\n603002,乙,银行,20010105\n"
        "000021,丙,电脑,0\n",
    )
    loaded.drop("b.csv", "证券代码,所属行业\n603002.SH,证券\n603001.SH,--\n数据来源：Wind,\n")
    assert not loaded.load("c.csv", "证券简称,旧代码,新代码\n丁,430017,920017\n").failed
    columns = "symbol, name, industry, listed_on, former_symbol"
    assert loaded.sql(f"SELECT {columns} FROM securities ORDER BY symbol").rows() == [
        ("000021.SZ", "丙", "电脑", None, None),
        ("603001.SH", "甲", "银行", date(2024, 3, 4), None),
        ("603002.SH", "乙", "证券", date(2001, 1, 5), None),
        ("920017.BJ", "丁", None, None, "430017.BJ"),
    ]
    assert second_returns() == [pytest.approx(math.log(1.3)), None]
    applied = loaded.sql("FROM quality_checks WHERE check_name = 'bar_limit' AND symbol > '603'")
    assert set(applied["symbol"]) == {"603002.SH"}
