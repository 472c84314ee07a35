"""What a portfolio holds on a day."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from tickvar.arrays import Floats, Ints
from tickvar.book.partial import Uncovered
from tickvar.book.valuer import Valuer
from tickvar.messages.notice import Notice, Severity, notice, some
from tickvar.positions.priced import Priced
from tickvar.positions.protocol import Position
from tickvar.positions.scenarios import Scenarios

# What rounding leaves of a holding that is sold whole; far less than one share of any book.
_NOTHING = 1e-13


@dataclass(frozen=True)
class Book:
    """Positions, in order of their keys, whose weights are fractions of `value`.

    `shares` has the count of each holding that was given as one.
    """

    positions: tuple[Position, ...] = ()
    value: float | None = None
    notices: tuple[Notice, ...] = ()
    uncovered: Uncovered = field(default_factory=Uncovered)
    shares: Mapping[str, float] = field(default_factory=dict)

    @classmethod
    def of(cls, weights: Mapping[str, float], value: float | None = None, **rest: Any) -> "Book":
        """Of symbols whose codes say all that there is to know of them."""
        return cls(Valuer().positions(weights, date.min), value, **rest)

    @cached_property
    def weights(self) -> Mapping[str, float]:
        """By symbol, whether it is held directly or as a leg."""
        weights: dict[str, float] = {}
        for position in self.positions:
            weights[position.symbol] = weights.get(position.symbol, 0.0) + position.weight
        return weights

    @cached_property
    def symbols(self) -> tuple[str, ...]:
        return tuple(self.weights)

    @cached_property
    def plain(self) -> bool:
        """Whether its positions are its risk factors, one for one, and none is a leg."""
        priced = all(isinstance(p, Priced) and not p.holding for p in self.positions)
        return priced and len(self.symbols) == len(self.positions)

    @cached_property
    def linear(self) -> bool:
        """Whether `exposures` describe its profit over a day."""
        return all(position.linear or not position.weight for position in self.positions)

    @cached_property
    def factors(self) -> tuple[str, ...]:
        """Its risk factors, which are all that the models see."""
        if self.plain:
            return self.symbols
        return tuple(dict.fromkeys(name for p in self.positions for name in p.sensitivities))

    @cached_property
    def series(self) -> tuple[str, ...]:
        """Its risk factors, then the other prices that its outcome follows."""
        others = () if self.plain else (name for p in self.positions for name in p.series)
        return tuple(dict.fromkeys([*self.factors, *others]))

    @cached_property
    def exposures(self) -> Floats:
        """By risk factor, its profit for a small move of one, as a fraction of value."""
        _, factors, exposures = self._links
        return np.bincount(factors, exposures, len(self.factors)).astype(float)

    @cached_property
    def sizes(self) -> Floats:
        """By risk factor, the gross exposure of the positions whose main factor it is."""
        return np.bincount(self.main_factors, self.position_sizes, len(self.factors)).astype(float)

    @cached_property
    def position_sizes(self) -> Floats:
        return np.array([position.size for position in self.positions], dtype=float)

    @cached_property
    def main_factors(self) -> Ints:
        """By position, the place of its main factor among `factors`."""
        positions, factors, _ = self._links
        return factors[np.flatnonzero(np.diff(positions, prepend=-1))]

    @cached_property
    def gross(self) -> float:
        """Longs plus shorts, as a fraction of value."""
        return sum(self.position_sizes.tolist())

    @property
    def doubts(self) -> list[Notice]:
        """What its positions assume, as notices about one holding or about all that share it."""
        own, shared = [], defaultdict(list)
        for p in () if self.plain else self.positions:
            own += [found.about(p.symbol, p.size / self.gross, p.size) for found in p.doubts]
            for found in p.shared_doubts:
                shared[found].append(p)
        for found, held in shared.items():
            symbols = some([p.symbol for p in sorted(held, key=lambda p: -p.size)])
            whole = ("symbols", symbols), ("weight", sum(p.size for p in held))
            own.append(replace(found, arguments=(*found.arguments, *whole)))
        return own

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

    def profit(self, scenarios: Scenarios) -> Floats:
        """In each scenario, as a fraction of value. Every measure of the book comes here."""
        total = np.zeros(len(scenarios))
        for kind, positions in self._by_kind.items():
            total += kind.total_profit(positions, scenarios)
        return total

    def by_position(self, parts: Floats) -> Floats:
        """Splits figures whose last axis is `factors` among the positions, by their exposures."""
        if self.plain:
            return parts
        positions, factors, exposures = self._links
        totals = self.exposures[factors]
        ratios = np.divide(exposures, totals, out=np.zeros(len(totals)), where=totals != 0)
        firsts = np.flatnonzero(np.diff(positions, prepend=-1))
        return np.add.reduceat(parts[..., factors] * ratios, firsts, axis=-1)

    def resting_on(self, symbol: str) -> Sequence[Position]:
        """The positions in a symbol, or that it moves."""
        return self._by_series.get(symbol, ())

    def share(self, *symbols: str) -> float:
        """The part of the gross exposure that rests on any of these symbols."""
        resting = {p.key: p.size for symbol in symbols for p in self.resting_on(symbol)}
        return sum(resting.values()) / self.gross

    def about(self, symbol: str, severity: Severity, code: str, **arguments: Any) -> Notice:
        """A notice about one holding or risk factor, with the size of what rests on it."""
        size = sum(position.size for position in self.resting_on(symbol))
        return notice(severity, code, **arguments).about(symbol, size / self.gross, size)

    def plus(self, changes: Iterable[Position]) -> "Book":
        """With these positions added to its own."""
        held = {position.key: position for position in self.positions}
        for change in changes:
            own = held.pop(change.key, None)
            whole = change if own is None else replace(own, weight=own.weight + change.weight)
            if abs(whole.weight) > _NOTHING:
                held[change.key] = whole
        return replace(self, positions=tuple(held[key] for key in sorted(held)))

    @cached_property
    def _links(self) -> tuple[Ints, Ints, Floats]:
        """For each position and factor of it: their two places, and its exposure."""
        if self.plain:
            places = np.arange(len(self.positions))
            return places, places, np.array([p.weight for p in self.positions], dtype=float)
        column = {factor: place for place, factor in enumerate(self.factors)}
        links = [
            (place, column[factor], position.weight * sensitivity)
            for place, position in enumerate(self.positions)
            for factor, sensitivity in position.sensitivities.items()
        ]
        positions, factors, exposures = map(np.array, zip(*links, strict=True))
        return positions, factors, exposures

    @cached_property
    def _by_kind(self) -> Mapping[type[Position], Sequence[Position]]:
        found = defaultdict(list)
        for position in self.positions:
            found[type(position)].append(position)
        return found

    @cached_property
    def _by_series(self) -> Mapping[str, Sequence[Position]]:
        found = defaultdict(list)
        for position in self.positions:
            for symbol in {position.symbol, *position.series}:
                found[symbol].append(position)
        return found


class Books(Protocol):
    """A portfolio's book on any day."""

    def on(self, day: date) -> Book:
        """The book held from that day's open. Raises NoticeError if it cannot be valued."""

    def series(self, start: date, end: date) -> list[str]:
        """Every symbol whose bars it needs on any day from start to end."""


@dataclass(frozen=True)
class FixedWeights:
    """The same weights on every day, less the contracts that have expired."""

    weights: Mapping[str, float]
    value: float | None = None
    valuer: Valuer = field(default_factory=Valuer)

    def on(self, day: date) -> Book:
        gone = self.valuer.expired(self._expiring, day)
        if not gone and self._standing:
            return self._standing
        live = {symbol: weight for symbol, weight in self.weights.items() if symbol not in gone}
        return Book(self.valuer.positions(live, day), self.value, tuple(gone.values()))

    def series(self, start: date, end: date) -> list[str]:
        return self.valuer.series(self.weights)

    @cached_property
    def _expiring(self) -> list[str]:
        return list(self.valuer.expired(self.weights, date.max))

    @cached_property
    def _standing(self) -> Book | None:
        """The book of every day, where no position depends on what is known that day."""
        if not all(map(self.valuer.is_plain, self.weights)):
            return None
        return Book(self.valuer.positions(self.weights, date.min), self.value)


@dataclass(frozen=True)
class GivenBooks:
    """Books that are made already, for a planner that must reach them all. It holds the first."""

    books: Sequence[Book]

    def on(self, day: date) -> Book:
        return self.books[0]

    def series(self, start: date, end: date) -> list[str]:
        return list(dict.fromkeys(symbol for book in self.books for symbol in book.series))
