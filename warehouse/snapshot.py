"""The warehouse as one connection sees it. Imports no frame library, so `status` stays quick."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import UTC, date, datetime, timedelta
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from duckdb import DuckDBPyConnection

from tickvar.book.combined import ActiveBooks, Part, TotalBooks
from tickvar.book.holdings import Books, FixedWeights
from tickvar.book.valuer import Valuer
from tickvar.errors import ReadError
from tickvar.market.calendar import Calendar
from tickvar.market.landing import next_session
from tickvar.market.terms import Terms
from tickvar.market.venues import venue_of
from tickvar.planning.combined import CombinedPlanner
from tickvar.planning.coverage import DAILY, Coverage, Inventory
from tickvar.planning.plan import Planner, days_read, kinds_read, symbols_read
from tickvar.settings import Settings
from warehouse.connection import Warehouse
from warehouse.results.closures import calendar_of
from warehouse.results.coverage import read_coverage, read_inventory
from warehouse.terms import read_terms

if TYPE_CHECKING:
    from tickvar.book.closes import Closes
    from tickvar.book.statements import Statements

# By portfolio, the first and the last day to plan.
Spans = Mapping[str, tuple[date, date]]
_INTRADAY_FORECASTS = """(
    SELECT *, var * portfolio_value AS var_yuan, es * portfolio_value AS es_yuan
    FROM internal.forecasts
)"""


class Snapshot:
    """Each pass over the market's tables is made once, for all the portfolios that need it."""

    def __init__(self, connection: DuckDBPyConnection, settings: Settings) -> None:
        self.connection, self.settings = connection, settings
        self.read_at = datetime.now(UTC).replace(tzinfo=None)
        self._positions: dict[str, Statements] = {}
        self._books: dict[tuple[str, date, date], Books] = {}

    @cached_property
    def calendar(self) -> Calendar:
        return calendar_of(self.connection, self.settings)

    @cached_property
    def inventory(self) -> Inventory:
        return read_inventory(self.connection)

    @cached_property
    def terms(self) -> Terms:
        return read_terms(self.connection)

    def forecasts(self, horizon: str) -> str:
        """The table with a horizon's forecasts and outcomes. Only the next day's need the bars."""
        return self._next_day_forecasts if horizon == "1d" else _INTRADAY_FORECASTS

    @cached_property
    def _next_day_forecasts(self) -> str:
        self.connection.execute("CREATE TEMP TABLE next_day AS FROM forecasts WHERE horizon = '1d'")
        return "next_day"

    def positions(self, name: str) -> "Statements | None":
        """None for fixed weights. Raises ReadError for a missing or broken file."""
        if name not in self._positions and (path := self.settings.portfolios[name].positions):
            from warehouse.book.statements import positions_at

            legs = self.settings.portfolios[name].look_through
            self._positions[name] = positions_at(self.connection, path, self.settings.reading, legs)
        return self._positions.get(name)

    def unreadable(self, names: Iterable[str]) -> dict[str, str]:
        """The portfolios whose positions cannot be read, each with the cause."""
        causes = {}
        for name in names:
            for part in self.settings.with_parts([name]):
                try:
                    self.positions(part)
                except ReadError as error:
                    causes[name] = str(error) if part == name else f"{part}: {error}"
        return causes

    def books(self, name: str, start: date, end: date) -> Books:
        """Those of the days from start to end. They need no connection. Raises ReadError."""
        if (key := (name, start, end)) not in self._books:
            made = self._combined if self.settings.portfolios[name].parts else self._own
            self._books[key] = made(*key)
        return self._books[key]

    def _combined(self, name: str, start: date, end: date) -> Books:
        portfolio, parts = self.settings.portfolios[name], []
        for part in portfolio.parts:
            files = filter(None, map(self.positions, self.settings.with_parts([part])))
            first_day = max((day for own in files for day in own.starts[:1]), default=date.min)
            parts.append(Part(part, self.books(part, start, end), first_day))
        if portfolio.members:
            return TotalBooks(portfolio, parts)
        return ActiveBooks(portfolio, parts[0], self.valuer(portfolio.benchmark, start))

    def _own(self, name: str, start: date, end: date) -> Books:
        portfolio = self.settings.portfolios[name]
        if (positions := self.positions(name)) is None:
            valuer = self.valuer(portfolio.weights, start)
            return FixedWeights(portfolio.weights, portfolio.value, valuer)
        from tickvar.book.valuation import DatedBooks

        held, since = positions.symbols(start, end), positions.since(start)
        held += portfolio.substitutes.values()
        return DatedBooks(portfolio, positions, self.valuer(held, since, priced=held))

    def valuer(
        self, held: Iterable[str], since: date, priced: Iterable[str] | None = None
    ) -> Valuer:
        """Opens positions in the `held` from a day on, and has the prices of the `priced` too."""
        wanted = [*Valuer(self.terms).quoted(held), *(priced or ())]
        closes = self._closes(wanted, since) if wanted or priced is not None else None
        return Valuer(self.terms, closes, self.calendar, self.inventory.has)

    def _closes(self, symbols: Sequence[str], since: date) -> "Closes":
        from warehouse.results.bars import read_closes

        return read_closes(
            self.connection, symbols, since, self.inventory, self.terms, self.calendar
        )

    def newest_day(self, names: Sequence[str]) -> date | None:
        """The newest day with data for any of their holdings, else for any symbol."""
        symbols: set[str] = set()
        names = self.settings.with_parts(names)  # A benchmark's newer bar brings no new day.
        for name in set(names) - set(self.unreadable(names)):
            portfolio, positions = self.settings.portfolios[name], self.positions(name)
            symbols |= {*portfolio.weights, *portfolio.substitutes.values()}
            symbols |= {*positions.symbols(date.min, date.max)} if positions else set()
        market, spans = max(self.calendar.traded, default=None), self.inventory.spans.items()
        lasts = [self._served(s, last, market) for (s, _), (_, last) in spans if s in symbols]
        if market and max(lasts, default=date.min) < market:
            # A vendor's word that a holding is suspended is data too.
            [(suspended,)] = self.connection.execute(
                """SELECT max(trade_date) FROM internal.joined_suspensions
                WHERE symbol IN (SELECT unnest(?::JSON::VARCHAR[]))""",
                [json.dumps(list(symbols))],
            ).fetchall()
            lasts += [min(suspended, market)] if suspended else []
        return max(lasts, default=market)

    def _served(self, symbol: str, last: date, market: date | None) -> date:
        """The fund's last day that needs no later data of a symbol than its `last` day's."""
        venue, reach = venue_of(symbol), last
        if not venue.own_days:
            return last
        if venue.calendar:
            reach = date.fromisoformat(str(next_session(venue, np.datetime64(last)) - 1))
        for _ in range(self.terms.lags.get(symbol, 0)):
            reach = self.calendar.after(reach)
        return self.calendar.before(min(reach, max(last, market or last)) + timedelta(1), 1)[0]

    def coverage(
        self, kind: str, symbols: Iterable[str], days: Sequence[date], since: date
    ) -> Coverage:
        """With the problems of the days `since` one of them."""
        wanted = sorted(set(symbols))
        facts = self.calendar, self.inventory, self.terms.lags
        return read_coverage(self.connection, kind, wanted, days, since, *facts)

    def planner(self, name: str, start: date, end: date, books: Books | None = None) -> Planner:
        """Plans any day from start to end. `books` stands in for the portfolio's own holdings."""
        return self.planners({name: (start, end)}, books)[name]

    def planners(
        self, spans: Spans, books: Books | None = None, history: bool = False
    ) -> dict[str, Planner]:
        """With `history`, they read daily data alone, but from each holding's first day."""
        calendar, portfolios = self.calendar, self.settings.portfolios
        asked, spans = list(spans), spans if books else self._with_parts(spans)
        held = {n: books or self.books(n, a, calendar.after(b)) for n, (a, b) in spans.items()}
        wanted: dict[str, tuple[set[str], list[date]]] = {}
        for name, (start, end) in spans.items():
            portfolio, own = portfolios[name], held[name].series(start, calendar.after(end))
            for kind in [DAILY] if history else kinds_read(portfolio):
                symbols, firsts = wanted.setdefault(kind, (set(), []))
                modelled = kind in kinds_read(portfolio)
                first = days_read(portfolio, kind, calendar, start, end)[0] if modelled else start
                symbols.update(symbols_read(portfolio, kind, own, date.min if history else first))
                firsts.append(first)
        coverage = {}
        for kind, (symbols, firsts) in wanted.items():
            first = min([*firsts, *(self.inventory.first_days(symbols) if history else ())])
            since = min(start for start, _ in spans.values())
            last = max(end for _, end in spans.values())
            coverage[kind] = self.coverage(kind, symbols, calendar.between(first, last), since)

        def planner(name: str) -> Planner:
            facts = name, portfolios[name], held[name].on, coverage, self.inventory, calendar
            parts = [] if books else list(map(planner, portfolios[name].parts))
            return CombinedPlanner(*facts, parts) if parts else Planner(*facts)

        return {name: planner(name) for name in asked}

    def _with_parts(self, spans: Spans) -> Spans:
        """A portfolio is planned on every day on which one that is made from it is."""
        whole: dict[str, tuple[date, date]] = {}
        for name, (start, end) in spans.items():
            for part in self.settings.with_parts([name]):
                first, last = whole.get(part, (start, end))
                whole[part] = min(first, start), max(last, end)
        return whole


@contextmanager
def snapshot(settings: Settings) -> Iterator[Snapshot]:
    with Warehouse(settings.warehouse).read() as connection:
        yield Snapshot(connection, settings)
