"""Files that read without a word, and wrongly, unless their vendor's habits are known."""

import math
import struct
from datetime import date, timedelta

import pytest

from tests.tickvar.readers.samples import read, write
from tickvar import ReadError, read_bars
from tickvar.market.calendar import Calendar
from tickvar.readers import limits
from tickvar.readers.overview import describe_table
from tickvar.settings.reading import Reading

DAYS = Calendar().between(date(2024, 1, 8), date(2024, 1, 26))


def records(form, *rows):
    return b"".join(
        struct.pack(form, int(f"{day:%Y%m%d}"), *row) for day, row in zip(DAYS, rows, strict=False)
    )


def whole_prices(*closes, volume=500, spare=0x10000):
    return records("<5IfII", *((*[close] * 4, 0, volume, spare) for close in closes))


@pytest.mark.parametrize("name", ["47#IF2401.day", "ds/lday/IF2401.day"])
def test_tongdaxin_futures_are_floats_with_a_settlement(tmp_path, name):
    rows = (3439.4, 3442, 3388, 3388.2, 99, 50, 3394.8), (3385, 3395, 3365, 3380, 99, 51, 3378.6)
    bars = read_bars(write(tmp_path, name, records("<I4f2If", *rows)))
    assert bars.select("symbol", "open", "close", "settlement", "volume").rows() == [
        ("IF2401.CFX", 3439.4, 3388.2, 3394.8, 50),
        ("IF2401.CFX", 3385, 3380, 3378.6, 51),
    ]
    assert bars["log_return"][1] == pytest.approx(math.log(3378.6 / 3394.8))


@pytest.mark.parametrize(
    ("name", "stored", "closes"),
    [
        ("sh113050.day", (121_345, 122_000), [121.345, 122]),
        ("sz128136.day", (1_213_450, 1_220_000), [121.345, 122]),
        ("sh010107.day", (10_134, 101_350, 1_013_600), [101.34, 101.35, 101.36]),
        ("sz123029.day", (650_123, 700_000), [650.123, 700]),
        ("sz123013.day", (3_500_000, 4_200_000, 1_900_000), [350, 420, 190]),
        ("sh204001.day", (1_850, 2_100, 19_000), [1.85, 2.1, 19]),
        ("sz131810.day", (18_500, 21_000), [1.85, 2.1]),
        ("sh900901.day", (451, 460), [0.451, 0.46]),
        ("sz200011.day", (451, 460), [4.51, 4.6]),
        ("sh880301.day", (121_345, 122_000), [1213.45, 1220]),
    ],
)
def test_the_scale_of_tongdaxin_prices(tmp_path, name, stored, closes):
    assert read(write(tmp_path, name, whole_prices(*stored)))[1]["close"].to_list() == closes


@pytest.mark.parametrize(
    ("spare", "shares"), [(0xC364002F, 4_784_655_947), (0x10000, 47_846_559), (300, 47_846_559)]
)
def test_only_tongdaxins_marker_makes_a_volume_overflow(tmp_path, spare, shares):
    content = records("<5IfII", (*[350] * 4, 3.5 * shares, 47_846_559, spare))
    assert read_bars(write(tmp_path, "sh601868.day", content))["volume"].item() == shares


def test_tongdaxins_sector_indices_are_indices(tmp_path):
    rows = [(*[100_000 - 900 * n] * 4, (9 + n) * 1e8, 1_000_000, 0) for n in range(len(DAYS))]
    path = write(tmp_path, "sh880301.day", records("<5IfII", *rows))
    assert read_bars(path).select("price_basis", "adjustment").unique().rows() == [("index", None)]


CFFEX = """\
合约代码,今开盘,最高价,最低价,成交量,成交金额,持仓量,今收盘,今结算,前结算,涨跌1,涨跌2,Delta
IC2401      ,5440,5450,5400,30000,3252000.5,70000,5410.2,5415.4,5436.8,-26.6,-21.4,--
IC2406      ,,,,0,0,900,5300,5290,5310,-10,-20,--
小计,,,,30000,3252000.5,70900,,,,,,
IO2401-C-3400  ,60,62,30,1000,450.2,5000,31,31,61,-30,-30,0.47
T2403       ,102.8,102.9,102.6,60000,6165000,180000,102.7,102.71,102.85,-0.15,-0.14,--
合计,,,,91000,9417450.7,255900,,,,,,
"""


def test_cffexs_own_daily_file(tmp_path):
    found, rows = read(path := write(tmp_path, "20240102_1.csv", CFFEX, "gbk"))
    assert found.skipped == {"total": 2}
    assert set(rows["trade_date"]) == {date(2024, 1, 2)}
    assert [symbol[:2] for symbol in sorted(rows["symbol"][2:])] == ["IO", "T2"]
    rows = rows.head(2)
    assert rows.select("symbol", "close", "settlement", "previous_settlement", "volume").rows() == [
        ("IC2401.CFX", 5410.2, 5415.4, 5436.8, 30000),
        ("IC2406.CFX", 5300, 5290, 5310, 0),
    ]
    assert read_bars(path)["log_return"][0] == pytest.approx(math.log(5415.4 / 5436.8))
    with pytest.raises(ReadError, match="put the date in the file's name"):
        read(write(tmp_path, "cffex.csv", CFFEX))


@pytest.mark.parametrize(
    ("heading", "cells", "other", "symbol"),
    [
        *(("code", code, "600016", "02318.HK") for code in ("02318", "'02318", "hk02318")),
        *(("code", code, "600016", "02318.HK") for code in ("2318.HK", "2318 HK", "HK.02318")),
        ("code", "0700", "600016", "00700.HK"),
        ("code,exchange", "2318,HKEX", "600016,SSE", "02318.HK"),
        ("代码,市场", "2318,沪港通", "600016,沪股通", "02318.HK"),
        ("代码,币种", "2318,港币", "600016,人民币", "02318.HK"),
        ("code", "002190.OF", "600016", "002190.OF"),
        ("代码,类型", "002190,基金", "600016,股票", "002190.OF"),
        ("代码,名称", "2190,某新能源主题混合", "600016,某银行", "002190.OF"),
        ("代码,名称", "000961,某沪深300ETF联接A", "600016,某银行", "000961.OF"),
        ("代码,名称", "110017,某增强回报债券A", "600016,某银行", "110017.OF"),
        ("基金代码", "002190", "600016", "002190.OF"),
        ("code,exchange", "2330,TWSE", "600016,SSE", "2330"),
    ],
)
def test_another_markets_code_is_not_taken_for_a_mainland_one(
    tmp_path, heading, cells, other, symbol
):
    text = f"{heading},date,close\n{cells},2024-01-08,3.1\n{other},2024-01-08,3.7\n"
    found, rows = read(write(tmp_path, "bars.csv", text))
    known = [symbol] if symbol.endswith((".HK", ".OF")) else []
    assert rows["symbol"].to_list() == [*known, "600016.SH"]
    assert (f"The rows of {symbol} were skipped" in " ".join(found.notes)) == (not known)


@pytest.mark.parametrize(
    ("heading", "cells", "symbol"),
    [
        ("code", "2318", "002318.SZ"),
        ("基金代码", "510300", "510300.SH"),
        ("代码,名称", "159915,创业板ETF", "159915.SZ"),
        ("代码,名称", "000011,基金指数", "000011.SH"),
        ("代码,名称,类型", "113050,某转债,可转换债券", "113050.SH"),
        ("代码,名称,市场", "002190,某混合,SZ", "002190.SZ"),
    ],
)
def test_a_mainland_code_is_not_taken_for_another(tmp_path, heading, cells, symbol):
    path = write(tmp_path, "bars.csv", f"{heading},date,close\n{cells},2024-01-08,3.1\n")
    assert read(path)[1]["symbol"].to_list() == [symbol]


def test_a_short_code_is_not_padded_where_others_keep_their_zeros(tmp_path):
    text = "code,date,close\n000001,2024-01-08,9\n2318,2024-01-08,33\n"
    with pytest.raises(ReadError, match=r"Line 3: the symbol '2318' is short"):
        read(write(tmp_path, "bars.csv", text))


@pytest.mark.parametrize(
    ("name", "text"),
    [
        *((name, "date,close\n2024-01-08,3.1\n") for name in ("2318.HK.csv", "002190.OF.csv")),
        *((name, "date,close\n2024-01-08,3.1\n") for name in ("33#002190.txt", "nav_002190.csv")),
        ("基金/002190.csv", "date,close\n2024-01-08,3.1\n"),
        ("hk/bars.csv", "code,date,close,volume\n2318,2024-01-08,33,100\n"),
        ("bars.csv", "code,date,close\n00981,2024-01-08,19\n"),
        ("002190.csv", "净值日期,单位净值,日增长率\n2024-01-08,2.1034,0.5\n"),
        ("002190.csv", "日期,单位净值,涨跌幅(%)\n2024-01-08,2.1034,0.5\n"),
        ("002190.csv", "date,close,accum_nav\n2024-01-08,2.1034,2.5\n"),
        ("nav.csv", "date,002190,000961\n2024-01-08,2.1034,1.2\n2024-01-09,2.1134,1.21\n"),
        ("closes.csv", "date,02318,00981\n2024-01-08,33,19\n2024-01-09,33.5,19.1\n"),
        ("31#02318.day", records("<I4f2If", (33, 33, 33, 33, 0, 5, 0))),
    ],
    ids=lambda value: value if len(value) < 20 else "",
)
def test_a_file_of_other_venues_alone_has_no_mainland_symbol(tmp_path, name, text):
    symbols = set(read_bars(write(tmp_path, name, text))["symbol"])
    assert symbols
    assert symbols <= {"02318.HK", "00981.HK", "002190.OF", "000961.OF"}


def stamped(folder, form, shift=0, days=DAYS, name="600016.csv"):
    lines = (f"{day + timedelta(shift):{form}},{3 + n / 100:.2f}\n" for n, day in enumerate(days))
    return write(folder, name, "time,close\n" + "".join(lines))


@pytest.mark.parametrize(
    ("form", "shift", "told"),
    [
        ("%Y-%m-%d 16:00:00", -1, True),
        ("%Y%m%d160000", -1, True),
        ("%Y-%m-%d 15:54:00", -1, True),
        ("%Y-%m-%dT15:54:17Z", -1, True),
        ("%Y-%m-%d 23:00:00", -1, True),
        ("%Y-%m-%d", -1, True),
        ("%Y-%m-%d 16:00:00+00:00", 0, True),
        ("%Y-%m-%dT16:00:00Z", -1, False),
        ("%Y-%m-%d 16:00:00", 0, False),
        ("%Y-%m-%d 23:59:59", 0, False),
        *((f"%Y-%m-%d 00:00:00{zone}", 0, False) for zone in ("+08:06", "+08:05:43", "+09:00")),
    ],
)
def test_daily_stamps_give_the_trading_day(tmp_path, monkeypatch, form, shift, told):
    monkeypatch.setattr(limits, "CHUNK_ROWS", 12)
    found, rows = read(stamped(tmp_path, form, shift))
    assert rows["trade_date"].to_list() == DAYS
    assert ("moved by a day" in " ".join(found.notes)) == told


def test_stamps_that_fit_both_ways_need_a_name_or_a_setting(tmp_path):
    def days(path, **settings):
        return read_bars(path, reading=Reading(**settings))["trade_date"].to_list()

    late = "%Y-%m-%d 16:00:00"
    assert days(stamped(tmp_path, late, -1, DAYS[:3])) == DAYS[:3]  # One of them is a Sunday.
    assert days(stamped(tmp_path, late, -1, DAYS[2:3], "600016_20240110.csv")) == DAYS[2:3]
    assert days(stamped(tmp_path, f"{late}+08:00", 0, DAYS[:3])) == DAYS[:3]
    path = stamped(tmp_path, late, 0, DAYS[:3])
    with pytest.raises(ReadError, match="set daily_stamps"):
        days(path)
    assert days(path, daily_stamps="local") == DAYS[:3]
    assert days(path, daily_stamps="utc") == DAYS[1:4]
    with pytest.raises(ReadError, match="may be a day out"):
        days(stamped(tmp_path, "%Y-%m-%d", -1, DAYS[:4]))


def factor_file(header, row, *figures):
    return f"{header}\n" + "".join(row.format(*cells) + "\n" for cells in figures)


EVERY_DAY = list(zip(DAYS, (2.5, 2.5, 2.6, 2.6), strict=False))
FACTOR_FILES = {
    "Tushare": factor_file(
        "ts_code,trade_date,adj_factor", "600016.SH,{:%Y%m%d},{}", *EVERY_DAY[::-1]
    ),
    "CSMAR": factor_file("TradingDate,Symbol,CumulateBwardFactor", "{},600016,{}", *EVERY_DAY),
    "wide": factor_file("adj_factor,600016.SH", "{},{}", *EVERY_DAY),
    "baostock": factor_file(
        "code,dividOperateDate,foreAdjustFactor,backAdjustFactor,adjustFactor",
        "sh.600016,{0},{1},{2},{2}",
        ("2023-07-07", 0.961538, 2.5),
        (DAYS[2], 1, 2.6),
    ),
    "RiceQuant": factor_file(
        "ex_date,order_book_id,ex_factor,ex_cum_factor", "{},600016.XSHG,1.04,2.6", DAYS[2:3]
    ),
    "Sina": factor_file("date,qfq_factor", "{},{}", (DAYS[2], 1), ("1900-01-01", 1.04)),
}


@pytest.mark.parametrize("vendor", FACTOR_FILES)
def test_factors_in_a_file_of_their_own(tmp_path, vendor):
    closes = zip(DAYS, (10.3, 10.4, 10, 10.1), strict=False)
    write(tmp_path, "daily.csv", factor_file("code,date,close", "600016,{},{}", *closes))
    path = write(tmp_path, "factors_600016.csv", FACTOR_FILES[vendor])
    bars = read_bars(tmp_path)
    assert bars["log_return"][2:].to_list() == pytest.approx([0, math.log(1.01)], abs=1e-12)
    assert bars["return_source"][2] == "adjustment_factor"
    assert f"{DAYS[2]} x 1.04\n" in describe_table(read(path)[0])


def test_a_change_beside_a_blank_factor_is_put_on_no_day(tmp_path):
    cells = list(zip(DAYS, (10.4, 10.4, 10, 10), (1, 1, "", 1.04), strict=False))
    write(tmp_path, "600016.csv", factor_file("date,close", "{0},{1}", *cells))
    write(tmp_path, "600016_factors.csv", factor_file("date,adj_factor", "{0},{2}", *cells))
    assert read_bars(tmp_path)["log_return"][3] == 0


@pytest.mark.parametrize(
    ("days", "factors", "words"),
    [
        (DAYS, (1, 1.04, 1, 1), "give cumulative factors"),
        (DAYS, (1.04, 1.04, 1, 1), "give cumulative factors"),
        (DAYS, (1, 0, 1), "not a positive number"),
        ([DAYS[0]] * 2, (1, 1.04), "another of the same day"),
        ([DAYS[4] + timedelta(7 * n) for n in range(12)], [1] * 6 + [1.04] * 6, "are weekly"),
    ],
)
def test_factors_that_cannot_place_a_dividend_are_refused(tmp_path, days, factors, words):
    text = factor_file("date,adj_factor", "{},{}", *zip(days, factors, strict=False))
    with pytest.raises(ReadError, match=words):
        read(write(tmp_path, "600016.csv", text))
