"""Daily rows whose dates a change of time zone has put a day out."""

from dataclasses import replace
from datetime import date

import numpy as np

from tickvar.errors import ReadError
from tickvar.market import hong_kong
from tickvar.market.calendar import Calendar
from tickvar.market.dating import days_early, may_be_midnight
from tickvar.market.venues import HONG_KONG, Venue
from tickvar.messages.phrase import phrase
from tickvar.readers.body import Rows
from tickvar.readers.grids.protocol import Integers, Mask
from tickvar.readers.parsing.dates import EPOCH
from tickvar.readers.parsing.stamps import state_a_zone


class Redater:
    """The first batch decides for a file. Stamps that may be midnight are judged apart.

    `stamps` is the setting `daily_stamps`, and `named_day` the date in the file's path.
    """

    def __init__(self, stamps: str | None, named_day: date | None) -> None:
        self._named_day = named_day
        self._stated = None if stamps is None else int(stamps == "utc")
        self._shifts: dict[bool, int] = {}

    def redated(self, rows: Rows, venue: Venue) -> Rows:
        fields = [field for field in ("date", "time") if field in rows.texts]
        if not fields:
            return rows
        clocks = [clock for clock in np.unique(rows.clocks).tolist() if may_be_midnight(clock)]
        at_midnight = np.isin(rows.clocks, clocks if len(fields) == 1 else [])
        days = rows.days.copy()
        for midnight in (False, True):
            if (chosen := at_midnight == midnight).any():
                days[chosen] += self._shift(rows, chosen, fields[0], midnight, venue)
        return replace(rows, days=days)

    def notes(self) -> list[str]:
        return [
            f"The dates are a day {'early' if shift > 0 else 'late'} for the trading days, as "
            "after a change of time zone, so each was moved by a day."
            for shift in set(self._shifts.values()) - {0}
        ]

    def _shift(self, rows: Rows, chosen: Mask, field: str, midnight: bool, venue: Venue) -> int:
        days = rows.days[chosen]
        doubtful = midnight and not state_a_zone(rows.texts[field].filter(chosen))
        if doubtful and self._stated is not None:
            return self._shifts.setdefault(midnight, self._stated)
        calendar = hong_kong.sessions() if venue is HONG_KONG else Calendar()
        shift = days_early(days, calendar, midnight=doubtful)
        if shift is None and (venue.stands or venue.working_weekends) and not doubtful:
            shift = 0  # A fund is valued on a period's last day, and banks work on some weekends.
        if midnight in self._shifts:
            if shift and shift != self._shifts[midnight]:
                raise ReadError(
                    phrase(
                        "Line {line}: from about here the dates are a day out, unlike those above: "
                        "split the file.",
                        line=rows.lines[chosen][0],
                    )
                )
            return self._shifts[midnight]
        if shift is None and doubtful:
            shift = self._shift_by_path(days)
        if shift is None:
            rows.refuse(chosen, field, _IN_DOUBT if doubtful else _AT_A_WEEKEND)
        return self._shifts.setdefault(midnight, shift or 0)

    def _shift_by_path(self, days: Integers) -> int | None:
        """A file of one day is usually named after it."""
        if self._named_day is None or days.min() != days.max():
            return None
        shift = (self._named_day - EPOCH).days - int(days[0])
        return shift if shift in (0, 1) else None


_IN_DOUBT = phrase(
    "may be that day's close, or the next day's midnight in Beijing written in "
    'UTC, and the other dates fit both: set daily_stamps to "local" or "utc" '
    "under [reading]."
)
_AT_A_WEEKEND = phrase(
    "and those after it may be a day out: they have a day of the weekend, and "
    "lack the weekday at the other end of the week. Correct the dates, or load a "
    "longer file."
)
