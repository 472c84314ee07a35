"""Which portfolio-days are missing or stale, and the data that they read."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime

import polars as pl
from duckdb import DuckDBPyConnection

from tickvar.book.holdings import Book
from tickvar.errors import ReadError
from tickvar.estimation import storage
from tickvar.estimation.fitter import PORTFOLIO, StoredFits
from tickvar.estimation.identity import MODEL_VERSION
from tickvar.market.calendar import Calendar
from tickvar.pipeline.coverage import TICKS, Coverage
from tickvar.pipeline.market import MarketData
from tickvar.pipeline.plan import DayPlan, Fingerprint, Planner, earliest_day_read
from tickvar.pipeline.reach import Reach
from tickvar.settings import Settings
from tickvar.settings.portfolio import Portfolio
from warehouse import market_data
from warehouse.connection import Connect
from warehouse.results.books import books_of
from warehouse.results.ticks import TickReader


@dataclass(frozen=True)
class Work:
    """A portfolio-day, and why it needs computing; `reason` is None where it is up to date.

    `closed_days` follow it and have runs, but have since proved to be holidays.
    """

    plan: DayPlan
    reason: str | None
    read_at: datetime
    closed_days: tuple[date, ...] = ()


def calendar_of(connection: DuckDBPyConnection, settings: Settings) -> Calendar:
    return Calendar(settings.holidays, market_data.traded_days(connection))


def planner_for(
    connection: DuckDBPyConnection,
    name: str,
    portfolio: Portfolio,
    calendar: Calendar,
    start: date,
    end: date,
    books: tuple[Sequence[str], Callable[[date], Book]] | None = None,
) -> Planner:
    """Plans any day from start to end. `books` stands in for the portfolio's own holdings."""
    symbols, book_on = books or books_of(connection, portfolio)
    first = earliest_day_read(portfolio, calendar, start)
    closes: dict[str, dict[date, float]] = defaultdict(dict)
    if portfolio.intraday:
        since = min([start, *calendar.before(start, portfolio.intraday.window_days)])
        bars = market_data.read_daily(connection, symbols, since, end)
        # Tick prices are never adjusted, so an adjusted close cannot open their day.
        bars = bars.filter(pl.col("price_basis") != "adjusted").drop_nulls("previous_close")
        for symbol, day, close in bars.select("symbol", "trade_date", "previous_close").rows():
            closes[symbol][day] = close
    [(last_close,)] = connection.execute(
        "SELECT max(trade_date) FROM daily_bars WHERE NOT provisional"
    ).fetchall()
    coverage = Coverage(
        market_data.coverage(connection, symbols, first, end),
        market_data.first_days(connection, symbols),
        market_data.known_symbols(connection),
        closes,
        last_close or date.min,
    )
    return Planner(name, portfolio, book_on, coverage, calendar)


def plan_work(
    connection: DuckDBPyConnection,
    name: str,
    portfolio: Portfolio,
    calendar: Calendar,
    days: Sequence[date],
    forced: str | None = None,
) -> Iterator[Work]:
    """Each day's plan against its stored run. `forced` is the reason to compute it regardless."""
    read_at = datetime.now(UTC).replace(tzinfo=None)
    planner = planner_for(connection, name, portfolio, calendar, days[0], days[-1])
    rows = connection.execute(
        """SELECT trade_date, crashed, read_at, data_digest, holdings_digest, settings_digest,
            model_version
        FROM runs WHERE portfolio = ? AND trade_date BETWEEN ? AND ?""",
        [name, days[0], calendar.after(days[-1])],
    ).fetchall()
    stored = {day: (crashed, at, Fingerprint(*parts)) for day, crashed, at, *parts in rows}
    holidays = sorted(day for day in stored if not calendar.is_open(day))
    for day in days:
        plan, reasons = planner.plan(day), ["not computed yet"]
        if day in stored:
            crashed, then, fingerprint = stored[day]
            reasons = list(_changes(plan, fingerprint, then, planner.coverage))
            reasons += ["the last attempt crashed"] * crashed + ([forced] if forced else [])
        closed = holidays[bisect_right(holidays, day) : bisect_left(holidays, calendar.after(day))]
        if closed:
            reasons.append(f"the market was closed on {', '.join(map(str, closed))}")
        yield Work(plan, "; ".join(reasons) or None, read_at, tuple(closed))


def _changes(plan: DayPlan, old: Fingerprint, then: datetime, coverage: Coverage) -> Iterator[str]:
    new = plan.fingerprint
    if new.version != old.version:
        yield f"the model version changed from {old.version} to {new.version}"
    if new.settings != old.settings:
        yield "the settings changed"
    if new.holdings != old.holdings:
        yield "the holdings changed"
    if new.data == old.data:
        return
    changed = {
        f"{symbol} on {found.trade_date}{'' if found.accepted else ' (quarantined)'}": None
        for reach in plan.reads
        for symbol in reach.book.symbols
        for found in coverage.of(symbol, reach.kind).between(reach.days[0], reach.days[-1])
        if found.changed_at > then
    }
    if changed:
        more = f" and {len(changed) - 3} more" if len(changed) > 3 else ""
        yield f"new or changed data for {', '.join(list(changed)[:3])}{more}"
    elif (new.settings, new.holdings) == (old.settings, old.holdings):
        yield "the trading days or the data that it reads changed"


def read_market(connect: Connect, reaches: Sequence[Reach], portfolio: Portfolio) -> MarketData:
    """All that these reaches read: bars and fits now, and ticks when they are asked for."""
    market = MarketData()
    if intraday := [reach for reach in reaches if reach.kind == TICKS]:
        market = MarketData(TickReader(connect, *_extent(intraday)))
    daily = [reach for reach in reaches if reach.kind != TICKS]
    if not daily or portfolio.daily is None:
        return market
    extent = _extent(daily)
    minutes = any(model.startswith("realized-") for model in portfolio.daily.models)
    with connect() as connection:
        return MarketData(
            market.ticks,
            market_data.read_daily(connection, *extent),
            market_data.read_minute_prices(connection, *extent) if minutes else None,
            _stored_fits(connection, extent[0], {reach.window[-1] for reach in daily}),
        )


def newest_day(connection: DuckDBPyConnection, portfolios: Sequence[Portfolio]) -> date | None:
    """The newest day with data for any of their holdings, else for any symbol."""
    symbols = []
    for portfolio in portfolios:
        # The run itself reports a broken positions file, and goes on with the other portfolios.
        with suppress(ReadError):
            symbols += books_of(connection, portfolio)[0]
    held = market_data.first_days(connection, symbols)["last_day"].to_list()
    return max(held or market_data.traded_days(connection), default=None)


def _extent(reaches: Sequence[Reach]) -> tuple[list[str], date, date]:
    """The symbols come in the order in which the days will ask for them."""
    symbols = list(dict.fromkeys(symbol for reach in reaches for symbol in reach.book.symbols))
    return symbols, min(r.days[0] for r in reaches), max(r.days[-1] for r in reaches)


def _stored_fits(connection: DuckDBPyConnection, symbols: list[str], ends: set[date]) -> StoredFits:
    rows = connection.execute(
        """SELECT subject, fit_id, state FROM fits JOIN internal.fit_states USING (fit_id)
        WHERE list_contains(?, window_end) AND list_has_all(?, symbols) AND model_version = ?""",
        [sorted(ends), [*symbols, PORTFOLIO], MODEL_VERSION],
    ).fetchall()
    fits: dict[str, dict[str, object]] = defaultdict(dict)
    for subject, fit_id, state in rows:
        fits[subject][fit_id] = storage.loads(state)
    return dict(fits)
