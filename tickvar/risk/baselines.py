"""The two plain models that every other must beat. Both see only the portfolio's past returns."""

from collections.abc import Callable

import numpy as np
from scipy.signal import lfilter
from scipy.special import ndtri

from tickvar.arrays import Flags, Floats
from tickvar.errors import FitError
from tickvar.filters.ewma import DECAY
from tickvar.risk.exposure import Exposure, Forecast

HISTORICAL_STEPS = 250
MINIMUM_STEPS = 20
# Past this share of suspended exposure in its sample, a baseline says that it understates.
_MOST_SAT_OUT = 0.1


def historical(exposure: Exposure) -> Forecast:
    """Quantiles of the last 250 returns, or of all that there are, interpolated linearly."""
    tails = 1 - np.array(exposure.levels)

    def risk(returns: Floats, known: np.ndarray) -> tuple[Floats, Floats]:
        padded = np.concatenate([np.full(HISTORICAL_STEPS, np.inf), returns])
        samples = np.sort(np.lib.stride_tricks.sliding_window_view(padded, HISTORICAL_STEPS)[known])
        position = (np.minimum(known, HISTORICAL_STEPS)[:, None] - 1) * tails
        below = position.astype(int)
        low, high = (np.take_along_axis(samples, below + shift, axis=1) for shift in (0, 1))
        quantile = low + (position - below) * (high - low)
        beyond = np.take_along_axis(np.cumsum(samples, axis=1), below, axis=1) / (below + 1)
        return -quantile, -np.minimum(beyond, quantile)

    return _rolled(exposure, "historical", risk, decay=1.0)


def ewma(exposure: Exposure) -> Forecast:
    """A normal law of mean zero, whose variance is the exponentially weighted mean square."""
    tails = 1 - np.array(exposure.levels)
    quantile = -ndtri(tails)
    shortfall = np.exp(-(quantile**2) / 2) / np.sqrt(2 * np.pi) / tails

    def risk(returns: Floats, known: np.ndarray) -> tuple[Floats, Floats]:
        sums = lfilter([1 - DECAY], [1, -DECAY], returns**2)
        scale = np.sqrt(sums[known - 1] / (1 - DECAY**known))[:, None]
        return scale * quantile, scale * shortfall

    return _rolled(exposure, "ewma", risk, DECAY)


def _rolled(
    exposure: Exposure,
    name: str,
    risk: Callable[[Floats, np.ndarray], tuple[Floats, Floats]],
    decay: float,
) -> Forecast:
    """`risk` takes the known returns and, for each forecast, how many of them came before it."""
    steps = exposure.steps
    # A step on which nothing traded is no observation of risk.
    usable = np.isfinite(exposure.realized) & np.isfinite(steps.returns).any(axis=1)
    if (sample := int(usable[: steps.window].sum())) < MINIMUM_STEPS:
        raise FitError(f"{name} needs at least {MINIMUM_STEPS} steps and the window has {sample}.")
    known: np.ndarray = (np.cumsum(usable) - usable)[steps.first_forecast :]
    ready = known >= MINIMUM_STEPS
    var, es = np.full((2, len(known), len(exposure.levels)), np.nan)
    var[ready], es[ready] = risk(exposure.realized[usable], known[ready])
    return Forecast(var, es, warnings=_sat_out(exposure, usable, known[ready], decay))


def _sat_out(exposure: Exposure, usable: Flags, known: np.ndarray, decay: float) -> dict[str, str]:
    """Warns where much of a forecast's sample, as it is weighted, is suspended holdings' zeros."""
    sizes = np.abs(exposure.weights)
    away = np.isnan(exposure.steps.returns[usable]) @ sizes / sizes.sum()
    ages = decay ** np.arange(HISTORICAL_STEPS)
    shares = np.convolve(away, ages) / np.convolve(np.ones(len(away)), ages)
    if (share := shares[known - 1].max(initial=0)) <= _MOST_SAT_OUT:
        return {}
    return {
        "sat_out": f"holdings that did not trade count as zero in up to {share:.0%} of its "
        "sample, so it may understate the risk."
    }
