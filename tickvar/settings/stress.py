"""The `[stress.NAME]` tables: periods to replay a book through."""

from datetime import date
from typing import Self

from pydantic import field_validator, model_validator

from tickvar.settings.section import Section


class Period(Section):
    """The moves of both days count: the book is bought at the close before `start`."""

    start: date
    end: date

    @field_validator("start", "end", mode="before")
    @classmethod
    def _no_number(cls, day: object) -> object:
        # Pydantic would read a number as seconds since 1970.
        if isinstance(day, int | float) or (isinstance(day, str) and day.isdigit()):
            raise ValueError(f"{day!r} is no date: write it like 2015-06-15.")
        return day

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.start > self.end:
            raise ValueError(f"the start, {self.start}, is after the end, {self.end}.")
        return self


# The first two run from the Shanghai Composite's highest close of the year to its lowest.
BUILT_IN = {
    "fall-2008": Period(start=date(2008, 1, 15), end=date(2008, 11, 4)),
    "summer-2015": Period(start=date(2015, 6, 15), end=date(2015, 8, 26)),
    "circuit-breaker-2016": Period(start=date(2016, 1, 4), end=date(2016, 1, 7)),
    # From the ten-year government yield's low to its high, as is 2022's.
    "bonds-late-2016": Period(start=date(2016, 10, 24), end=date(2016, 12, 20)),
    "reopening-2020": Period(start=date(2020, 2, 3), end=date(2020, 2, 3)),
    # From the Hang Seng's peak to its trough. October's starts after the mainland's holiday.
    "hong-kong-july-2021": Period(start=date(2021, 6, 28), end=date(2021, 7, 27)),
    "hong-kong-march-2022": Period(start=date(2022, 2, 11), end=date(2022, 3, 15)),
    "hong-kong-october-2022": Period(start=date(2022, 10, 10), end=date(2022, 10, 31)),
    "bonds-november-2022": Period(start=date(2022, 11, 1), end=date(2022, 12, 6)),
    "small-caps-2024": Period(start=date(2024, 1, 2), end=date(2024, 2, 7)),
    "rally-2024": Period(start=date(2024, 9, 24), end=date(2024, 10, 8)),
    "tariffs-2025": Period(start=date(2025, 4, 7), end=date(2025, 4, 7)),
}
