"""Forecasts log Y from its last value and its means over the last 5 and 22 measured days."""

import math
from dataclasses import dataclass

import numpy as np

from tickvar.arrays import Floats, Ints
from tickvar.errors import FitError
from tickvar.estimation.estimate import Diagnostic, Estimate, require_sample
from tickvar.realized.two_sided import MINIMUM_SAMPLE

LAGS = {"daily": 1, "weekly": 5, "monthly": 22}
HISTORY = max(LAGS.values())
_NAMES = ("har_constant", *(f"har_{name}" for name in LAGS))

# On a day that barely left its limit, log Y is far below any other and would rule the regression.
_FLOOR_QUANTILE = 0.01


@dataclass(frozen=True)
class Har:
    """`floor` is the least Y that the regression sees."""

    estimate: Estimate
    floor: float

    def forecast(self, returns: Floats, measure: Floats) -> Floats:
        """Each row's median Y, from the rows before it; NaN until 22 of them have a measure."""
        columns = _regressors(_logs(returns, measure, self.floor))
        params = self.estimate.params
        # Term by term: a matrix product's rounding depends on the number of rows.
        terms = [params[name] * column for name, column in zip(_NAMES, columns, strict=True)]
        return np.exp(sum(terms))


def fit_har(returns: Floats, measure: Floats) -> Har:
    """Least squares, with White's standard errors."""
    moved = measure[measure > 0]
    if len(moved) < MINIMUM_SAMPLE + HISTORY:
        raise FitError(
            f"A realized forecast needs at least {MINIMUM_SAMPLE + HISTORY} days with a realized "
            f"volatility or range above zero, and has {len(moved)}."
        )
    floor = float(np.quantile(moved, _FLOOR_QUANTILE))
    logs = _logs(returns, measure, floor)
    design = _regressors(logs).T
    usable = ~np.isnan(logs + design.sum(axis=1))
    design, logs = design[usable], logs[usable]
    require_sample(logs, MINIMUM_SAMPLE, "The HAR regression")
    solver = np.linalg.pinv(design)
    coefficients = solver @ logs
    residuals = logs - design @ coefficients
    errors = np.sqrt(((solver * residuals) ** 2).sum(axis=1))
    variance = max(float(np.mean(residuals**2)), 1e-300)
    estimate = Estimate(
        params=dict(zip(_NAMES, coefficients.tolist(), strict=True)),
        std_errors=dict(zip(_NAMES, errors.tolist(), strict=True)),
        loglik=-len(logs) / 2 * (math.log(2 * math.pi * variance) + 1),
        observations=len(logs),
        diagnostics=(
            Diagnostic("har_r_squared", 1 - variance / float(logs.var())),
            Diagnostic("zero_measure_days", float(np.sum(measure == 0))),
        ),
        free_parameters=len(_NAMES) + 1,
    )
    return Har(estimate, floor)


def days_unmeasured(returns: Floats, measure: Floats) -> Ints:
    """For each row, how many rows just before it have no measure."""
    rows = np.arange(len(measure))
    newest = np.maximum.accumulate(np.where(np.isnan(_movement(returns, measure)), -1, rows))
    return np.append(0, rows - newest)[:-1]


def _movement(returns: Floats, measure: Floats) -> Floats:
    """Y, where it is zero, gives way to |return|: a day locked at its limit was not calm.

    A day with neither is a suspension, and says nothing.
    """
    movement = np.where(measure == 0, np.abs(returns), measure)
    return np.where(movement > 0, movement, np.nan)


def _logs(returns: Floats, measure: Floats, floor: float) -> Floats:
    return np.log(np.maximum(_movement(returns, measure), floor))


def _regressors(logs: Floats) -> Floats:
    """Rows: 1, then each lag's mean over the measured days before each day."""
    known = ~np.isnan(logs)
    sums = np.append(0.0, np.cumsum(logs[known]))
    before = np.cumsum(known) - known
    means = [(sums[before] - sums[np.maximum(before - lag, 0)]) / lag for lag in LAGS.values()]
    return np.where(before >= HISTORY, [np.ones(len(logs)), *means], np.nan)
