"""Splits of a book's risk among its holdings by covariance, which need no fitted model."""

import numpy as np

from tickvar.arrays import Floats
from tickvar.risk.exposure import Exposure

# In days. Of 20, 40 and 80, this foretold holdings' parts of books' moves best from 2014 to 2016.
_HALF_LIFE = 20
_DAYS = 8 * _HALF_LIFE
_FEWEST_DAYS = 2 * _HALF_LIFE
# Of the short side's. A book that is hedged more closely than this has no slope worth the name.
_LEAST_VARIANCE = 1e-3


def window_parts(exposure: Exposure) -> Floats:
    """Each holding's fraction of the book's variance over the window."""
    weights = exposure.weights
    past = np.nan_to_num(exposure.asset_returns[: exposure.steps.window])
    linear = weights * (past.T @ (past @ weights))
    if linear.sum() <= 0:
        linear = np.abs(weights)
    return linear / linear.sum()


def by_recent_sides(exposure: Exposure, parts: Floats, share: float) -> Floats:
    """Moves the short side's total, by `share` of the way, to its part of the recent variance.

    Fixed loadings miss that stocks move together more in a storm, and then blame the hedge. A few
    weeks say too little of single holdings, so each side's change is spread by weight.
    """
    weights = exposure.weights * exposure.steps.of_stocks
    short, long = weights < 0, weights > 0
    if not (short.any() and long.any()):
        return parts
    spread = np.where(short, weights / weights[short].sum(), -weights / weights[long].sum())
    gap = _recent_short_part(exposure)[:, None] - np.cumsum(parts[..., short], axis=-1)[..., -1]
    return parts + share * np.nan_to_num(gap)[..., None] * spread


def _recent_short_part(exposure: Exposure) -> Floats:
    """By day forecast: the short side's slope on the book, or NaN where that cannot be told."""
    book, shorts = exposure.returns.filled, exposure.returns.short_side
    assert shorts is not None
    slopes = np.full(len(book), np.nan)
    for row in range(exposure.steps.first_forecast, len(book)):
        days = np.flatnonzero(np.isfinite(book[:row]))[-_DAYS:]
        decay = 0.5 ** (np.arange(len(days))[::-1] / _HALF_LIFE)
        variance, own = ((decay * side[days] ** 2).sum() for side in (book, shorts))
        if len(days) >= _FEWEST_DAYS and variance > _LEAST_VARIANCE * own:
            slopes[row] = (decay * book[days] * shorts[days]).sum() / variance
    return slopes[exposure.steps.first_forecast :]


def fractions(shares: Floats, fallback: Floats) -> Floats:
    """Shares over their total along the last axis; `fallback` where that is not positive."""
    total = shares.sum(axis=-1, keepdims=True)
    return np.divide(shares, total, out=fallback.copy(), where=total > 0)
