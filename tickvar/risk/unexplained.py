"""Moves past the price limit that count as returns, though they may be corporate actions."""

from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

import numpy as np

from tickvar.arrays import Flags, Floats
from tickvar.market.instruments import instrument
from tickvar.market.limits import WIDEST_LIMIT
from tickvar.market.panel import Panel
from tickvar.market.symbols import SYMBOL
from tickvar.settings.quality import Quality

# The models' memories run from the whole window down to a week or two.
_DECAYS = np.array([[1.0], [0.97], [0.9]])
# The moves are named once together they change the book's volatility by this much; and of them,
# those that have at least this part of the largest one's effect.
_MUCH, _WORTH_NAMING = 0.05, 0.2
_NARROWEST_LIMIT = 0.10


class WeightyMove(NamedTuple):
    """`effect` is the most that it changes the book's volatility, over the models' memories."""

    symbol: str
    day: date
    move: float
    effect: float


def unexplained_moves(panel: Panel) -> Flags:
    """The returns that the checks marked. A plain table has met no check, and is judged here."""
    marks, margin = panel.figures["unexplained"], Quality().corporate_action_margin
    sizes = np.abs(np.expm1(panel.returns))
    found = (marks == 1) & np.isfinite(sizes)
    for row, column in np.argwhere(np.isnan(marks) & (sizes > _NARROWEST_LIMIT + margin)):
        symbol, day = panel.symbols[column], panel.date_of(row)
        limit = instrument(symbol).limit_on(day) if SYMBOL.fullmatch(symbol) else WIDEST_LIMIT
        found[row, column] = limit is not None and sizes[row, column] > limit + margin
    return found


def weighty_moves(
    panel: Panel, cells: Flags, weights: Floats, book_returns: Floats
) -> Iterator[WeightyMove]:
    """Those of the cells that bear much on a forecast made after these returns of the book."""
    rows, columns = np.nonzero(cells[: len(book_returns)])
    if not len(rows):
        return
    returns = np.nan_to_num(book_returns)
    memories = _DECAYS ** np.arange(len(returns))[::-1]
    moves = np.expm1(panel.returns[rows, columns])
    parts = moves * weights[columns]

    def effect(chosen: slice | list[int]) -> float:
        without = returns - np.bincount(rows[chosen], parts[chosen], len(returns))
        ratios = np.sqrt(memories @ returns**2 / np.maximum(memories @ without**2, 1e-12))
        return float(np.abs(ratios - 1).max())

    if effect(slice(None)) < _MUCH:
        return
    effects = np.array([effect([place]) for place in range(len(rows))])
    for place in np.flatnonzero(effects >= _WORTH_NAMING * effects.max()):
        symbol, day = panel.symbols[columns[place]], panel.date_of(rows[place])
        yield WeightyMove(symbol, day, float(moves[place]), float(effects[place]))
