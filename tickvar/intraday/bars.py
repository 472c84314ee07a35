"""An asset's days as bars, whether they came as bars of any length or as ticks."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from tickvar.arrays import Flags, Floats, Ints
from tickvar.errors import FitError
from tickvar.intraday.prices import MINUTES, MinutePrices, last_prices, minute_prices
from tickvar.intraday.stamps import DAY, SECOND, period_starts, stamps_of, to_dates
from tickvar.market.sessions import AFTERNOON, LATE_PRINT_SECONDS, MORNING, OPENING_AUCTION

# Seconds after midnight at which each trading minute ends: 09:31 ... 11:30, 13:01 ... 15:00.
MINUTE_ENDS = np.delete(MINUTES, [0, len(MINUTES) // 2])
# In `Bars.minutes`, a day that came as ticks.
FROM_TICKS = 0
_PRICES = ("open", "high", "low", "close")
# When each half-day's bars begin and cease to count.
_HOURS = SECOND * np.array(
    [
        OPENING_AUCTION,
        MORNING[1] + LATE_PRINT_SECONDS,
        AFTERNOON[0],
        AFTERNOON[1] + LATE_PRINT_SECONDS,
    ]
)


@dataclass(frozen=True)
class Bars:
    """One row for each day of `prices`. `minutes` is the length of that day's bars.

    `highs` and `lows` have a column for each of `MINUTE_ENDS`, and are NaN where no bar ends.
    """

    symbol: str
    prices: MinutePrices
    minutes: Ints
    highs: Floats
    lows: Floats

    def dividing(self, minutes: int) -> Flags:
        """The days that have a price at every point of a clock with steps this long."""
        return minutes % np.maximum(self.minutes, 1) == 0

    def on(self, rows: Flags | Ints) -> "Bars":
        """On some of its days."""
        grids = self.minutes[rows], self.highs[rows], self.lows[rows]
        return Bars(self.symbol, self.prices.on(rows), *grids)

    def joined(self, other: "Bars") -> "Bars":
        """With the days of `other`, which are not among its own."""
        grids = (
            np.concatenate([getattr(self, name), getattr(other, name)])
            for name in ("minutes", "highs", "lows")
        )
        both = Bars(self.symbol, self.prices.followed_by(other.prices), *grids)
        return both.on(np.argsort(both.prices.days))

    def ranges(self, minutes: int) -> Floats:
        """Log high over low of each bar this long, by day, with the price before it counted in.

        So a bar that gaps has a range, and one that has only a close has the size of its return.
        """
        shape = len(self.minutes), len(MINUTE_ENDS) // minutes, minutes
        ends = np.searchsorted(MINUTES, MINUTE_ENDS[minutes - 1 :: minutes])
        before = self.prices.prices[:, ends - minutes]
        high = np.fmax(np.fmax.reduce(self.highs.reshape(shape), axis=2), before)
        low = np.fmin(np.fmin.reduce(self.lows.reshape(shape), axis=2), before)
        return np.log(high / low)


def bars_of_rows(symbol: str, rows: pl.DataFrame, previous_close: Mapping[date, float]) -> Bars:
    """From a frame of ended_at, minutes, open, high, low and close, in time order.

    A day starts from its first bar's open. Only where that is not given does it start from the
    previous close, since bars may be adjusted while that close is not.
    """
    stamps = stamps_of(rows["ended_at"])
    in_hours = np.searchsorted(_HOURS, stamps % DAY, side="right") % 2 == 1
    stamps, minutes = stamps[in_hours], rows["minutes"].to_numpy()[in_hours].astype(np.int64)
    given = np.array([rows[name].to_numpy() for name in _PRICES], dtype=float)[:, in_hours]
    opens, highs, lows, closes = np.where((given > 0) & (given < np.inf), given, np.nan)
    if np.isnan(closes).any():
        raise FitError(f"{symbol} has bars with no positive close.")
    # An open outside its bar's own range is the vendor's slip, often the previous close.
    opens = np.where(opens > highs, highs, np.where(opens < lows, lows, opens))
    firsts = period_starts(stamps, DAY)
    has_open = np.isfinite(opens[firsts])
    opened = firsts[has_open]
    prices = last_prices(
        np.insert(stamps, opened, stamps[opened] - 60 * SECOND * minutes[opened] + 1),
        np.insert(closes, opened, opens[opened]),
    )
    unopened = to_dates(stamps[firsts[~has_open]] // DAY)
    prices = prices.opened_at({day: previous_close.get(day, np.nan) for day in unopened})
    extremes = _extremes(prices.days, stamps, np.fmax(highs, closes), np.fmin(lows, closes))
    return Bars(symbol, prices, minutes[firsts], *extremes)


def bars_of_trades(symbol: str, trades: pl.DataFrame, previous_close: Mapping[date, float]) -> Bars:
    """From a frame of stamp, price and phase, in time order."""
    prices, each = minute_prices(trades).opened_at(previous_close), trades["price"].to_numpy()
    extremes = _extremes(prices.days, trades["stamp"].to_numpy(), each, each)
    return Bars(symbol, prices, np.full(len(prices.days), FROM_TICKS), *extremes)


def _extremes(days: Ints, stamps: Ints, highs: Floats, lows: Floats) -> tuple[Floats, Floats]:
    """By day and minute. As for prices, a bell takes the prints that follow it."""
    limits = MINUTE_ENDS * SECOND
    limits[[len(limits) // 2 - 1, -1]] = DAY // 2, DAY
    rows = np.searchsorted(days, stamps // DAY)
    cells = rows * len(limits) + np.searchsorted(limits, stamps % DAY)
    firsts = np.flatnonzero(np.diff(cells, prepend=-1))
    high, low = np.full((2, len(days), len(limits)), np.nan)
    if len(firsts):
        high.flat[cells[firsts]] = np.maximum.reduceat(highs, firsts)
        low.flat[cells[firsts]] = np.minimum.reduceat(lows, firsts)
    return high, low
