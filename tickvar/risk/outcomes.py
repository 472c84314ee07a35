"""What a book made on each step, even where a small part of it has no return.

A backtest that waited for every holding would lose the days on which something went wrong, and
those are often the worst. The view `internal.daily_outcomes` states the same rule in SQL.
"""

from typing import NamedTuple

import numpy as np

from tickvar.arrays import Floats, weighted_sum

# Of the gross exposure. The small term keeps rounding from deciding a share of exactly 5%.
MOST_MISSING = 0.05 + 1e-9


class Outcomes(NamedTuple):
    """By step: the book's return, and the share of its gross exposure that the return leaves out.

    Both are NaN on a step that lacks too much.
    """

    realized: Floats
    missing_share: Floats


def outcomes_of(moves: Floats, weights: Floats) -> Outcomes:
    """From each holding's return by step, NaN where it is unknown."""
    unknown, sizes = np.isnan(moves), np.abs(weights)
    share = weighted_sum(unknown, sizes) / sizes.sum()
    total, enough = weighted_sum(np.where(unknown, 0.0, moves), weights), share <= MOST_MISSING
    return Outcomes(np.where(enough, total, np.nan), np.where(enough, share, np.nan))
