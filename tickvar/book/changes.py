"""A book after a proposed trade."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from tickvar.book.holdings import Book
from tickvar.book.valuer import Valuer
from tickvar.errors import UsageError
from tickvar.messages.notice import Notice


@dataclass(frozen=True)
class Trade:
    """Changes to weights and to counts of shares, by symbol, and a future to hedge with."""

    weights: Mapping[str, float]
    shares: Mapping[str, float]
    hedge: str | None = None

    @property
    def hedges(self) -> list[str]:
        return [self.hedge] if self.hedge else []

    @property
    def priced(self) -> list[str]:
        """The symbols whose prices it needs."""
        return [*self.shares, *self.hedges]

    @property
    def symbols(self) -> list[str]:
        return list(dict.fromkeys([*self.weights, *self.priced]))


def direct_weights(book: Book) -> dict[str, float]:
    """By symbol, what it holds outright. A trade changes these, and never a leg of a swap."""
    return {held.symbol: held.weight for held in book.positions if not held.holding}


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
    counted, doubts = _as_weights(book, shares, valuer, day) if shares else ({}, [])
    after = book.plus(valuer.positions(weights, day)).plus(valuer.positions(counted, day))
    old, new = direct_weights(book), direct_weights(after)
    counts = {
        symbol: count * (new[symbol] / old[symbol])
        for symbol, count in book.shares.items()
        if symbol in new and symbol in old
    }
    # A trade can make what is left of a partial book look hedged, or stop it looking so.
    kept = (found for found in book.notices if found not in book.why_partial)
    return replace(after, notices=(*after.why_partial, *kept, *doubts), shares=counts)


def _as_weights(
    book: Book, shares: Mapping[str, float], valuer: Valuer, day: date
) -> tuple[dict[str, float], list[Notice]]:
    """The weight of so many shares or contracts of each, and the doubts about those prices.

    What the book counts trades at the book's own price, so that a whole sale leaves nothing.
    """
    if book.value is None:
        raise UsageError(
            "A trade in shares or contracts needs the portfolio's value: set `value`, or give "
            "the trade as a change of weight."
        )
    held = direct_weights(book)
    counts = {s: book.shares[s] for s in shares if s in held and book.shares.get(s)}
    own = {s: held[s] * (shares[s] / count) for s, count in counts.items()}
    assert valuer.closes is not None
    new = [symbol for symbol in shares if symbol not in own]
    worths = {s: valuer.unit_worth(s, day) for s in new if not valuer.needs_prices(s, day)}
    marks = valuer.closes.required([symbol for symbol in new if symbol not in worths], day)
    worths |= zip(marks.symbols, marks.worth.tolist(), strict=True)
    priced = {symbol: shares[symbol] * worth / book.value for symbol, worth in worths.items()}
    return own | priced, marks.warnings(np.ones(len(marks.symbols), dtype=bool))
