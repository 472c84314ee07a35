"""What a portfolio holds on a day."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from tickvar.arrays import Floats
from tickvar.book.expiry import expired
from tickvar.book.partial import Uncovered
from tickvar.market.calendar import Calendar
from tickvar.messages.notice import Notice, Severity, notice

# What rounding leaves of a holding that is sold whole; far less than one share of any book.
_NOTHING = 1e-13


@dataclass(frozen=True)
class Book:
    """Weights are fractions of `value`, by symbol in order; a negative one is short.

    `shares` has the count of each holding that was given as one.
    """

    weights: Mapping[str, float]
    value: float | None = None
    notices: tuple[Notice, ...] = ()
    uncovered: Uncovered = field(default_factory=Uncovered)
    shares: Mapping[str, float] = field(default_factory=dict)

    @cached_property
    def symbols(self) -> tuple[str, ...]:
        return tuple(self.weights)

    @cached_property
    def vector(self) -> Floats:
        return np.array(list(self.weights.values()), dtype=float)

    @cached_property
    def gross(self) -> float:
        """Longs plus shorts, as a fraction of value."""
        return sum(map(abs, self.weights.values()))

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(found.message for found in self.notices)

    @property
    def partial(self) -> bool:
        """Whether its figures leave out too much to be the whole fund's."""
        return self.uncovered.partial

    @cached_property
    def why_partial(self) -> tuple[Notice, ...]:
        """What must stand beside its figures; nothing unless they are partial."""
        return tuple(self.uncovered.notices(self.weights.values())) if self.partial else ()

    def share(self, symbol: str) -> float:
        """The holding's part of the gross exposure."""
        return abs(self.weights[symbol]) / self.gross

    def plus(self, changes: Mapping[str, float]) -> "Book":
        """With these weights added."""
        weights = dict(self.weights)
        for symbol, change in changes.items():
            weights[symbol] = weights.get(symbol, 0.0) + change
        held = {s: w for s, w in sorted(weights.items()) if s not in changes or abs(w) > _NOTHING}
        return replace(self, weights=held)

    def about(self, symbol: str, severity: Severity, code: str, **arguments: Any) -> Notice:
        """A notice about one holding, with its size."""
        found = notice(severity, code, **arguments)
        return found.about(symbol, self.share(symbol), self.weights[symbol])


class Books(Protocol):
    """A portfolio's book on any day."""

    def on(self, day: date) -> Book:
        """The book held from that day's open. Raises NoticeError if it cannot be valued."""

    def symbols(self, start: date, end: date) -> list[str]:
        """Every symbol that it holds on any day from start to end."""


@dataclass(frozen=True)
class FixedBook:
    """The same book on every day, less the futures that have expired."""

    book: Book
    calendar: Calendar = field(default_factory=Calendar)

    def on(self, day: date) -> Book:
        book = self.book
        if not (gone := expired(book.symbols, day, self.calendar)):
            return book
        live = {symbol: weight for symbol, weight in book.weights.items() if symbol not in gone}
        return replace(book, weights=live, notices=(*book.notices, *gone.values()))

    def symbols(self, start: date, end: date) -> list[str]:
        return list(self.book.symbols)
