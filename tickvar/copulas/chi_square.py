"""Hu's chi-square: observed against expected counts on a k x k grid, for each pair of assets."""

from collections.abc import Callable
from itertools import combinations

import numpy as np
from scipy.special import chdtrc

from tickvar.arrays import Floats
from tickvar.estimation.estimate import Diagnostic

_THIN = 5.0
_MOST_BINS = 10


def hu_tests(
    sample: Floats, pair_cdf: Callable[[Floats, Floats], Floats], parameters: int
) -> tuple[Diagnostic, ...]:
    """For a copula whose pairs all have the distribution function `pair_cdf`.

    Cells that expect fewer than five are pooled into one. With q of them, the degrees of freedom
    are (k - 1)^2 - parameters - (q - 1); where that is not positive there is no p value.
    """
    assets, observations = sample.shape
    bins = min(_MOST_BINS, int(np.sqrt(observations / (_THIN + 1))))
    cuts = np.arange(1, bins + 1) / bins
    corners = np.pad(pair_cdf(cuts[:, None], cuts[None, :]), (1, 0))
    expected = observations * np.diff(np.diff(corners, axis=0), axis=1).ravel()
    by_size = np.argsort(expected, kind="stable")
    # The pool takes further cells until it is not thin itself.
    pooled = max(np.sum(expected < _THIN), np.searchsorted(np.cumsum(expected[by_size]), _THIN) + 1)
    starts = np.append(0, np.arange(pooled, bins**2))
    expected = np.add.reduceat(expected[by_size], starts)
    freedom = int((bins - 1) ** 2 - parameters - (pooled - 1))

    # Ranks, so that the margins are exact, as the degrees of freedom assume.
    cells = np.argsort(np.argsort(sample, axis=1, kind="stable"), axis=1) * bins // observations
    tests = [Diagnostic("hu_degrees_of_freedom", float(freedom))]
    for i, j in combinations(range(assets), 2):
        counts = np.bincount(cells[i] * bins + cells[j], minlength=bins**2)
        statistic = float(
            np.sum((np.add.reduceat(counts[by_size], starts) - expected) ** 2 / expected)
        )
        p_value = float(chdtrc(freedom, statistic)) if freedom > 0 else None
        tests.append(Diagnostic(f"hu_chi_square_{i + 1},{j + 1}", statistic, p_value))
    return tuple(tests)
