"""From scenarios of the holdings' moves to a book's profit. Each measure of a book comes here."""

import numpy as np

from tickvar.arrays import Floats, blocks, weighted_sum


def profit(weights: Floats, moves: Floats) -> Floats:
    """By scenario, as a fraction of portfolio value. `moves` are log returns, one row for each."""
    total = np.zeros(len(moves))
    for part in blocks(len(weights)):
        total += weighted_sum(np.expm1(moves[:, part]), weights[part])
    return total
