"""A book after a proposed trade."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date

import numpy as np

from tickvar.book.holdings import Book
from tickvar.book.valuer import Valuer
from tickvar.errors import UsageError
from tickvar.messages.notice import Notice


def traded(
    book: Book,
    weights: Mapping[str, float],
    shares: Mapping[str, float],
    valuer: Valuer,
    day: date,
) -> Book:
    """The book held on the day, with these changes. Cash pays, so its value stays as it is.

    A future's `shares` are contracts.
    """
    each, doubts = _weight_of_one(book, list(shares), valuer, day) if shares else ({}, [])
    counted = {symbol: shares[symbol] * each[symbol] for symbol in shares}
    after = book.plus(valuer.positions(weights, day)).plus(valuer.positions(counted, day))
    counts = {
        symbol: count * (after.weights[symbol] / book.weights[symbol])
        for symbol, count in book.shares.items()
        if symbol in after.weights and symbol in book.weights
    }
    # A trade can make what is left of a partial book look hedged, or stop it looking so.
    kept = (found for found in book.notices if found not in book.why_partial)
    return replace(after, notices=(*after.why_partial, *kept, *doubts), shares=counts)


def _weight_of_one(
    book: Book, symbols: list[str], valuer: Valuer, day: date
) -> tuple[dict[str, float], list[Notice]]:
    """The weight of one share or contract of each, and the doubts about those prices.

    What the book counts trades at the book's own price, so that a whole sale leaves nothing.
    """
    if book.value is None:
        raise UsageError(
            "A trade in shares or contracts needs the portfolio's value: set `value` in the "
            "settings, or give the trade with --weight."
        )
    own = {s: book.weights[s] / book.shares[s] for s in symbols if book.shares.get(s)}
    assert valuer.closes is not None
    marks = valuer.closes.required([symbol for symbol in symbols if symbol not in own], day)
    priced = dict(zip(marks.symbols, (marks.worth / book.value).tolist(), strict=True))
    return own | priced, marks.warnings(np.ones(len(priced), dtype=bool))
