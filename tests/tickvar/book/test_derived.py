import pytest

from tickvar.book.derived import has_traded, unhedged, untraded
from tickvar.book.holdings import Book
from tickvar.positions.scenarios import Scenarios

A, B, C, FUTURE = "600016.SH", "600036.SH", "601166.SH", "IC2009.CFX"


def in_shares(shares, prices):
    value = sum(count * prices[symbol] for symbol, count in shares.items())
    return Book.of(
        {s: count * prices[s] / value for s, count in shares.items()}, value, shares=shares
    )


def test_a_bonus_issue_and_a_dividend_are_no_trades_and_a_sale_is_undone():
    before = in_shares({A: 100, B: 100, C: 100}, {A: 10, B: 20, C: 30})
    # A gains 10% and splits in two; B pays 1 yuan and gains nothing; C gains 5% and is sold.
    now = in_shares({A: 200, B: 100}, {A: 5.5, B: 19})
    book = untraded(before, now, Scenarios.one({A: 0.1, B: 0.0, C: 0.05}))
    worth = {symbol: weight * book.value for symbol, weight in book.weights.items()}
    assert worth == pytest.approx({A: 1100, B: 1900, C: 3150})


def test_weights_drift_with_the_day_and_stay_fractions_of_the_grown_value():
    before, now = Book.of({A: 0.5, B: 0.3}), Book.of({A: 0.8})
    assert untraded(before, now, Scenarios.one({A: 0.2, B: 0.0})).weights == pytest.approx(
        {A: 0.6 / 1.1, B: 0.3 / 1.1}
    )


def test_prices_alone_are_no_trade_but_a_holding_with_no_count_may_hide_one():
    before, now = (in_shares({A: 100, B: 100}, {A: price, B: 20}) for price in (10, 11))
    assert not has_traded(before, now)
    assert has_traded(before, in_shares({A: 100, B: 200}, {A: 10, B: 20}))
    assert has_traded(
        *(Book.of(book.weights, book.value, shares={A: 100}) for book in (before, now))
    )
    assert not has_traded(Book.of({A: 1.0}, 10), Book.of({A: 1.0}, 20))


def test_only_a_book_of_futures_and_something_else_can_be_unhedged():
    assert unhedged(Book.of({A: 1.0, FUTURE: -0.8}, 5)) == Book.of({A: 1.0}, 5)
    assert unhedged(Book.of({A: 1.0})) is None
    assert unhedged(Book.of({FUTURE: 1.0})) is None
