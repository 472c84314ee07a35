"""Cells that hold a date, a time of day or both, as days and microseconds in exchange time."""

import re

import numpy as np
import polars as pl

from tickvar.errors import ReadError
from tickvar.messages.phrase import phrase
from tickvar.readers.grids.protocol import Integers
from tickvar.readers.parsing.dates import (
    ABSENT,
    BAD,
    AmbiguousDateError,
    DateParser,
    days_from_digits,
)
from tickvar.readers.parsing.numbers import tidy
from tickvar.readers.parsing.texts import is_constant

SECOND = 1_000_000
MINUTE = 60 * SECOND
DAY = 86_400 * SECOND
_EXCHANGE_OFFSET = 480 * MINUTE
_EXCEL_EPOCH = 25_569  # Excel's number for 1970-01-01
_DAYS_TO_1904 = 1462

Stamps = tuple[Integers, Integers]

_FIXED = re.compile(r"(\d{4}[-/.]\d\d[-/.]\d\d)?[ T]?(\d\d:\d\d:\d\d(?:\.\d{1,9})?)?", re.ASCII)
_CLOCK = (
    r"(?i)^(?:(?<date>.*?[0-9日.)一二三四五六])(?:,? +|[T_-]))??(?<half>上午|下午)? ?"
    r"(?<hour>[0-9]{1,2})[:时](?<minute>[0-9]{2})分?"
    r"(?::?(?<second>[0-9]{2})(?:[.,:](?<fraction>[0-9]{1,9}))?秒?)? ?(?<meridiem>[AP]M)? ?"
    r"(?<zone>Z|UTC|GMT|CST|Asia/Shanghai)?"
    r"(?:(?<sign>[-+])(?<hours>[0-9]{1,2}):?(?<minutes>[0-9]{2})?(?::[0-9]{2})?)?$"
)


class StampParser:
    """Parses the date and time columns of one file."""

    def __init__(self, date_order: str | None = None, *, from_1904: bool = False) -> None:
        """`from_1904` is for a workbook whose day numbers count from that year."""
        self._dates = DateParser(date_order)
        self._epoch = _EXCEL_EPOCH - _DAYS_TO_1904 * from_1904

    def parse(self, column: pl.Series, lines: Integers, *, dates: bool) -> Stamps:
        """Days and times of day, each ABSENT or BAD where it is not there or not readable.

        `dates` says that a short bare number is a date and not a time of day.
        """
        if dates and len(column) > 1000 and is_constant(column):
            days, clocks = self.parse(column.head(1), lines, dates=True)
            return days.repeat(len(column)), clocks.repeat(len(column))
        if stamps := _fixed_width(column):
            return stamps
        numbers = column.cast(pl.Int64, strict=False)
        if not numbers.null_count():
            return _from_digits(numbers.to_numpy(), dates, self._epoch)
        text = tidy(column).fill_null("")
        try:
            return self._any_spelling(text, dates)
        except AmbiguousDateError as error:
            row = int(text.str.starts_with(str(error)).arg_true()[0])
            raise ReadError(
                phrase(
                    "Line {line}: the date {text!r} is ambiguous, and no other date settles it: "
                    'set date_order to "dmy", "mdy" or "ymd" under [reading].',
                    line=lines[row],
                    text=str(error),
                )
            ) from None

    def _any_spelling(self, text: pl.Series, dates: bool) -> Stamps:
        days, clocks = np.full(len(text), ABSENT), np.full(len(text), ABSENT)
        # 20140303 093000 and 20140303T093000.120 take their colons, and so the general path.
        text = text.str.replace(r"^([-/0-9]{8,10}[ T_-][0-9]{2})([0-9]{2})([0-9]{2})", "$1:$2:$3")
        text = _with_two_digits(text)
        text = (
            text.str.replace(r"^((?:0?[89]|1[0-9])[0-9]{4})\.([0-9]{3})$", "$1$2")
            if not dates
            else text
        )
        numeric = text.str.contains(r"^[0-9]+(\.[0-9]+)?$")
        if numeric.any():
            rows = numeric.to_numpy()
            days[rows], clocks[rows] = _from_numbers(text.filter(numeric), dates, self._epoch)
        written = ~numeric & (text != "")
        if written.any():
            rows = written.to_numpy()
            days[rows], clocks[rows] = self._from_words(text.filter(written), dates)
        return days, clocks

    def _from_words(self, text: pl.Series, dates: bool) -> Stamps:
        parts = text.str.extract_groups(_CLOCK).struct.unnest()
        timed = parts["hour"].is_not_null()

        def number(name: str) -> Integers:
            return parts[name].cast(pl.Int64).fill_null(0).to_numpy()

        def among(name: str, *words: str) -> np.ndarray:
            return parts[name].str.to_uppercase().is_in(words).fill_null(False).to_numpy()

        hour = number("hour")
        afternoon = among("meridiem", "PM") | among("half", "下午")
        morning = among("meridiem", "AM") | among("half", "上午")
        hour = hour + 12 * (afternoon & (hour < 12)) - 12 * (morning & (hour == 12))
        fraction = parts["fraction"].str.pad_end(6, "0").str.head(6).cast(pl.Int64).fill_null(0)
        clocks = _clock(hour, number("minute"), number("second"), fraction.to_numpy())
        clocks = np.where(timed.to_numpy(), clocks, ABSENT)

        # Excel puts a bare time on a day of its own.
        day_text = (
            parts["date"].zip_with(timed, text).str.replace(r"^(1899-12-3[01]|1904-01-01)$", "")
        )
        day_text = day_text.fill_null("")
        distinct = day_text.unique(maintain_order=True)
        parsed = np.where(
            (distinct == "").to_numpy(), ABSENT, self._dates.parse(distinct.to_list())
        )
        days = day_text.replace_strict(distinct, pl.Series(parsed)).to_numpy()

        signed = parts["sign"].is_not_null().to_numpy()
        zoned = (signed | among("zone", "Z", "UTC", "GMT")) & (clocks >= 0)
        if dates:  # A day's own midnight names that day, whatever its offset.
            zoned &= clocks > 0
        offset = (number("hours") * 60 + number("minutes")) * np.where(among("sign", "-"), -1, 1)
        shifted = clocks + _EXCHANGE_OFFSET - offset * MINUTE
        days = np.where(zoned & (days >= 0), days + shifted // DAY, days)
        return days, np.where(zoned, shifted % DAY, clocks)


def state_a_zone(column: pl.Series) -> bool:
    """Whether stamps are instants: they have a zone or an offset, or count from 1970."""
    zone = r"(?i):\d\d(\.\d+)? ?([AP]M ?)?(Z|UTC|GMT|CST|Asia|[-+]\d)"
    return bool(column.str.contains(zone + r"|^\W*\d{9,10}(\d{3})*(\.\d+)?\W*$").all())


def _with_two_digits(text: pl.Series) -> pl.Series:
    """9:5:3 as 9:05:03."""
    if not text.str.contains(r":[0-9](\D|$)").any():
        return text
    for _ in ("minutes", "seconds"):
        text = text.str.replace(r"([0-9]):([0-9])(\D|$)", "$1:0$2$3")
    return text


def _clock(hour: Integers, minute: Integers, second: Integers, micro: Integers | int) -> Integers:
    valid = (hour < 24) & (minute < 60) & (second < 60)
    seconds = ((hour * 60 + minute) * 60 + second).astype(np.int64)
    return np.where(valid, seconds * SECOND + micro, BAD)


def _fixed_width(column: pl.Series) -> Stamps | None:
    """The usual case, `2014-03-03 09:30:00.120` or a part of it, by arithmetic on the bytes."""
    first = column[0] if len(column) and not column.null_count() else None
    match = _FIXED.fullmatch(first) if first else None
    if (
        first is None
        or not match
        or not (match[1] or match[2])
        or first.startswith(("1899", "1904"))
    ):
        return None
    if not (column.str.len_bytes().to_numpy() == len(first)).all():
        return None
    flat = np.frombuffer(column.str.join("").item().encode(), np.uint8)
    digits = np.ascontiguousarray(flat.reshape(len(column), len(first)).T) - np.uint8(48)
    for place, character in zip(digits, first, strict=True):
        mark = (ord(character) - 48) % 256
        if place.max() > 9 if character.isdigit() else (place != mark).any():
            return None

    def number(*places: int) -> Integers:
        total = digits[places[0]].astype(np.int32)
        for place in places[1:]:
            total *= 10
            total += digits[place]
        return total  # type: ignore[return-value]

    days = clocks = np.full(len(column), ABSENT)
    if match[1]:
        days = days_from_digits(number(0, 1, 2, 3, 5, 6, 8, 9).astype(np.int64))
    if match[2]:
        at = match.start(2)
        decimals = range(at + 9, min(len(first), at + 15))
        micro = number(*decimals) * 10 ** (6 - len(decimals)) if decimals else 0
        clocks = _clock(number(at, at + 1), number(at + 3, at + 4), number(at + 6, at + 7), micro)
    return days, clocks


def _from_numbers(text: pl.Series, dates: bool, epoch: int) -> Stamps:
    """Bare numbers, some with decimals: Excel's day numbers, and seconds since 1970."""
    whole = text.str.replace(r"\..*", "").cast(pl.Int64, strict=False).fill_null(-1).to_numpy()
    fraction = text.str.extract(r"(\.[0-9]+)").cast(pl.Float64).fill_null(0).to_numpy()
    days, clocks = _from_digits(whole, dates, epoch)
    partial = fraction > 0
    serial = partial & (whole >= 31_048) & (whole < 60_000)
    of_day = serial | (partial & (whole == 0))
    in_seconds = partial & (whole >= 80_000) & (clocks >= 0)
    days = np.where(serial, whole - epoch, np.where(of_day, ABSENT, days))
    clocks = np.where(in_seconds, clocks + np.rint(fraction * SECOND).astype(np.int64), clocks)
    clocks = np.where(of_day, np.rint(fraction * DAY / 1000).astype(np.int64) * 1000, clocks)
    return np.where(partial & ~of_day & ~in_seconds, BAD, days), clocks


def _from_digits(values: Integers, dates: bool, epoch: int) -> Stamps:
    """Whole numbers, told apart by size. Trading hours keep the ranges from overlapping."""
    days, clocks = np.full(len(values), BAD), np.full(len(values), ABSENT)
    lowest, highest = values.min(), values.max()

    def within(low: float, high: float) -> np.ndarray | None:
        if highest < low or lowest >= high:
            return None
        return (values >= int(low)) & (values < int(high))

    def hhmmssmmm(digits: Integers) -> Integers:
        return _clock(
            digits // 10**7, digits // 10**5 % 100, digits // 1000 % 100, digits % 1000 * 1000
        )

    # 20140303, then the same followed by HHMM, HHMMSS and HHMMSSmmm.
    for extra in (0, 4, 6, 9):
        if (rows := within(1985e4 * 10**extra, 2100e4 * 10**extra)) is not None:
            days[rows] = days_from_digits(values[rows] // 10**extra)
            if extra:
                clocks[rows] = hhmmssmmm(values[rows] % 10**extra * 10 ** (9 - extra))
    # Seconds, milliseconds, microseconds and nanoseconds since 1970, in UTC, from 1990 to 2096.
    for per_second in (1, 10**3, 10**6, 10**9):
        if (rows := within(6.3e8 * per_second, 4e9 * per_second)) is not None:
            micro = (
                values[rows] // 1000
                if per_second > SECOND
                else values[rows] * (SECOND // per_second)
            )
            days[rows], clocks[rows] = np.divmod(micro + _EXCHANGE_OFFSET, DAY)
    if dates:
        if (rows := within(31_048, 60_000)) is not None:
            days[rows] = values[rows] - epoch
        return days, clocks
    # HHMM, HHMMSS and HHMMSSmmm, from 08:00.
    for scale in (10**5, 10**3, 1):
        if (rows := within(8e7 / scale, 24e7 / scale)) is not None:
            days[rows], clocks[rows] = ABSENT, hhmmssmmm(values[rows] * scale)
    return days, clocks
