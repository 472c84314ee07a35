"""Trading days: the data first, then the settings' holidays, then the calendar library."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cache, lru_cache
from itertools import islice

FIRST_DAY = date(1990, 12, 19)


@cache
def _published() -> tuple[frozenset[date], date]:
    """The library's sessions and the last day that it covers. XSHG serves all three exchanges."""
    from exchange_calendars.exchange_calendar_xshg import XSHGExchangeCalendar

    end = XSHGExchangeCalendar.bound_max()
    sessions = XSHGExchangeCalendar(start=FIRST_DAY.isoformat(), end=end).sessions
    return frozenset(sessions.date), end.date()


@dataclass(frozen=True)
class Calendar:
    """`traded` holds the days that have data, which outrank any list of holidays."""

    holidays: frozenset[date] = frozenset()
    traded: frozenset[date] = frozenset()

    def is_open(self, day: date) -> bool:
        if day in self.traded:
            return True
        if day in self.holidays:
            return False
        sessions, end = _published()
        if day <= end:
            return day in sessions
        # The only closures with fixed dates; the lunar ones must come from the settings.
        fixed = (day.month, day.day) in {(1, 1), (5, 1), (10, 1), (10, 2), (10, 3)}
        return day.weekday() < 5 and not fixed

    def warning(self, day: date) -> str | None:
        """Says so when the day's year is known neither to the library nor to the settings."""
        end = _published()[1]
        if day <= end or any(holiday.year == day.year for holiday in self.holidays):
            return None
        return (
            f"The exchange calendar ends on {end}, so weekdays count as trading days: "
            f"list the holidays of {day.year} under `holidays` in the settings."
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

    def _walk(self, day: date, step: int) -> Iterator[date]:
        while (day := day + timedelta(step)) >= FIRST_DAY or step > 0:
            if self.is_open(day):
                yield day


# The days of a refit period all ask for one window.
@lru_cache(maxsize=16)
def _before(calendar: Calendar, day: date, count: int) -> tuple[date, ...]:
    return tuple(islice(calendar._walk(day, -1), count))[::-1]
