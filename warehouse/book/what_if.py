"""The headline of a book before and after a proposed trade. Nothing is written."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import polars as pl
from duckdb import DuckDBPyConnection

from tickvar.book.changes import traded
from tickvar.book.holdings import Book
from tickvar.errors import UsageError, suggest
from tickvar.pipeline.day import forecast_day
from tickvar.pipeline.results import Notice, Results
from tickvar.risk.headline import HEADLINE
from tickvar.settings import Settings
from tickvar.settings.portfolio import Portfolio
from warehouse.book.inputs import chosen_day, held_on
from warehouse.connection import Warehouse
from warehouse.frames import query
from warehouse.results.books import books_of, read_closes
from warehouse.results.planning import calendar_of, planner_for, read_market


@dataclass(frozen=True)
class Side:
    """A book's newest headline. The frames are empty where there is none, and notices say why.

    `risk` has level, made_at, var and es; `shares` has level, symbol and the two contributions.
    """

    book: Book
    risk: pl.DataFrame
    shares: pl.DataFrame
    notices: Sequence[Notice]

    @property
    def missing(self) -> bool:
        """An empty book has no headline and needs none."""
        return self.risk.is_empty() and bool(self.book.weights)


@dataclass(frozen=True)
class WhatIf:
    """`stored_differs` where the warehouse has a headline for the day, and it is not `before`."""

    portfolio: str
    day: date
    held_on: date
    horizon: str
    before: Side
    after: Side
    stored_differs: bool


def what_if(
    settings: Settings,
    name: str,
    weights: Mapping[str, float],
    shares: Mapping[str, float],
    day: date | None = None,
    horizon: str | None = None,
) -> WhatIf:
    """The changes add to the book. The default horizon is the portfolio's first."""
    horizon = horizon or settings.portfolios[name].horizons[0]
    portfolio = _headline_only(settings.portfolios[name], horizon)
    warehouse = Warehouse(settings.warehouse)
    with warehouse.read() as connection:
        calendar = calendar_of(connection, settings)
        day = chosen_day(connection, portfolio, calendar, day)
        held = held_on(portfolio, calendar, day)
        before = books_of(connection, portfolio)[1](held)
        after = traded(before, weights, shares, read_closes(connection, list(shares), held), held)
        portfolio.check_size(len(after.weights))
        plans = [
            planner_for(connection, name, portfolio, calendar, day, day, _fixed(book)).plan(day)
            for book in (before, after)
        ]
        stored = _stored(connection, name, day, horizon)
    market = read_market(warehouse.read, [r for plan in plans for r in plan.reaches], portfolio)
    first, second = (
        _side(book, forecast_day(plan, market))
        for book, plan in zip((before, after), plans, strict=True)
    )
    differs = not stored.is_empty() and stored.rows() != first.risk.rows()
    return WhatIf(name, day, held, horizon, first, second, differs)


def _fixed(book: Book) -> tuple[Sequence[str], Callable[[date], Book]]:
    return book.symbols, lambda _day: book


def _headline_only(portfolio: Portfolio, horizon: str) -> Portfolio:
    if horizon not in portfolio.horizons:
        raise UsageError(
            f"The portfolio has no horizon {horizon!r}: {suggest(horizon, portfolio.horizons)}"
        )
    if horizon == "1d" and portfolio.daily:
        daily = portfolio.daily.model_copy(update={"models": (HEADLINE,)})
        return portfolio.model_copy(update={"daily": daily, "intraday": None})
    assert portfolio.intraday is not None
    intraday = portfolio.intraday.model_copy(update={"models": (HEADLINE,), "horizons": (horizon,)})
    return portfolio.model_copy(update={"daily": None, "intraday": intraday})


def _side(book: Book, results: Results) -> Side:
    def newest(table: str, *columns: str) -> pl.DataFrame:
        rows = results.table(table)
        if rows.is_empty():
            return rows
        rows = rows.filter(model=HEADLINE).filter(pl.col("made_at") == pl.col("made_at").max())
        return rows.select("level", *columns).sort("level", maintain_order=True)

    return Side(
        book,
        newest("forecasts", "made_at", "var", "es"),
        newest("risk_contributions", "symbol", "var_contribution", "es_contribution"),
        [n for n in results.notices if n.severity != "note" or n.kind == "skipped"],
    )


def _stored(connection: DuckDBPyConnection, name: str, day: date, horizon: str) -> pl.DataFrame:
    return query(
        connection,
        """SELECT level, made_at, var, es FROM internal.forecasts
        WHERE portfolio = $name AND run_date = $day AND horizon = $horizon AND model = $model
        QUALIFY made_at = max(made_at) OVER () ORDER BY level""",
        name=name,
        day=day,
        horizon=horizon,
        model=HEADLINE,
    )
