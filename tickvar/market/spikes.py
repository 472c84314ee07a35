"""A spike: a price that leaves the one before it and comes straight back.

The quality gate finds spikes in SQL (`warehouse/ingest/summaries.py`) and the watch with these
functions. Both read the constants here, and a property test holds the two equal.
"""

import numpy as np

from tickvar.arrays import Flags, Floats, Times

# It comes back within so many rows, and so many minutes of the row before it.
SPIKE_ROWS, SPIKE_MINUTES = 3, 30
# A cheap share's bounce between bid and ask is no jump, however large a part of its price.
FEWEST_TICKS = 2.5


def jumps(close: Floats, size: float, tick: float | None) -> Flags:
    """The rows that lie further than the fraction `size` from the one before."""
    far = np.abs(close[1:] / close[:-1] - 1) > size
    if tick:
        far &= np.abs(np.diff(close)) / tick > FEWEST_TICKS
    return np.r_[False, far][: len(close)]


def spikes(stamps: Times, close: Floats, size: float, tick: float | None) -> Flags:
    """The rows from each jump up to the one that takes the price back by more than `size`."""
    found = np.zeros(len(close), dtype=bool)
    for row in np.flatnonzero(jumps(close, size, tick)).tolist():
        way, after = np.sign(close[row] - close[row - 1]), slice(row + 1, row + 1 + SPIKE_ROWS)
        soon = stamps[after] - stamps[row - 1] <= np.timedelta64(SPIKE_MINUTES, "m")
        back = soon & (way * (close[row] / close[after] - 1) > size)
        if back.any() and not found[row - 1]:
            found[row : row + 1 + back.argmax()] = True
    return found
