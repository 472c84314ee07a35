"""A holding's size in yuan, whatever its currency and however a vendor adjusts its closes."""

from datetime import date

import numpy as np
import polars as pl
import pytest

from tests.tickvar.readers.positions.test_valuation_sheets import HEAD
from tickvar.book.changes import traded
from tickvar.book.closes import Closes
from tickvar.book.statements import read_positions
from tickvar.book.valuation import DatedBooks
from tickvar.book.valuer import Valuer
from tickvar.errors import TickvarError
from tickvar.settings.portfolio import Portfolio

A, B, FUTURE = "600016.SH", "600036.SH", "IF2506.CFX"
B_SHARES = ["900901.SH", "200002.SZ", "201872.SZ"]
DAYS = [date(2025, 3, 27), date(2025, 3, 28), date(2025, 3, 31), date(2025, 4, 1)]
EXPORT = "证券代码,股票余额,最新市值\n"
# A gains 5%, then splits two for one and gains 10%. B stands still.
RETURNS, TRADED = [0.0, 0.05, 0.1], np.array([4.0, 4.2, 2.31])
WHOLE = np.array([4.0, 4.2, 4.62])
VENDORS = {
    "raw": (TRADED, "raw"),
    "forward": (WHOLE / 2, "adjusted"),
    "backward": (WHOLE * 37, "adjusted"),
    "dividends subtracted": (WHOLE / 2 - 1.5, "adjusted"),
    "adjusted, and not known to be": (WHOLE / 2, "raw"),
}


def sheet(*more):
    rows = ["11020101600016,民生银行,1000,4,4000", "11020101600036,招商银行,100,40,4000", *more]
    total = sum(int(row.rpartition(",")[2]) for row in rows)
    return HEAD + "\n".join([f"1102,股票投资,,,{total}", *rows, "资产净值,,,,10000\n"])


FILES = {"sheet": sheet(), "export": f"{EXPORT}{A},1000,4000\n{B},100,4000\n"}


def closes_of(prices=TRADED, basis="raw", returns=RETURNS, since=0):
    still = {B: 40.0, FUTURE: 3900.0} | dict.fromkeys(B_SHARES, 0.5)
    moves = [None if move is None else np.log1p(move) for move in returns]
    rows = [(A, *bar, basis) for bar in zip(DAYS, prices.tolist(), moves, strict=False)][since:]
    rows += [(s, day, price, 0.0, "raw") for s, price in still.items() for day in DAYS[:3]]
    columns = ["symbol", "trade_date", "close", "log_return", "price_basis"]
    bars = pl.DataFrame(rows, columns, orient="row").sort("symbol", "trade_date")
    return Closes(bars.with_columns(previous_close=pl.lit(None, pl.Float64)), [A, *still])


@pytest.fixture
def book_of(tmp_path):
    def make(text, closes=None, day=DAYS[1], **keys):
        path = tmp_path / "20250327.csv"
        path.write_text(text, encoding="utf-8")
        portfolio = Portfolio(positions=path, daily={}, **{"value": 10_000.0} | keys)
        return DatedBooks(portfolio, read_positions(path), Valuer(closes=closes or closes_of())).on(
            day
        )

    return make


def codes(book):
    return {found.code for found in book.notices} - {"positions.doubt", "positions.old_book"}


@pytest.mark.parametrize("form", FILES)
@pytest.mark.parametrize("vendor", VENDORS)
def test_a_files_value_is_the_size_on_its_day_and_grows_by_returns_after(book_of, form, vendor):
    books = [book_of(FILES[form], closes_of(*VENDORS[vendor]), day) for day in DAYS[1:]]
    assert books[0].weights == {A: 0.4, B: 0.4}
    assert [book.weights[A] for book in books] == pytest.approx([0.4, 0.42, 0.462])
    said = {"positions.close_gap"} if "not known" in vendor else set()
    assert [codes(book) for book in books] == [said] * 3


def test_a_day_with_no_return_goes_by_its_closes_unless_they_jump(book_of):
    book = book_of(FILES["sheet"], closes_of(returns=[0.0, None, None]), DAYS[3])
    assert book.weights[A] == pytest.approx(0.42)
    assert codes(book) == {"positions.move_left_out"}


def test_a_holding_that_had_no_price_on_the_files_day_goes_by_its_shares(book_of):
    assert book_of(FILES["sheet"], closes_of(since=1), DAYS[2]).weights[A] == pytest.approx(0.42)


def test_a_plain_tables_value_is_of_no_known_moment_and_is_not_used(book_of):
    book = book_of(f"date,symbol,shares,value\n{DAYS[1]},{A},1000,8000\n")
    assert (book.weights, codes(book)) == ({A: 0.4}, {"positions.value_gap"})


@pytest.mark.parametrize(("stated", "size"), [(1_150_000, 1_150_000), (140_400, 1_170_000)])
def test_a_futures_stated_value_counts_only_if_it_is_a_notional(book_of, stated, size):
    book = book_of(f"{EXPORT}{FUTURE},-1,{stated}\n", value=1e6)
    assert book.weights == pytest.approx({FUTURE: -size / 1e6})


def test_a_trade_in_a_held_share_is_at_the_books_price_and_not_an_adjusted_close(book_of):
    closes = closes_of(*VENDORS["backward"])
    half = traded(book_of(FILES["sheet"], closes), {}, {A: -500}, Valuer(closes=closes), DAYS[1])
    assert half.weights == pytest.approx({A: 0.2, B: 0.4})
    assert traded(half, {}, {A: -500}, Valuer(closes=closes), DAYS[1]).weights == {B: 0.4}


@pytest.mark.parametrize("symbol", B_SHARES)
def test_a_b_shares_dollars_are_never_taken_for_yuan(book_of, symbol):
    in_dollars = [
        f"symbol,shares\n{A},1000\n{symbol},1000\n",
        f"date,symbol,shares,value\n{DAYS[1]},{A},1000,4000\n{DAYS[1]},{symbol},1000,500\n",
        f"{EXPORT}{A},1000,4000\n{symbol[:6]},1000,500\n",
    ]
    for text in in_dollars:
        book = book_of(text, value=None, substitutes={"b_share": B})
        assert (book.weights, book.value, book.uncovered.unknown_size) == ({A: 1}, 4000, 1)
        assert f"{symbol} (b_share)" in book.warnings[0]
    converted = book_of(sheet(f"11020101{symbol[:6]},B股,1000,2,2000"))
    assert (converted.weights, converted.uncovered.share) == ({A: 0.4, B: 0.4}, 0.2)
    assert book_of(f"symbol,weight\n{symbol},0.3\n").weights == {symbol: 0.3}
    with pytest.raises(TickvarError, match="cannot be valued in yuan"):
        traded(converted, {}, {symbol: 1000}, Valuer(closes=closes_of()), DAYS[1])
