"""The plain models that every other must beat. They see only the portfolio's past returns."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter
from scipy.special import ndtri

from tickvar.arrays import Flags, Floats
from tickvar.errors import FitError
from tickvar.estimation.fitter import Fit
from tickvar.filters.ewma import DECAY, ewma_scale
from tickvar.messages.phrase import phrase
from tickvar.risk.exposure import Exposure, Forecast
from tickvar.risk.revalued import rescaled_risk

HISTORICAL_STEPS, FHS_STEPS = 250, 1000
# Of the window's: a long run of zeros must not make the next move infinite.
_LEAST_VARIANCE = 1e-4
MINIMUM_STEPS = 20


@dataclass(frozen=True)
class Baseline:
    """A model with nothing to fit. `name` is a key of `BASELINES`."""

    name: str
    fits: tuple[Fit, ...] = ()

    def forecast(self, exposures: Sequence[Exposure]) -> list[Forecast]:
        return [BASELINES[self.name](exposure) for exposure in exposures]


def historical(exposure: Exposure) -> Forecast:
    """Quantiles of the last 250 returns, or of all that there are, interpolated linearly."""

    def risk(returns: Floats, known: np.ndarray) -> tuple[Floats, Floats]:
        return _sample_risk(returns, known, HISTORICAL_STEPS, exposure.levels)

    return _rolled(exposure, "historical", risk, decay=1.0)


def fhs(exposure: Exposure) -> Forecast:
    """Filtered historical simulation: quantiles of the last 1,000 returns over their volatility.

    On a clock, each return is first divided by the window's root mean square at its time of day.
    A curved book is revalued, with each underlying's past moves rescaled by its own volatility.
    The other factors move as they did on the same past day.
    """
    if not exposure.linear:
        assert exposure.moves is not None  # Only a next-day book can be curved.
        usual = np.nanmean(exposure.moves[: exposure.steps.window] ** 2, axis=0)
        scales = np.column_stack([*map(_volatility, exposure.moves.T, usual)])
        curved = rescaled_risk(exposure, np.where(exposure.steps.of_stocks, scales, 1.0))
        return Forecast(curved.var, curved.es)
    steps, plain = exposure.steps, exposure.returns.plain
    season = steps.time_of_day_scale(plain)

    def risk(returns: Floats, known: np.ndarray) -> tuple[Floats, Floats]:
        adjusted = returns / season[np.isfinite(plain)]
        usual = np.nanmean((plain / season)[: steps.window] ** 2)
        start = float(np.mean(adjusted[:MINIMUM_STEPS] ** 2)) or usual
        after = lfilter([1 - DECAY], [1, -DECAY], adjusted**2, zi=[DECAY * start])[0]
        scale = np.sqrt(np.maximum(np.r_[start, after], _LEAST_VARIANCE * usual))
        residuals = np.divide(adjusted, scale[:-1], out=np.zeros(len(after)), where=scale[:-1] > 0)
        var, es = _sample_risk(residuals, known, FHS_STEPS, exposure.levels)
        today = (scale[known] * season[len(plain) - len(known) :])[:, None]
        return today * var, today * es

    return _rolled(exposure, "fhs", risk, DECAY)


def _volatility(moves: Floats, usual: float) -> Floats:
    return np.maximum(ewma_scale(moves, usual), np.sqrt(_LEAST_VARIANCE * usual))


def _sample_risk(
    returns: Floats, known: np.ndarray, most: int, levels: Sequence[float]
) -> tuple[Floats, Floats]:
    """For each count in `known`: VaR and ES of the last `most` of that many returns."""
    padded = np.concatenate([np.full(most, np.inf), returns])
    samples = np.sort(np.lib.stride_tricks.sliding_window_view(padded, most)[known])
    position = (np.minimum(known, most)[:, None] - 1) * (1 - np.array(levels))
    below = position.astype(int)
    low, high = (np.take_along_axis(samples, below + shift, axis=1) for shift in (0, 1))
    quantile = low + (position - below) * (high - low)
    beyond = np.take_along_axis(np.cumsum(samples, axis=1), below, axis=1) / (below + 1)
    return -quantile, -np.minimum(beyond, quantile)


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


BASELINES = {"historical": historical, "ewma": ewma, "fhs": fhs}


def _rolled(
    exposure: Exposure,
    name: str,
    risk: Callable[[Floats, np.ndarray], tuple[Floats, Floats]],
    decay: float,
) -> Forecast:
    """`risk` takes the known returns and, for each forecast, how many of them came before it."""
    steps = exposure.steps
    usable = np.isfinite(exposure.returns.plain)
    if (sample := int(usable[: steps.window].sum())) < MINIMUM_STEPS:
        raise FitError(
            phrase(
                "{what} needs at least {needed} steps and the window has {count}.",
                what=name,
                needed=MINIMUM_STEPS,
                count=sample,
            )
        )
    known: np.ndarray = (np.cumsum(usable) - usable)[steps.first_forecast :]
    ready = known >= MINIMUM_STEPS
    var, es = np.full((2, len(known), len(exposure.levels)), np.nan)
    var[ready], es[ready] = risk(exposure.returns.plain[usable], known[ready])
    return Forecast(
        var, es, doubts={"sat_out": _sat_out(exposure, usable, decay)[known - 1] * ready}
    )


def _sat_out(exposure: Exposure, usable: Flags, decay: float) -> Floats:
    """After each usable step: the part of the sample, as weighted, that is suspended holdings."""
    away = exposure.returns.idle_share[usable]
    ages = decay ** np.arange(HISTORICAL_STEPS)
    return np.convolve(away, ages) / np.convolve(np.ones(len(away)), ages)
