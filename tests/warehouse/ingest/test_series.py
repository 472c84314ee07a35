"""Daily series that several files or columns describe, futures, and bars of several lengths."""

import math
from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

from tests.warehouse.ingest.desk import DAYS, Desk, at, daily_bars, minute_bars
from warehouse.market_data import read_intraday_bars

CLOSES = np.array([10.0, 10.2, 9.9, 10.1, 9.6, 9.7, 9.8, 9.5])
RETURNS = np.diff(np.log(CLOSES)).tolist()


def download(symbol, factor, days=slice(None), **columns):
    closes = CLOSES * factor
    rows = daily_bars(symbol, closes, open=closes * 0.998, high=closes * 1.01, low=closes * 0.99)
    return rows.with_columns(**columns)[days]


def with_adjusted_close(symbol, factor, days):
    return daily_bars(symbol, CLOSES, adj_close=CLOSES * factor)[days]


def rounded(rows):
    return rows.with_columns(pl.col(pl.Float64).round(2))


def coarse(symbol, minutes):
    wave = (10 + 0.01 * (pl.int_range(pl.len()) % 7)).round(2)
    rows = minute_bars(symbol).with_columns(open=wave, high=wave, low=wave, close=wave)
    first = rows["open"][0]
    return rows[minutes - 1 :: minutes].with_columns(open=first, low=first)


@pytest.fixture(scope="module")
def loaded(tmp_path_factory):
    desk = Desk(tmp_path_factory.mktemp("series"))
    early, late, last = slice(0, 5), slice(3, 8), slice(5, 8)
    before = pl.Series([10.05, *CLOSES[:-1]])
    stale = download("600009.SH", 1, volume=pl.int_range(1, 9))
    files = [
        *(download("600001.SH", 0.9137, early), download("600001.SH", 0.8811, late)),
        *(download("600002.SH", 0.8811, late), download("600002.SH", 0.9137, early)),
        *(with_adjusted_close("600003.SH", f, d) for f, d in ((0.9137, early), (0.8811, late))),
        *(with_adjusted_close("600004.SH", f, d) for f, d in ((0.9137, early), (0.8811, last))),
        *(rounded(download("600005.SH", 10, early)), rounded(download("600005.SH", 9.7, late))),
        *(download("600006.SH", 0.9137, early), download("600006.SH", 0.8811, last)),
        download("600007.SH", 1.0437, pre_close=before),
        download("600008.SH", 0.9437, pre_close=before),
        pl.concat([stale[:3], stale[2].with_columns(date=DAYS[3]), stale[4:]]),
        *(coarse(f"6010{minutes:02}.SH", minutes) for minutes in (1, 5, 15, 60)),
        coarse("601001.SH", 15),
        daily_bars(
            "600011.SH", [10.0, 11.0], high=[10.1, 11], low=[9.9, 11], pre_close=[10.05, 10]
        ),
    ]
    for number, rows in enumerate(files):
        desk.drop(f"file {number}.csv", rows)
    desk.drop("rolling.csv", download("600010.SH", 0.9137, early))
    desk.drop(
        "futures.csv",
        "合约代码,交易日期,开盘价,最高价,最低价,收盘价,前结算,今结算,成交量\n"
        "IC1903,20190313,5500,5520,5400,5410,5490,5420.2,900\n"
        "IC1903,20190314,0,0,0,0,5420.2,5350,0\n"
        "IC1903,20190315,5350,5380,5340,5360,5350,5441.37,70\n",
    )
    desk.ingest()
    desk.load("rolling.csv", download("600010.SH", 0.8811, late))
    return desk


def returns(desk, symbol):
    return desk.bars(symbol)["log_return"].to_list()[1:]


@pytest.mark.parametrize("number", [1, 2, 3, 4, 5, 10])
def test_downloads_adjusted_on_different_days_make_no_false_return(loaded, number):
    assert returns(loaded, f"6000{number:02}.SH") == pytest.approx(RETURNS, abs=2e-4)


def test_adjusted_downloads_with_no_day_in_common_give_no_return_where_they_meet(loaded):
    assert returns(loaded, "600006.SH") == pytest.approx([*RETURNS[:4], None, *RETURNS[5:]])
    assert "no day in common" in loaded.days("600006.SH")["problems"][5]


@pytest.mark.parametrize("symbol", ["600007.SH", "600008.SH"])
def test_a_raw_previous_close_beside_adjusted_prices_is_set_aside(loaded, symbol):
    assert returns(loaded, symbol) == pytest.approx(RETURNS)
    assert all("another basis" in words for words in loaded.days(symbol)["problems"])


def test_a_stale_bar_is_held_back_and_the_move_across_it_counts_once(loaded):
    expected = [*RETURNS[:2], RETURNS[2] + RETURNS[3], *RETURNS[4:]]
    assert returns(loaded, "600009.SH") == pytest.approx(expected)


def test_a_futures_return_runs_between_settlements_also_on_a_day_with_no_trade(loaded):
    bars = loaded.sql("FROM daily_bars WHERE symbol = 'IC1903.CFX' ORDER BY trade_date")
    settlements = [5490, 5420.2, 5350, 5441.37]
    assert bars["log_return"].to_list() == pytest.approx(np.diff(np.log(settlements)))
    assert bars["settlement"].to_list() == settlements[1:]
    assert bars.select("close", "volume").rows() == [(5410, 900), (None, 0), (5360, 70)]
    assert set(loaded.days("IC1903.CFX")["problems"]) == {""}


def test_bars_of_any_length_give_a_daily_bar_and_fine_ones_a_realized_variance(loaded):
    symbols = [f"6010{minutes:02}.SH" for minutes in (1, 5, 15, 60)]
    days = loaded.bars(*symbols)
    assert days["close"].n_unique() == 1
    one, five, *longer = days["realized_variance"]
    assert (five, longer) == (pytest.approx(one), [None, None])
    assert set(loaded.days(*symbols)["problems"]) == {""}
    assert loaded.minute_prices(*symbols)["symbol"].to_list() == symbols[:1]
    assert loaded.sql("SELECT symbol, count(*) FROM minute_bars GROUP BY ALL").rows() == [
        (symbols[0], 240)
    ]
    with loaded.warehouse.read() as connection:
        bars = read_intraday_bars(connection, symbols[2:3], DAYS[0], DAYS[0])
    assert (bars.height, set(bars["minutes"])) == (16, {15})
    assert bars["ended_at"][0] == at(DAYS[0], "09:30") + timedelta(minutes=15)


def test_a_sound_day_has_the_digest_that_the_first_release_gave_it(loaded):
    digests = loaded.days("600011.SH")["digest"].to_list()
    assert digests == ["a170a7aaadd028c75e8f3ccf", "682085cc207f23a3e7eb4f94"]


def test_quality_checks_answers_for_every_daily_bar(loaded):
    assert loaded.count("quality_checks WHERE check_name = 'weekday'") == loaded.count("day_bars")
    move = loaded.sql(
        "FROM quality_checks WHERE symbol = '600009.SH' AND check_name = 'bar_stale' ORDER BY ALL"
    )
    assert move.select("passed", "observed", "threshold")[2:4].rows() == [
        (True, 0, 0),
        (False, 1, 0),
    ]


def test_a_warehouse_that_an_earlier_release_misread_is_told_and_mended(desk):
    rows = daily_bars(closes=[10.0, 9.2], adj_factor=[1.0, 10 / 9.2]).drop("symbol")
    desk.ingest(desk.drop("bars.csv", rows), symbol="600016.SH")
    gone = desk.drop("gone.csv", daily_bars("600036.SH"))
    desk.ingest()
    gone.unlink()
    with desk.warehouse.write() as connection:  # As the first release left it.
        connection.execute(
            """UPDATE source_files SET reader_version = NULL;
            UPDATE daily_rows SET adjusted_close = NULL; UPDATE gate_rules SET rules = ''"""
        )
    assert "2 files, such as" in desk.ingest().describe()
    assert returns(desk, "600016.SH") == [pytest.approx(math.log(0.92))]
    mended = desk.ingest(reread=True)
    assert (mended.changed_days, "gone.csv" in mended.notes[0]) == (1, True)
    assert returns(desk, "600016.SH") == [pytest.approx(0)]
    assert desk.ingest().describe() == "Nothing new to load; 1 file unchanged."


def test_real_futures_and_quarter_hour_bars_load_whole(desk, market_data):
    summary = desk.ingest(market_data / "futures", market_data / "quarter-hour-bars")
    assert not summary.failed
    last = desk.sql("FROM daily_bars WHERE symbol = 'IC2009.CFX' ORDER BY trade_date").row(
        -1, named=True
    )
    assert (last["trade_date"], last["settlement"]) == (date(2020, 8, 24), 6555.0)
    assert last["log_return"] == pytest.approx(math.log(6555 / 6511))
    assert desk.count("daily_bars WHERE symbol LIKE '%.CFX' AND log_return IS NOT NULL") == 5232
    assert desk.count("intraday_bars") + 16 * desk.count("suspensions") == 110_448
