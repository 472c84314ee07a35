"""What to compute for the market on a day, and for a book. It imports no frame library."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from tickvar.book.holdings import Book
from tickvar.market.panel import Panel
from tickvar.planning.fingerprint import Fingerprint
from tickvar.planning.window import Request
from tickvar.settings.portfolio import Portfolio

# Stored results are keyed by portfolio. No portfolio has this name, so the market's results do.
WHOLE_MARKET = ""


class IndexWeights(NamedTuple):
    """An index's constituents at a day's close, as fractions of it."""

    day: date
    weights: Mapping[str, float]


@dataclass(frozen=True)
class CrossSectionPlan:
    """`days` are the trading days that it reads, and end with its own."""

    days: Sequence[date]
    fingerprint: Fingerprint
    name: str = WHOLE_MARKET
    requests: tuple[Request, ...] = ()

    @property
    def day(self) -> date:
        return self.days[-1]


@dataclass(frozen=True, eq=False)
class BookPlan:
    """A day's `book`, and the `earlier` ones of its year by the day on which each was held.

    It reads the `symbols` on the `rows` of `market`, which the plans of one run share.
    `constituents` has the weights of its indices, in order of date.
    """

    name: str
    day: date
    held_on: date
    book: Book
    earlier: Mapping[date, Book]
    portfolio: Portfolio
    market: Panel
    symbols: Sequence[str]
    rows: slice
    constituents: Mapping[str, Sequence[IndexWeights]]
    fingerprint: Fingerprint
    requests: tuple[Request, ...] = ()

    @property
    def risk_factors(self) -> list[str]:
        """Of all its books."""
        books = {id(book): book for book in (self.book, *self.earlier.values())}
        return list(dict.fromkeys(factor for book in books.values() for factor in book.factors))
