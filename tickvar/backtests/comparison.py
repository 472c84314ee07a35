"""Models against each other by quantile loss, on the steps that they share."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import stdtr

from tickvar.arrays import Flags, Floats
from tickvar.backtests.from_arch import MCS
from tickvar.backtests.verdict import SIGNIFICANCE, Verdict, judged, too_short
from tickvar.messages.phrase import joined, phrase

# The first of these that a portfolio has is the rival of every other model.
BASELINES = ("fhs", "historical")
# With few breaches the lower VaR always looks better, so a comparison would mislead.
_FEWEST_EXPECTED = 5
_LEAST_SHARED = 0.8  # of the fullest model's steps; a model that cuts deeper is not ranked
_MOST_BLOCKS = 200
_RESAMPLES, _SEED = 500, 2011
_SAME = 1e-9  # losses this close, relatively, differ by rounding alone


@dataclass(frozen=True)
class Comparison:
    """A verdict on `model` over the `steps` marked."""

    model: str
    against: str | None
    steps: Flags
    verdict: Verdict


def compare(losses: dict[str, Floats], alpha: float) -> Iterator[Comparison]:
    """`losses` has each model's loss at every step in time order, NaN where it has no forecast."""
    known = {model: ~np.isnan(losses[model]) for model in sorted(losses)}
    ranked, shared = _comparable(known)
    total, steps = int(np.any(list(known.values()), axis=0).sum()), int(shared.sum())
    left_out = [model for model in known if model not in ranked]
    counts, names = {"shared": steps, "steps": total}, joined(", ", left_out)
    within = phrase("on the {shared} of {steps} steps that the ranked models share", **counts)
    without = phrase("left out for missing steps: {items}", items=names)
    scope = [within] * (steps < total) + [without] * bool(left_out)

    table = np.array([losses[model][shared] for model in ranked])
    twins = _twins(table)
    means = table.mean(axis=1)[twins]
    for model, mean, member in zip(
        ranked, means, _confidence_set(table, twins, alpha), strict=True
    ):
        rank = Verdict("rank", float(1 + np.sum(means < mean)), note=f"of {len(ranked)}")
        for verdict in (rank, member):
            note = joined("; ", [verdict.note, *scope])
            yield Comparison(model, None, shared, replace(verdict, note=note))
    for model in left_out:
        counts = {"known": int(known[model].sum()), "steps": total}
        note = phrase("not ranked: it has forecasts for {known} of {steps} steps", **counts)
        for test in ("rank", "model_confidence_set"):
            yield Comparison(model, None, known[model], Verdict(test, note=note))

    against = next((name for name in BASELINES if name in losses), ranked[int(np.argmin(means))])
    for model in known:
        if model != against:
            both = known[model] & known[against]
            verdict = loss_difference(losses[model][both], losses[against][both], alpha)
            yield Comparison(model, against, both, verdict)


def loss_difference(losses: Floats, other: Floats, alpha: float) -> Verdict:
    """A paired t test, two-sided. It fails only a model that is significantly worse."""
    test = "loss_difference"
    ratio = f"loss ratio {losses.sum() / other.sum():.3f}" if other.any() else ""
    if short := too_short(len(losses), alpha, _FEWEST_EXPECTED):
        return Verdict(test, note=joined("; ", [ratio, short]))
    if _alike(losses, other):
        return judged(test, 0.0, 1.0, "the losses are identical")
    differences = _block_sums(losses - other)
    mean, count = differences.mean(), len(differences)
    # A difference that never varies is certain; the floor keeps its statistic finite.
    error = max(differences.std(ddof=1) / math.sqrt(count), _SAME * np.abs(losses - other).max())
    statistic = float(mean / error)
    p_value = float(2 * stdtr(count - 1, -abs(statistic)))
    return Verdict(test, statistic, p_value, statistic <= 0 or p_value >= SIGNIFICANCE, ratio)


def _comparable(known: dict[str, Flags]) -> tuple[list[str], Flags]:
    """The models to rank, taken fullest first while enough steps stay shared, and those steps."""
    fullest, *others = sorted(known, key=lambda model: -known[model].sum())
    ranked, shared = [fullest], known[fullest]
    for model in others:
        if (shared & known[model]).sum() >= _LEAST_SHARED * known[fullest].sum():
            ranked.append(model)
            shared = shared & known[model]
    return sorted(ranked), shared


def _confidence_set(table: Floats, twins: list[int], alpha: float) -> list[Verdict]:
    """Hansen, Lunde and Nason's p values. The statistic is the mean loss on the shared steps."""
    test, means = "model_confidence_set", table.mean(axis=1)
    note = "needs two models" if len(table) < 2 else ""
    if note := note or too_short(table.shape[1], alpha, _FEWEST_EXPECTED):
        return [Verdict(test, float(mean), note=note) for mean in means]
    # Identical models have no variance between them, so one stands for all.
    distinct = sorted(set(twins))
    p_values = {0: 1.0}
    if len(distinct) > 1:
        blocks = np.column_stack([_block_sums(table[row]) for row in distinct])
        found = MCS(blocks, SIGNIFICANCE, _RESAMPLES, 1, bootstrap="circular", seed=_SEED)
        with np.errstate(divide="ignore", invalid="ignore"):  # a difference that never varies
            found.compute()
        p_values = found.pvalues["Pvalue"].to_dict()
    return [
        judged(test, mean, p_values[distinct.index(twin)])
        for mean, twin in zip(means, twins, strict=True)
    ]


def _block_sums(losses: Floats) -> Floats:
    """Sums over runs of at least n^(1/3) steps, which are close to independent."""
    blocks = min(round(len(losses) ** (2 / 3)), _MOST_BLOCKS)
    return np.add.reduceat(losses, np.arange(blocks) * len(losses) // blocks)


def _twins(table: Floats) -> list[int]:
    """For each row, the first row with the same losses."""
    totals, twins = table.sum(axis=1), list(range(len(table)))
    for row in range(len(table)):
        for first in np.flatnonzero(np.abs(totals[:row] - totals[row]) <= _SAME * totals[row]):
            if _alike(table[first], table[row]):
                twins[row] = twins[first]
                break
    return twins


def _alike(losses: Floats, other: Floats) -> bool:
    return bool(np.abs(losses - other).sum() <= _SAME * other.sum())
