"""The day's measure Y: realized volatility, or the price range. NaN means unknown."""

import numpy as np

from tickvar.arrays import Floats
from tickvar.errors import UsageError

_HALF_DAY_MINUTES = 120
_MARKS = 2 * _HALF_DAY_MINUTES + 1  # 09:30, 09:31 ... 11:30, 13:01 ... 15:00


def realized_volatility(minute_prices: Floats, weights: Floats, minutes: int = 5) -> Floats:
    """The root of the day's summed squared log returns of the portfolio; none is overnight."""
    if minutes != int(minutes) or minutes < 1 or _HALF_DAY_MINUTES % minutes:
        raise UsageError(f"minutes must divide {_HALF_DAY_MINUTES}, like 1, 2 or 5, not {minutes}.")
    marks = portfolio_path(minute_prices, weights)[:, :: int(minutes)]
    return np.sqrt((np.diff(np.log(marks), axis=1) ** 2).sum(axis=1))


def price_range(high: Floats, low: Floats) -> Floats:
    """2 (high - low) / (high + low); unknown where a price is missing or not positive."""
    high, low = np.asarray(high, dtype=np.float64), np.asarray(low, dtype=np.float64)
    if high.shape != low.shape:
        raise UsageError(f"The highs have shape {high.shape} and the lows {low.shape}.")
    if (high < low).any():
        raise UsageError(f"The high is below the low on {np.sum(high < low)} days.")
    high, low = _positive(high), _positive(low)
    return 2 * (high - low) / (high + low)


def path_range(minute_prices: Floats, weights: Floats) -> Floats:
    """The range of the portfolio's own path. Its assets' highs do not come at one time."""
    path = portfolio_path(minute_prices, weights)
    return price_range(path.max(axis=1), path.min(axis=1))


def portfolio_path(minute_prices: Floats, weights: Floats) -> Floats:
    """The value (T, 241) of 1 invested at 09:30, from prices (T, d, 241).

    Weights are fractions of value, (d,) or (T, d); what they leave is cash. A day is unknown if a
    holding lacks a price, or if the value falls to zero.
    """
    prices, weights = np.asarray(minute_prices, np.float64), np.asarray(weights, np.float64)
    if prices.ndim != 3 or prices.shape[2] != _MARKS:
        raise UsageError(f"Minute prices must be (days, assets, {_MARKS}), not {prices.shape}.")
    if weights.shape not in (prices.shape[1:2], prices.shape[:2]) or not np.isfinite(weights).all():
        raise UsageError(f"Each of the {prices.shape[1]} assets needs one finite weight.")
    path = np.ones((len(prices), _MARKS))
    for asset in range(prices.shape[1]):
        own, weight = _positive(prices[:, asset]), weights[..., asset, None]
        path += np.where(weight == 0, 0.0, weight * (own / own[:, :1] - 1))
    path = _positive(path)
    path[np.isnan(path).any(axis=1)] = np.nan
    return path


def _positive(values: Floats) -> Floats:
    return np.where(np.isfinite(values) & (values > 0), values, np.nan)
