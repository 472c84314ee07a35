"""What a book made on each step, even where a small part of it has no return.

A backtest that waited for every holding would lose the days on which something went wrong, and
those are often the worst. The view `internal.daily_outcomes` states the same rule in SQL.
"""

from typing import NamedTuple

import numpy as np

from tickvar.arrays import Floats
from tickvar.book.holdings import Book
from tickvar.market.panel import Panel
from tickvar.positions.scenarios import Scenarios

# Of the gross exposure. The small term keeps rounding from deciding a share of exactly 5%.
MOST_MISSING = 0.05 + 1e-9


class Outcomes(NamedTuple):
    """By step: the book's return, and the share of its gross exposure that the return leaves out.

    Both are NaN on a step that lacks too much.
    """

    realized: Floats
    missing_share: Floats


def outcomes_of(book: Book, observed: Scenarios) -> Outcomes:
    """From the moves of the book's series on each step, which are NaN where they are unknown."""
    total, missing = np.zeros((2, len(observed)))
    for position in book.positions:
        returns = position.observed_returns(observed)
        unknown = np.isnan(returns)
        total += position.weight * np.where(unknown, 0.0, returns)
        missing += position.size * unknown
    share = missing / book.gross
    enough = share <= MOST_MISSING
    return Outcomes(np.where(enough, total, np.nan), np.where(enough, share, np.nan))


def observed_moves(panel: Panel, days: float = 1.0) -> Scenarios:
    """What really happened on each of the panel's days, each of which took so many."""
    return Scenarios(panel.symbols, np.asfortranarray(panel.moves), days, simple=True)
