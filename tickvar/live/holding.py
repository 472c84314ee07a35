"""One holding's day so far."""

from dataclasses import dataclass
from datetime import datetime
from math import inf

import numpy as np
import polars as pl

from tickvar.arrays import Flags
from tickvar.live.hours import INSTANT, Hours
from tickvar.live.prints import Screen
from tickvar.market.sessions import has_closing_auction


@dataclass(frozen=True)
class Print:
    at: datetime
    price: float


class Holding:
    """Its usable `rows`, in order, and what was found among the others.

    Ticks have traded_at, price, volume and phase. Bars have traded_at (their end), minutes, open,
    high, low and close. `minutes` is 0 for ticks; before any row, it is that of the day before.
    With `old_close`, its previous close is not known to be that of the day before.
    """

    def __init__(self, screen: Screen, minutes: int = 0, old_close: bool = False) -> None:
        self._screen, self.minutes, self.old_close = screen, minutes, old_close
        self.hours = Hours(screen.day, has_closing_auction(screen.symbol, screen.day))
        self.rows = pl.DataFrame()
        self.reference = screen.previous_close
        self.last: Print | None = None
        self.bad: Print | None = None
        self.doubtful: Print | None = None
        self.revised = False
        self.heard_at = -inf
        self._stamps, self._prices = np.empty(0, "datetime64[us]"), np.empty(0)

    def take(self, rows: pl.DataFrame, seconds: float, used_until: datetime) -> None:
        """`rows` are all the day's. Forecasts have been made from those before `used_until`."""
        self.minutes = rows["minutes"][-1] if "minutes" in rows.columns else 0
        stamps, (close, high, low) = rows["traded_at"].to_numpy(), self._prices_of(rows)
        found = self._screen.judge(stamps, close, high, low, self.minutes)

        def last_of(chosen: Flags) -> Print | None:
            places = np.flatnonzero(chosen)
            return Print(stamps[places[-1]].item(), close[places[-1]]) if len(places) else None

        before, self.last = self.last, last_of(~found.bad)
        # A forecast that met a bad print keeps its mark, though the print be withdrawn.
        self.bad = last_of(found.bad) or self.bad
        self.doubtful, self.reference = last_of(found.doubtful), found.reference
        if self.last and (before is None or self.last.at > before.at):
            self.heard_at = seconds
        if found.bad.any():
            rows, stamps, close = rows.filter(~found.bad), stamps[~found.bad], close[~found.bad]
        old, new = (np.searchsorted(s, np.datetime64(used_until)) for s in (self._stamps, stamps))
        self.revised |= not np.array_equal(self._prices[:old], close[:new])
        self.rows, self._stamps, self._prices = rows, stamps, close

    @property
    def last_at(self) -> datetime:
        """The stamp of its newest row; before any, the open."""
        return self.last.at if self.last else self.hours.open

    @property
    def reached(self) -> datetime:
        """Its rows before this moment have come.

        More trades may share the newest stamp, but a bar is whole, and the morning's last one
        opens the afternoon.
        """
        if not self.minutes:
            return self.last_at
        lunch, reopening = self.hours.lunch
        return (reopening if self.last_at == lunch else self.last_at) + INSTANT

    @property
    def move(self) -> float:
        """Its simple return since the previous close, or else since its first price."""
        return self.last.price / (self.reference or self._prices[0]) - 1 if self.last else 0.0

    def is_silent(self, moment: datetime, seconds: float) -> bool:
        """Whether it has had no row for so many trading seconds, and for a whole bar."""
        return self.hours.between(self.last_at, moment) >= max(seconds, 60 * self.minutes)

    def is_locked(self, moment: datetime, seconds: float) -> bool:
        """Whether it has stood at its limit for so many trading seconds."""
        if not (self.last and self._screen.at_limit(self.last.price)):
            return False
        others = np.flatnonzero(self._prices != self.last.price)
        since = self._stamps[others[-1] + 1 if len(others) else 0].item()
        return self.hours.between(since, moment) >= seconds

    def _prices_of(self, rows: pl.DataFrame) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Close, high and low. A trade with no volume is void."""
        if not self.minutes:
            price, void = rows["price"].to_numpy(), ~(rows["volume"].to_numpy() > 0)
            return price, price, np.where(void, np.nan, price) if void.any() else price
        prices = rows.select("close", "open", "high", "low").to_numpy().astype(float)
        return prices[:, 0], np.fmax.reduce(prices, axis=1), np.fmin.reduce(prices, axis=1)
