"""Whether the data at hand allows a forecast, and what a person should know about it."""

from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from difflib import get_close_matches

from tickvar.market.calendar import Calendar
from tickvar.market.symbols import is_index
from tickvar.pipeline.coverage import DAILY, TICKS, Coverage
from tickvar.pipeline.reach import Reach
from tickvar.pipeline.results import Notice, holding_notice
from tickvar.settings.portfolio import Portfolio

_DATA = {TICKS: "ticks", DAILY: "daily bar"}
_FORECAST = {TICKS: "intraday", DAILY: "next-day"}
# Over years of daily bars, a stock that is suspended on up to this share of days needs no warning.
_ORDINARY_SUSPENSIONS = 0.25


def check(
    reach: Reach, portfolio: Portfolio, coverage: Coverage, calendar: Calendar
) -> tuple[Reach | None, list[Notice]]:
    """The reach with what the data adds to it, or None where the notices rule a forecast out."""
    if not reach.book.weights:
        return None, [Notice("note", "skipped", f"The book is empty on {reach.forecast_day}.")]
    if notices := list(_unknown(reach, coverage)) or list(_too_young(reach, coverage)):
        return None, notices
    day = reach.days[-1]
    if day not in calendar.traded and calendar.warning(day):
        message = (
            f"Nothing is loaded for {day}: load its files, or list it under `holidays` "
            "if the market was closed."
        )
        return None, [Notice("error", "missing_data", message)]
    hold = portfolio.on_missing == "hold"
    # With nothing loaded for this day or any later, the files are late: no one is suspended.
    may_hold = hold and max(calendar.traded, default=date.min) >= day
    notices = [*_the_day(reach, coverage, hold, may_hold), *_the_window(reach, coverage)]
    if any(notice.severity == "error" for notice in notices):
        return None, [notice for notice in notices if notice.severity == "error"]

    today = {s: coverage.of(s, reach.kind).on(day) for s in reach.book.symbols}
    suspended = frozenset(symbol for symbol, found in today.items() if found is None)
    arriving = {s: found.known_until for s, found in today.items() if found and found.provisional}
    known_until = min((stamp for stamp in arriving.values() if stamp), default=None)
    if arriving:
        what = "there is no next-day forecast yet"
        if reach.kind == TICKS:
            what = f"intraday forecasts run to {known_until:%H:%M:%S}"
        message = f"The data of {', '.join(arriving)} ends before the close: {what}."
        notices.append(Notice("warning", "provisional", message))
    if reach.kind == DAILY and arriving:
        return None, notices
    if reach.kind == DAILY and coverage.last_close < day:
        message = f"No data of {day} reaches the close: there is no next-day forecast yet."
        return None, [*notices, Notice("warning", "provisional", message)]
    if reach.kind == TICKS and len(suspended) == len(today):
        message = "No holding traded, so there is no intraday forecast."
        return None, [*notices, Notice("note", "skipped", message)]
    unusable = {symbol: _unusable(symbol, reach, coverage, hold) for symbol in today}
    return replace(reach, unusable=unusable, suspended=suspended, known_until=known_until), notices


def _unusable(symbol: str, reach: Reach, coverage: Coverage, hold: bool) -> frozenset[date]:
    """Earlier days with no outcome. A missing file of ticks, scored as zero, would hide risk."""
    holding, span = coverage.of(symbol, reach.kind), (reach.days[0], reach.days[-1])
    days = {day.trade_date for day in holding.troubled(*span) if not day.whole}
    if reach.kind == TICKS:
        absent = set(reach.days) - {day.trade_date for day in holding.between(*span)}
        days |= {day for day in absent if not hold or _traded(symbol, day, coverage)}
    return frozenset(days - {reach.days[-1]})


def _traded(symbol: str, day: date, coverage: Coverage) -> bool:
    """A day with a daily bar but no ticks is a missing file, and an index is never suspended."""
    return is_index(symbol) or coverage.of(symbol, DAILY).on(day) is not None


def _unknown(reach: Reach, coverage: Coverage) -> Iterator[Notice]:
    for symbol in reach.book.symbols:
        if coverage.of(symbol, reach.kind).first_day is not None:
            continue
        words = f"has no {_DATA[reach.kind]} in the warehouse: load its files."
        if symbol not in coverage.known_symbols:
            nearest = get_close_matches(symbol, coverage.known_symbols, n=1, cutoff=0.7)
            hint = f"did you mean {nearest[0]}?" if nearest else "check it, or load its files."
            words = f"is not in the warehouse: {hint}"
        yield holding_notice("error", "missing_data", symbol, reach.book.share(symbol), words)


def _too_young(reach: Reach, coverage: Coverage) -> Iterator[Notice]:
    for symbol in reach.book.symbols:
        first = coverage.of(symbol, reach.kind).first_day
        assert first is not None
        history = reach.days[
            bisect_left(reach.days, first) : bisect_left(reach.days, reach.forecast_day)
        ]
        if len(history) < reach.window_days:
            words = (
                f"has too little history for the {_FORECAST[reach.kind]} forecast: "
                f"{len(history)} of {reach.window_days} days (`window_days`)."
            )
            yield holding_notice("note", "skipped", symbol, reach.book.share(symbol), words)


def _the_day(reach: Reach, coverage: Coverage, hold: bool, may_hold: bool) -> Iterator[Notice]:
    day = reach.days[-1]
    for symbol in reach.book.symbols:
        found, share = coverage.of(symbol, reach.kind).on(day), reach.book.share(symbol)
        traded = _traded(symbol, day, coverage)
        if found is None and may_hold and not traded:
            seen = any(map(coverage.of(symbol, reach.kind).on, reach.window))
            kept = ": its risk stays in the VaR" if seen else ""
            words = f"has no data on {day} and is held as suspended{kept}."
            yield holding_notice("warning", "suspended", symbol, share, words)
        elif found is None:
            remedy = "" if traded or hold else ', or set on_missing = "hold" if it is suspended'
            words = f"has no {_DATA[reach.kind]} on {day}: load its file{remedy}."
            yield holding_notice("error", "missing_data", symbol, share, words)
        elif not found.accepted:
            words = f"is quarantined on {day}: {found.problems}"
            yield holding_notice("error", "quarantined", symbol, share, words)
        elif found.problems and not found.provisional:
            words = f"has a data warning on {day}: {found.problems}"
            yield holding_notice("warning", "quality", symbol, share, words)


def _the_window(reach: Reach, coverage: Coverage) -> Iterator[Notice]:
    earlier = reach.days[:-1]
    for symbol in reach.book.symbols if earlier else ():
        share = reach.book.share(symbol)
        holding, span = coverage.of(symbol, reach.kind), (earlier[0], earlier[-1])
        found, troubled = holding.between(*span), holding.troubled(*span)
        where = f"in the {_FORECAST[reach.kind]} window"
        if held_back := [day.trade_date for day in troubled if not day.whole]:
            words = (
                f"is quarantined or cut short on {_days(held_back)} {where}; those are not used."
            )
            yield holding_notice("warning", "window_gap", symbol, share, words)
        if len(found) < len(earlier):
            absent = sorted(set(earlier) - {day.trade_date for day in found})
            brief = len(absent) <= _ORDINARY_SUSPENSIONS * len(earlier)
            ordinary = reach.kind == DAILY and brief and not is_index(symbol)
            words = f"has no data on {_days(absent)} {where}."
            yield holding_notice(
                "note" if ordinary else "warning", "window_gap", symbol, share, words
            )
        if warned := [day.trade_date for day in troubled if day.whole]:
            words = f"has data warnings on {_days(warned)} {where}."
            yield holding_notice("note", "window_quality", symbol, share, words)


def _days(days: list[date]) -> str:
    if len(days) <= 3:
        return ", ".join(map(str, days))
    return f"{len(days)} days from {days[0]} to {days[-1]}"
