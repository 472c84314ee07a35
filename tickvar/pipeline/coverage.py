"""What the warehouse holds for each symbol and day, arranged for planning many days at once."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from hashlib import blake2b
from itertools import accumulate
from operator import attrgetter

import polars as pl

TICKS, DAILY = "ticks", "daily"
_DATE = attrgetter("trade_date")


@dataclass(frozen=True)
class SymbolDay:
    trade_date: date
    accepted: bool
    provisional: bool
    known_until: datetime | None
    changed_at: datetime
    problems: str

    @property
    def whole(self) -> bool:
        return self.accepted and not self.provisional


class Holding:
    """One symbol's days of one kind. A span's digest takes the same time however long it is."""

    def __init__(self, days: Sequence[tuple[SymbolDay, str]], first_day: date | None) -> None:
        self.first_day = first_day
        self._days = [day for day, _ in days]
        self._dates = [day.trade_date for day in self._days]
        self._troubled = [day for day in self._days if day.problems or not day.whole]
        hashes = (blake2b(f"{day.trade_date}{text}".encode(), digest_size=12) for day, text in days)
        self._sums = [0, *accumulate(int.from_bytes(h.digest()) for h in hashes)]

    def on(self, day: date) -> SymbolDay | None:
        return next(iter(self.between(day, day)), None)

    def between(self, start: date, end: date) -> list[SymbolDay]:
        return self._days[bisect_left(self._dates, start) : bisect_right(self._dates, end)]

    def troubled(self, start: date, end: date) -> list[SymbolDay]:
        """The few days of a span that have a warning, or are not whole."""
        first = bisect_left(self._troubled, start, key=_DATE)
        return self._troubled[first : bisect_right(self._troubled, end, key=_DATE)]

    def digest(self, start: date, end: date) -> int:
        return (
            self._sums[bisect_right(self._dates, end)] - self._sums[bisect_left(self._dates, start)]
        )


class Coverage:
    """`rows` and `first_days` are as `warehouse.market_data` gives them.

    `last_close` is the newest day on which any symbol's data reaches the close.
    """

    def __init__(
        self,
        rows: pl.DataFrame,
        first_days: pl.DataFrame,
        known_symbols: Iterable[str],
        previous_closes: Mapping[str, Mapping[date, float]],
        last_close: date,
    ) -> None:
        self.last_close = last_close
        self.known_symbols = sorted(known_symbols)
        self.previous_closes = previous_closes
        days = defaultdict(list)
        for row in rows.sort("trade_date").iter_rows(named=True):
            day = SymbolDay(
                row["trade_date"],
                row["status"] == "accepted",
                row["provisional"],
                row["known_until"],
                row["changed_at"],
                row["problems"],
            )
            days[row["symbol"], row["kind"]].append((day, row["digest"]))
        self._holdings = {
            (symbol, kind): Holding(days[symbol, kind], first)
            for symbol, kind, first in first_days.select("symbol", "kind", "first_day").rows()
        }

    def of(self, symbol: str, kind: str) -> Holding:
        return self._holdings.get((symbol, kind)) or Holding([], None)
