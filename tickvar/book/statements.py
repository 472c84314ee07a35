"""Dated positions. Each date lists the whole book, which holds until the next date."""

from bisect import bisect_right
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

from tickvar.market.symbols import SYMBOL
from tickvar.readers.positions.api import read_statements
from tickvar.readers.positions.legs import Legs
from tickvar.readers.positions.statement import Statement, UnitValue
from tickvar.settings.reading import Reading


@dataclass(frozen=True)
class Statements:
    """Statements, oldest first, each by the first day that it is held and its modelled symbols.

    `statement` gives one in full, by its place: a run needs few of a long history's. `legs` has
    those of each holding that is looked through, oldest first. `unit_values` are by the date of
    each sheet that gives one.
    """

    starts: Sequence[date]
    held: Sequence[Sequence[str]]
    statement: Callable[[int], Statement]
    unit_values: Mapping[date, UnitValue] = field(default_factory=dict)
    legs: Mapping[str, Sequence[Legs]] = field(default_factory=dict)

    @classmethod
    def of(cls, statements: Sequence[Statement]) -> "Statements":
        """From statements in order. One with no date is held from the first of all days."""
        starts = [statement.held_from or date.min for statement in statements]
        held = [[holding.symbol for holding in statement.modelled] for statement in statements]
        values = {s.date: s.unit_value for s in statements if s.date and s.unit_value}
        return cls(starts, held, statements.__getitem__, values)

    def on(self, day: date) -> Statement | None:
        """The one that holds on the day; None before the first."""
        place = bisect_right(self.starts, day) - 1
        return self.statement(place) if place >= 0 else None

    def legs_on(self, day: date) -> dict[str, Legs]:
        """The newest of each holding that are known on the eve of the day."""
        places = {name: _known(own, day) for name, own in self.legs.items()}
        return {name: self.legs[name][place - 1] for name, place in places.items() if place}

    def since(self, day: date) -> date:
        """The first day whose prices are needed to value the book of this day, or a later one."""
        statement = self.on(day)
        starts = (legs.held_from for legs in self.legs_on(day).values())
        return min([(statement and statement.held_from) or day, *starts])

    def symbols(self, start: date, end: date) -> list[str]:
        """Every modelled symbol that is held on any day from start to end."""
        first, last = (bisect_right(self.starts, day) for day in (start, end))
        symbols = {symbol for held in self.held[max(first - 1, 0) : last] for symbol in held}
        for own in self.legs.values():
            spanned = own[max(_known(own, start) - 1, 0) : _known(own, end)]
            legs = {leg.symbol for listed in spanned for leg in listed.holdings}
            symbols.update(filter(SYMBOL.fullmatch, legs))
        return sorted(symbols)


def _known(legs: Sequence[Legs], day: date) -> int:
    """How many of a holding's lists are dated before the day."""
    return bisect_right(legs, day, key=lambda listed: listed.held_from)


def read_positions(path: Path, reading: Reading | None = None) -> Statements:
    """The books in a file or a folder, all read now. Raises ReadError."""
    return Statements.of(read_statements(path, reading=reading))
