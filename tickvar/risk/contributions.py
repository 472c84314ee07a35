"""Splits of a book's risk among its holdings, which need no fitted model."""

from collections.abc import Sequence

import numpy as np

from tickvar.arrays import Flags, Floats
from tickvar.risk.exposure import Exposure

# Each group costs one more forecast. So at most this many holdings are groups of their own.
_MOST_ALONE = 10


def window_parts(exposure: Exposure) -> Floats:
    """Each holding's fraction of the book's variance over the window."""
    weights = exposure.weights
    past = np.nan_to_num(exposure.asset_returns[: exposure.steps.window])
    linear = weights * (past.T @ (past @ weights))
    if linear.sum() <= 0:
        linear = np.abs(weights)
    return linear / linear.sum()


def trading_groups(weights: Floats) -> list[Flags]:
    """Each holding of a small book; else each large one, the other longs and the other shorts.

    The largest group comes last, since `with_totals` gives it the others' rounding.
    """
    sizes = np.abs(weights)
    least = 0.0 if len(weights) <= _MOST_ALONE else sizes.sum() / _MOST_ALONE
    alone = sizes > least
    groups = [np.arange(len(weights)) == column for column in np.flatnonzero(alone)]
    groups += [~alone & (weights < 0), ~alone & (weights > 0)]
    return sorted(filter(np.any, groups), key=lambda group: sizes[group].sum())


def total_of(parts: Floats, group: Flags) -> Floats:
    """From left to right, so that a step's bits do not depend on how many steps there are."""
    return np.cumsum(parts[..., group], axis=-1)[..., -1]


def with_totals(
    parts: Floats, weights: Floats, groups: Sequence[Flags], totals: Sequence[Floats]
) -> Floats:
    """Fractions in which each group has its total, and the last group has what is left of one.

    A group's change is spread among its holdings by weight.
    """
    parts = parts.copy()
    for group, total in zip(groups, [*totals, 1 - sum(totals)], strict=True):
        gap = total - total_of(parts, group)
        parts[..., group] += gap[..., None] * weights[group] / weights[group].sum()
    return parts


def fractions(shares: Floats, fallback: Floats) -> Floats:
    """Shares over their total along the last axis; `fallback` where that is not positive."""
    total = shares.sum(axis=-1, keepdims=True)
    return np.divide(shares, total, out=fallback.copy(), where=total > 0)
