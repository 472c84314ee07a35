"""Drops the draws that cannot reach the tail at any step of a group.

A step's value of draw z is sum a_j g_j, where g is z, or expm1(s z) / s when returns compound,
which rises with s. Over a group of steps a and s lie in a box, and that bounds every draw's
value. If `depth` draws are surely at or below some value, a draw surely above it is never among
the worst `depth`. Like steps have a small box, so groups are halved and pruned again.
"""

from collections.abc import Iterator

import numpy as np
from scipy.special import exprel

from tickvar.arrays import Floats, Ints
from tickvar.risk.tail_kernels import LARGEST_LOG_RETURN

# Pruning costs as much as several steps, so it pays only in groups of some size.
_FEWEST_TO_PRUNE, _FEWEST_TO_HALVE = 16, 128
_SLACK = 1e-9  # far above the rounding of a value or a bound
_CELLS_AT_ONCE = 1 << 15


def groups(
    columns: Floats, slopes: Floats, rates: Floats | None, depth: int, steps: Ints
) -> Iterator[tuple[Ints, Floats]]:
    """Groups of `steps`, each with the draws (one column each, in order) that it needs."""
    own = slopes[steps]
    low, high = own.min(axis=0), own.max(axis=0)
    count = columns.shape[1]
    if len(steps) >= _FEWEST_TO_PRUNE and count > 1.2 * depth:
        centre, radius = _bounds(columns, low, high, None if rates is None else rates[steps])
        ceiling = np.partition(centre + radius, depth - 1)[depth - 1]
        kept = np.flatnonzero(centre - radius <= ceiling)
        if len(kept) < count:
            columns = columns.take(kept, axis=1)
    if len(steps) < _FEWEST_TO_HALVE or columns.shape[1] <= 1.2 * depth:
        yield steps, columns
        return
    widest = np.argmax(high - low)
    for half in np.array_split(steps[np.argsort(own[:, widest])], 2):
        yield from groups(columns, slopes, rates, depth, half)


def _bounds(
    columns: Floats, low: Floats, high: Floats, rates: Floats | None
) -> tuple[Floats, Floats]:
    """Every draw's value lies within the radius of the centre, at every step."""
    middle, largest = (low + high) / 2, np.maximum(np.abs(low), np.abs(high))
    reach = (high - low) / 2 + _SLACK * largest
    assets, count = columns.shape
    centre, radius = np.empty(count), np.zeros(count)
    width = max(_CELLS_AT_ONCE // assets, 256)
    if rates is not None:
        slowest, fastest = rates.min(axis=0)[:, None], rates.max(axis=0)[:, None]
    for start in range(0, count, width):
        part = slice(start, start + width)
        growth = columns[:, part]
        if rates is not None:
            exponent = fastest * growth
            most = growth * exprel(np.minimum(exponent, LARGEST_LOG_RETURN))
            least = growth * exprel(np.minimum(slowest * growth, LARGEST_LOG_RETURN))
            least[exponent > LARGEST_LOG_RETURN] = 0.0
            growth = (least + most) / 2
            radius[part] = (1 + _SLACK) * largest @ np.abs(most - least) / 2
        centre[part] = middle @ growth
        radius[part] += reach @ np.abs(growth)
    return centre, radius
