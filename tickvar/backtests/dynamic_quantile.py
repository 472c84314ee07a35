"""Can a breach be foreseen from the last four, or from VaR? Engle and Manganelli's test."""

import math

import numpy as np
from scipy.special import chdtrc

from tickvar.arrays import Floats, Ints
from tickvar.backtests.coverage import ROUNDING
from tickvar.backtests.verdict import Record, Verdict, judged, too_short
from tickvar.kernels import kernel

_LAGS = 4
_FEWEST_EXPECTED = 1  # breaches
# The chi-square law rejects right models too often until this many breaches are expected, and
# this many in a row. Until then the p value is simulated, the same way every time.
_ENOUGH_BREACHES, _ENOUGH_REPEATS = 500, 5
_SIMULATIONS, _SEED = 999, 2004


def dynamic_quantile(record: Record) -> Verdict:
    steps, alpha = len(record), record.alpha
    if note := too_short(steps, alpha, _FEWEST_EXPECTED):
        return Verdict("dynamic_quantile", note=note)
    # Centred and of unit length over the rows of the regression; zero if VaR never moves.
    var, used = np.zeros(steps), record.var[_LAGS:]
    if np.ptp(used) > 1e-9 * np.abs(used).max():
        var[_LAGS:] = (used - used.mean()) / (used.std() * math.sqrt(len(used)))
    varies = bool(var.any())
    statistic = _statistic(record.breaches, var, alpha)
    if steps * alpha >= _ENOUGH_BREACHES and steps * alpha**2 >= _ENOUGH_REPEATS:
        return judged("dynamic_quantile", statistic, chdtrc(1 + _LAGS + varies, statistic))
    simulated = _simulate(var, alpha, np.random.default_rng(_SEED))
    p_value = (1 + np.sum(simulated >= statistic - ROUNDING)) / (1 + _SIMULATIONS)
    return judged("dynamic_quantile", statistic, p_value)


@kernel(nogil=True)
def _statistic(breaches: Ints, var: Floats, alpha: float) -> float:
    """The regression's explained sum of squares over alpha (1 - alpha), from the breaches alone."""
    rows = len(var) - _LAGS
    # Cross products of the hits at lags 0 to 4, and each lag's with the constant and VaR.
    products, with_var = np.zeros((_LAGS + 1, _LAGS + 1)), np.zeros(_LAGS + 1)
    counts = np.zeros(_LAGS + 1)
    for index in range(len(breaches)):
        step = breaches[index]
        for lag in range(max(_LAGS - step, 0), min(_LAGS + 1, len(var) - step)):
            counts[lag] += 1
            with_var[lag] += var[step + lag]
            earlier = index - 1
            while earlier >= 0 and lag + step - breaches[earlier] <= _LAGS:
                products[lag, lag + step - breaches[earlier]] += 1
                earlier -= 1
    # The constant and VaR are orthogonal, so they come out first; then one lag after another.
    explained = (counts[0] - alpha * rows) ** 2 / rows + with_var[0] ** 2
    for i in range(_LAGS + 1):
        products[i, i] = counts[i]
        for j in range(i, _LAGS + 1):
            products[i, j] -= counts[i] * counts[j] / rows + with_var[i] * with_var[j]
    for lag in range(_LAGS, 0, -1):
        pivot = products[lag, lag]
        if pivot > 1e-7:
            explained += products[0, lag] ** 2 / pivot
            for i in range(lag):
                for j in range(i, lag):
                    products[i, j] -= products[i, lag] * products[j, lag] / pivot
    return explained / (alpha * (1 - alpha))


@kernel(nogil=True)
def _simulate(var: Floats, alpha: float, rng: np.random.Generator) -> Floats:
    """The statistic of right models: independent breaches, a geometric wait apart."""
    statistics, breaches = np.empty(_SIMULATIONS), np.empty(len(var), dtype=np.int64)
    spacing = -1 / math.log1p(-alpha)
    for run in range(_SIMULATIONS):
        count, step = 0, int(spacing * rng.standard_exponential())
        while step < len(var):
            breaches[count] = step
            count += 1
            step += 1 + int(spacing * rng.standard_exponential())
        statistics[run] = _statistic(breaches[:count], var, alpha)
    return statistics
