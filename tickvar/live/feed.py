"""A book's data as it arrives: how far it can be forecast, and whether it has stopped."""

from collections import deque
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta
from math import inf

import polars as pl

from tickvar.book.holdings import Book
from tickvar.live.holding import Holding, Print
from tickvar.live.hours import Hours
from tickvar.live.marks import Mark
from tickvar.market.sessions import LATE_PRINT_SECONDS
from tickvar.positions.scenarios import Scenarios
from tickvar.settings.operations import Watch

# Even a holding that is known to be silent gets the time that it takes to write the next file.
_MOMENT_SECONDS = 0.5


@dataclass(frozen=True)
class Delivery:
    """One look at the source. `rows` has the whole day so far of each symbol that changed.

    `now` is exchange time, and `seconds` a steady clock. It is `complete` where the source knows
    that nothing is on its way. `marks` are its faults, by the symbol that they bear on, if known.
    """

    rows: Mapping[str, pl.DataFrame]
    now: datetime
    seconds: float
    complete: bool = False
    marks: tuple[tuple[Mark, frozenset[str]], ...] = ()


class Feed:
    """Steps that begin before `known_until` can be forecast. It is `closed` once the day is in."""

    def __init__(self, book: Book, holdings: Mapping[str, Holding], settings: Watch) -> None:
        self.book, self.holdings, self.settings = book, holdings, settings
        hours = [holding.hours for holding in holdings.values()]
        self.hours = Hours(hours[0].day, any(own.auction for own in hours))
        self.known_until = self.now = self.hours.at(0)
        self.closed = False
        self._faults: list[Mark] = []
        # When the furthest holding reached each stamp.
        self._progress = deque([(-inf, self.known_until)])

    def take(self, delivery: Delivery, used_until: datetime) -> None:
        """Forecasts have been made from the rows before `used_until`."""
        holdings, seconds = self.holdings, delivery.seconds
        for symbol in delivery.rows.keys() & holdings.keys():
            holdings[symbol].take(delivery.rows[symbol], seconds, used_until)
        self.now = delivery.now
        self._faults = [m for m, about in delivery.marks if not about or about & holdings.keys()]
        self._note_progress(seconds)
        quiet = seconds - max(holding.heard_at for holding in holdings.values())
        waits = {s: 0 if delivery.complete else self._wait(s, seconds, quiet) for s in holdings}
        reached = min(max(h.reached, self._as_of(seconds - waits[s])) for s, h in holdings.items())
        self.known_until = max(self.known_until, reached)
        self.closed = self._reaches_close and (delivery.complete or quiet >= self._last_wait)

    @property
    def rows(self) -> dict[str, pl.DataFrame]:
        return {symbol: holding.rows for symbol, holding in self.holdings.items()}

    @property
    def newest(self) -> datetime | None:
        """The stamp of the newest row of any holding."""
        return max((h.last.at for h in self.holdings.values() if h.last), default=None)

    @property
    def age_seconds(self) -> float:
        """Of the newest row, in trading time."""
        return Hours(self.hours.day).between(self.newest or self.hours.open, self.now)

    @property
    def stale(self) -> bool:
        if self._reaches_close:
            return False
        allowed = self.settings.stale_seconds
        bar = 60 * min((h.minutes for h in self.holdings.values() if h.last), default=self._bar)
        overdue = self.now > self.hours.close + timedelta(seconds=allowed + LATE_PRINT_SECONDS)
        # The bar that ends at the bell is due during lunch, when the trading clock stands still.
        lunch, reopening = self.hours.lunch
        at_lunch = (self.now - lunch).total_seconds() if bar and lunch < self.now < reopening else 0
        silence = self.hours.between(self.newest or self.hours.open, self.now)
        return overdue or (silence > 0 and silence + at_lunch > allowed + bar)

    @property
    def profit(self) -> float | None:
        """Since the previous close, as a fraction of the book's value."""
        moves = Scenarios.one({symbol: holding.move for symbol, holding in self.holdings.items()})
        return float(self.book.profit(moves)[0]) if self.newest else None

    def silent(self, seconds: float) -> list[str]:
        """The holdings that forecasts have gone on without for so long, unless they are locked."""
        return self._those(
            lambda h: h.is_silent(self.known_until, seconds) and not self._is_locked(h)
        )

    def marks(self) -> Iterator[Mark]:
        holdings, silent = self.holdings, self.silent(self.settings.stale_seconds)
        if self.stale:
            yield Mark("stale", at=self.newest or self.hours.open)
        yield from self._faults
        yield from self._of_prints("bad_print", lambda h: h.bad)
        yield from self._of_prints("doubtful_print", lambda h: h.doubtful)
        if paused := [symbol for symbol in silent if holdings[symbol].last]:
            yield self.mark("silent", paused, max(holdings[symbol].last_at for symbol in paused))
        for code, symbols in {
            "no_trades": [symbol for symbol in silent if symbol not in paused],
            "locked": self._those(self._is_locked),
            "no_reference": self._those(lambda h: h.last and h.reference is None),
            "old_close": self._those(lambda h: h.last and h.reference and h.old_close),
            "revised": self._those(lambda h: h.revised),
        }.items():
            if symbols:
                yield self.mark(code, symbols)

    def mark(
        self, code: str, symbols: list[str], at: datetime | None = None, detail: str = ""
    ) -> Mark:
        """About some holdings, the largest first."""
        names = tuple(sorted(symbols, key=self.book.share, reverse=True))
        weight = sum(abs(self.book.weights[symbol]) for symbol in names)
        return Mark(code, names, sum(map(self.book.share, names)), at, detail, weight=weight)

    def _wait(self, symbol: str, seconds: float, quiet: float) -> float:
        """For how long the book waits for this holding, once another has gone ahead of it."""
        holding, settings = self.holdings[symbol], self.settings
        if seconds - holding.heard_at < settings.patience_seconds:
            return settings.stale_seconds  # It may be catching up.
        if holding.is_silent(self.known_until, settings.stale_seconds):
            return min(_MOMENT_SECONDS, settings.patience_seconds)
        if holding.minutes and quiet < settings.patience_seconds:
            return settings.stale_seconds  # A round of bars is still being fetched.
        return min(settings.patience_seconds, settings.stale_seconds)

    def _note_progress(self, seconds: float) -> None:
        progress, furthest = self._progress, max(h.reached for h in self.holdings.values())
        if self.newest and furthest > progress[-1][1]:
            progress.append((seconds, furthest))
        while len(progress) > 1 and progress[1][0] <= seconds - self.settings.stale_seconds:
            progress.popleft()

    def _as_of(self, seconds: float) -> datetime:
        """How far the furthest holding had come by then."""
        earlier = (stamp for at, stamp in reversed(self._progress) if at <= seconds)
        return next(earlier, self._progress[0][1])

    @property
    def _bar(self) -> int:
        return min(holding.minutes for holding in self.holdings.values())

    @property
    def _reaches_close(self) -> bool:
        """Without an auction, the last trade may come a little before the bell."""
        close, newest = self.hours.close, self.newest
        if newest is None or newest >= close:
            return newest is not None
        near = (close - newest).total_seconds() < min(self.settings.stale_seconds, 60)
        return near and self.now > close + timedelta(seconds=LATE_PRINT_SECONDS)

    @property
    def _last_wait(self) -> float:
        """At the close: longer while some holding that has traded still lacks its last rows."""
        settings, plain = self.settings, Hours(self.hours.day)
        lacks = (plain.between(h.last_at, plain.close) for h in self.holdings.values() if h.last)
        behind = max(lacks) >= settings.stale_seconds
        return settings.stale_seconds if behind else settings.patience_seconds

    def _is_locked(self, holding: Holding) -> bool:
        return holding.is_locked(self.known_until, self.settings.stale_seconds)

    def _those(self, chosen: Callable[[Holding], object]) -> list[str]:
        return [symbol for symbol, holding in self.holdings.items() if chosen(holding)]

    def _of_prints(self, code: str, of: Callable[[Holding], Print | None]) -> Iterator[Mark]:
        if found := {s: last for s, holding in self.holdings.items() if (last := of(holding))}:
            newest = max(found.values(), key=lambda last: last.at)
            yield self.mark(code, list(found), newest.at, f"{newest.price:g}")
