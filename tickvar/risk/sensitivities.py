"""A book's greeks and durations, and its options' profit over a grid of moves."""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from tickvar.book.holdings import Book
from tickvar.positions.option import Option
from tickvar.positions.protocol import Position
from tickvar.risk.shocks import factor_moves, scenarios_of

UNDERLYING_MOVES = (-0.10, -0.05, -0.02, 0.0, 0.02, 0.05, 0.10)
VOLATILITY_MOVES = (-0.25, 0.0, 0.25, 0.50)
# Every other measure is an amount of money.
IN_YEARS = "duration"


class Sensitivity(NamedTuple):
    """A position's part of one of the book's measures, as a fraction of value or in years."""

    position: Position
    measure: str
    value: float


class GridPoint(NamedTuple):
    """The book's profit if one underlying and its volatilities move at once, by these fractions."""

    underlying: str
    underlying_move: float
    volatility_move: float
    profit: float


def sensitivities_of(book: Book) -> list[Sensitivity]:
    """Of the positions that have any. A share has none: its delta is its weight."""
    return [
        Sensitivity(position, measure, position.weight * value)
        for position in book.positions
        for measure, value in position.greeks.items()
    ]


def grid_of(book: Book) -> Iterator[GridPoint]:
    """For each underlying of its options, the same figures as shocks of these sizes would give."""
    options = (position for position in book.positions if isinstance(position, Option))
    points = list(product(UNDERLYING_MOVES, VOLATILITY_MOVES))
    for underlying in sorted({option.underlying for option in options}):
        shocks = ({underlying: move, f"vol:{underlying}": by} for move, by in points)
        moves = np.array([list(factor_moves(book, own).values()) for own in shocks])
        profits = book.profit(scenarios_of(book.factors, moves)).tolist()
        for point, profit in zip(points, profits, strict=True):
            yield GridPoint(underlying, *point, profit)
