"""Every planted fault and every real oddity has a symbol of its own, in one warehouse."""

import tomllib
from datetime import date
from pathlib import Path

import polars as pl
import pytest

from tests.warehouse.ingest.desk import (
    DAYS,
    Desk,
    at,
    between,
    change,
    csmar,
    daily_bars,
    minute_bars,
    trades,
    week,
)
from tickvar.market.calendar import Calendar
from tickvar.settings.quality import Quality
from warehouse.quality.checks import all_checks

DAY = DAYS[4]
CHECKS = {check.name: check for check in all_checks(Quality())}


def flat(rows, where, price):
    names = ["price"] if "price" in rows.columns else ["open", "high", "low", "close"]
    return change(rows, where, **dict.fromkeys(names, price))


def stamped(rows, where, clock):
    return change(rows, where, **{rows.columns[1]: at(DAY, clock)})


def shifted(rows):
    return rows.with_columns(pl.col(rows.columns[1]).dt.offset_by("-1h"))


def bar(rows, **columns):
    return daily_bars(rows["symbol"][0], [10.0], [DAY], **columns)


def numbered(rows):
    return rows.with_row_index("sequence", 1)


# Each turns a sound day into the files that hold it.
ROW_FAULTS = {
    "price_positive": lambda d: [flat(d, 50, -1.0)],
    "price_level": lambda d: [flat(d, d.height - 1, 11_632_812.0)],
    "price_limit": lambda d: [flat(d, range(50, 70), 11.5)],
    "price_band": lambda d: [flat(d, range(d.height), 8.9)],
    "price_range": lambda d: [flat(d, d.height - 1, 100.0)],
    "price_spike": lambda d: [flat(d, [50, 51], 10.8)],
    "price_jump": lambda d: [flat(d, range(50, d.height), 10.8)],
    "trading_hours": lambda d: [shifted(d)],
    "stray_times": lambda d: [stamped(d, 50, "12:10")],
    "day_complete": lambda d: [between(d, "09:00", "14:00")],
    "long_gap": lambda d: [pl.concat([d[:20], d[70:]])],
    "half_day": lambda d: [between(d, "13:00")],
    "row_count": lambda d: [pl.concat([d[:10], d[-5:]])],
    "vendor_prices": lambda d: [d, flat(d, range(d.height), 10.1)],
    "vendor_volumes": lambda d: [d, d.with_columns(volume=200)],
    "daily_bar_prices": lambda d: [d, bar(d, high=10.5)],
}
TRADE_FAULTS = ROW_FAULTS | {
    "sequence_unique": lambda d: [csmar(change(numbered(d), 50, sequence=50))],
    "repeated_rows": lambda d: [csmar(pl.concat([numbered(d), numbered(d)[50]]))],
    "tick_grid": lambda d: [flat(d, 50, 10.005)],
    "volume_positive": lambda d: [change(d, 50, volume=-100)],
    "daily_bar_volume": lambda d: [d, bar(d, volume=50_000)],
}
MINUTE_FAULTS = ROW_FAULTS | {
    "sequence_unique": lambda d: [pl.concat([d[:51], flat(d[50], 0, 10.05), d[51:]])],
    "repeated_rows": lambda d: [pl.concat([d[:51], d[50:]])],
    "close_in_range": lambda d: [change(d, 50, close=10.2)],
    "open_in_range": lambda d: [change(d, 50, open=10.2)],
    "tick_grid": lambda d: [change(d, 50, close=10.005)],
    "volume": lambda d: [change(d, 50, volume=-100)],
}
DAILY_FAULTS = {
    "bar_positive": lambda d: [change(d, 4, close=-1.0)],
    "bar_fields": lambda d: [change(d, 4, low=-1.0)],
    "bar_close_in_range": lambda d: [change(d, 4, close=10.5)],
    "bar_range": lambda d: [change(d, 4, open=10.5)],
    "bar_tick_grid": lambda d: [change(d, 4, close=10.005)],
    "bar_repeated": lambda d: [pl.concat([d, change(d, 4, close=10.05)[4]])],
    "bar_vendors": lambda d: [d, change(d, 4, close=10.05)],
    "bar_limit": lambda d: [change(d, 4, high=101.0)],
    "bar_band": lambda d: [change(d, 4, low=8.7)],
    "impossible_move": lambda d: [change(d.with_columns(pre_close=10.0), 4, pre_close=1.0)],
    "daily_move": lambda d: [flat(d, range(4, 7), 8.8)],
    "corporate_action": lambda d: [flat(d, range(4, 7), 5.0)],
    "return_matches_closes": lambda d: [change(d.with_columns(pre_close=10.0), 4, pre_close=10.5)],
    "missing_days": lambda d: [pl.concat([d[:3], d[4:]])],
    "reopening_move": lambda d: [pl.concat([d[:3], flat(d[4:], range(3), 1.5)])],
    "bar_stale": lambda d: [change(d.with_columns(volume=pl.int_range(1, 8)), 4, volume=4)],
    "bar_unchanged": lambda d: [d.select("symbol", "date", "close")],
    "columns_disagree": lambda d: [
        d.with_columns(pre_close=pl.Series([10, 10, 10, 9.9, 9.8, 10, 10], strict=False))
    ],
    "subtracted_dividends": lambda d: [
        f"{d['symbol'][0][:6]} 样例 日线 前复权\n" + d[4:].drop("symbol").write_csv()
    ],
    "subtracted_unusable": lambda d: [
        d.select("symbol", "date", close=pl.Series([0.5, 0.52, 0.5, 0.52, 0.3, 0.31, 0.3]))
    ],
    "bar_price_level": lambda d: [flat(d[4], 0, 11_632_812.0)],
    "bar_price_unadjusted": lambda d: [flat(d[4], 0, 75_500.0)],
    "volatility": lambda d: [
        daily_bars(
            d["symbol"][0], [5000 + n / 100 for n in range(20)], Calendar().before(DAYS[5], 20)
        )
    ],
    "weekday": lambda d: [change(d, 4, date=date(2019, 3, 9))],
}
FUTURES_FAULTS = {
    "settlement_in_range": lambda d: [change(d, 4, settle=5200.0)],
    "settlement_limit": lambda d: [change(d.drop("high", "low"), 4, settle=5600.0)],
    "settlement_chain": lambda d: [change(d, 4, pre_settle=5020.0)],
    "settlement_missing": lambda d: [change(d, 4, settle=None)],
    "after_expiry": lambda d: [d[4]],
}
# By check, a symbol of another venue, and the columns of its bars.
VENUE_FAULTS = {
    "changed_units": ("00001.HK", {"close": [10.0] * 4 + [2.0]}),
    "large_move": ("00002.HK", {"close": [10.0] * 4 + [6.5]}),
    "price_without_volume": (
        "00003.HK",
        dict.fromkeys(("high", "low", "close"), [10.0] * 4 + [10.1]) | {"volume": [4, 3, 2, 1, 0]},
    ),
    "doubtful_payout": (
        "000042.OF",
        {"close": [1.0, 1.0, 1.0, None, 0.95], "return(%)": [0.0, 0.0, 0.0, None, -1.0]},
    ),
    "rate_inverted": ("HKDCNY.FX", {"close": [0.85] * 4 + [1.18, 0.85]}),
    "rate_per_hundred": ("JPYCNY.FX", {"close": [0.06] * 4 + [6.0, 0.06]}),
    "rate_level": ("EURCNY.FX", {"close": [7.6] * 4 + [76.0, 7.6]}),
    "rate_jump": ("USDCNY.FX", {"close": [6.7] * 4 + [7.6, 6.7]}),
    "rate_move": ("GBPCNY.FX", {"close": [8.8] * 4 + [8.0]}),
    "rate_sources": ("CHFCNY.FX", {"close": [6.7] * 5}),
    "contract_jump": ("RB1910.SHF", {"close": [3800.0, 3810] * 2 + [380.0, 3800]}),
    "contract_move": ("T1906.CFX", {"close": [97.0, 97.1] * 2 + [92.0]}),
    "option_terms": (
        "10000001.SH",
        {"close": [0.1] * 6, "strike": [2.5] * 4 + [25.0, 2.5], "multiplier": 10000},
    ),
    "option_adjusted": (
        "10000002.SH",
        dict.fromkeys(("close", "settle", "pre_settle"), [0.1] * 4 + [0.098]),
    ),
    "yield_missing": ("CDB-1Y.YLD", {"close": [0.03] * 5}),
    "yield_level": ("GOV-1Y.YLD", {"close": [0.03] * 4 + [3.0, 0.03]}),
    "yield_jump": ("GOV-3Y.YLD", {"close": [0.03] * 4 + [0.04, 0.03]}),
    "yield_move": ("GOV-5Y.YLD", {"close": [0.03] * 4 + [0.035]}),
}
FAULTS = TRADE_FAULTS | {f"minute_{n}": f for n, f in MINUTE_FAULTS.items()} | DAILY_FAULTS
SYMBOLS = {name: f"{601000 + number}.SH" for number, name in enumerate(FAULTS)}
SYMBOLS |= {name: f"IC19{6 + number:02}.CFX" for number, name in enumerate(FUTURES_FAULTS)}
SYMBOLS["after_expiry"] = "IC1902.CFX"
SYMBOLS |= {name: symbol for name, (symbol, _) in VENUE_FAULTS.items()}
FAULTS |= FUTURES_FAULTS | dict.fromkeys(VENUE_FAULTS, lambda d: [d])
FAULTS["rate_sources"] = lambda d: [d[:4], d[4:]]
FAULTS["yield_missing"] = lambda d: [
    change(d.select("date", curve=pl.lit("CDB"), y1="close", y3="close"), 4, y1=None).write_csv()
]


def oddities():
    """Real days that look wrong: the rows of each, which end with the odd day."""

    def after_a_week(symbol, rows):
        return pl.concat([week(symbol), rows.with_columns(symbol=pl.lit(symbol))])

    usual = trades(day=DAY)
    listing = flat(trades("300999.SZ", DAY), range(100, 239), 14.4)
    return {
        "circuit breaker": between(trades("600001.SH", date(2016, 1, 7)), "09:00", "09:58:30"),
        "locked": after_a_week("600002.SH", trades(day=DAY, price=9.0, every=3000, wiggle=0)),
        "ex-dividend": after_a_week("600003.SH", trades(day=DAY, price=6.5)),
        "new listing": listing,
        "thin": after_a_week("600004.SH", trades(day=DAY, every=900)[1:-1]),
        "after the bell": after_a_week("600005.SH", stamped(usual, usual.height - 1, "15:00:03")),
        "still arriving": after_a_week("600006.SH", between(usual, "09:00", "10:17")),
        "adjusted": daily_bars("600007.SH", [3.217, 3.539, 3.185, 3.303]),
        "penny stock": flat(trades("600008.SH", DAY, 0.15, wiggle=0), 50, 0.16),
    }


@pytest.fixture(scope="module")
def judged(tmp_path_factory):
    desk = Desk(tmp_path_factory.mktemp("checks"))
    for name, plant in FAULTS.items():
        symbol, kind = SYMBOLS[name], CHECKS[name].kind
        if name in FUTURES_FAULTS:
            prices = {"high": 5050.0, "low": 4950.0, "settle": 5000.0, "pre_settle": 5000.0}
            files = plant(daily_bars(symbol, [5002.0] * 7, **prices))
        elif name in VENUE_FAULTS:
            columns = VENUE_FAULTS[name][1]
            files = plant(daily_bars(symbol, columns["close"], **columns))
        elif kind == "daily":
            files = plant(daily_bars(symbol, [10.0] * 7, open=10.0, high=10.1, low=9.9))
        else:
            build = trades if kind == "ticks" else minute_bars
            desk.drop(f"{name}.csv", pl.concat(build(symbol, d) for d in (*DAYS[:4], DAYS[5])))
            files = plant(build(symbol, DAY))
        for number, rows in enumerate(files):
            text_name = f"{symbol}.csv" if kind == "daily" else "SHL2_TRANSACTION.csv"
            desk.drop(
                f"{name}/{text_name}" if isinstance(rows, str) else f"{name}-{number}.csv", rows
            )
    for name, rows in oddities().items():
        desk.drop(f"{name}.csv", rows)
    summary = desk.ingest()
    assert [(f.path, f.message) for f in summary.files if f.status != "loaded"] == []
    return desk, summary


def test_every_check_has_a_planted_fault():
    assert set(FAULTS) == set(CHECKS)


@pytest.mark.parametrize("name", FAULTS)
def test_a_check_catches_its_fault_and_an_error_holds_that_day_alone(judged, name):
    desk, summary = judged
    symbol, day = SYMBOLS[name], date(2019, 3, 9) if name == "weekday" else DAY
    caught = [c for c in summary.failed_checks if (c.symbol, c.check_name) == (symbol, name)]
    assert (caught[0].trade_date, caught[0].crashed) == (day, False)
    assert name in caught[0].path
    days = desk.days(symbol)
    assert caught[0].message in days.filter(trade_date=day, kind="daily")["problems"].item()
    held = days.filter(status="quarantined")["trade_date"].unique().to_list()
    assert held == ([day] if CHECKS[name].severity == "error" else [])


@pytest.mark.parametrize("name", oddities())
def test_a_real_oddity_passes(judged, name):
    days = judged[0].days(oddities()[name]["symbol"][0])
    assert set(days["status"]) == {"accepted"}
    assert days["provisional"].any() == (name == "still arriving")


def test_a_sound_day_fails_nothing(judged):
    assert [check for check in judged[1].failed_checks if check.trade_date in DAYS[:4]] == []


def test_a_locked_day_keeps_its_loss(judged):
    day = judged[0].bars("600002.SH").row(-1, named=True)
    assert day["locked"]
    assert day["previous_close"] == 10
    assert day["log_return"] == pytest.approx(-0.10536051565782628)


def test_a_check_has_one_row_per_symbol_day(judged):
    keys = judged[0].sql("SELECT symbol, trade_date, check_name FROM quality_checks")
    assert not keys.is_duplicated().any()


def test_quarantined_rows_stay_where_an_operator_can_query_them(judged):
    desk = judged[0]
    bad = desk.sql("SELECT path, line FROM quarantined_trades WHERE price < 0").row(0)
    assert bad == (str(desk.inbox / "price_positive-0.csv"), 52)
    assert desk.count("quarantined_minute_bars WHERE close < 0") == 1
    assert desk.count("quarantined_daily_bars WHERE close < 0") == 1
    for public, price in (("trades", "price"), ("minute_bars", "close"), ("daily_bars", "close")):
        assert desk.count(f"{public} WHERE {price} <= 0") == 0


def test_a_repeated_row_counts_once_and_is_accounted_for(judged):
    file = judged[0].sql("FROM source_files WHERE path LIKE '%/repeated_rows/%'").row(0, named=True)
    assert (file["rows_read"], file["rows_loaded"], file["rows_skipped"]) == (240, 239, 1)
    assert "same sequence number (1)" in file["message"]


def test_the_manual_lists_every_check_and_the_default_thresholds():
    page = (Path(__file__).parents[3] / "docs" / "checks.md").read_text(encoding="utf-8")
    for name, check in CHECKS.items():
        rows = (f"| `{n}` | {check.severity} |" for n in (name, name.removeprefix("minute_")))
        assert any(row in page for row in rows), name
    shown = tomllib.loads(page.split("```toml")[1].split("```")[0])
    assert shown["quality"] == Quality().model_dump()
