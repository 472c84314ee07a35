"""A portfolio-day's plan: the windows that it reads, what to forecast, and its fingerprint."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from functools import cached_property

import numpy as np

from tickvar.book.holdings import Book
from tickvar.estimation.identity import digest
from tickvar.market.calendar import Calendar
from tickvar.market.closures import published
from tickvar.market.contracts import index_of, with_relatives
from tickvar.market.panel import Panel, State
from tickvar.market.venues import without_currencies
from tickvar.messages.notice import Notice, NoticeError, notice
from tickvar.messages.phrase import joined, phrase
from tickvar.planning.coverage import DAILY, TICKS, Coverage, Inventory
from tickvar.planning.fingerprint import (
    Fingerprint,
    findings_digest,
    holdings_digest,
    settings_digest,
)
from tickvar.planning.intraday_book import within_the_day
from tickvar.planning.readiness import Readiness
from tickvar.planning.window import DataWindow, Request
from tickvar.settings.portfolio import Daily, Portfolio


@dataclass(frozen=True)
class DayPlan:
    """`requests` are for those of `windows` that allow a forecast; notices explain the others."""

    name: str
    portfolio: Portfolio
    day: date
    windows: tuple[DataWindow, ...]
    requests: tuple[Request, ...]
    notices: tuple[Notice, ...]
    fingerprint: Fingerprint

    def only(self, horizon: str, model: str, variant: str) -> "DayPlan":
        """Of a derived book, which needs one figure and no statistics."""
        asked = (
            replace(r, horizons=(horizon,), models=(model,), described=False, variant=variant)
            for r in self.requests
        )
        return replace(self, requests=tuple(asked))


@dataclass(frozen=True)
class Planner:
    """Plans any day of one portfolio that `coverage`, by kind of data, reaches.

    Many portfolios may share that coverage.
    """

    name: str
    portfolio: Portfolio
    book_on: Callable[[date], Book]
    coverage: Mapping[str, Coverage]
    inventory: Inventory
    calendar: Calendar

    def plan(self, day: date, kinds: Sequence[str] = (), held: Book | None = None) -> DayPlan:
        """By default, for every kind of data that the portfolio reads, and for its own book."""
        notices: list[Notice] = []
        windows, requests = [], []
        for kind in kinds or kinds_read(self.portfolio):
            forecast_day = self.calendar.after(day) if kind == DAILY else day
            # A closure that nobody foresaw moves a forecast's day, and nothing else about it.
            expected = self.calendar.expected_after(day) if kind == DAILY else day
            try:
                book = self.as_modelled(kind, held or self.book_on(expected), day)
            except NoticeError as error:
                notices += error.notices
                continue
            window = self._window(kind, book, day, expected, forecast_day)
            readiness = self.readiness(window)
            notices += [
                # What the figures leave out comes first, since a summary shows few lines.
                *(found for found in book.notices if found.kind == "uncovered"),
                *readiness.notices,
                *book.notices,
                *book.doubts,
                *self._of_the_calendar(expected, forecast_day),
            ]
            windows.append(window)
            if readiness.allows_forecast:
                requests.append(self.request(replace(window, known_until=readiness.known_until)))
        unique = tuple(dict.fromkeys(notices))
        fingerprint = Fingerprint(
            digest(*map(self._data_digest, windows), findings_digest(unique)),
            holdings_digest(window.book for window in windows),
            self._settings_digest,
        )
        return DayPlan(
            self.name, self.portfolio, day, tuple(windows), tuple(requests), unique, fingerprint
        )

    def as_modelled(self, kind: str, book: Book, day: date) -> Book:
        """Within the day, some holdings are left out or follow an index. Raises NoticeError."""
        if kind == DAILY:
            return book
        market, settings = self.market(kind), self.portfolio.frequency(daily=False)
        row = market.row_of(day)
        rows = slice(max(row - settings.window_days, 0), row + 1)
        return within_the_day(book, market, rows, settings.least_days)

    def readiness(self, window: DataWindow) -> Readiness:
        coverage = self.coverage[window.kind]
        return Readiness(window, self.portfolio, coverage, self.inventory, self.calendar)

    def request(self, window: DataWindow) -> Request:
        """What the portfolio's settings ask of a window."""
        intraday, levels = self.portfolio.intraday, self.portfolio.levels
        if window.kind == DAILY:
            assert self.portfolio.daily is not None
            return Request(self.name, window, ("1d",), self.portfolio.daily.models, levels)
        assert intraday is not None
        return Request(self.name, window, intraday.horizons, intraday.models, levels, intraday)

    def window(
        self, kind: str, book: Book, market: Panel, rows: tuple[int, int, int], forecast_day: date
    ) -> DataWindow:
        """`rows` are those of its first day, the first after the fit, and the first after it."""
        proxy = self.portfolio.proxy if kind == DAILY else None
        calendar = self.calendar.as_published()
        window = DataWindow(kind, book, market, *rows, forecast_day, proxy, calendar=calendar)
        window = replace(window, may_stand=self.coverage[kind].may_stand(book.series, window.stop))
        if (closes := self.coverage[kind].previous_closes) is None:
            return window
        closes = closes[window.start : window.stop].take(market.columns(book.factors), axis=1)
        closes[:1] = np.nan  # That one belongs to a day outside the window.
        return replace(window, previous_closes=closes)

    def changed_data(self, plan: DayPlan, since: datetime, most: int) -> str:
        """Names up to `most` symbol-days that the plan reads and that changed after a moment."""
        changed: dict[tuple[str, date], bool] = {}
        count = 0
        for window in plan.windows:
            panel, moments = window.whole, self.coverage[window.kind].changed_at
            moments = moments[window.start : window.stop, window.market.columns(panel.symbols)]
            cells = np.argwhere(np.datetime64(since) < moments.T)
            count = max(count, len(cells))
            for column, row in cells[:most].tolist():
                held_back = panel.states[row, column] == State.QUARANTINED
                changed[panel.symbols[column], panel.date_of(row)] = held_back
        named = [
            phrase("{symbol} on {day} (quarantined)", symbol=symbol, day=day)
            if held_back
            else phrase("{symbol} on {day}", symbol=symbol, day=day)
            for (symbol, day), held_back in changed.items()
        ]
        more = max(count, len(named)) - most
        items = joined(", ", named[:most])
        return phrase("{items} and {more} more", items=items, more=more) if more > 0 else items

    def market(self, kind: str) -> Panel:
        """The states of all the days and symbols that it can plan."""
        return self.coverage[kind].panel(self.portfolio.on_missing == "hold")

    def _window(
        self, kind: str, book: Book, day: date, expected: date, forecast_day: date
    ) -> DataWindow:
        market, settings = self.market(kind), self.portfolio.frequency(kind == DAILY)
        stop = market.row_of(day) + 1
        symbols: Sequence[str] = book.factors
        if isinstance(settings, Daily):
            refit = market.row_of(period_start(settings.refit, expected))
            earliest = market.date_of(max(min(refit, stop) - settings.window_days, 0))
            symbols = symbols_read(self.portfolio, kind, symbols, earliest)
        firsts = self.coverage[kind].first_days[market.columns(without_currencies(symbols))]
        oldest = int(np.searchsorted(market.days, firsts[~np.isnat(firsts)]).min(initial=stop))
        if isinstance(settings, Daily):
            # The refit period's first day, or the first after it with enough history behind it.
            split = min(max(refit, oldest + settings.least_days), stop)
            start = max(split - settings.window_days, 0)
        else:
            split = stop - 1
            start = min(max(split - settings.window_days, oldest), split)
        return self.window(kind, book, market, (start, split, stop), forecast_day)

    def _of_the_calendar(self, expected: date, forecast_day: date) -> Iterator[Notice]:
        if expected != forecast_day:
            yield notice("warning", "calendar.closure", day=expected, next=forecast_day)
        elif self.calendar.warning(forecast_day):
            yield notice("warning", "calendar", end=published().end, year=forecast_day.year)

    def _data_digest(self, window: DataWindow) -> str:
        hold = self.portfolio.on_missing == "hold"
        cells = self.coverage[window.kind].hashes(hold, window.symbols, window.start, window.stop)
        days = window.market.days[window.start : window.stop]
        return digest(cells, days.astype(np.int64), window.forecast_day, window.previous_closes)

    @cached_property
    def _settings_digest(self) -> str:
        return settings_digest(self.portfolio)


def kinds_read(portfolio: Portfolio) -> list[str]:
    """The kinds of data that a portfolio forecasts from, next-day first."""
    return [DAILY] * bool(portfolio.daily) + [TICKS] * bool(portfolio.intraday)


def symbols_read(
    portfolio: Portfolio, kind: str, held: Sequence[str], since: date = date.min
) -> list[str]:
    """The symbols of one kind of data that a portfolio can read from a day on, holding these."""
    symbols = portfolio.with_proxy(held)
    if kind == DAILY:
        return with_relatives(symbols, since)
    return list(dict.fromkeys([*symbols, *map(index_of, held)]))


def period_start(refit: str, day: date) -> date:
    """The first day of the month, week or day that shares the day's fit."""
    if refit == "monthly":
        return day.replace(day=1)
    return day - timedelta(day.weekday()) if refit == "weekly" else day


def days_read(
    portfolio: Portfolio, kind: str, calendar: Calendar, start: date, end: date
) -> list[date]:
    """The trading days of one kind of data that runs from `start` to `end` can read."""
    settings = portfolio.frequency(kind == DAILY)
    fit_day = period_start(settings.refit, start) if isinstance(settings, Daily) else start
    return [*calendar.before(fit_day, settings.window_days), *calendar.between(fit_day, end)]
