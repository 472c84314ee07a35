"""Hu's chi-square: observed against expected counts on a k x k grid, for each pair of assets."""

from collections.abc import Callable
from itertools import combinations

import numpy as np
from scipy.special import chdtrc

from tickvar.arrays import Floats
from tickvar.estimation.estimate import Diagnostic

_THIN = 5.0
_MOST_BINS = 10

PairCdf = Callable[[Floats, Floats], Floats]


def hu_tests(sample: Floats, pair_cdf: PairCdf, parameters: int) -> tuple[Diagnostic, ...]:
    """For a copula whose pairs all have the symmetric distribution function `pair_cdf`.

    Cells that expect fewer than five are pooled into one. The p value comes from a scaled
    chi-square with the statistic's own mean and variance, less one unit a fitted parameter:
    Hu's count of the degrees of freedom rejects a true copula too often when dependence is strong.
    """
    assets, observations = sample.shape
    bins = min(_MOST_BINS, int(np.sqrt(observations / (_THIN + 1))))
    cuts = np.arange(1, bins + 1) / bins
    shares = _cells(pair_cdf(cuts[:, None], cuts[None, :]))
    pooling = _pooling(observations * shares)
    expected = pooling @ shares

    weighted = pooling @ _rank_effect(pair_cdf, cuts) / np.sqrt(expected)[:, None]
    covariance = weighted @ (np.diag(shares) - np.outer(shares, shares)) @ weighted.T
    mean, half_variance = np.trace(covariance) - parameters, np.sum(covariance**2) - parameters
    testable = min(mean, half_variance) >= 1
    freedom = float(mean**2 / half_variance) if testable else 0.0

    ranks = np.argsort(np.argsort(sample, axis=1, kind="stable"), axis=1)
    places = ranks * bins // observations
    tests = [Diagnostic("hu_degrees_of_freedom", freedom)]
    for i, j in combinations(range(assets), 2):
        counts = np.bincount(places[i] * bins + places[j], minlength=bins**2)
        statistic = observations * np.sum(
            (pooling @ counts / observations - expected) ** 2 / expected
        )
        p_value = float(chdtrc(freedom, statistic * freedom / mean)) if testable else None
        tests.append(Diagnostic(f"hu_chi_square_{i + 1},{j + 1}", float(statistic), p_value))
    return tuple(tests)


def _cells(corners: Floats) -> Floats:
    """From cumulative values at the cells' upper corners to one value a cell, row by row."""
    cells = np.diff(np.diff(corners, axis=0, prepend=0), axis=1, prepend=0)
    return cells.reshape(-1, *corners.shape[2:])


def _pooling(expected: Floats) -> Floats:
    """The matrix that sums thin cells into one, which takes more until it is not thin itself."""
    by_size = np.argsort(expected, kind="stable")
    enough = int(np.searchsorted(np.cumsum(expected[by_size]), _THIN)) + 1
    pooled = max(int(np.sum(expected < _THIN)), enough)
    starts = np.append(0, np.arange(pooled, len(expected)))
    return np.add.reduceat(np.eye(len(expected))[by_size], starts)


def _rank_effect(pair_cdf: PairCdf, cuts: Floats) -> Floats:
    """The matrix from chance deviations of the cells to those seen after ranking.

    Ranking moves each cut to the sample's quantile, so that a deviation B of the distribution
    function becomes B(u, v) - dC/du B(u, 1) - dC/dv B(1, v): the empirical copula process.
    """
    bins, step = len(cuts), 1e-6
    u, v = cuts[:, None], cuts[None, :]
    slope = ((pair_cdf(u, v) - pair_cdf(u - step, v)) / step)[:, :, None]
    below = np.eye(bins**2).reshape(bins, bins, -1).cumsum(axis=0).cumsum(axis=1)
    return _cells(below - slope * below[:, -1:] - slope.transpose(1, 0, 2) * below[-1:])
