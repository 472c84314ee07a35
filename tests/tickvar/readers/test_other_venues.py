"""Hong Kong prices, exchange rates and funds' values, from vendors' files to checked returns."""

import math
from datetime import date

import numpy as np
import polars as pl
import pytest

from tests.tickvar.readers.samples import read, write
from tickvar import ReadError, read_bars
from tickvar.book.typed import parse_weights
from tickvar.market import hong_kong
from tickvar.market.bar_checks import daily_checks
from tickvar.market.daily_bars import accepted_bars
from tickvar.market.days import Market, daily_days
from tickvar.market.price_basis import with_price_basis
from tickvar.market.symbols import resolve_bare
from tickvar.market.vendor_bars import merged_bars

OHLCV = "date,open,high,low,close,volume\n"
CHECKS = daily_checks(Market().quality)


def moves(path):
    return [r if r is None else math.expm1(r) for r in read_bars(path)["log_return"]]


def findings(*paths):
    """By failed check, its days. Earlier files outrank later ones."""
    rows = pl.concat(
        read(path)[1].with_columns(file_id=n, rank=n, path=pl.lit(path.name))
        for n, path in enumerate(paths)
    )
    days = daily_days(merged_bars(with_price_basis(rows), 0.001), Market())
    failed = days.lazy().select("trade_date", *(c.value > c.threshold for c in CHECKS)).collect()
    found = {c.name: failed.filter(c.name)["trade_date"].cast(str).to_list() for c in CHECKS}
    return {name: dates for name, dates in found.items() if dates}


VENDORS = {
    "hk_daily.csv": "ts_code,trade_date,close,pre_close,pct_chg,vol\n"
    "00700.HK,20240109,306,300,2,500",
    "futu.csv": "code,time_key,open,close,high,low,volume,turnover,change_rate,last_close\n"
    "HK.00700,2024-01-09 00:00:00,300,306,306,300,500,152000,2.0,300",
    "wind.csv": "S_INFO_WINDCODE,TRADE_DT,S_DQ_PRECLOSE,S_DQ_CLOSE,S_DQ_VOLUME\n"
    "0700.HK,20240109,300,306,500",
    "00700.csv": "日期,开盘,收盘,最高,最低,成交量,振幅,涨跌幅,涨跌额,换手率\n"
    + "".join(
        f"2024-01-0{n},{c},{c},{c},{c},500,0,{g},0,0.1\n"
        for n, c, g in ((5, 250, 0), (8, 300, 20), (9, 306, 2))
    ),
}


@pytest.mark.parametrize("name", VENDORS)
def test_vendors_hong_kong_bars_count_shares(tmp_path, name):
    bar = read_bars(write(tmp_path, name, VENDORS[name] + "\n")).row(-1, named=True)
    assert (bar["symbol"], bar["volume"], bar["price_basis"]) == ("00700.HK", 500, "raw")
    assert bar["log_return"] == pytest.approx(math.log(1.02))


@pytest.mark.parametrize(
    ("name", "symbol"),
    [
        *((n, "HSI.HI") for n in ("^HSI", "HSI_daily", "HK.800000", "Hang Seng Historical Data")),
        *((n, "HKDCNY.FX") for n in ("HKDCNY=X", "HKD_CNY历史数据", "HKDCNY.EX")),
        ("恒生科技指数历史数据", "HSTECH.HI"),
        ("513180_恒生科技指数", "513180.SH"),
        ("hk/0700", "00700.HK"),
    ],
)
def test_a_files_name_gives_its_symbol(tmp_path, name, symbol):
    path = write(tmp_path, f"{name}.csv", "date,close\n2024-01-08,0.9\n")
    assert read(path)[1]["symbol"].to_list() == [symbol]


def test_typed_symbols_resolve():
    typed = ["0700.HK=+1%", "hkdcny.fx=-2%", "^HSI=1%", "of000198=1%"]
    assert list(parse_weights(typed)) == ["00700.HK", "HKDCNY.FX", "HSI.HI", "000198.OF"]
    assert resolve_bare("700.hk") == "00700.HK"


def test_zero_volume_is_a_half_day_a_filled_holiday_or_a_suspension(tmp_path):
    flat = {"12-23": (10, 5), "12-24": (10, 0), "12-25": (10, 0), "12-28": (10.5, 7)}
    flat |= {"12-29": (10.9, 0), "12-30": (10.9, 0), "12-31": (10.9, 0)}
    rows = "".join(f"2020-{day},{c},{c},{c},{c},{v}\n" for day, (c, v) in flat.items())
    table, bars = read(path := write(tmp_path, "0005.HK.csv", OHLCV + rows))
    assert [day.day for day in bars["trade_date"]] == [23, 24, 28, 29]
    assert table.skipped == {"filled holiday": 1, "suspended": 2}
    assert findings(path) == {"price_without_volume": ["2020-12-29"]}


def test_missing_days_are_those_of_hong_kongs_calendar(tmp_path):
    days = hong_kong.sessions().between(date(2022, 9, 29), date(2022, 10, 11))
    assert date(2022, 10, 3) in days
    assert date(2022, 10, 4) not in days
    rows = "".join(f"{day},{10 + n / 10:.1f}\n" for n, day in enumerate(days) if day.day != 6)
    path = write(tmp_path, "0005.HK.csv", "date,close\n" + rows)
    assert findings(path) == {"missing_days": ["2022-10-07"]}


@pytest.mark.parametrize(
    ("bar", "move", "finding"),
    [
        ("21,21.5,20.5,21,5000", None, "changed_units"),  # five for one
        ("51,52,50,51,2000", None, "changed_units"),
        ("990,1100,700,800,100", None, "changed_units"),  # one for ten, and a fall
        ("85,85,52,53,9000", -0.47, "large_move"),
        ("45,55,20,25,90000", -0.75, "large_move"),  # a crash that opens far down
        ("195,199,194,198,90000", 0.98, "large_move"),  # a bid
    ],
)
@pytest.mark.parametrize("blind_reference", ["", ",100"])
def test_a_split_is_no_return_and_a_crash_is(tmp_path, bar, move, finding, blind_reference):
    header = OHLCV.replace("\n", ",pre_close\n") if blind_reference else OHLCV
    rows = f"2024-01-08,100,101,99,100,1000{blind_reference}\n2024-01-09,{bar}{blind_reference}\n"
    path = write(tmp_path, "0700.HK.csv", header + rows)
    assert moves(path)[-1] == (move and pytest.approx(move))
    assert findings(path) == {finding: ["2024-01-09"]}


@pytest.mark.parametrize(
    ("adjust", "basis", "warned"),
    [
        (lambda p: p, "raw", False),
        (lambda p: p * 0.9137, "adjusted", False),
        (lambda p: p - 1.437, "adjusted", True),
    ],
)
def test_the_tick_of_the_price_tells_raw_from_factored_and_subtracted(
    tmp_path, adjust, basis, warned
):
    days = hong_kong.sessions().between(date(2024, 1, 2), date(2024, 1, 31))
    bars = 40 + 0.05 * (np.arange(len(days))[:, None] + [1, 7, -4, 3])
    rows = (",".join(f"{adjust(p):.3f}" for p in bar) for bar in bars)
    text = "".join(f"{day},{row},{day.day}\n" for day, row in zip(days, rows, strict=True))
    path = write(tmp_path, "01513_hk.csv", OHLCV + text)
    assert read_bars(path)["price_basis"][-1] == basis
    assert set(findings(path)) == ({"subtracted_dividends"} if warned else set())


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("0700.HK.csv", "time,price,volume\n2024-01-08 09:30:01,300,100", "only daily data"),
        (
            "futu.csv",
            "code,time_key,close\nHK.00700,2024-01-08 09:31:00,300\n"
            "HK.00700,2024-01-08 09:32:00,301",
            "only daily data",
        ),
        ("000198.csv", "净值日期,每万份收益,7日年化收益率\n2024-01-08,0.6,2.2", "counts as cash"),
        ("a.csv", "基金代码,基金简称,净值日期,单位净值\n000198,某某货币A,2024-01-08,1", "as cash"),
        (
            "000198.csv",
            "nav_date,unit_nav\n" + "\n".join(f"202401{n:02},1.0" for n in range(1, 25)),
            "as cash",
        ),
        ("a.csv", "ts_code,nav_date,unit_nav\n510300.SH,20240108,3.3", "valued at its price"),
        ("000042.csv", "净值日期,累计净值\n2024-01-08,2.5", "no unit value"),
        ("ours.csv", "净值日期,单位净值\n2024-01-08,2.5", "no fund's code"),
    ],
    ids=range(8),
)
def test_what_is_of_no_use_is_skipped_with_its_reason(tmp_path, name, text, words):
    with pytest.raises(ReadError, match=f"only companion files.*{words}"):
        read_bars(write(tmp_path, name, text + "\n"))


@pytest.mark.parametrize(
    "text",
    [
        "日期,港元,日元,林吉特\n2021-09-02,83.2,5.9,62.5\n2021-09-01,83,5.8,64\n",
        "日期,HKD/CNY,100JPY/CNY,CNY/MYR\n2021-09-02,0.832,5.9,0.625\n2021-09-01,0.83,5.8,0.64\n",
    ],
)
def test_the_central_parity_comes_out_in_yuan_for_one_unit(tmp_path, text):
    bars = read_bars(write(tmp_path, "中间价.csv", text)).filter(trade_date=date(2021, 9, 2))
    rates = dict(bars.select("symbol", "close").rows())
    assert rates == {"HKDCNY.FX": 0.832, "JPYCNY.FX": 0.059, "MYRCNY.FX": 1.6}


@pytest.mark.parametrize(
    ("rate", "check"),
    [
        *((1.087, "rate_inverted"), (92, "rate_per_hundred"), (7.2, "rate_level")),
        *((0.82, "rate_jump"), (0.9, "rate_move")),
    ],
)
def test_one_wrong_rate_is_named_for_what_it_is(tmp_path, rate, check):
    text = f"date,close\n2024-01-08,0.92\n2024-01-09,{rate}\n2024-01-10,0.91\n2024-01-15,0.911\n"
    assert findings(write(tmp_path, "HKDCNY.FX.csv", text)) == {check: ["2024-01-09"]}


def test_two_sources_of_a_rate_make_no_move_where_they_join(tmp_path):
    days = [f"2021-{day}" for day in ("09-29", "09-30", "10-01", "10-04", "10-08", "10-11")]
    true = 0.83 * 1.001 ** np.arange(6)
    parity = "".join(f"{days[n]},{100.4 * true[n]:.8f}\n" for n in (1, 4))
    plain = "".join(f"{day},{rate:.8f}\n" for day, rate in zip(days, true, strict=True))
    paths = [
        write(tmp_path, "中间价.csv", f"日期,港元\n{parity}"),
        write(tmp_path, "HKDCNY.FX.csv", f"date,close\n{plain}"),
    ]
    assert moves(tmp_path)[1:] == pytest.approx([0.001] * 5, abs=1e-7)
    assert read_bars(tmp_path)["close"][1] == pytest.approx(1.004 * true[1])
    assert findings(*paths) == {}
    later = write(tmp_path, "later/HKDCNY.FX.csv", "date,close\n2021-10-12,0.837\n")
    assert findings(paths[1], later) == {"rate_sources": ["2021-10-12"]}


# A payout of 0.2, a period's end on a Sunday, and a day that gains 1%.
VALUES = [("2017-12-27", 2.0), ("2017-12-28", 2.02), ("2017-12-29", 1.8), ("2017-12-31", 1.8018)]
VALUES += [("2018-01-02", 1.818)]
TRUE = [0.01, 2 / 2.02 - 1, 0.001, 1.818 / 1.8018 - 1]


@pytest.mark.parametrize(
    ("header", "figures"),
    [
        ("净值日期,单位净值,日增长率", [0, 1, -0.9901, 0, 1]),
        ("FSRQ,DWJZ,LJJZ", [2, 2.02, 2, 2.0018, 2.018]),
        ("nav_date,unit_nav,adj_nav", [2, 2.02, 2, 2.002, 2.02]),
        ("PRICE_DATE,F_NAV_UNIT,F_NAV_ADJUSTED", [2, 2.02, 2, 2.002, 2.02]),
    ],
)
def test_a_payout_is_no_loss_and_a_periods_end_is_sound(tmp_path, header, figures):
    rows = "".join(f"{d},{v},{x}\n" for (d, v), x in zip(VALUES, figures, strict=True))
    path = write(tmp_path, "270002.csv", f"{header}\n{rows}")
    assert set(read_bars(path)["symbol"]) == {"270002.OF"}
    assert moves(path)[1:] == pytest.approx(TRUE, abs=1e-6)
    assert findings(path) == {}


def test_unit_values_alone_hide_a_payout_but_not_a_split(tmp_path):
    text = "净值日期,单位净值\n2024-01-08,2.5\n2024-01-09,2\n2024-01-10,1\n"
    path = write(tmp_path, "000042.csv", text)
    assert moves(path) == [None, pytest.approx(-0.2), None]
    assert findings(path) == {"changed_units": ["2024-01-10"], "large_move": ["2024-01-09"]}
    assert "a payout counts as a loss" in " ".join(read(path)[0].notes)


def test_a_growth_does_not_hide_the_loss_of_days_with_no_value(tmp_path):
    text = "净值日期,单位净值,日增长率\n2024-01-08,1,0\n2024-01-15,0.98,0\n2024-01-17,0.931,-1\n"
    path = write(tmp_path, "000042.csv", text)
    assert moves(path)[1:] == pytest.approx([-0.02, -0.05])
    assert findings(path) == {"doubtful_payout": ["2024-01-17"]}


def test_real_files_lose_no_day_and_keep_their_returns(market_data):
    def accepted(name):
        bars = read_bars(market_data / name)
        kept = accepted_bars(bars)
        assert kept.height == bars.height
        return kept.with_columns(move=pl.col("log_return").exp() - 1)

    falls = accepted("hong-kong/shares/9901.HK.csv").sort("move", nulls_last=True)["move"][:2]
    assert falls.to_list() == pytest.approx([-0.47, -0.406], abs=0.001)
    assert accepted("hong-kong/恒生科技指数历史数据.csv")["move"].max() > 0.2
    rate = accepted("exchange-rates").filter(symbol="HKDCNY.FX")
    assert rate["move"].abs().max() < 0.02
    fund = accepted("fund-navs/000241.csv")
    stated = pl.read_csv(market_data / "fund-navs/000241.csv")["日增长率"] / 100
    assert (fund["move"] - stated).abs().max() < 0.001
