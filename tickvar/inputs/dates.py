"""A caller's dates, in any spelling that a file may have, and the calendar that they follow."""

from datetime import date, datetime, time, timedelta
from functools import cache

import numpy as np
import polars as pl

from tickvar.errors import ReadError, UsageError, suggest
from tickvar.inputs.checks import OTHER_MARKET, Doubt
from tickvar.market.calendar import FIRST_DAY, Calendar, OtherMarket
from tickvar.market.dating import days_early, longer_period, may_be_midnight
from tickvar.readers.parsing.dates import BAD, EPOCH
from tickvar.readers.parsing.stamps import DAY, StampParser, Stamps, state_a_zone

_MAINLAND = "XSHG"
_YEARS_AHEAD = 2


def calendar_named(name: str | None) -> Calendar:
    """The mainland's calendar, or that of `exchange_calendars` with this name or alias."""
    if name is None:
        return Calendar()
    import exchange_calendars

    known = {known.upper(): known for known in exchange_calendars.get_calendar_names()}
    if not isinstance(name, str) or name.upper() not in known:
        raise UsageError(
            f"calendar is {name!r}, which exchange_calendars does not know: "
            + suggest(str(name).upper(), known.values())
        )
    name = exchange_calendars.resolve_alias(known[name.upper()])
    return Calendar() if name == _MAINLAND else _other_market(name)


@cache
def _other_market(name: str) -> OtherMarket:
    import exchange_calendars

    kind = type(exchange_calendars.get_calendar(name))
    first, last = FIRST_DAY, date(date.today().year + _YEARS_AHEAD, 12, 31)
    first = max(first, bound.date()) if (bound := kind.bound_min()) else first
    last = min(last, bound.date()) if (bound := kind.bound_max()) else last
    market = exchange_calendars.get_calendar(name, start=first, end=last)
    sessions = frozenset(market.sessions.date)
    return OtherMarket(name=name, time_zone=str(market.tz), sessions=sessions, end=last)


def read_date(day: object, argument: str) -> date:
    """One date, such as `start`. `argument` is its name, for the error."""
    if isinstance(day, datetime) and day.tzinfo and day.time() != time():
        day = day.isoformat()
    text = str(day.date() if isinstance(day, datetime) else day)
    [number], _ = _parsed(pl.Series([text]))
    if number < 0:
        raise UsageError(f"{argument} is {day!r}: write a date like 2020-01-02.")
    return EPOCH + timedelta(int(number))


def holds_dates(column: pl.Series) -> bool:
    """Whether most of a column's first cells are dates."""
    if column.dtype in (pl.Date, pl.Datetime):
        return True
    if column.dtype.is_nested() or column.dtype == pl.Object:
        return False
    texts = column.drop_nulls().head(32).cast(pl.String)
    if texts.is_empty():
        return False
    # Only the shape matters here, so a date in any order will do.
    days, _ = StampParser("dmy").parse(texts, np.zeros(len(texts), np.int64), dates=True)
    return bool(np.mean(days >= 0) > 0.5)


def trading_days(stamps: pl.Series, calendar: Calendar) -> tuple[pl.Series, list[Doubt]]:
    """The day that each stamp stands for, as `trade_date`. Raises UsageError."""
    if stamps.has_nulls() or stamps.is_empty():
        raise UsageError("The returns need one row a day: a date is blank, or there is no row.")
    if stamps.dtype in (pl.Date, pl.Datetime):
        zoned = bool(getattr(stamps.dtype, "time_zone", None))
        days, clocks = _of_instants(stamps, calendar)
    else:
        texts = stamps.cast(pl.String)
        zoned, (days, clocks) = state_a_zone(texts), _parsed(texts)
        if (unread := (days < 0) | (clocks == BAD)).any():
            raise UsageError(f"The returns have {texts[int(unread.argmax())]!r} for a date.")
        if zoned and isinstance(calendar, OtherMarket):
            raise UsageError(
                "The dates are text with a time zone: convert them with pandas.to_datetime, so "
                f"that they can be put in the time of {calendar.name}."
            )
    if days.min() < (FIRST_DAY - EPOCH).days:
        raise UsageError(f"The returns start before {FIRST_DAY}, when the exchanges opened.")
    if period := longer_period(np.diff(np.unique(days)).astype(np.int64)):
        raise UsageError(f"The returns are {period}, going by their dates: daily ones are needed.")
    midnight = not zoned and all(map(may_be_midnight, np.unique(clocks).tolist()))
    shift = days_early(days, calendar, midnight=midnight)
    if shift is None:
        raise UsageError(
            "The dates may be a day out, as after a change of time zone, and too few of them tell: "
            "give dates with no time of day, or stamps with their zone."
        )
    dates = pl.Series("trade_date", days + shift, pl.Int32).cast(pl.Date)
    if not shift:
        return dates, []
    message = (
        f"The dates are a day {'early' if shift > 0 else 'late'} for the trading days, as after a "
        f"change of time zone, so each was moved by a day. {OTHER_MARKET}"
    )
    return dates, [Doubt("dates", message)]


def _of_instants(stamps: pl.Series, calendar: Calendar) -> Stamps:
    """In the market's own time. A day's own midnight names that day, whatever its zone."""
    stamps = stamps.cast(pl.Datetime("us")) if stamps.dtype == pl.Date else stamps
    if getattr(stamps.dtype, "time_zone", None) and (stamps.dt.time() != time()).any():
        zone = calendar.time_zone if isinstance(calendar, OtherMarket) else "Asia/Shanghai"
        stamps = stamps.dt.convert_time_zone(zone)
    return np.divmod(stamps.dt.replace_time_zone(None).dt.epoch("us").to_numpy(), DAY)


def _parsed(texts: pl.Series) -> Stamps:
    try:
        return StampParser().parse(texts, np.zeros(len(texts), np.int64), dates=True)
    except ReadError:
        raise UsageError(
            f"The date {texts[0]!r} may have its day or its month first: write it like 2020-01-02."
        ) from None
