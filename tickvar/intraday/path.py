"""An asset's price path: all that the models read of its trades, in a twentieth of the space.

Each day's part depends on that day's trades alone, so one run's path serves the next run's window.
"""

from dataclasses import dataclass
from itertools import count
from typing import Literal

import numpy as np
import polars as pl

from tickvar.arrays import Flags, Floats, Ints
from tickvar.intraday.events import find_events, merge_trades, threshold_unit
from tickvar.intraday.pauses import find_pauses
from tickvar.intraday.prices import MinutePrices, minute_prices
from tickvar.intraday.stamps import DAY, HALF_DAY, SECOND, period_starts

Threshold = int | Literal["auto"]
# The paper's mean durations are 14 to 19 seconds.
AUTO_MEAN_SECONDS = 15


@dataclass(frozen=True)
class PricePath:
    """`stamps` and `prices` are those of its price events.

    `tallies` has, by day and by threshold from one tick up to its own, the number of durations and
    their microseconds together. It is empty for a threshold that was given.
    """

    threshold_ticks: int
    stamps: Ints
    prices: Floats
    pauses: Ints
    minutes: MinutePrices
    tallies: Ints

    @property
    def is_auto(self) -> bool:
        """Whether its threshold is the one that `"auto"` takes for these days."""
        enough = _long_enough(self.tallies.sum(axis=0))
        return bool(enough[-1:].any() and not enough[:-1].any())

    def on(self, days: Ints) -> "PricePath":
        """On those of its days that are among these."""
        events, rows = np.isin(self.stamps // DAY, days), np.isin(self.minutes.days, days)
        pauses = self.pauses[np.isin(self.pauses[:, 0] // DAY, days)]
        kept = self.stamps[events], self.prices[events], pauses, self.minutes.on(rows)
        return PricePath(self.threshold_ticks, *kept, self.tallies[rows])

    def followed_by(self, symbol: str, trades: pl.DataFrame) -> "PricePath":
        """With the trades of later days, at its own threshold."""
        later = trace(symbol, trades, self.threshold_ticks, tallied=self.tallies.shape[1] > 0)
        return PricePath(
            self.threshold_ticks,
            np.append(self.stamps, later.stamps),
            np.append(self.prices, later.prices),
            np.vstack([self.pauses, later.pauses]),
            self.minutes.followed_by(later.minutes),
            np.vstack([self.tallies, later.tallies]),
        )


def trace(
    symbol: str, trades: pl.DataFrame, threshold: Threshold, tallied: bool = False
) -> PricePath:
    """From a frame of stamp, price, volume and phase, in time order.

    `"auto"` takes the fewest ticks that give a mean duration of 15 seconds or more. The mean need
    not rise with the threshold, so every count is tried in turn.
    """
    stamps, prices, volumes = (trades[name].to_numpy() for name in ("stamp", "price", "volume"))
    continuous = (trades["phase"] == "continuous").fill_null(False).to_numpy()
    prints = merge_trades(stamps, prices, volumes, continuous)
    minutes, tallies = minute_prices(trades), []
    for ticks in count(1) if threshold == "auto" or tallied else [threshold]:
        found = find_events(prints, ticks * threshold_unit(symbol))
        if threshold == "auto" or tallied:
            tallies.append(_tally(prints.stamps[found], minutes.days))
        if ticks == threshold or (threshold == "auto" and _long_enough(tallies[-1].sum(axis=0))):
            break
    by_day = np.array(tallies, np.int64).reshape(len(tallies), len(minutes.days), 2).swapaxes(0, 1)
    pauses = find_pauses(prints, minutes.first_trades)
    return PricePath(ticks, prints.stamps[found], prints.prices_at(found), pauses, minutes, by_day)


def _tally(stamps: Ints, days: Ints) -> Ints:
    firsts = period_starts(stamps, HALF_DAY)
    lasts = np.append(firsts, len(stamps))[1:] - 1
    tally = np.zeros((len(days), 2), dtype=np.int64)
    each = np.column_stack([lasts - firsts, stamps[lasts] - stamps[firsts]])
    np.add.at(tally, np.searchsorted(days, stamps[firsts] // DAY), each)
    return tally


def _long_enough(tallies: Ints) -> Flags:
    return tallies[..., 1] >= AUTO_MEAN_SECONDS * SECOND * tallies[..., 0]
