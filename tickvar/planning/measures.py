"""The plan of a day's book measures: frozen holdings, ten days, stressed VaR and replays."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date

from tickvar.book.holdings import Book
from tickvar.estimation.identity import digest
from tickvar.market.calendar import Calendar
from tickvar.market.panel import Panel
from tickvar.messages.notice import Notice, NoticeError, notice
from tickvar.planning.coverage import DAILY
from tickvar.planning.fingerprint import (
    Fingerprint,
    findings_digest,
    holdings_digest,
    settings_digest,
)
from tickvar.planning.plan import Planner, symbols_read
from tickvar.planning.window import Request
from tickvar.settings.portfolio import Portfolio
from tickvar.settings.stress import Period

REGULATORY_LEVEL = 0.975


@dataclass(frozen=True)
class MeasurePlan:
    """The one request is for the fits behind the forecast measures; with none, notices say why.

    `market` has the states of all that it reads, and `market_opened` is false while no symbol at
    all has data for the day or a later one.
    """

    name: str
    portfolio: Portfolio
    day: date
    held_on: date
    book: Book
    periods: Mapping[str, Period]
    market: Panel
    market_opened: bool
    requests: tuple[Request, ...]
    notices: tuple[Notice, ...]
    fingerprint: Fingerprint

    @property
    def symbols(self) -> list[str]:
        """All that it reads."""
        return symbols_read(self.portfolio, DAILY, self.book.series)

    @property
    def levels(self) -> tuple[float, ...]:
        return measured_levels(self.portfolio)


@dataclass(frozen=True)
class MeasurePlanner:
    """Plans the measures of any day. The planner's daily coverage goes back to the first data."""

    planner: Planner
    periods: Mapping[str, Period]

    def plan(self, day: date) -> MeasurePlan:
        planner = self.planner
        book, notices = self._book(day)
        fingerprint = self._fingerprint(day, book, notices)
        requests: tuple[Request, ...] = ()
        if book.weights:
            requests, notices = self._requests(day)
        return MeasurePlan(
            planner.name,
            planner.portfolio,
            day,
            held_on=held_on(planner.portfolio, planner.calendar, day),
            book=book,
            periods=self.periods,
            market=self.market,
            market_opened=self._opened(day),
            requests=requests,
            notices=notices,
            fingerprint=fingerprint,
        )

    def fingerprint(self, day: date) -> Fingerprint:
        """The measures read all of the holdings' history."""
        return self._fingerprint(day, *self._book(day))

    def _fingerprint(self, day: date, book: Book, notices: tuple[Notice, ...]) -> Fingerprint:
        planner = self.planner
        symbols = symbols_read(planner.portfolio, DAILY, book.series)
        cells = planner.coverage[DAILY].hashes(True, symbols, 0, self.market.row_of(day) + 1)
        held = held_on(planner.portfolio, planner.calendar, day)
        return Fingerprint(
            digest(cells, held, self._opened(day), findings_digest(notices)),
            holdings_digest([book]),
            digest(settings_digest(planner.portfolio, "daily"), self.periods),
        )

    def _book(self, day: date) -> tuple[Book, tuple[Notice, ...]]:
        held = held_on(self.planner.portfolio, self.planner.calendar, day)
        try:
            book = self.planner.book_on(held)
        except NoticeError as error:
            # The day's run has failed for these already.
            return Book(), tuple(replace(found, severity="warning") for found in error.notices)
        return book, () if book.weights else (notice("note", "skipped.empty_book", day=held),)

    def _requests(self, day: date) -> tuple[tuple[Request, ...], tuple[Notice, ...]]:
        portfolio = self.planner.portfolio
        if portfolio.daily is None:
            return (), (notice("note", "skipped.no_daily"),)
        plan = self.planner.plan(day, [DAILY])
        for request in plan.requests:
            models = tuple(dict.fromkeys([portfolio.leading_model("1d"), "headline"]))
            return (replace(request, models=models, described=False),), ()
        # The day's run has reported these causes, and failed if it should.
        return (), tuple(
            notice("note", "skipped.no_forecast", cause=found.message)
            for found in plan.notices
            if found.severity == "error" or found.kind in ("skipped", "provisional")
        )

    def _opened(self, day: date) -> bool:
        planner = self.planner
        return max([*planner.calendar.traded, planner.inventory.last_close]) >= day

    @property
    def market(self) -> Panel:
        """Over years, a stock's day with no data is a suspension whatever `on_missing` says."""
        return self.planner.coverage[DAILY].panel(hold=True)


def measured_levels(portfolio: Portfolio) -> tuple[float, ...]:
    return tuple(sorted({*portfolio.levels, REGULATORY_LEVEL}))


def held_on(portfolio: Portfolio, calendar: Calendar, day: date) -> date:
    """The day whose book is "today's": that of the portfolio's leading forecast."""
    return calendar.expected_after(day) if portfolio.daily else day
