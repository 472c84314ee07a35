"""Which of a holding's prints of the day can be right.

The quality gate judges a whole day after the event, and holds all of it back for one bad print.
While the day runs, its thresholds are put to each print instead, so that the rest can be used.
"""

import math
from dataclasses import dataclass
from datetime import date

import numpy as np

from tickvar.arrays import Flags, Floats, Times
from tickvar.market.instruments import KINDS, instrument
from tickvar.market.limits import stands_at_limit
from tickvar.market.spikes import jumps, spikes
from tickvar.settings.quality import Quality

_OPENING_ROWS = 5


@dataclass(frozen=True)
class Screening:
    """By row: a `bad` print is left out, and a `doubtful` one is used under a mark.

    `reference` is the previous close, or None if there is none that the day's prices can follow.
    """

    bad: Flags
    doubtful: Flags
    reference: float | None


@dataclass(frozen=True)
class Screen:
    """The rules for one symbol on one day."""

    symbol: str
    day: date
    previous_close: float | None
    quality: Quality

    def judge(
        self, stamps: Times, close: Floats, high: Floats, low: Floats, minutes: int = 0
    ) -> Screening:
        """Rows are in order, with NaN for a void one. A tick is all three prices, of 0 minutes."""
        terms = instrument(self.symbol)
        facts, tick = KINDS[terms.kind], terms.tick
        reach = facts.adjustment_reach if minutes else 1.0
        possible = (low >= facts.lowest_price / reach) & (high <= facts.highest_price * reach)
        bad = ~(possible & np.isfinite(close))
        doubtful = np.zeros(len(bad), dtype=bool)
        if bad.all():
            return Screening(bad, doubtful, self.previous_close)
        reference, (floor, ceiling) = self._band(close[~bad][:_OPENING_ROWS])
        outside = (high > ceiling) | (low < floor)
        if outside.any():
            bad[~bad] = self._leapt_out(outside[~bad], close[~bad], high[~bad], low[~bad])
        if minutes <= 1:
            bad[~bad] = spikes(stamps[~bad], close[~bad], self.quality.spike, tick)
        rows = ~bad
        length, used = math.sqrt(max(minutes, 1)), close[rows]
        doubtful[rows] = outside[rows] | jumps(used, self.quality.jump * length, tick)
        if minutes:
            doubtful[rows] |= high[rows] > low[rows] * (1 + self.quality.spike * length)
        elif tick:
            doubtful[rows] |= np.abs(used / tick - np.rint(used / tick)) > 0.01 + 1e-7 * used / tick
        return Screening(bad, doubtful, reference)

    def at_limit(self, price: float) -> bool:
        """Whether a price stands at a limit, by the rule that marks a daily bar as locked."""
        close = self.previous_close
        return close is not None and stands_at_limit(self.symbol, self.day, float(price), close)

    def _band(self, opening: Floats) -> tuple[float | None, tuple[float, float]]:
        """The reference and the limits. A day that opens beyond them has another reference."""
        terms, close = instrument(self.symbol), self.previous_close
        first = float(np.sort(opening)[len(opening) // 2])
        widest = first / self.quality.widest_range, first * self.quality.widest_range
        if close is None or (limit := terms.limit_on(self.day)) is None:
            return close, widest
        reach = close * (limit + self.quality.limit_slack) + (terms.tick or 0)
        return (
            (close, (close - reach, close + reach))
            if abs(first - close) <= reach
            else (None, widest)
        )

    def _leapt_out(self, outside: Flags, close: Floats, high: Floats, low: Floats) -> Flags:
        """The runs of prints beyond the limits that began with a leap.

        A price that creeps past them is no misprint: a dividend or a reopening has moved them.
        """
        before = np.r_[np.nan, close[:-1]]
        leapt = ~(np.maximum(high / before - 1, 1 - low / before) <= self.quality.spike)
        begins = outside & ~np.r_[False, outside[:-1]]
        return outside & np.r_[False, leapt[begins]][np.cumsum(begins)]
