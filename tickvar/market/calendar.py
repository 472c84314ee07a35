"""Trading days: the data first, then the settings' holidays, then the libraries' closures."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import lru_cache
from itertools import islice

from tickvar.market.closures import published, statutory

FIRST_DAY = date(1990, 12, 19)


@dataclass(frozen=True)
class Calendar:
    """`traded` holds the days that have data, which outrank any list of holidays.

    `unforeseen` are closures that only the data has shown, after the event.
    """

    holidays: frozenset[date] = frozenset()
    traded: frozenset[date] = frozenset()
    unforeseen: frozenset[date] = frozenset()

    def is_open(self, day: date) -> bool:
        if day in self.traded:
            return True
        if day in self.holidays or day in self.unforeseen or day.weekday() >= 5 or day < FIRST_DAY:
            return False
        return day not in (published().closures if self.is_published(day) else statutory(day.year))

    def as_published(self) -> "Calendar":
        """Without what the data or the settings have added."""
        return replace(self, holidays=frozenset(), traded=frozenset(), unforeseen=frozenset())

    def is_published(self, day: date) -> bool:
        """Whether the exchange's calendar covers the day. Past it, a closure can go unforeseen."""
        return day <= published().end

    def warning(self, day: date) -> str | None:
        """Says so when the day's year is in neither the exchange's calendar nor the settings."""
        if self.is_published(day) or any(holiday.year == day.year for holiday in self.holidays):
            return None
        return (
            f"The exchange calendar ends on {published().end}, so the public holidays of "
            f"{day.year} stand in for it: list any other closure under `holidays` in the settings."
        )

    def between(self, start: date, end: date) -> list[date]:
        """Trading days from start to end, both included."""
        days = (start + timedelta(offset) for offset in range((end - start).days + 1))
        return [day for day in days if self.is_open(day)]

    def before(self, day: date, count: int) -> list[date]:
        """The latest `count` trading days before the day, oldest first; fewer before 1991."""
        return list(_before(self, day, count))

    def after(self, day: date) -> date:
        return next(self._walk(day, 1))

    def expected_after(self, day: date) -> date:
        """The next trading day, as it was expected on that day."""
        opens = self.after(day)
        return min((closed for closed in self.unforeseen if day < closed < opens), default=opens)

    def _walk(self, day: date, step: int) -> Iterator[date]:
        while (day := day + timedelta(step)) >= FIRST_DAY or step > 0:
            if self.is_open(day):
                yield day


@dataclass(frozen=True)
class OtherMarket(Calendar):
    """The calendar of a market outside the mainland. Past its last session, weekdays are open."""

    name: str = ""
    time_zone: str = "UTC"
    sessions: frozenset[date] = frozenset()
    end: date = date.min

    def is_open(self, day: date) -> bool:
        listed = day in self.sessions if self.is_published(day) else day.weekday() < 5
        return listed or day in self.traded

    def is_published(self, day: date) -> bool:
        return day <= self.end

    def warning(self, day: date) -> str | None:
        return None


# The days of a refit period all ask for one window.
@lru_cache(maxsize=16)
def _before(calendar: Calendar, day: date, count: int) -> tuple[date, ...]:
    return tuple(islice(calendar._walk(day, -1), count))[::-1]
