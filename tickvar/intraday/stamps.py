"""Timestamps as whole microseconds since 1970, exchange time, so that they compare exactly."""

from collections.abc import Iterable
from datetime import date, datetime

import numpy as np
import polars as pl

from tickvar.arrays import Floats, Ints

SECOND = 1_000_000
DAY = 86_400 * SECOND
HALF_DAY = DAY // 2  # noon falls in the lunch break, so it parts the two sessions
NEVER = np.iinfo(np.int64).max
_EPOCH = date(1970, 1, 1).toordinal()


def stamp(moment: datetime) -> int:
    return int(np.datetime64(moment, "us").astype(np.int64))


def day_numbers(days: Iterable[date]) -> Ints:
    """Sorted, and on the scale of `stamps // DAY`."""
    return np.array(sorted({day.toordinal() - _EPOCH for day in days}), dtype=np.int64)


def to_date(day_number: int) -> date:
    return np.datetime64(int(day_number), "D").item()


def to_dates(day_numbers: Ints) -> list[date]:
    return day_numbers.astype("datetime64[D]").tolist()


def stamps_of(times: pl.Series) -> Ints:
    """Through NumPy: each Polars expression costs more than a month of bars does."""
    return times.to_numpy().astype("datetime64[us]", copy=False).view(np.int64)


def time_of_day(stamps: Ints) -> Floats:
    """Seconds after midnight."""
    return stamps % DAY / SECOND


def period_starts(stamps: Ints, length: int) -> Ints:
    """The position of each day's or half-day's first stamp. The stamps ascend."""
    if not len(stamps):
        return np.empty(0, dtype=np.int64)
    periods = np.arange(stamps[0] // length, stamps[-1] // length + 1)
    return np.unique(np.searchsorted(stamps, periods * length))


def durations_before(stamps: Ints) -> Floats:
    """Seconds since the stamp before; NaN for a half-day's first."""
    seconds = np.full(len(stamps), np.nan)
    joined = np.diff(stamps // HALF_DAY) == 0
    seconds[1:][joined] = np.diff(stamps)[joined] / SECOND
    return seconds
