"""Which data a portfolio-day reads, whether that data allows a forecast, and its fingerprint."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from datetime import date, timedelta

from tickvar.book.holdings import Book
from tickvar.errors import TickvarError
from tickvar.estimation.identity import MODEL_VERSION, digest
from tickvar.market.calendar import Calendar
from tickvar.pipeline import readiness
from tickvar.pipeline.coverage import DAILY, TICKS, Coverage
from tickvar.pipeline.reach import Reach
from tickvar.pipeline.results import Notice
from tickvar.settings.portfolio import Daily, Portfolio


@dataclass(frozen=True)
class Fingerprint:
    """In parts, so that a change can be put into words."""

    data: str
    holdings: str
    settings: str
    version: int = MODEL_VERSION

    def __str__(self) -> str:
        return digest(self)


@dataclass(frozen=True)
class DayPlan:
    """`reaches` are those of `reads` that allow a forecast; notices explain the others."""

    name: str
    portfolio: Portfolio
    day: date
    reads: tuple[Reach, ...]
    reaches: tuple[Reach, ...]
    notices: tuple[Notice, ...]
    fingerprint: Fingerprint


@dataclass(frozen=True)
class Planner:
    name: str
    portfolio: Portfolio
    book_on: Callable[[date], Book]
    coverage: Coverage
    calendar: Calendar

    def plan(self, day: date) -> DayPlan:
        notices: list[Notice] = []
        reads, ready = [], []
        for kind, forecast_day in self._frequencies(day):
            try:
                book = self.book_on(forecast_day)
            except TickvarError as error:
                notices.append(Notice("error", "positions", str(error)))
                continue
            reach = self.reach(kind, book, day, forecast_day)
            checked, found = readiness.check(reach, self.portfolio, self.coverage, self.calendar)
            notices += found
            notices += [Notice("warning", "positions", words) for words in book.warnings]
            reads.append(reach)
            if checked is not None:
                ready.append(checked)
            if warning := self.calendar.warning(forecast_day):
                notices.append(Notice("warning", "calendar", warning))
        unique = tuple(dict.fromkeys(notices))
        # A notice's kind can turn on more than the days read: on whether the market traded, say.
        # Only its words tell one fault in a positions file from another.
        outcome = tuple((n.kind, n.message if n.kind == "positions" else n.symbol) for n in unique)
        # A daily bar that comes late turns a suspension in the window into a missing file.
        gaps = tuple((s, *sorted(days)) for r in ready for s, days in r.unusable.items())
        data = digest(*map(self._data_digest, reads), outcome, gaps)
        books = digest(*((tuple(r.book.weights.items()), r.book.value) for r in reads))
        fingerprint = Fingerprint(data, books, settings_digest(self.portfolio))
        return DayPlan(
            self.name, self.portfolio, day, tuple(reads), tuple(ready), unique, fingerprint
        )

    def reach(self, kind: str, book: Book, day: date, forecast_day: date) -> Reach:
        if kind == DAILY:
            assert self.portfolio.daily is not None
            size = self.portfolio.daily.window_days
            fit_day = self._fit_day(self.portfolio.daily, book, forecast_day)
            days = [*self.calendar.before(fit_day, size), *self.calendar.between(fit_day, day)]
            return Reach(kind, book, tuple(days), size, forecast_day)
        assert self.portfolio.intraday is not None
        size = self.portfolio.intraday.window_days
        days = [*self.calendar.before(day, size), day]
        return with_previous_closes(Reach(kind, book, tuple(days), size, day), self.coverage)

    def _frequencies(self, day: date) -> Iterator[tuple[str, date]]:
        if self.portfolio.daily:
            yield DAILY, self.calendar.after(day)
        if self.portfolio.intraday:
            yield TICKS, day

    def _fit_day(self, daily: Daily, book: Book, forecast_day: date) -> date:
        """The refit period's first day, or the first after it that has a whole window behind it."""
        start = period_start(daily.refit, forecast_day)
        firsts = [self.coverage.of(symbol, DAILY).first_day for symbol in book.symbols]
        youngest = max((first for first in firsts if first), default=date.min)
        if self.calendar.before(start, daily.window_days)[:1] >= [youngest]:
            return start
        history = self.calendar.between(youngest, forecast_day)
        return history[daily.window_days] if len(history) > daily.window_days else forecast_day

    def _data_digest(self, reach: Reach) -> str:
        start, end = reach.days[0], reach.days[-1]
        spans = tuple(
            self.coverage.of(s, reach.kind).digest(start, end) for s in reach.book.symbols
        )
        calendar = (start, end, reach.forecast_day, sum(map(date.toordinal, reach.days)))
        return digest(spans, calendar, reach.previous_closes)


def settings_digest(portfolio: Portfolio) -> str:
    """Of the settings that bear on numbers. Defaults are left out, so a new key stales nothing."""
    bearing = {"levels", "on_missing", "intraday", "daily"}
    return digest(portfolio.model_dump_json(include=bearing, exclude_defaults=True))


def with_previous_closes(reach: Reach, coverage: Coverage) -> Reach:
    """The first day's previous close belongs to a day outside the window, and is left out."""
    closes = {}
    for symbol in reach.book.symbols:
        known = coverage.previous_closes.get(symbol, {})
        closes[symbol] = {day: known[day] for day in reach.days[1:] if day in known}
    return replace(reach, previous_closes=closes)


def period_start(refit: str, day: date) -> date:
    if refit == "monthly":
        return day.replace(day=1)
    return day - timedelta(day.weekday()) if refit == "weekly" else day


def earliest_day_read(portfolio: Portfolio, calendar: Calendar, day: date) -> date:
    starts = [day]
    if portfolio.intraday:
        starts += calendar.before(day, portfolio.intraday.window_days)
    if portfolio.daily:
        fit_day = period_start(portfolio.daily.refit, day)
        starts += calendar.before(fit_day, portfolio.daily.window_days)
    return min(starts)
