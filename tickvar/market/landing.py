"""How a series with days of its own lands on the fund's days. It imports no frame library.

Each of its moves counts on the fund's first day from then on, or so many days later if its values
are published late. The view `internal.landed_returns` states the same rules in SQL.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import timedelta
from functools import cache

import numpy as np

from tickvar.arrays import Flags, Floats, Ints, Times
from tickvar.market.closures import published
from tickvar.market.evidence import Evidence
from tickvar.market.venues import Venue, venue_of

LONGEST_LAG = 10
# The fund's days that must come before the first one wanted, for a lag and a value that stands.
LEAD_DAYS = LONGEST_LAG + 6
# A session with no data at all, between days this close that have some, was a closure.
_AROUND_A_CLOSURE = np.timedelta64(4, "D")
# No value lands later than this after its own date.
LATEST_LANDING = timedelta(40)
_NO_DAY = np.datetime64("NaT", "D")


@dataclass(frozen=True, eq=False)
class Landing:
    """`days` are the fund's. Nothing lands on the first, whose eve is not known.

    `lags` has, by symbol, how many of those days late its values are published.
    """

    days: Times
    lags: Mapping[str, int] = field(default_factory=dict)

    def rows(self, symbols: Sequence[str], columns: Ints, dates: Times) -> Ints:
        """The row of each value, given the place of its symbol and its date; -1 if it has none."""
        rows = np.searchsorted(self.days, dates)
        own = np.array([venue_of(symbol).own_days for symbol in symbols], dtype=bool)[columns]
        landed = np.where(own, rows > 0, np.append(self.days, _NO_DAY)[rows] == dates)
        rows = rows + np.array([self.lags.get(symbol, 0) for symbol in symbols], dtype=int)[columns]
        return np.where(landed & (rows < len(self.days)), rows, -1)

    def span(self, symbol: str, days: Times) -> tuple[np.datetime64, np.datetime64]:
        """The series' own dates that land on the last of these days: after one, up to the other."""
        lag = self.lags.get(symbol, 0)
        return days[-2 - lag], days[-1 - lag]

    def judge(self, venue: Venue, evidence: np.ndarray, latest: Times, traded: Times) -> Flags:
        """Marks, in place, the cells of a venue that rightly have nothing, or lack their last part.

        `latest` is the newest own date in each cell, and `traded` has the days on which any of the
        venue's symbols has data. The result says, by day, whether the venue's data has arrived.
        """
        absent = evidence == Evidence.NOTHING
        if not venue.calendar:
            evidence[absent & (days_standing(~absent) <= venue.stands)] = Evidence.CLOSED
            if venue.working_weekends:  # A Saturday's value does not make its Monday whole.
                early = (evidence == Evidence.WHOLE_DAY) & (latest < self.days[:, None])
                evidence[early] = Evidence.EARLIER_SESSIONS
            return self.days <= traded.max(initial=self.days[0] - 1)
        due = last_sessions(venue, self.days)
        quiet = np.isnat(due) | unforeseen_closures(due, traded)
        cut_short = (evidence == Evidence.WHOLE_DAY) & (latest < due[:, None]) & ~quiet[:, None]
        evidence[cut_short] = Evidence.EARLIER_SESSIONS
        evidence[absent & quiet[:, None]] = Evidence.CLOSED
        return np.isin(due, traded)


def days_standing(valued: Flags) -> Floats:
    """Down each column, the rows since the last one that is `valued`; infinite before the first."""
    rows = np.arange(len(valued), dtype=float)[:, None]
    return rows - np.maximum.accumulate(np.where(valued, rows, -np.inf), axis=0)


def unforeseen_closures(sessions: Times, traded: Times) -> Flags:
    """The published sessions that the data shows not to have been held, as in a typhoon."""
    first, at, after, last = np.searchsorted(
        traded,
        [sessions - _AROUND_A_CLOSURE, sessions, sessions + 1, sessions + _AROUND_A_CLOSURE + 1],
    )
    return (first < at) & (at == after) & (after < last)


def last_sessions(venue: Venue, days: Times) -> Times:
    """By fund day, the exchange's last published session since the day before; NaT with none."""
    last = np.busday_offset(days, 0, roll="backward", busdaycal=_sessions_of(venue.calendar))
    return np.where(last > np.append(days[0] - 1, days[:-1]), last, _NO_DAY)


def next_session(venue: Venue, day: np.datetime64) -> np.datetime64:
    return np.busday_offset(day + 1, 0, roll="forward", busdaycal=_sessions_of(venue.calendar))


def session_counts(symbols: Sequence[str], days: Times) -> Floats | None:
    """By fund day and symbol, the published sessions since the day before.

    That is one for all but an exchange abroad, so it is None where no symbol is of one.
    """
    calendars = np.array([venue_of(symbol).calendar or "" for symbol in symbols])
    if not (abroad := sorted(set(calendars.tolist()) - {""})):
        return None
    counts, eves = np.ones((len(days), len(symbols))), np.append(days[0] - 1, days[:-1])
    for name in abroad:
        sessions = np.busday_count(eves + 1, days + 1, busdaycal=_sessions_of(name))
        counts[:, calendars == name] = sessions[:, None]
    return counts


@cache
def _sessions_of(calendar: str) -> np.busdaycalendar:
    return np.busdaycalendar(holidays=sorted(published(calendar).closures))
