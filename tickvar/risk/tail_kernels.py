"""Compiled passes over the draws, for a few steps at a time.

Each result depends only on the draws in the tail, never on which others came along: values are
computed draw by draw, and sums are either exact or taken in the draws' own order.
"""

import math

import numpy as np

from tickvar.arrays import Flags, Floats, Ints
from tickvar.kernels import kernel

# A simulated gain stops at e^50, which keeps the rarest draws of a heavy tail finite.
LARGEST_LOG_RETURN = 50.0
# Up to this size, fourteen terms of the series give e^y - 1 to the last bit, several at a time.
_SERIES_REACH = 0.5
_SERIES = tuple(1 / math.factorial(power) for power in range(14, 0, -1))
_TILE = 512  # draws; with all their assets they stay in the cache from step to step
_BUCKETS = 1024
_LANES = 4  # running sums for each slot, so that one addition need not wait for the last


@kernel(nogil=True)
def _add_asset(values: Floats, draws: Floats, factor: float, rate: float, compound: bool) -> None:
    if not compound:
        for n in range(len(values)):
            values[n] += factor * draws[n]
        return
    far = 0
    for n in range(len(values)):
        y = rate * draws[n]
        series = 0.0
        for power in range(len(_SERIES)):
            series = (series + _SERIES[power]) * y
        near = abs(y) <= _SERIES_REACH
        values[n] += factor * series if near else 0.0
        far += not near
    if far:
        for n in range(len(values)):
            y = rate * draws[n]
            if abs(y) > _SERIES_REACH:
                values[n] += factor * math.expm1(min(y, LARGEST_LOG_RETURN))


@kernel(nogil=True)
def evaluate(columns: Floats, factors: Floats, rates: Floats, compound: bool, out: Floats) -> None:
    """out[t, n] = sum over assets of factor * draw, or of factor * expm1(rate * draw)."""
    assets, count = columns.shape
    for start in range(0, count, _TILE):
        for step in range(len(factors)):
            values = out[step, start : start + _TILE]
            for n in range(len(values)):
                values[n] = 0.0
            # Three assets to a pass save two thirds of the reads and writes of `values`.
            fused = 0 if compound else assets - assets % 3
            for asset in range(0, fused, 3):
                a, b, c = factors[step, asset], factors[step, asset + 1], factors[step, asset + 2]
                x, y, z = (
                    columns[asset, start:],
                    columns[asset + 1, start:],
                    columns[asset + 2, start:],
                )
                for n in range(len(values)):
                    values[n] += a * x[n] + b * y[n] + c * z[n]
            for asset in range(fused, assets):
                draws = columns[asset, start : start + _TILE]
                _add_asset(values, draws, factors[step, asset], rates[step, asset], compound)


@kernel(nogil=True)
def _select(values: Floats, size: int, rank: int) -> float:
    """Hoare's selection: leaves the `rank` smallest of the first `size` in front of that place."""
    low, high = 0, size - 1
    while low < high:
        pivot, left, right = values[(low + high) // 2], low, high
        while left <= right:
            while values[left] < pivot:
                left += 1
            while values[right] > pivot:
                right -= 1
            if left <= right:
                values[left], values[right] = values[right], values[left]
                left += 1
                right -= 1
        if right < rank:
            low = left
        if rank < left:
            high = right
    return values[rank]


@kernel(nogil=True, fastmath={"reassoc", "nnan", "nsz"})
def _excess(values: Floats, threshold: float, least: float, rank: int) -> float:
    """The sum of (threshold - value) over the values below it, of which there are `rank` at most.

    Terms are rounded to a binary grid on which their sum is exact, so its order cannot matter.
    """
    unit = math.ldexp(1.0, min(52 - math.frexp((threshold - least) * (rank + 1))[1], 1000))
    total = 0.0
    for n in range(len(values)):
        gap = threshold - values[n]
        total += np.rint((gap if gap > 0 else 0.0) * unit)
    return total / unit


@kernel(nogil=True)
def _least(values: Floats) -> float:
    """The smallest value, or 0. Negative floats order as their bits, which compare in bulk."""
    bits = values.view(np.uint64)
    most = np.zeros(1, dtype=np.uint64)
    largest = most[0]
    for n in range(len(bits)):
        largest = max(largest, bits[n])
    most[0] = largest
    return min(most.view(np.float64)[0], 0.0)


@kernel(nogil=True)
def order_statistics(
    values: Floats, ranks: Ints, summed: Flags, span: Floats, found: Floats, excess: Floats
) -> None:
    """Each step's values at ascending 0-based `ranks`, and the excess beyond the `summed` ones.

    Values are counted into buckets over `span`, and only the buckets that hold a rank are
    searched. The span follows the last step's answer; it affects the speed alone.
    """
    count = values.shape[1]
    buckets, kept = np.empty(count, dtype=np.uint32), np.empty(count)
    sizes = np.empty(_BUCKETS, dtype=np.uint32)
    wanted = np.empty(_BUCKETS, dtype=np.bool_)
    places = np.empty(len(ranks), dtype=np.int64)
    for step in range(len(values)):
        row, low = values[step], span[0]
        density = _BUCKETS / max(span[1] - low, 1e-12)
        for n in range(count):
            place = (row[n] - low) * density
            place = place if place > 0 else 0.0
            buckets[n] = np.int32(place if place < _BUCKETS - 1 else _BUCKETS - 1.0)
        for bucket in range(_BUCKETS):
            sizes[bucket], wanted[bucket] = 0, False
        for n in range(count):
            sizes[buckets[n]] += 1
        bucket = passed = skipped = 0
        for index in range(len(ranks)):
            while passed + sizes[bucket] <= ranks[index]:
                passed += sizes[bucket]
                skipped += 0 if wanted[bucket] else sizes[bucket]
                bucket += 1
            wanted[bucket], places[index] = True, ranks[index] - skipped
        size = 0
        for n in range(count):
            if wanted[buckets[n]]:
                kept[size] = row[n]
                size += 1
        least = _least(row)
        for index in range(len(ranks) - 1, -1, -1):
            value = found[step, index] = _select(kept, size, places[index])
            size = places[index]
            excess[step, index] = _excess(row, value, least, ranks[index]) if summed[index] else 0.0
        deepest, shallowest = found[step, 0], found[step, -1]
        room = 0.3 * max(abs(deepest), abs(shallowest))
        span[0], span[1] = deepest - room, shallowest + room


@kernel(nogil=True)
def _sum_by_slot(parts: Floats, lanes: np.ndarray, slots: int) -> Floats:
    sums = np.zeros(slots * _LANES)
    for k in range(len(parts)):
        sums[lanes[k]] += parts[k]
    return sums.reshape(slots, _LANES).sum(axis=1)


@kernel(nogil=True)
def asset_sums(
    columns: Floats,
    factors: Floats,
    rates: Floats,
    compound: bool,
    values: Floats,
    cuts: Floats,
    thresholds: Floats,
) -> Floats:
    """Each asset's part of the sum of the worst `cuts[i]` values, of which the last is known.

    `thresholds` holds those last values, ascending. Draws tied there share the places left.
    """
    assets, count = columns.shape
    result = np.empty((len(values), len(cuts), assets))
    members, slots = np.empty(count, dtype=np.uint32), np.empty(count, dtype=np.uint32)
    draws, parts = np.empty(count), np.empty(count)
    for step in range(len(values)):
        row, edges, size = values[step], thresholds[step], 0
        for n in range(count):
            members[size] = n
            size += row[n] <= edges[-1]
        # Slot 2i is just below threshold i, and slot 2i + 1 is on it.
        for k in range(size):
            parts[k], slots[k] = row[members[k]], 0
        for i in range(len(cuts)):
            edge = edges[i]
            on_it = i == 0 or edges[i - 1] < edge
            for k in range(size):
                slots[k] += np.uint32(2 if parts[k] > edge else on_it & (parts[k] == edge))
        for k in range(size):
            slots[k], parts[k] = slots[k] * _LANES + k % _LANES, 1.0
        sizes = _sum_by_slot(parts[:size], slots, 2 * len(cuts))
        for asset in range(assets):
            column = columns[asset]
            for k in range(size):
                draws[k] = column[members[k]]
            parts[:size] = 0.0
            _add_asset(parts[:size], draws, factors[step, asset], rates[step, asset], compound)
            sums = _sum_by_slot(parts[:size], slots, 2 * len(cuts))
            total, taken, slot = 0.0, 0.0, 0
            for i in range(len(cuts)):
                while slot % 2 == 0 or edges[slot // 2] < edges[i]:
                    total += sums[slot]
                    taken += sizes[slot]
                    slot += 1
                result[step, i, asset] = total + (cuts[i] - taken) * sums[slot] / sizes[slot]
    return result
