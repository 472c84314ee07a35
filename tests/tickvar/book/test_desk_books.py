"""Sheets and exports as books: net assets, futures, and holdings that no model covers."""

import doctest
from datetime import date

import polars as pl
import pytest

from tests.tickvar.readers.positions.test_valuation_sheets import DOTTED, HEAD
from tickvar.book import hedge
from tickvar.book.closes import Closes
from tickvar.book.statements import read_positions
from tickvar.book.valuation import DatedBooks
from tickvar.book.valuer import Valuer
from tickvar.errors import TickvarError
from tickvar.market import contracts
from tickvar.settings.portfolio import Portfolio

A, B, FUTURE, INDEX = "600016.SH", "603093.SH", "IF2506.CFX", "000300.SH"
DATED, NEXT = date(2025, 3, 27), date(2025, 3, 28)
PRICES = {A: 4.0, B: 80 / 3, FUTURE: 3900.0}
EXPORT = "证券代码,股票余额,最新市值\n"


@pytest.fixture
def book_of(tmp_path):
    def make(text, prices=PRICES, day=NEXT, name="held.csv", **keys):
        (tmp_path / name).write_text(text, encoding="utf-8")
        bars = pl.DataFrame({"symbol": list(prices), "close": list(prices.values())}).with_columns(
            trade_date=DATED,
            previous_close=pl.col("close"),
            price_basis=pl.lit("raw"),
            log_return=0.0,
        )
        portfolio = Portfolio(positions=tmp_path / name, daily={}, **keys)
        return DatedBooks(
            portfolio, read_positions(tmp_path / name), Valuer(closes=Closes(bars, [*prices]))
        ).on(day)

    return make


def stored(book):
    return book.uncovered.share, book.uncovered.unknown_size, book.uncovered.substituted_share


def codes(book):
    return [found.code for found in book.notices]


def test_a_sheet_gives_weights_of_its_net_assets_and_says_what_is_not_covered(book_of):
    book = book_of(DOTTED, value=1e7)
    assert book.value == 4_000_000
    assert book.weights == pytest.approx({A: 0.03, B: 0.6, FUTURE: -0.585})
    assert stored(book) == pytest.approx((1540 / (1540 + 4860), 2, 0))
    assert codes(book)[:2] == ["uncovered.unknown_size", "uncovered.partial"]
    assert "IO2506-C-4200.CFX (option)" in book.warnings[0]
    assert (book.uncovered.weight, book.partial) == (pytest.approx(0.385), True)


@pytest.mark.parametrize("key", ["00700.HK", "0700.hk", "hong_kong"])
def test_a_substitute_takes_a_holdings_value_but_never_a_swaps(book_of, key):
    book = book_of(DOTTED, substitutes={key: INDEX, "swap": INDEX})
    assert book.weights[INDEX] == pytest.approx(0.115)
    assert stored(book) == pytest.approx((1080 / 6400, 2, 460 / 6400))
    told = book.warnings[codes(book).index("uncovered.substituted")]
    assert f"12% of net assets is not covered by data of its own: {INDEX}" in told


def test_a_swap_is_never_said_to_be_a_small_share_nor_named_by_an_account_number(book_of):
    rows = "11020101600016,民生银行,200,4,800\n3102.61.01.88001234567 OTC,收益互换,,,1\n"
    [warning] = book_of(f"{HEAD}1102,股票投资,,,800\n{rows}资产净值,,,,801\n").warnings[:1]
    assert "unknown size" in warning
    assert "%" not in warning
    assert "88001234567" not in warning


def test_a_notional_is_no_value_and_an_uncovered_holding_is(book_of):
    book = book_of(f"{EXPORT}{A},250000,1000000\n00700,500,200000\n{FUTURE},-1,1170000\n")
    assert book.value == 1_200_000
    assert book.weights == pytest.approx({A: 1 / 1.2, FUTURE: -1.17 / 1.2})
    assert codes(book) == ["uncovered.partial", "positions.taken_as_yuan"]
    with pytest.raises(TickvarError, match="set `value`"):
        book_of(f"symbol,shares\n{FUTURE},-1\n")


def test_a_contract_is_held_on_its_last_day_and_named_after_it(book_of):
    text = f"symbol,shares\n{A},100\n{FUTURE},-1\n"
    assert FUTURE in book_of(text, day=date(2025, 6, 20)).weights
    later = book_of(text, day=date(2025, 6, 23))
    assert (later.weights, codes(later)) == ({A: 1}, ["positions.expired"])


@pytest.mark.parametrize(("factor", "said"), [(1.015, None), (1.03, "+3.0%"), (0.5, "-50.0%")])
def test_the_files_market_values_are_compared_with_ours(book_of, factor, said):
    text = f"{EXPORT}{A},1000,4000\n{B},300,8000\n"
    book = book_of(text, PRICES | {A: 4 * factor}, name="20250327.csv")
    assert codes(book) == ["positions.close_gap"] * bool(said)
    assert book.weights == pytest.approx({A: 1 / 3, B: 2 / 3})
    assert not said or f"{said}, for {A}" in book.warnings[0]


def test_a_small_new_issue_with_no_price_stops_nothing_and_a_large_holding_does(book_of):
    text = f"{EXPORT}{A},250000,1000000\n301999,500,{{}}\n"
    assert book_of(text.format(10_000)).uncovered.share == pytest.approx(1 / 101)
    with pytest.raises(TickvarError, match=r"301999\.SZ is not in the warehouse"):
        book_of(text.format(100_000))


def test_a_sheets_own_doubts_and_its_age_are_warnings(book_of):
    book = book_of(f"{HEAD}11020101600016,民生银行,200,4,800\n", day=date(2025, 4, 1))
    assert codes(book) == ["positions.doubt", "positions.doubt", "positions.old_book"]
    assert "2 trading day(s) out of date" in book.warnings[-1]


@pytest.mark.parametrize("least", [0, 1, -7, 140, -900])
def test_the_search_for_a_hedge_finds_the_least_wherever_it_lies(least):
    assert hedge.least_risk(lambda counts: [(n - least) ** 2 for n in counts], 100) == least


@pytest.mark.parametrize("module", [hedge, contracts])
def test_the_examples_hold(module):
    assert doctest.testmod(module) == (0, 1)
