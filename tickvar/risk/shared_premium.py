"""What a convertible's premium is taken to do on a day when it has no move of its own.

Each premium's move is a part that all convertibles share, plus a part of its own. The premiums
that are known on a day tell some of the shared part, and the more of them the more they tell.
"""

import numpy as np

from tickvar.arrays import Floats

# About that between two premiums in 2018 and 2019: see `python -m benchmarks.convertible_curve`.
CORRELATION = 0.14
# A larger move is speculation in one small bond, and says no more of the others.
WIDEST_SHARED_MOVE = 0.03


def expected_premiums(moves: Floats) -> Floats:
    """By day and bond, the move that the other bonds' imply. NaN in `moves` is an unknown one."""
    told = np.nan_to_num(np.clip(moves, -WIDEST_SHARED_MOVE, WIDEST_SHARED_MOVE))
    # From left to right, so that a day's bits do not depend on how many days there are.
    of_others = np.cumsum(told, axis=1)[:, -1:] - told
    return of_others * _weight_of_each(moves)


def remaining_correlation(moves: Floats) -> Floats:
    """By day and bond, that between two unknown moves, once the expected move is taken out."""
    unseen = (1 - CORRELATION) * _weight_of_each(moves)
    return unseen / (unseen + 1 - CORRELATION)


def _weight_of_each(moves: Floats) -> Floats:
    """Of each other known move, in the regression of one move on them."""
    known = np.isfinite(moves)
    others = known.sum(axis=1, keepdims=True) - known
    return CORRELATION / (1 + (others - 1) * CORRELATION)
