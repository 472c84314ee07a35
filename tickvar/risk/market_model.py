"""The market behind a book, and each holding's loading on it. It needs NumPy alone.

The constants were measured on 600 A shares against the CSI 500, from 2011 to 2016.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tickvar.arrays import Flags, Floats, Ints, blocks, weighted_sum
from tickvar.market.contracts import market_indices
from tickvar.market.panel import Panel, can_be_suspended
from tickvar.market.venues import stock_market_of, without_currencies

# Two stocks' usual correlation. It says how much of a small cross-section's move is the market's.
USUAL_CORRELATION = 0.42
# A stock's usual loading on an index, and how many of its own days that prior is worth.
_INDEX_LOADING, _PRIOR_DAYS = 1.1, 60
# In a cross-section, an index or a future counts as this many stocks.
_INDEX_BREADTH = 50
_FEWEST_STEPS = 20
_OWN_HISTORY_DAYS = 120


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


def by_stock_market(symbols: Sequence[str]) -> dict[str | None, Ints]:
    """The places of each stock market's factors, and under None those that belong to none."""
    markets = list(map(stock_market_of, symbols))
    return {
        name: np.flatnonzero([own == name for own in markets]) for name in dict.fromkeys(markets)
    }


def market_proxies(
    panel: Panel, symbols: Sequence[str], proxy: str | None, window: int
) -> dict[str, Floats]:
    """By stock market, the log returns of the index that stands for it, where the panel has one.

    The `proxy` of the settings comes first. Another index adds no earlier days to a book that has
    a history of its own, since its holdings would all be stand-ins on them.
    """
    found: dict[str, Floats] = {}
    traded = panel.of_symbols(panel.traded[:window], without_currencies(symbols))
    listed = np.flatnonzero(traded.any(axis=1))
    for index in [*filter(None, [proxy]), *market_indices(symbols)]:
        if index not in panel.symbols or (market := stock_market_of(index)) is None:
            continue
        returns = panel.returns[:, panel.columns([index])[0]].copy()
        if index != proxy and len(listed) >= _OWN_HISTORY_DAYS:
            returns[: listed[0] + 1] = np.nan
        earlier = found.get(market, returns)
        found[market] = np.where(np.isnan(earlier), returns, earlier)
    return found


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
