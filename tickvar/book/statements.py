"""Dated positions. Each date lists the whole book, which holds until the next date."""

from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from tickvar.readers.positions.api import read_statements
from tickvar.readers.positions.statement import Statement
from tickvar.settings.reading import Reading


@dataclass(frozen=True)
class Statements:
    """Statements, oldest first, each by the first day that it is held and its modelled symbols.

    `statement` gives one in full, by its place: a run needs few of a long history's.
    """

    starts: Sequence[date]
    held: Sequence[Sequence[str]]
    statement: Callable[[int], Statement]

    @classmethod
    def of(cls, statements: Sequence[Statement]) -> "Statements":
        """From statements in order. One with no date is held from the first of all days."""
        starts = [statement.held_from or date.min for statement in statements]
        held = [[holding.symbol for holding in statement.modelled] for statement in statements]
        return cls(starts, held, statements.__getitem__)

    def on(self, day: date) -> Statement | None:
        """The one that holds on the day; None before the first."""
        place = bisect_right(self.starts, day) - 1
        return self.statement(place) if place >= 0 else None

    def symbols(self, start: date, end: date) -> list[str]:
        """Every modelled symbol that is held on any day from start to end."""
        first, last = (bisect_right(self.starts, day) for day in (start, end))
        return sorted({symbol for held in self.held[max(first - 1, 0) : last] for symbol in held})


def read_positions(path: Path, reading: Reading | None = None) -> Statements:
    """The books in a file or a folder, all read now. Raises ReadError."""
    return Statements.of(read_statements(path, reading=reading))
