"""Checks a daily series of returns and its measure Y."""

import numpy as np

from tickvar.arrays import Floats
from tickvar.errors import FitError

# Ranks must not turn on the last bit: two limit-down days are a tie, and 1e-17 is no gain.
_GRID = 2.0**-30


def checked(returns: Floats, measure: Floats) -> tuple[Floats, Floats]:
    """Both series, rounded far below any price tick. NaN stays NaN."""
    returns, measure = np.asarray(returns, np.float64), np.asarray(measure, np.float64)
    if returns.ndim != 1 or returns.shape != measure.shape:
        raise FitError(
            f"Returns and their measure must be two series of one length, not {returns.shape} "
            f"and {measure.shape}."
        )
    if np.isinf(returns).any() or np.isinf(measure).any():
        raise FitError("A return or its measure is infinite: look for a price of zero.")
    returns, measure = rounded(returns), rounded(measure)
    if (measure < 0).any():
        raise FitError("A realized volatility or range is negative.")
    return returns, measure


def rounded(values: Floats) -> Floats:
    return np.round(values / _GRID) * _GRID
