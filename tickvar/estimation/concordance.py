"""Kendall's tau for every pair of columns. SciPy sorts again for each pair; this sorts once."""

import numpy as np
from numba import njit

from tickvar.arrays import Floats, Ints


def kendall(sample: Floats) -> tuple[Floats, Floats]:
    """Matrices of tau-b and of its z statistic, corrected for ties; NaN for a constant column.

    The sample is finite and has three rows or more.
    """
    count, columns = sample.shape
    ranks = np.empty((columns, count), dtype=np.int64)
    ties = np.empty((3, columns))
    for column in range(columns):
        _, ranks[column], sizes = np.unique(
            sample[:, column], return_inverse=True, return_counts=True
        )
        tied = sizes * (sizes - 1.0)
        ties[:, column] = tied.sum(), (tied * (sizes - 2)).sum(), (tied * (2 * sizes + 5)).sum()
    score = _scores(ranks, np.argsort(ranks, axis=1))
    pairs = count * (count - 1.0)
    untied = np.where(ties[0] < pairs, (pairs - ties[0]) / 2, np.nan)
    score = score + np.triu(score, 1).T + np.diag(untied)
    tau = score / np.sqrt(np.outer(untied, untied))
    variance = (
        (pairs * (2 * count + 5) - np.add.outer(ties[2], ties[2])) / 18
        + np.outer(ties[0], ties[0]) / (2 * pairs)
        + np.outer(ties[1], ties[1]) / (9 * pairs * (count - 2))
    )
    return np.clip(tau, -1, 1), score / np.sqrt(np.where(np.isnan(tau), np.nan, variance))


@njit(cache=True, nogil=True)
def _scores(ranks: Ints, orders: Ints) -> Floats:
    """Concordant less discordant pairs, above the diagonal.

    Rows are visited in one column's order, and the other column's ranks seen so far are kept
    in three levels of running counts, so that both asking and adding are short straight loops.
    """
    columns, count = ranks.shape
    scores = np.zeros((columns, columns))
    bits = 4
    while 1 << (3 * bits) < count:
        bits += 1
    width = 1 << bits
    below = np.zeros((3, count + width), dtype=np.int32)
    equal = np.zeros(count, dtype=np.int32)
    steps = np.zeros((width, width), dtype=np.int32)
    for digit in range(width):
        for later in range(digit + 1, width):
            steps[digit, later] = 1
    for first in range(columns):
        order, own = orders[first], ranks[first]
        for second in range(first + 1, columns):
            below[:] = 0
            equal[:] = 0
            other, score, added = ranks[second], 0, 0
            for row in range(count):
                while own[order[added]] < own[order[row]]:
                    rank = other[order[added]]
                    equal[rank] += 1
                    for level in range(3):
                        digit = rank & (width - 1)
                        start = np.uint64(rank - digit)
                        for cell in range(np.uint64(width)):
                            below[level, start + cell] += steps[digit, cell]
                        rank >>= bits
                    added += 1
                rank = other[order[row]]
                less = below[0, rank] + below[1, rank >> bits] + below[2, rank >> (2 * bits)]
                score += 2 * less + equal[rank] - added
            scores[first, second] = score
    return scores
