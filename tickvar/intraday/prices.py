"""An asset's price at each minute of the trading day, from which every clock grid is picked."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import polars as pl

from tickvar.arrays import Flags, Floats, Ints
from tickvar.intraday.stamps import DAY, HALF_DAY, NEVER, SECOND, period_starts, to_dates
from tickvar.market.sessions import AFTERNOON, EARLY_CLOSES, MORNING

# Seconds after midnight: 09:30 ... 11:30, then 13:00 ... 15:00.
MINUTES = np.r_[MORNING[0] : MORNING[1] + 1 : 60, AFTERNOON[0] : AFTERNOON[1] + 1 : 60]
# The last stamp that counts for each. A trade on the stroke of 09:30 belongs to the first step.
_UNTIL = np.where(np.isin(MINUTES, [MORNING[1], AFTERNOON[0]]), HALF_DAY, MINUTES * SECOND)
_UNTIL[0] -= 1


@dataclass(frozen=True)
class MinutePrices:
    """One row per day with a trade, and one column for each of `MINUTES`."""

    days: Ints
    first_trades: Ints  # the stamp of each day's first, auction included
    first_prices: Floats
    prices: Floats

    def at(self, days: Ints, time_of_day: Ints) -> Floats:
        """NaN on a day with no trade."""
        prices = np.vstack([self.prices, np.full(len(MINUTES), np.nan)])
        return prices[self._rows(days), np.searchsorted(MINUTES, time_of_day)]

    def first_trade(self, days: Ints) -> Ints:
        return np.r_[self.first_trades, NEVER][self._rows(days)]

    def opening(self, stamps: Ints) -> Floats:
        """The price of each stamp's day's first trade, and NaN if that is still to come."""
        prices = np.r_[self.first_prices, np.nan][self._rows(stamps // DAY)]
        return np.where(self.first_trade(stamps // DAY) <= stamps, prices, np.nan)

    def on(self, rows: Flags | Ints) -> "MinutePrices":
        """On some of its days."""
        return MinutePrices(*(column[rows] for column in vars(self).values()))

    def followed_by(self, other: "MinutePrices") -> "MinutePrices":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return MinutePrices(*map(np.concatenate, pairs))

    def opened_at(self, previous_close: Mapping[date, float]) -> "MinutePrices":
        """Until its first trade, a day stands at the previous close; where that is not known, at
        its first trade, so that its returns start there."""
        closes = np.array([previous_close.get(day) for day in to_dates(self.days)], dtype=float)
        opens = np.where((closes > 0) & (closes < np.inf), closes, self.first_prices)
        return replace(self, prices=np.where(np.isnan(self.prices), opens[:, None], self.prices))

    def _rows(self, days: Ints) -> Ints:
        rows = np.searchsorted(self.days, days)
        return np.where(np.append(self.days, NEVER)[rows] == days, rows, -1)


def minute_prices(trades: pl.DataFrame) -> MinutePrices:
    """From a frame of stamp, price and phase, in time order."""
    stamps, phases = trades["stamp"].to_numpy(), trades["phase"]
    auctions = [phases[first] == "opening_auction" for first in period_starts(stamps, DAY).tolist()]
    return last_prices(stamps, trades["price"].to_numpy(), np.array(auctions, dtype=bool))


def last_prices(stamps: Ints, prices: Floats, auctions: Flags | bool = False) -> MinutePrices:
    """The last print at or before each minute. `auctions` marks the days that open with one.

    A bell takes the prints that follow it, so 11:30 and 13:00 share the morning's last price and
    15:00 has the day's. 09:30 has the opening auction's. Until the first trade it is NaN.
    """
    firsts = period_starts(stamps, DAY)
    days = stamps[firsts] // DAY
    closes = np.array([EARLY_CLOSES.get(day, AFTERNOON[1]) for day in to_dates(days)], dtype=int)
    until = np.where(closes[:, None] <= MINUTES, DAY - 1, _UNTIL)
    latest = np.searchsorted(stamps, days[:, None] * DAY + until, side="right") - 1
    latest = np.maximum(latest, np.where(auctions, firsts, -1)[:, None])
    grid = np.where(latest >= firsts[:, None], prices[latest], np.nan).astype(float, copy=False)
    return MinutePrices(days, stamps[firsts], prices[firsts], grid)
