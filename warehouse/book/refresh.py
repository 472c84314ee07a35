"""Keeps the stored measures of a book in step with its data, holdings and settings."""

from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from datetime import date

import polars as pl
from duckdb import DuckDBPyConnection

from tickvar.book.holdings import Book
from tickvar.errors import TickvarError
from tickvar.estimation.identity import MODEL_VERSION, digest
from tickvar.market.calendar import Calendar
from tickvar.pipeline.market import MarketData
from tickvar.pipeline.results import Notice, Results
from tickvar.settings import Settings
from warehouse.book.inputs import data_digests, held_on, read_history
from warehouse.connection import Warehouse, transaction
from warehouse.frames import insert_figures
from warehouse.results.books import books_of
from warehouse.results.planning import calendar_of, planner_for, read_market

BOOK_TABLES = (
    "book_runs",
    "book_notices",
    "frozen_holdings",
    "book_risk",
    "stress_replays",
    "stress_holdings",
)


@dataclass(frozen=True)
class Refreshed:
    """`removed` are other days whose stored measures no longer held."""

    computed: bool
    removed: tuple[date, ...]
    failures: tuple[str, ...]


@dataclass(frozen=True)
class _Subject:
    """The book that one day measures. `problem` says why its shares could not be valued."""

    day: date
    held_on: date
    book: Book
    problem: str
    market_opened: bool
    fingerprint: str


def refresh_book(warehouse: Warehouse, settings: Settings, name: str, day: date) -> Refreshed:
    """Measures the day's book unless that is up to date, in one transaction."""
    with warehouse.read() as connection:
        calendar = calendar_of(connection, settings)
        stored = dict(
            connection.execute(
                "SELECT run_date, if(crashed, '', fingerprint) FROM book_runs WHERE portfolio = ?",
                [name],
            ).fetchall()
        )
        subjects = _subjects(connection, settings, name, calendar, sorted({*stored, day}))
        stale = [s.day for s in subjects.values() if s.fingerprint != stored.get(s.day)]
        if day in stale:
            measure = _prepare(connection, settings, name, calendar, subjects[day])
        else:
            failures = connection.execute(
                """SELECT message FROM book_notices
                WHERE portfolio = ? AND run_date = ? AND severity = 'error' ORDER BY rowid""",
                [name, day],
            ).fetchall()
    if day in stale:
        results = measure()
        failures = [(n.message,) for n in results.notices if n.severity == "error"]
    if stale:
        with warehouse.write() as connection, transaction(connection):
            for table in BOOK_TABLES:
                connection.execute(
                    f"DELETE FROM {table} WHERE portfolio = ? AND list_contains(?, run_date)",
                    [name, stale],
                )
            if day in stale:
                _store(connection, name, subjects[day], results)
    removed = tuple(other for other in stale if other != day)
    return Refreshed(day in stale, removed, tuple(message for (message,) in failures))


def _subjects(
    connection: DuckDBPyConnection,
    settings: Settings,
    name: str,
    calendar: Calendar,
    days: Sequence[date],
) -> dict[date, _Subject]:
    portfolio = settings.portfolios[name]
    symbols, book_on = books_of(connection, portfolio)
    data = data_digests(connection, symbols, days)
    chosen = portfolio.model_dump_json(include={"levels", "on_missing", "daily"})
    newest = max(calendar.traded, default=date.min)
    subjects = {}
    for day in days:
        held = held_on(portfolio, calendar, day)
        try:
            book, problem = book_on(held), ""
        except TickvarError as error:
            book, problem = Book({}), str(error)
        fingerprint = digest(
            (MODEL_VERSION, chosen, settings.periods),
            (held, book.weights, book.value, problem, newest >= day),
            tuple(sorted(holiday for holiday in settings.holidays if holiday < day)),
            tuple(data.get((symbol, day)) for symbol in book.symbols),
        )
        subjects[day] = _Subject(day, held, book, problem, newest >= day, fingerprint)
    return subjects


def _prepare(
    connection: DuckDBPyConnection,
    settings: Settings,
    name: str,
    calendar: Calendar,
    subject: _Subject,
) -> Callable[[], Results]:
    """Reads the inputs, so that the work itself holds no connection."""
    portfolio, book, day = settings.portfolios[name], subject.book, subject.day
    if not book.weights:
        message = subject.problem or f"The book is empty on {subject.held_on}."
        # A book that cannot be valued has failed the day's run already.
        notice = Notice("warning" if subject.problem else "note", "skipped", message, "book")
        return lambda: Results([notice])
    # Imported late: the models take seconds to load, which a day that is up to date need not pay.
    from tickvar.book.measures import BookDay, measure_book

    plan, market = None, MarketData()
    if portfolio.daily:
        daily = portfolio.model_copy(update={"intraday": None})
        books = book.symbols, lambda _day: book
        plan = planner_for(connection, name, daily, calendar, day, day, books).plan(day)
        market = read_market(lambda: nullcontext(connection), plan.reaches, daily)
    history = read_history(connection, book, calendar, day)
    inputs = BookDay(
        portfolio, book, history, settings.periods, subject.market_opened, plan, market
    )
    return lambda: measure_book(inputs)


def _store(connection: DuckDBPyConnection, name: str, subject: _Subject, results: Results) -> None:
    run = {
        "trade_date": subject.held_on,
        "portfolio_value": subject.book.value,
        "fingerprint": subject.fingerprint,
        "crashed": any(notice.kind == "crashed" for notice in results.notices),
    }
    notices = [(n.horizon, n.severity, n.symbol, n.share, n.message) for n in results.notices]
    columns = dict.fromkeys(("section", "severity", "symbol", "share", "message"), pl.String)
    tables = {table: results.table(table) for table in BOOK_TABLES} | {
        "book_runs": pl.DataFrame([run]),
        "book_notices": pl.DataFrame(notices, columns | {"share": pl.Float64}, orient="row"),
    }
    for table, rows in tables.items():
        if not rows.is_empty():
            owned = rows.with_columns(portfolio=pl.lit(name), run_date=subject.day)
            insert_figures(connection, table, owned)
