"""The market behind a book, and each holding's loading on it. It needs NumPy alone.

The constants were measured on 600 A shares against the CSI 500, from 2011 to 2016.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tickvar.arrays import Flags, Floats, blocks, weighted_sum
from tickvar.market.panel import can_be_suspended

# Two stocks' usual correlation. It says how much of a small cross-section's move is the market's.
USUAL_CORRELATION = 0.42
# A stock's usual loading on an index, and how many of its own days that prior is worth.
_INDEX_LOADING, _PRIOR_DAYS = 1.1, 60
# In a cross-section, an index or a future counts as this many stocks.
_INDEX_BREADTH = 50
_FEWEST_STEPS = 20


@dataclass(frozen=True, eq=False)
class MarketModel:
    """Return = loading x market + specific, fitted on the first `window` steps.

    `market` is NaN on a step when nothing traded. `specific` is NaN where a holding has no return
    over just that step. `breadth` is how many stocks the market is the mean of: inf for an index.
    """

    market: Floats
    loadings: Floats
    specific: Floats
    window: int
    breadth: float

    @property
    def variance(self) -> float:
        """The market's, over the window."""
        return float(np.nanmean(self.market[: self.window] ** 2))

    def market_share(self, weights: Floats, book_returns: Floats) -> float:
        """The part of a book's variance over the window that moves with the market."""
        total = float(np.nanmean(book_returns[: self.window] ** 2))
        explained = float(self.loadings @ weights) ** 2 * self.variance
        return min(explained / total, 1.0) if total else 0.0


def fit_market(
    symbols: Sequence[str],
    returns: Floats,
    telling: Flags,
    window: int,
    proxy: Floats | None,
    shares: Floats | None = None,
) -> MarketModel | None:
    """The market is the proxy, and on steps without it the holdings' own cross-section.

    `telling` marks the returns that span one step and are not a new listing's first. None where the
    window has no market: there is no proxy, and no second holding that trades. Given the holdings'
    `shares` of a book, one that is smaller than is typical of it counts for that much less.
    """
    sizes = np.array([1.0 if can_be_suspended(symbol) else _INDEX_BREADTH for symbol in symbols])
    if shares is not None:
        sizes *= np.minimum(shares / (shares @ shares), 1)
    # On a step with no telling return, any will do.
    counted = np.where(telling.any(axis=1, keepdims=True), telling, np.isfinite(returns))
    total, count = weighted_sum(np.where(counted, returns, 0.0), sizes), counted @ sizes
    market = _ratio(total, count) if len(symbols) > 1 else np.full(len(total), np.nan)
    breadth = float(count[:window][count[:window] > 0].mean()) if count[:window].any() else 1.0
    if proxy is not None:
        market = np.where(np.isfinite(proxy), proxy, market)
        breadth = np.inf if np.isfinite(proxy[:window]).sum() >= _FEWEST_STEPS else breadth
    if np.count_nonzero(np.nan_to_num(market[:window])) < _FEWEST_STEPS:
        return None

    prior = _PRIOR_DAYS * np.nanmean(market[:window] ** 2)
    loadings, specific = np.empty(len(symbols)), np.empty(returns.shape, order="F")
    for part in blocks(len(symbols)):
        # Each is measured against the others, or it would seem to follow the market it is part of.
        own = np.where(counted[:, part], returns[:, part], 0.0) * sizes[part]
        others = _ratio(total[:, None] - own, count[:, None] - counted[:, part] * sizes[part])
        if proxy is not None:
            others = np.where(np.isfinite(proxy)[:, None], proxy[:, None], others)
        paired = (telling[:, part] & np.isfinite(others))[:window]
        x, y = (np.where(paired, values[:window], 0.0) for values in (others, returns[:, part]))
        loadings[part] = ((x * y).sum(axis=0) + prior * usual_loading(breadth)) / (
            (x * x).sum(axis=0) + prior
        )
        specific[:, part] = returns[:, part] - loadings[part] * others
    return MarketModel(market, loadings, specific, window, breadth)


def usual_loading(breadth: float) -> float:
    """A typical stock's, on an index or on the mean of so many other stocks."""
    if np.isinf(breadth):
        return _INDEX_LOADING
    return USUAL_CORRELATION / (USUAL_CORRELATION + (1 - USUAL_CORRELATION) / breadth)


def _ratio(total: Floats, count: Floats) -> Floats:
    return np.divide(total, count, out=np.full(total.shape, np.nan), where=count > 0)
