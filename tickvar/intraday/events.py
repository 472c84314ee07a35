"""Price events: the trades at which the price has moved by more than a threshold."""

from dataclasses import dataclass

import numpy as np

from tickvar.arrays import Flags, Floats, Ints
from tickvar.intraday.stamps import HALF_DAY, NEVER
from tickvar.kernels import kernel
from tickvar.market.symbols import tick_size

# Prices are compared as whole numbers of this fraction of a yuan, finer than any tick.
UNITS_PER_YUAN = 10_000
# An index has no tick. A tenth of a point is to its level about what a tick is to a dear share.
INDEX_TICK = 0.1


def threshold_unit(symbol: str) -> float:
    """What `threshold_ticks` counts, in yuan or index points."""
    return tick_size(symbol) or INDEX_TICK


@dataclass(frozen=True)
class Prints:
    """One volume-weighted price per timestamp: `whole + fraction` units, with 0 <= fraction < 1.

    The fraction is one correctly rounded division of whole numbers, so equal fractions are equal
    floats, and a move of exactly the threshold is never taken for more.
    """

    stamps: Ints
    whole: Ints
    fraction: Floats

    def prices_at(self, places: Ints) -> Floats:
        return (self.whole[places] + self.fraction[places]) / UNITS_PER_YUAN


def merge_trades(stamps: Ints, prices: Floats, volumes: Ints, used: Flags | None = None) -> Prints:
    """Trades come in time order. One with no volume, as an index's, counts as one share."""
    used = np.ones(len(stamps), dtype=bool) if used is None else used
    columns = ((stamps, np.int64), (prices, float), (volumes, np.int64), (used, bool))
    return Prints(*_merge(*(_read_only(column, kind) for column, kind in columns)))


def find_events(prints: Prints, threshold: float) -> Ints:
    """Positions of each half-day's first print, and of each more than `threshold` yuan away
    from the event before it."""
    return _scan(prints.stamps, prints.whole, prints.fraction, round(threshold * UNITS_PER_YUAN))


def _read_only(column: np.ndarray, kind: type) -> np.ndarray:
    """As Polars gives them, so that the kernel is compiled for one sort of array."""
    view: np.ndarray = np.ascontiguousarray(column, dtype=kind).view()
    view.flags.writeable = False
    return view


@kernel(nogil=True)
def _merge(stamps: Ints, prices: Floats, volumes: Ints, used: Flags) -> tuple[Ints, Ints, Floats]:
    size = len(stamps)
    merged, whole, fraction = np.empty(size, np.int64), np.empty(size, np.int64), np.empty(size)
    count = first = 0
    while first < size:
        if not used[first]:
            first += 1
            continue
        # Summing differences from the first price keeps the amount far from overflow.
        last, volume, amount = first, 0, 0
        units = np.int64(np.rint(prices[first] * UNITS_PER_YUAN))
        while last < size and stamps[last] == stamps[first]:
            shares = max(volumes[last], 1) * used[last]
            volume += shares
            amount += shares * (np.int64(np.rint(prices[last] * UNITS_PER_YUAN)) - units)
            last += 1
        merged[count], whole[count], fraction[count] = stamps[first], units, 0.0
        if amount:
            whole[count] += amount // volume
            fraction[count] = amount % volume / volume
        count += 1
        first = last
    return merged[:count], whole[:count], fraction[:count]


@kernel(nogil=True)
def _scan(stamps: Ints, whole: Ints, fraction: Floats, threshold: int) -> Ints:
    found = np.empty(len(stamps), np.int64)
    count = level = 0
    part, half_day_ends = 0.0, -NEVER
    for i in range(len(stamps)):
        move = whole[i] - level
        # No `or`: a move of just the threshold is common, and a branch on it is often mistaken.
        if (
            (move + (fraction[i] > part) > threshold)
            | (move - (fraction[i] < part) < -threshold)
            | (stamps[i] >= half_day_ends)
        ):
            found[count], level, part = i, whole[i], fraction[i]
            half_day_ends = (stamps[i] // HALF_DAY + 1) * HALF_DAY
            count += 1
    return found[:count]
