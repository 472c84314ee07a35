"""The days and holdings that one frequency of a portfolio-day reads."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, datetime

from tickvar.book.holdings import Book


@dataclass(frozen=True)
class Reach:
    """`days` are the fit window, then the days since, then the day.

    `unusable` names each holding's days that are quarantined or cut short, and its days of ticks
    that are missing rather than suspended.
    """

    kind: str
    book: Book
    days: tuple[date, ...]
    window_days: int
    forecast_day: date
    unusable: Mapping[str, frozenset[date]] = field(default_factory=dict)
    suspended: frozenset[str] = frozenset()
    known_until: datetime | None = None
    previous_closes: Mapping[str, Mapping[date, float]] = field(default_factory=dict)

    @property
    def window(self) -> tuple[date, ...]:
        return self.days[: self.window_days]
