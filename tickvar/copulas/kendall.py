"""Kendall's tau for many pairs at once, with its standard error."""

import numpy as np
from numba import njit

from tickvar.arrays import Floats, Ints


def kendall(sample: Floats, first: Ints, second: Ints) -> tuple[Floats, Floats]:
    """Tau-b and its standard error for each pair of rows (first[k], second[k])."""
    order = np.argsort(sample, axis=1)
    rises = np.diff(np.take_along_axis(sample, order, axis=1), axis=1, prepend=-np.inf) > 0
    ranks = np.empty(sample.shape, dtype=np.int64)
    np.put_along_axis(ranks, order, np.cumsum(rises, axis=1), axis=1)
    count = sample.shape[1]
    untied = np.array([count**2 - np.sum(np.bincount(row) ** 2) for row in ranks], dtype=float)
    total, squares = _concordance(
        ranks, np.ascontiguousarray(order), np.array(first), np.array(second)
    )
    pairs = np.sqrt(untied[first] * untied[second])
    # Tau is a U statistic: its variance is four times that of the mean of each point's part.
    return total / pairs, 2 * np.sqrt(np.maximum(squares - total**2 / count, 0)) / pairs


def kendall_matrix(sample: Floats) -> Floats:
    first, second = np.triu_indices(len(sample), 1)
    return symmetric(kendall(sample, first, second)[0], len(sample))


def symmetric(upper: Floats, size: int) -> Floats:
    """The matrix with a unit diagonal and these entries above it, row by row."""
    matrix = np.eye(size)
    first, second = np.triu_indices(size, 1)
    matrix[first, second] = matrix[second, first] = upper
    return matrix


@njit(cache=True, nogil=True)
def _concordance(ranks: Ints, order: Ints, first: Ints, second: Ints) -> tuple[Floats, Floats]:
    """Sum and sum of squares, over points, of concordant less discordant partners.

    Sweeps along one series, counting the other's ranks seen so far in a Fenwick tree.
    """
    count = ranks.shape[1]
    total, squares = np.zeros(len(first)), np.zeros(len(first))
    for pair in range(len(first)):
        x, y, along = ranks[first[pair]], ranks[second[pair]], order[first[pair]]
        balance = np.zeros(count, np.int64)
        for sign in range(-1, 2, 2):
            tree, equal = np.zeros(count + 1, np.int64), np.zeros(count + 1, np.int64)
            origin = 0 if sign > 0 else count - 1
            seen = 0
            for step in range(count):
                point = along[origin + sign * step]
                while x[along[origin + sign * seen]] != x[point]:
                    node = y[along[origin + sign * seen]]
                    equal[node] += 1
                    while node <= count:
                        tree[node] += 1
                        node += node & -node
                    seen += 1
                below, node = 0, y[point] - 1
                while node > 0:
                    below += tree[node]
                    node -= node & -node
                balance[point] += sign * (2 * below + equal[y[point]] - seen)
        for point in range(count):
            total[pair] += balance[point]
            squares[pair] += float(balance[point]) ** 2
    return total, squares
