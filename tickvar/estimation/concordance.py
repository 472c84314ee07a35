"""Kendall's tau for many pairs of series. SciPy sorts again for each pair; this sorts once."""

from dataclasses import dataclass

import numpy as np

from tickvar.arrays import Floats, Ints
from tickvar.kernels import kernel


@dataclass(frozen=True)
class Concordance:
    """One entry per pair, NaN where a series is constant. `z` tests independence, given ties."""

    tau: Floats
    std_error: Floats
    z: Floats


def kendall(series: Floats, first: Ints, second: Ints) -> Concordance:
    """Tau-b of each pair of rows (first[k], second[k]). A row has 3 or more finite values."""
    count = series.shape[1]
    ranks = np.empty(series.shape, dtype=np.int64)
    leads = np.empty(series.shape, dtype=np.int64)
    ties = np.empty((3, len(series)))
    for row, values in enumerate(series):
        _, ranks[row], sizes = np.unique(values, return_inverse=True, return_counts=True)
        leads[row] = (2 * np.cumsum(sizes) - sizes - count)[ranks[row]]
        tied = sizes * (sizes - 1.0)
        ties[:, row] = tied.sum(), (tied * (sizes - 2)).sum(), (tied * (2 * sizes + 5)).sum()
    orders = np.argsort(ranks, axis=1)
    total, squares = _balances(ranks, leads, orders, np.array(first), np.array(second))

    pairs = count * (count - 1.0)
    untied = np.where(ties[0] < pairs, pairs - ties[0], np.nan)
    comparable = np.sqrt(untied[first] * untied[second])
    null_variance = (
        (pairs * (2 * count + 5) - (ties[2, first] + ties[2, second])) / 18
        + ties[0, first] * ties[0, second] / (2 * pairs)
        + ties[1, first] * ties[1, second] / (9 * pairs * (count - 2))
    )
    return Concordance(
        tau=np.clip(total / comparable, -1, 1),
        # Tau is a U statistic: its variance is four times that of the mean of each point's part.
        std_error=2 * np.sqrt(np.maximum(squares - total**2 / count, 0)) / comparable,
        z=total / 2 / np.sqrt(np.where(np.isnan(comparable), np.nan, null_variance)),
    )


def kendall_matrix(series: Floats) -> Floats:
    """Tau-b between every two rows."""
    return symmetric(kendall(series, *np.triu_indices(len(series), 1)).tau, len(series))


def symmetric(upper: Floats, size: int) -> Floats:
    """The matrix with a unit diagonal and these entries above it, row by row."""
    matrix = np.eye(size)
    first, second = np.triu_indices(size, 1)
    matrix[first, second] = matrix[second, first] = upper
    return matrix


@kernel(nogil=True)
def _balances(
    ranks: Ints, leads: Ints, orders: Ints, first: Ints, second: Ints
) -> tuple[Floats, Floats]:
    """Sum and sum of squares, over points, of concordant less discordant partners.

    A point's lead over a set is how many of the set lie below it in the second series, less how
    many lie above; `leads` is that over all points. Its balance is its lead over the points before
    it in the first series, less its lead over those after, so one sweep finds it. The ranks seen
    so far are kept in three levels of running counts: asking and adding are short straight loops.
    """
    count = ranks.shape[1]
    total, squares = np.zeros(len(first)), np.zeros(len(first))
    bits = 4
    while 1 << (3 * bits) < count:
        bits += 1
    width = 1 << bits
    below = np.zeros((3, count + width), dtype=np.int32)
    equal = np.zeros(count, dtype=np.int32)
    balance = np.zeros(count, dtype=np.int64)
    steps = np.zeros((width, width), dtype=np.int32)
    for digit in range(width):
        for later in range(digit + 1, width):
            steps[digit, later] = 1

    def lead(rank: int, seen: int) -> int:
        less = below[0, rank] + below[1, rank >> bits] + below[2, rank >> (2 * bits)]
        return 2 * less + equal[rank] - seen

    for pair in range(len(first)):
        order, own, other = orders[first[pair]], ranks[first[pair]], ranks[second[pair]]
        below[:] = 0
        equal[:] = 0
        seen = 0
        for row in range(count):
            balance[order[row]] = lead(other[order[row]], seen)
            if row + 1 < count and own[order[row + 1]] == own[order[row]]:
                continue
            for tied in range(seen, row + 1):
                rank = other[order[tied]]
                equal[rank] += 1
                for level in range(3):
                    digit = rank & (width - 1)
                    start = np.uint64(rank - digit)
                    for cell in range(np.uint64(width)):
                        below[level, start + cell] += steps[digit, cell]
                    rank >>= bits
            if seen == row:
                balance[order[row]] *= 2
            else:
                for tied in range(seen, row + 1):
                    balance[order[tied]] += lead(other[order[tied]], row + 1)
            seen = row + 1
        summed, squared = 0, 0.0
        for point in range(count):
            part = balance[point] - leads[second[pair], point]
            summed += part
            squared += float(part) ** 2
        total[pair], squares[pair] = summed, squared
    return total, squares
