"""`headline`, the number that a team signs: the mean of a few models, with coverage tracking."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from tickvar.arrays import Floats
from tickvar.errors import FitError
from tickvar.risk.exposure import Exposure, Forecast
from tickvar.risk.tracking import BAND, GAIN, tracking_factors

HEADLINE = "headline"
UNTRACKED = "headline-untracked"
_INTRADAY = ("acd-garch+evt+t", "acd-garch+evt", "acd-garch+t")
# ewma does not revert to the window's mean, so it holds when that mean is out of date.
_DAILY = ("gjr+evt+t", "gjr+t", "ewma+evt")


@dataclass(frozen=True)
class Member:
    """A `pooled` member models the portfolio's own return as one asset."""

    model: str
    pooled: bool

    @property
    def name(self) -> str:
        return f"{self.model} on the portfolio's return" if self.pooled else self.model


def members(horizon: str) -> tuple[Member, ...]:
    """The first sees each asset's own volatility; the others see correlation as it changes."""
    joint, *pooled = _DAILY if horizon == "1d" else _INTRADAY
    return (Member(joint, pooled=False), *(Member(model, pooled=True) for model in pooled))


def combine(
    exposure: Exposure, outcomes: Mapping[Member, Forecast | Exception]
) -> dict[str, Forecast]:
    """The headline and its untracked twin, from members' forecasts over every step."""
    usable, left_out = _usable(outcomes)
    var = np.mean([forecast.var for forecast in usable.values()], axis=0)
    es = np.mean([forecast.es for forecast in usable.values()], axis=0)
    factors = tracking_factors(var, _lessons(exposure), 1 - np.array(exposure.levels), GAIN)
    rows = slice(exposure.steps.first_forecast, None)
    var, es, factors = var[rows], es[rows], factors[rows]
    tracked_var = np.maximum.accumulate(var * factors, axis=1)
    tracked_es = np.maximum.accumulate(np.maximum(es * factors, tracked_var), axis=1)

    warnings = {}
    if left_out:
        warnings["member_failed"] = f"goes on without {'; '.join(left_out)}"
    if factors.min() < BAND[0] or factors.max() > BAND[1]:
        furthest = factors.flat[np.abs(np.log(factors)).argmax()]
        warnings["tracking"] = (
            f"coverage tracking scales VaR by {furthest:.2f}, outside {BAND[0]:.2f} to "
            f"{BAND[1]:.2f}: see how {UNTRACKED} backtests."
        )
    var_parts, es_parts = _parts(exposure, usable, var.shape)
    headline = Forecast(
        tracked_var,
        tracked_es,
        var_shares=tracked_var[..., None] * var_parts,
        es_shares=tracked_es[..., None] * es_parts,
        tracking_factor=factors,
        fits=tuple(f for o in outcomes.values() if isinstance(o, Forecast) for f in o.fits),
        warnings=warnings,
    )
    return {HEADLINE: headline, UNTRACKED: Forecast(var, es)}


def _lessons(exposure: Exposure) -> Floats:
    """The outcomes to track. A step that a holding sat out would steer its risk away."""
    sat_out = np.isnan(exposure.steps.returns.sum(axis=1))
    return np.where(sat_out, np.nan, exposure.realized)


def _usable(
    outcomes: Mapping[Member, Forecast | Exception],
) -> tuple[dict[Member, Forecast], list[str]]:
    """The members to average, and why each other is left out."""
    made = {m: o for m, o in outcomes.items() if isinstance(o, Forecast)}
    sound = {m: f for m, f in made.items() if all(x.fitted.estimate.converged for x in f.fits)}
    usable = sound or made
    left_out = [
        f"{member.name} ({'did not converge' if member in made else str(outcome).rstrip('.')})"
        for member, outcome in outcomes.items()
        if member not in usable
    ]
    if not usable:
        raise FitError(f"every member failed: {'; '.join(left_out)}.")
    return usable, left_out


def _parts(
    exposure: Exposure, usable: Mapping[Member, Forecast], shape: tuple[int, ...]
) -> tuple[Floats, Floats]:
    """Each asset's fraction of VaR and of ES: the copula member's, else by covariance."""
    weights = exposure.weights
    linear = weights * (exposure.covariance() @ weights)
    if linear.sum() <= 0:
        linear = np.abs(weights)
    fallback = np.broadcast_to(linear / linear.sum(), (*shape, len(weights)))
    for member, forecast in usable.items():
        if not member.pooled and forecast.var_shares is not None and forecast.es_shares is not None:
            es_parts = _fractions(forecast.es_shares, fallback)
            return _fractions(forecast.var_shares, es_parts), es_parts
    return fallback, fallback


def _fractions(shares: Floats, fallback: Floats) -> Floats:
    total = shares.sum(axis=-1, keepdims=True)
    return np.divide(shares, total, out=fallback.copy(), where=total > 0)
