"""`headline`, the number that a team signs: the mean of a few models, with coverage tracking."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import ndtri

from tickvar.arrays import Flags, Floats
from tickvar.errors import FitError
from tickvar.messages.notice import Notice, notice
from tickvar.messages.phrase import clause, joined, phrase
from tickvar.risk.book_volatility import BOOK_VOLATILITY, DEGREES, forecast_of
from tickvar.risk.contributions import (
    fractions,
    total_of,
    trading_groups,
    window_parts,
    with_totals,
)
from tickvar.risk.exposure import Exposure, Forecast, MemberForecast
from tickvar.risk.intraday_recipe import intraday_members
from tickvar.risk.limit_bound import LimitBound
from tickvar.risk.tracking import DAILY_GAIN, DAILY_RAMP, GAIN, ramped_tails, tracking_factors

HEADLINE = "headline"
UNTRACKED = "headline-untracked"
# Up to here the t copula's correlations are fitted by likelihood; past it, factors do better.
_MOST_FOR_T = 10
# A step with more of the book on stand-ins than this says too little of the model to move tracking.
_MOST_STOOD_IN = 0.25
# Of the normal quantile, since a fat-tailed law's is smaller at 95%.
_FLOOR = 0.9
# The fraction by which a group of holdings is enlarged, to find the headline's slope in it.
_NUDGE = 1e-4


@dataclass(frozen=True)
class Member:
    """A `pooled` member models the portfolio's own return as one asset.

    `weight` is how many times it counts in the mean.
    """

    model: str
    pooled: bool = False
    weight: int = 1

    @property
    def name(self) -> str:
        return (
            phrase("{member} on the portfolio's return", member=self.model)
            if self.pooled
            else self.model
        )


_OWN_VOLATILITY = Member(BOOK_VOLATILITY, weight=3)


def members(horizon: str, assets: int) -> tuple[Member, ...]:
    """The first sees each asset's own volatility; the others see correlation as it changes."""
    dependence = "t" if assets <= _MOST_FOR_T else "factor"
    if horizon == "1d":
        return Member(f"gjr+evt+{dependence}"), _OWN_VOLATILITY
    joint, *pooled = intraday_members(horizon)
    return (Member(f"{joint}+{dependence}"), *(Member(model, pooled=True) for model in pooled))


def member_weights(exposure: Exposure, chosen: Collection[Member]) -> dict[Member, float]:
    """A copula takes a spread's risk from the volatilities of its legs, so it counts less there."""
    others = exposure.returns.outright if _OWN_VOLATILITY in chosen else 1.0
    return {m: m.weight * (1.0 if m == _OWN_VOLATILITY else others) for m in chosen}


def own_volatility_share(exposure: Exposure, chosen: Collection[Member]) -> float:
    """The part of the headline that is `book-volatility`."""
    weights = member_weights(exposure, chosen)
    return weights[_OWN_VOLATILITY] / sum(weights.values())


def combine(
    exposure: Exposure,
    outcomes: Mapping[Member, MemberForecast | Exception],
    converged: Collection[Member],
) -> dict[str, Forecast]:
    """The headline and its untracked twin, from its members' forecasts or errors."""
    usable, left_out = _usable(exposure.steps.horizon, outcomes, converged)
    weights = list(member_weights(exposure, usable).values())
    var, es, ordinary, path = (
        np.average([getattr(forecast, name) for forecast in usable.values()], 0, weights)
        for name in ("var", "es", "var_without_calendar", "path")
    )
    tails = 1 - np.array(exposure.levels)
    factors = _tracking(exposure, path, var)
    var_parts, es_parts = _parts(exposure, usable, var.shape)
    if _OWN_VOLATILITY in usable and exposure.linear and exposure.moves is not None:
        mean = MemberForecast(var, es, tracking_factor=factors, path=path)
        var_parts, es_parts = _by_slopes(exposure, usable, mean, np.stack([var_parts, es_parts]))
    bound = LimitBound.of(exposure) if exposure.compound and exposure.linear else None

    def capped(var: Floats, es: Floats) -> tuple[Floats, Floats]:
        if bound is None:
            return var, es
        return in_order(bound.cap(var, var_parts), bound.cap(es, es_parts))

    def with_tracking(var: Floats) -> tuple[Floats, Floats]:
        return in_order(*_floored(var * factors, es * factors, usable, tails))

    def without_tracking(var: Floats) -> tuple[Floats, Floats]:
        return capped(*_floored(var, es, usable, tails))

    uncapped = with_tracking(var)
    tracked_var, tracked_es = capped(*uncapped)
    by_position = exposure.by_position if exposure.linear else np.asarray
    headline = Forecast(
        tracked_var,
        tracked_es,
        var_shares=tracked_var[..., None] * by_position(var_parts),
        es_shares=tracked_es[..., None] * by_position(es_parts),
        tracking_factor=factors,
        doubts={"at_limits": np.asarray((tracked_es < uncapped[1]).any(axis=1))} if bound else {},
        uncapped=np.stack(uncapped, axis=1),
        ordinary_var=capped(*with_tracking(ordinary))[0],
        notices=left_out,
    )
    untracked = Forecast(*without_tracking(var), ordinary_var=without_tracking(ordinary)[0])
    return {HEADLINE: headline, UNTRACKED: untracked}


def _tracking(exposure: Exposure, path: Floats, var: Floats) -> Floats:
    tails, returns = 1 - np.array(exposure.levels), exposure.returns
    outcomes = np.where(returns.stand_in_share <= _MOST_STOOD_IN, returns.filled, np.nan)
    if not exposure.compound:
        return tracking_factors(path, outcomes, tails, GAIN, var, 0.0)
    counts = ramped_tails(tails, DAILY_RAMP, DEGREES)
    return tracking_factors(path, outcomes, counts, DAILY_GAIN, var, DAILY_RAMP)


def in_order(var: Floats, es: Floats) -> tuple[Floats, Floats]:
    """Levels do not cross, and ES is never below VaR."""
    var = np.maximum.accumulate(var, axis=1)
    return var, np.maximum.accumulate(np.maximum(es, var), axis=1)


def _floored(
    var: Floats, es: Floats, members: Mapping[Member, MemberForecast], tails: Floats
) -> tuple[Floats, Floats]:
    """A book with about as many holdings as days can be hedged perfectly, but only in the past."""
    quantile = -ndtri(tails)
    shortfall = np.exp(-(quantile**2) / 2) / np.sqrt(2 * np.pi) / tails
    for forecast in members.values():
        if forecast.least_deviation is not None:
            least = _FLOOR * forecast.least_deviation[:, None]
            var, es = np.maximum(var, least * quantile), np.maximum(es, least * shortfall)
    return var, es


def _usable(
    horizon: str,
    outcomes: Mapping[Member, MemberForecast | Exception],
    converged: Collection[Member],
) -> tuple[dict[Member, MemberForecast], tuple[Notice, ...]]:
    """The members to average, and a notice of each other."""
    made = {m: o for m, o in outcomes.items() if isinstance(o, MemberForecast)}
    causes = {m: clause(str(o)) for m, o in outcomes.items() if m not in made}
    if not made:
        each = (phrase("{member} ({cause})", member=m.name, cause=c) for m, c in causes.items())
        raise FitError(phrase("every member failed: {cause}.", cause=joined("; ", each)))
    usable = {m: forecast for m, forecast in made.items() if m in converged} or made
    about = partial(notice, "warning", horizon=horizon, model=HEADLINE)
    left_out = [about("member_failed", member=m.name, cause=cause) for m, cause in causes.items()]
    left_out += [
        about("member_failed.not_converged", member=m.name) for m in made if m not in usable
    ]
    return usable, tuple(left_out)


def _parts(
    exposure: Exposure, usable: Mapping[Member, MemberForecast], shape: tuple[int, ...]
) -> tuple[Floats, Floats]:
    """Each factor's fraction of VaR and of ES: the copula member's, else by covariance.

    A curved book's are by position.
    """
    book = exposure.book
    usual = window_parts(exposure) if exposure.linear else book.position_sizes / book.gross
    var_parts = es_parts = np.broadcast_to(usual, (*shape, len(usual)))
    for member, forecast in usable.items():
        if not member.pooled and forecast.var_shares is not None and forecast.es_shares is not None:
            es_parts = fractions(forecast.es_shares, es_parts)
            var_parts = fractions(forecast.var_shares, es_parts)
            break
    return var_parts, es_parts


def _by_slopes(
    exposure: Exposure, usable: Mapping[Member, MemberForecast], mean: MemberForecast, parts: Floats
) -> Floats:
    """Fractions of VaR and of ES, such that a group's is the headline's own slope in its size.

    `parts` are the copula member's. The other member and tracking read only the book's return, so
    their slopes come from a forecast with the group a little larger.
    """
    own, groups = usable[_OWN_VOLATILITY], trading_groups(exposure.weights)
    share = own_volatility_share(exposure, usable)
    figures, own_figures = np.stack([mean.var, mean.es]), np.stack([own.var, own.es])
    of_copula = 1 - share * _over(own_figures, figures)

    def slope(group: Flags) -> Floats:
        larger = exposure.enlarged(group, _NUDGE)
        moved = forecast_of(larger)
        change = _over(np.stack([moved.var, moved.es]) - own_figures, figures, otherwise=0.0)
        # On past days, the copula member's VaR is taken to move in proportion with the other's.
        factors = _tracking(larger, mean.path * _over(moved.path, own.path), mean.var)
        assert mean.tracking_factor is not None
        tracking = factors / mean.tracking_factor - 1
        return of_copula * total_of(parts, group) + (share * change + tracking) / _NUDGE

    return with_totals(parts, exposure.weights, groups, [slope(group) for group in groups[:-1]])


def _over(part: Floats, whole: Floats, otherwise: float = 1.0) -> Floats:
    return np.divide(part, whole, out=np.full(part.shape, otherwise), where=whole > 0)
