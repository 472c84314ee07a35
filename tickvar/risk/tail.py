"""The one routine from simulated draws to VaR, expected shortfall and each asset's share."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tickvar.arrays import Floats, Ints
from tickvar.errors import FitError, UsageError
from tickvar.risk import tail_kernels
from tickvar.risk.tail_pruning import groups

_STEPS_AT_ONCE = 16
_BAND = 0.25  # VaR's shares come from the draws ranked within a quarter of its own rank
_SPACING_DRAWS = 10  # the worst draws that give the slope of the tail beyond the sample


@dataclass(frozen=True)
class TailRisk:
    """Losses by step and level. Shares have one more axis, the asset, and sum to the totals."""

    var: Floats
    es: Floats
    var_shares: Floats | None = None
    es_shares: Floats | None = None


@dataclass(frozen=True)
class _Steps:
    """A step's return is sum(offsets) + size * value, where the value alone needs the draw."""

    offsets: Floats
    size: Floats
    factors: Floats
    rates: Floats
    compound: bool

    @property
    def slopes(self) -> Floats:
        return self.factors * self.rates if self.compound else self.factors


def tail_risk(
    draws: Floats,
    mean: Floats,
    scale: Floats,
    weights: Floats | Sequence[float],
    levels: Floats | Sequence[float],
    *,
    compound: bool,
    contributions: bool = False,
) -> TailRisk:
    """VaR and ES at each step t, where an asset's log return is mean[t] + scale[t] * draw.

    The portfolio returns sum(w r), or sum(w expm1(r)) when `compound`. Of N draws, VaR is the
    loss ranked h = (1 - level)(N + 1), interpolated, so that a new draw passes it with chance
    1 - level. ES is the mean of the h - 1 losses beyond. Where the draws end before that, an
    exponential tail carries on. A step's result does not depend on the other steps, to the bit.
    """
    draws = np.asarray(draws, dtype=float)
    mean, scale, weights, levels = (
        np.ascontiguousarray(given, dtype=float) for given in (mean, scale, weights, levels)
    )
    _check(draws, mean, scale, weights, levels)
    count, steps = len(draws), _standardize(mean, scale, weights, compound)
    # Ranks count from 1, the worst draw. Rounding undoes the error in 1 - 0.95.
    position = np.maximum(np.round((1 - levels) * (count + 1), 9), 1e-9)
    inner = np.maximum(position.astype(np.int64), 1)
    spacing = min(max(count // 5, 1), _SPACING_DRAWS)
    summed = np.append(inner, spacing + 1) if position[-1] < 2 else inner
    reach = np.maximum(_BAND * position, 2)
    band = np.clip([np.floor(position - reach), np.floor(position + reach)], 0, count)
    beyond = np.maximum(position - 1, 1)
    cuts = np.unique([beyond, *np.maximum(band, 1)]) if contributions else np.empty(0)
    ranks = np.unique(np.concatenate([summed, inner + 1, np.ceil(cuts)])).astype(np.int64)
    found, excess, sums = _scan(draws, steps, ranks, summed, cuts)

    at = np.searchsorted(ranks, inner)
    var = -found[:, at] - np.maximum(position - inner, 0) * (found[:, at + 1] - found[:, at])
    es = -found[:, at] + excess[:, at] / beyond
    if position[-1] < 2:
        slope = excess[:, np.searchsorted(ranks, [spacing + 1])] / spacing
        # Close to -log(h), and exact for an exponential tail whose slope is itself estimated.
        further = spacing * np.maximum(position ** (-1 / spacing) - 1, 0)
        var += slope * further
        es += slope * (further + np.clip(2 - position, 0, 1))
    # The order holds in exact arithmetic; this keeps it through rounding.
    var = np.maximum.accumulate(var, axis=1)
    es = np.maximum.accumulate(np.maximum(es, var), axis=1)
    size, offset = steps.size[:, None], _total(steps.offsets)[:, None]
    totals = size * var - offset + 0.0, size * es - offset + 0.0
    if not contributions:
        return TailRisk(*totals)

    def mean_loss(start: Floats, end: Floats) -> Floats:
        before = sums[:, np.searchsorted(cuts, start)] * (start > 0)[:, None]
        return (before - sums[:, np.searchsorted(cuts, end)]) / (end - start)[:, None]

    return TailRisk(
        *totals,
        _shares(mean_loss(band[0], band[1]), var, steps),
        _shares(mean_loss(np.zeros_like(beyond), beyond), es, steps),
    )


def _scan(
    draws: Floats, steps: _Steps, ranks: Ints, summed: Ints, cuts: Floats
) -> tuple[Floats, Floats, Floats]:
    """Each step's values at `ranks`, its excess beyond them, and its assets' sums up to `cuts`."""
    length, assets = steps.factors.shape
    found, excess = np.empty((2, length, len(ranks)))
    sums = np.empty((length, len(cuts), assets))
    if not length:
        return found, excess, sums
    if length > 1 and not steps.compound and (steps.factors == steps.factors[0]).all():
        # As with one asset: every step orders the draws alike, so one scan serves them all.
        first = replace(steps, factors=steps.factors[:1], rates=steps.rates[:1])
        found[:], excess[:], sums[:] = _scan(draws, first, ranks, summed, cuts)
        return found, excess, sums
    places, flags, span = ranks - 1, np.isin(ranks, summed), np.array([-5.0, 0.0])
    edges = np.searchsorted(ranks, np.ceil(cuts))
    rates = steps.rates if steps.compound else None
    everything = np.require(draws.T, requirements=["C", "W"])
    for group, columns in groups(everything, steps.slopes, rates, ranks[-1], np.arange(length)):
        buffer = np.empty((min(len(group), _STEPS_AT_ONCE), columns.shape[1]))
        for rows in np.array_split(group, math.ceil(len(group) / _STEPS_AT_ONCE)):
            given = columns, steps.factors[rows], steps.rates[rows], steps.compound
            values, part = buffer[: len(rows)], np.empty((2, len(rows), len(ranks)))
            tail_kernels.evaluate(*given, values)
            tail_kernels.order_statistics(values, places, flags, span, part[0], part[1])
            found[rows], excess[rows] = part
            if len(cuts):
                thresholds = part[0].take(edges, axis=1)
                sums[rows] = tail_kernels.asset_sums(*given, values, cuts, thresholds)
    return found, excess, sums


def _standardize(mean: Floats, scale: Floats, weights: Floats, compound: bool) -> _Steps:
    """Takes out each step's mean and overall size, which do not change the order of the draws."""
    if compound and np.any(np.abs(mean) > tail_kernels.LARGEST_LOG_RETURN):
        raise FitError(f"A mean log return of {np.abs(mean).max():.3g} is too large to compound.")
    factors = weights * (np.exp(mean) if compound else scale)
    size = _total(np.abs(factors * scale if compound else factors))
    size[size == 0] = 1.0
    offsets = weights * (np.expm1(mean) if compound else mean)
    return _Steps(offsets, size, factors / size[:, None], scale, bool(compound))


def _shares(losses: Floats, total: Floats, steps: _Steps) -> Floats:
    """Spreads the gap between the assets' mean losses and the total, by the size of each."""
    sizes = np.abs(losses)
    sizes = np.where(sizes.any(axis=2, keepdims=True), sizes, np.abs(steps.slopes)[:, None])
    whole = _total(sizes)[..., None]
    # loss + (total - sum of losses) * size / whole, arranged so that nothing large cancels.
    lost, gained = (_total(np.maximum(sign * losses, 0))[..., None] for sign in (1, -1))
    shares = total[..., None] * sizes + 2 * losses * np.where(losses > 0, gained, lost)
    shares /= np.where(whole > 0, whole, 1)
    return steps.size[:, None, None] * shares - steps.offsets[:, None]


def _total(parts: Floats) -> Floats:
    """The sum over assets from left to right; `sum` picks its order by the array's shape."""
    return np.cumsum(parts, axis=-1)[..., -1].copy()


def _check(draws: Floats, mean: Floats, scale: Floats, weights: Floats, levels: Floats) -> None:
    if not (
        weights.ndim == 1
        and len(weights)
        and draws.shape[1:] == mean.shape[1:] == weights.shape
        and mean.shape == scale.shape
    ):
        raise UsageError(
            f"draws {draws.shape}, mean {mean.shape} and scale {scale.shape} must each have one "
            f"column per weight {weights.shape}, and mean and scale one row per step."
        )
    if levels.ndim != 1 or not len(levels) or not np.all((levels >= 0.5) & (levels < 1)):
        raise UsageError(f"levels must be from 0.5 to below 1, like 0.99, not {levels.tolist()}.")
    if np.any(np.diff(levels) < 0):
        raise UsageError(f"levels must ascend, and {levels.tolist()} do not.")
    if len(draws) < 2:
        raise FitError(f"A quantile needs at least 2 draws and has {len(draws)}.")
    for name, given in {"draws": draws, "means": mean, "scales": scale, "weights": weights}.items():
        # Also false for NaN. The limit keeps every product in the kernels finite.
        if not (given.min(initial=0) > -1e100 and given.max(initial=0) < 1e100):
            raise FitError(f"The {name} given for VaR hold missing or infinite values.")
    if np.any(scale < 0):
        raise FitError("The scales given for VaR hold negative values.")
