"""The headline of a book before and after a proposed trade. Nothing is written."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import polars as pl
from duckdb import DuckDBPyConnection

from flows.planning import chosen_day
from tickvar.book.changes import traded
from tickvar.book.hedge import least_risk
from tickvar.book.holdings import Book, GivenBooks
from tickvar.book.valuer import Valuer
from tickvar.errors import TickvarError, UsageError, suggest
from tickvar.messages.notice import Notice, run_message
from tickvar.pipeline import frames
from tickvar.pipeline.results import DayResult
from tickvar.pipeline.stages import forecast_requests
from tickvar.planning.coverage import DAILY, TICKS
from tickvar.planning.plan import Planner
from tickvar.risk.headline import HEADLINE
from tickvar.settings import Settings
from warehouse.connection import Warehouse
from warehouse.frames import query
from warehouse.results.inputs import read_market
from warehouse.snapshot import snapshot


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
class Hedge:
    """The trade in one contract that gives the least VaR at `level`, and the position it leaves."""

    symbol: str
    level: float
    contracts: int
    position: float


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
    hedge: Hedge | None = None


@dataclass(frozen=True)
class _Headlines:
    """Gives one day's headline on one horizon, for any books that the planner reaches."""

    warehouse: Warehouse
    planner: Planner
    day: date
    horizon: str

    def of(self, books: Mapping[str, Book]) -> dict[str, Side]:
        """By the name of each book."""
        kinds = [DAILY if self.horizon == "1d" else TICKS]
        plans = {
            name: self.planner.plan(self.day, kinds, book).only(self.horizon, HEADLINE, name)
            for name, book in books.items()
        }
        requests = [request for plan in plans.values() for request in plan.requests]
        results = forecast_requests(requests, read_market(self.warehouse.read, requests))
        return {name: _side(books[name], DayResult.of(plans[name], results)) for name in books}


def what_if(
    settings: Settings,
    name: str,
    weights: Mapping[str, float],
    shares: Mapping[str, float],
    day: date | None = None,
    horizon: str | None = None,
    hedge_with: str | None = None,
) -> WhatIf:
    """The changes add to the book, and then the best hedge in a contract, if one is named.

    The default horizon is the portfolio's first.
    """
    portfolio, warehouse = settings.portfolios[name], Warehouse(settings.warehouse)
    horizon = horizon or portfolio.horizons[0]
    if horizon not in portfolio.horizons:
        hint = suggest(horizon, portfolio.horizons)
        raise UsageError(f"The portfolio has no horizon {horizon!r}: {hint}")
    with snapshot(settings) as seen:
        calendar, day = seen.calendar, chosen_day(seen, name, day)
        held = calendar.expected_after(day) if horizon == "1d" else day
        hedges = [hedge_with] if hedge_with else []
        valuer = seen.valuer([*weights, *shares, *hedges], held, priced=[*shares, *hedges])
        for gone in valuer.expired([*weights, *shares, *hedges], held).values():
            raise UsageError(gone.message)
        before = seen.books(name, held, held).on(held)
        after = traded(before, weights, shares, valuer, held)
        portfolio.check_size(len({*after.symbols, *hedges}))
        hedge_alone = Book(valuer.positions(dict.fromkeys(hedges, 1.0), held))
        planner = seen.planner(name, day, day, GivenBooks([before, after, hedge_alone]))
        stored = _stored(seen.connection, name, day, horizon)
    headlines, hedge = _Headlines(warehouse, planner, day, horizon), None
    if hedge_with:
        hedge = _best_hedge(headlines, after, hedge_with, valuer, held)
        after = traded(after, {}, {hedge_with: hedge.contracts}, valuer, held)
    first, second = headlines.of({"before": before, "after": after}).values()
    differs = not stored.is_empty() and stored.rows() != first.risk.rows()
    return WhatIf(name, day, held, horizon, first, second, differs, hedge)


def _best_hedge(
    headlines: _Headlines, book: Book, symbol: str, valuer: Valuer, held: date
) -> Hedge:
    """Raises TickvarError unless the book has a headline with the contract in it."""
    if book.value is None:
        raise UsageError("A number of contracts needs the portfolio's value: set `value`.")
    assert valuer.closes is not None
    each = float(valuer.closes.required([symbol], held).worth[0]) / book.value

    def risks_of(counts: Sequence[int]) -> list[float]:
        books = {str(n): traded(book, {}, {symbol: n}, valuer, held) for n in counts}
        sides = list(headlines.of(books).values())
        if sum(side.missing for side in sides) > 1:
            causes = run_message(next(side for side in sides if side.missing).notices)
            raise TickvarError(f"There is no headline to hedge with {symbol}. {causes}")
        return [math.inf if s.missing else s.risk["var"][-1] if len(s.risk) else 0 for s in sides]

    count = least_risk(risks_of, book.gross / each)
    level = headlines.planner.portfolio.levels[-1]
    return Hedge(symbol, level, count, book.weights.get(symbol, 0.0) / each + count)


def _side(book: Book, day: DayResult) -> Side:
    # Within the day, a future's weight may have gone to its index.
    book = day.plan.windows[0].book if day.plan.windows else book

    def newest(rows: pl.DataFrame, *columns: str) -> pl.DataFrame:
        if rows.is_empty():
            return rows
        rows = rows.filter(model=HEADLINE).filter(pl.col("made_at") == pl.col("made_at").max())
        return rows.select("level", *columns).sort("level", maintain_order=True)

    risk = frames.stack(block for result in day.results for block in frames.forecasts(result))
    shares = frames.stack(block for result in day.results for block in frames.contributions(result))
    return Side(
        book,
        newest(risk, "made_at", "var", "es"),
        newest(shares, "symbol", "var_contribution", "es_contribution"),
        day.notices,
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
