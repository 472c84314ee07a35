"""The sums behind `statistics`, compiled. Samples are finite.

NumPy hands the GIL over at each of its many short calls, which on two threads costs more than the
arithmetic. And these sums, unlike those of BLAS, do not change with the number of threads.
"""

import math

import numpy as np

from tickvar.arrays import Floats
from tickvar.kernels import kernel

_COLLINEAR = 1e-12  # the share of a column's sum of squares that rounding can leave


@kernel()
def moments(sample: Floats) -> tuple[float, float, float, float]:
    """The mean, and the second to fourth central moments."""
    count = len(sample)
    mean = sample.sum() / count
    second = third = fourth = 0.0
    for value in sample:
        square = (value - mean) ** 2
        second += square
        third += square * (value - mean)
        fourth += square**2
    return mean, second / count, third / count, fourth / count


@kernel()
def ljung_box_statistic(sample: Floats, lags: int) -> float:
    count, mean = len(sample), sample.sum() / len(sample)
    centred, products = np.zeros(count + lags), np.zeros(lags + 1)
    for t in range(count):
        centred[t] = sample[t] - mean
    for t in range(count):
        for lag in range(lags + 1):
            products[lag] += centred[t] * centred[t + lag]
    total = 0.0
    for lag in range(1, lags + 1):
        total += (products[lag] / products[0]) ** 2 / (count - lag)
    return count * (count + 2) * total


@kernel(nogil=True)
def dickey_fuller_statistic(sample: Floats, lags: int) -> float:
    """The level's t ratio, where each change is regressed on a constant, earlier changes and it.

    NaN where the columns are collinear or the fit is perfect.
    """
    size, mean = lags + 3, sample.sum() / len(sample)
    level, change = size - 2, size - 1
    row, products = np.ones(size), np.zeros((size, size))
    for t in range(lags, len(sample) - 1):
        for lag in range(1, lags + 1):
            row[lag] = sample[t - lag + 1] - sample[t - lag]
        row[level], row[change] = sample[t] - mean, sample[t + 1] - sample[t]
        for i in range(size):
            for j in range(i + 1):
                products[i, j] += row[i] * row[j]
    # Cholesky's factor, in place. Its last row ends with the level's part of the changes, and the
    # length of the residuals.
    for i in range(size):
        whole = products[i, i]
        for j in range(i + 1):
            for k in range(j):
                products[i, j] -= products[i, k] * products[j, k]
            if j < i:
                products[i, j] /= products[j, j]
        if not products[i, i] > _COLLINEAR * whole:
            return math.nan
        products[i, i] = math.sqrt(products[i, i])
    freedom = len(sample) - 1 - lags - (size - 1)
    return products[change, level] / products[change, change] * math.sqrt(freedom)


@kernel()
def distance_from_uniform(ordered: Floats) -> float:
    """Kolmogorov's distance, for an ascending sample."""
    count, distance = len(ordered), 0.0
    for rank in range(count):
        above = (rank + 1) / count - ordered[rank]
        distance = max(distance, above, 1 / count - above)
    return distance


@kernel()
def is_constant(sample: Floats) -> bool:
    for value in sample:  # noqa: SIM110 (numba has no generators in `all`)
        if value != sample[0]:
            return False
    return True
