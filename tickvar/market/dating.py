"""What the dates of a daily series show about it. Files and the library's tables share these tests.

Days are counted from 1970-01-01, and times of day are in microseconds.
"""

import numpy as np

from tickvar.arrays import Floats, Ints
from tickvar.market.calendar import Calendar
from tickvar.messages.phrase import phrase

# Gaps needed before their size says anything about the period of a series.
ENOUGH_GAPS = 8
_MINUTE = 60_000_000
_MONDAY, _FRIDAY, _SATURDAY, _SUNDAY = 0, 4, 5, 6


def longer_period(gaps: Floats | Ints) -> str | None:
    """The period in words, if these gaps in days between rows are too long for daily data."""
    if len(gaps) < ENOUGH_GAPS or np.mean(gaps < 5) >= 0.2:
        return None
    return phrase("weekly") if np.median(gaps) < 20 else phrase("monthly, or rarer")


def may_be_midnight(clock: int) -> bool:
    """Whether a time of day can be the next day's midnight in Beijing, seen from another zone.

    It is 16:00 in UTC. Beijing's old local time, which pytz applies by mistake, makes it six
    minutes earlier, and midnight in Tokyo is an hour earlier.
    """
    return clock == 16 * 60 * _MINUTE or clock // _MINUTE in (15 * 60 + 54, 23 * 60, 23 * 60 + 54)


def weekday_shift(days: Ints) -> int:
    """1 for dates that fall on Sundays and never on Fridays, so that each is a day early.

    It is -1 for Saturdays and never Mondays, and else 0.
    """
    weekdays = set(np.unique((days + 3) % 7).tolist())
    if _SUNDAY in weekdays and not weekdays & {_FRIDAY, _SATURDAY}:
        return 1
    return -1 if _SATURDAY in weekdays and not weekdays & {_SUNDAY, _MONDAY} else 0


def closed_days(days: Ints, calendar: Calendar) -> int:
    """How many of the distinct dates are no trading days."""
    dates = np.unique(days).astype("datetime64[D]").tolist()
    return sum(not calendar.is_open(day) for day in dates)


def days_early(days: Ints, calendar: Calendar, *, midnight: bool) -> int | None:
    """By how many days the dates must move to be the trading days meant; None if that is in doubt.

    `midnight` says that their time of day `may_be_midnight`. Then one closed day is proof enough,
    and dates that fit the calendar both ways are in doubt.
    """
    days, shift = np.unique(days), weekday_shift(days)
    if not (shift or midnight):
        return 0
    as_written = closed_days(days, calendar)
    if midnight:
        moved = closed_days(days + 1, calendar)
        return None if as_written == moved else int(moved < as_written)
    # One or two dates, of which one is at a weekend, are a stray row and no pattern.
    if len(days) < 3 or closed_days(days + shift, calendar) >= as_written:
        return 0
    return shift if np.count_nonzero(~np.is_busday(days.astype("datetime64[D]"))) > 1 else None
