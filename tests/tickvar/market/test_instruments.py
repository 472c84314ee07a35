import doctest
import subprocess
import sys
from datetime import date

import pytest

from tickvar.errors import UsageError
from tickvar.market import contract_codes, instruments, symbols, yield_symbols
from tickvar.market.calendar import Calendar
from tickvar.market.instruments import instrument
from tickvar.market.symbols import SYMBOL, resolve_bare, split_symbol
from tickvar.market.yield_symbols import curve_name


@pytest.mark.parametrize("module", [contract_codes, instruments, symbols, yield_symbols])
def test_the_examples_hold(module):
    failed, tried = doctest.testmod(module)
    assert tried
    assert not failed


@pytest.mark.parametrize(
    ("symbol", "kind", "tick", "limit", "multiplier", "currency"),
    [
        ("600016.SH", "share", 0.01, 0.10, 1, "CNY"),
        ("688981.SH", "share", 0.01, 0.20, 1, "CNY"),
        ("300750.SZ", "share", 0.01, 0.20, 1, "CNY"),
        ("920002.BJ", "share", 0.01, 0.30, 1, "CNY"),
        ("900901.SH", "share", 0.001, 0.10, 1, "USD"),
        ("200596.SZ", "share", 0.01, 0.10, 1, "HKD"),
        ("510300.SH", "fund", 0.001, 0.20, 1, "CNY"),
        ("000001.SH", "index", None, None, 1, "CNY"),
        ("801010.SI", "index", None, None, 1, "CNY"),
        ("113050.SH", "convertible", 0.001, 0.20, 1, "CNY"),
        ("127050.SH", "other", 0.001, None, 1, "CNY"),
        ("240011.IB", "bond", None, None, 1, "CNY"),
        ("10004497.SH", "option", 0.0001, None, 10_000, "CNY"),
        ("IO2506-C-4000.CFX", "option", 0.2, None, 100, "CNY"),
        ("MYPUT1.OTC", "option", None, None, 1, "CNY"),
        ("TS2503.CFX", "future", 0.001, None, 20_000, "CNY"),
        ("GOV-10Y.YLD", "yield", None, None, 1, "CNY"),
        ("510050.SH-1M.VOL", "factor", None, None, 1, "CNY"),
        ("IF2506.CFX", "future", 0.2, 0.10, 300, "CNY"),
        ("IM2506.CFX", "future", 0.2, 0.10, 200, "CNY"),
    ],
)
def test_each_kind_has_its_terms(symbol, kind, tick, limit, multiplier, currency):
    terms = instrument(symbol)
    assert (terms.symbol, terms.kind, terms.tick) == (symbol, kind, tick)
    assert terms.limit_on(date(2025, 3, 3)) == limit
    assert (terms.multiplier, terms.currency) == (multiplier, currency)


def test_a_future_ends_on_the_third_friday_or_the_next_trading_day():
    assert instrument("IC2009.CFX").expiry == date(2020, 9, 18)
    assert instrument("IC2005.CFX").expiry == date(2020, 5, 15)
    assert instrument("IC1802.CFX").expiry == date(2018, 2, 22)  # after the Spring Festival
    closed = Calendar(holidays=frozenset({date(2030, 3, 15)}))
    assert instrument("IF3003.CFX").expiry_by(closed) == date(2030, 3, 18)
    assert instrument("600016.SH").expiry is None


def test_a_futures_hours_and_limit_depend_on_the_day():
    future = instrument("IC1509.CFX")
    assert future.sessions(date(2015, 9, 17)) == ((33300, 41400), (46800, 54900))
    assert future.sessions(date(2015, 9, 18)) == ((33300, 41400), (46800, 54000))
    assert instrument("IC1603.CFX").sessions(date(2016, 1, 5)) == ((34200, 41400), (46800, 54000))
    assert [future.limit_on(date(2015, 9, day)) for day in (17, 18)] == [0.10, 0.20]


@pytest.mark.parametrize(
    ("text", "symbol"),
    [
        *((text, "IC2009.CFX") for text in ("ic2009", "IC2009.CCFX", "IC2009.CFE", "IC2009 CFX")),
        ("CFFEX.IF2009", "IF2009.CFX"),
        ("IF2009.IF", "IF2009.CFX"),
        ("000985.CSI", "000985.SH"),
        ("932000.CSI", "932000.SH"),
        ("399986.CSI", "399986.SZ"),
        ("399303.CNI", "399303.SZ"),
        ("h30269.csi", "H30269.CSI"),
        ("CN2001.CNI", "CN2001.CNI"),
        ("801010.SI", "801010.SI"),
        ("8841431.WI", "8841431.WI"),
        ("600977", "600977.SH"),
        *((text, "RB2505.SHF") for text in ("rb2505", "SHFE.rb2505", "RB2505.XSGE")),
        ("SC2505.SHF", "SC2505.INE"),
        ("TA2305.CZC", "TA2305.ZCE"),
        ("XY2605.GFEX", "XY2605.GFE"),
        ("T2503.CFE", "T2503.CFX"),
        ("90000001", "90000001.SZ"),
        ("IO2506C4000", "IO2506-C-4000.CFX"),
    ],
)
def test_vendors_spellings_give_one_symbol(text, symbol):
    assert resolve_bare(text) == symbol
    assert SYMBOL.fullmatch(symbol)
    assert instrument(symbol).symbol == symbol


@pytest.mark.parametrize(
    "text", ["IC8888.CCFX", "IC9999", "IC00.CFE", "IC.CFX", "IC2013", "IC2009.SH"]
)
def test_continuous_series_and_other_products_are_no_contracts(text):
    assert split_symbol(text) is None
    assert not SYMBOL.fullmatch(text)


@pytest.mark.parametrize(
    "text", ["RB88", "RB888", "RB9999.XSGE", "RB.SHF", "TA01.CZC", "m2505C3000"]
)
def test_continuous_series_and_options_on_commodities_are_no_symbols(text):
    with pytest.raises(UsageError, match="no symbol"):
        resolve_bare(text)


def test_a_code_gives_the_terms_of_cffexs_contracts_alone():
    put = instrument("MO2306-P-6000.CFX")
    assert (put.strike, put.option_type, put.underlying) == (6000, "put", "000852.SH")
    assert (put.expiry, instrument("T2003.CFX").expiry) == (date(2023, 6, 16), date(2020, 3, 13))
    futures = [instrument(symbol) for symbol in ("IF2506.CFX", "T2506.CFX", "RB2505.SHF")]
    assert [future.is_index_future for future in futures] == [True, False, False]
    assert [future.has_multiplier for future in futures] == [True, True, False]
    assert (futures[2].product, futures[2].expiry) == ("RB", None)


@pytest.mark.parametrize(
    ("name", "texts"),
    [
        ("GOV", ["中债国债收益率曲线", "government", "ChinaBond Government Bond Yield Curve"]),
        ("CDB", ["中债国开债收益率曲线", "国开债", "cdb"]),
        ("CORP_AA", ["中债企业债收益率曲线(AA)", "中债企业债收益率曲线（AA）", "corporate AA"]),
        ("LGFV_AA2", ["中债城投债收益率曲线(AA(2))"]),
        ("MTN_AAAMINUS", ["中债中短期票据收益率曲线(AAA-)"]),
        ("国债即期", ["中债国债即期收益率曲线"]),
    ],
)
def test_a_curve_has_one_short_name(name, texts):
    assert {curve_name(text) for text in (*texts, name)} == {name}
    assert resolve_bare(f"{name}-10Y.YLD") == f"{name}-10Y.YLD"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("000001", '"000001.SZ" or "000001.SH"'),
        ("60097", "no symbol"),
        ("777777", "its market"),
        ("TA305", "its decade"),
    ],
)
def test_a_doubtful_code_is_refused(text, cause):
    with pytest.raises(UsageError, match=cause):
        resolve_bare(text)


def test_symbols_load_no_heavy_library():
    script = "import sys, tickvar.market.symbols; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"polars", "numpy", "exchange_calendars"} & set(loaded)
