"""The runs that comparisons start from, and the rows of `internal.comparisons`."""

from collections.abc import Sequence
from datetime import date

import polars as pl
from duckdb import DuckDBPyConnection

from tickvar.book.holdings import Book, FixedBook
from tickvar.planning.comparisons import Comparison, StoredRun, plan_comparisons
from tickvar.planning.plan import Planner
from tickvar.settings.portfolio import Portfolio
from warehouse.connection import transaction
from warehouse.frames import insert_figures
from warehouse.snapshot import Snapshot


def comparisons_due(seen: Snapshot, name: str, day: date) -> list[Comparison]:
    """The day's comparisons that are missing or stale.

    They start from the stored books, which are those behind the figures that a reader compares.
    """
    connection, portfolio = seen.connection, seen.settings.portfolios[name]
    model = portfolio.leading_model("1d") if portfolio.daily else None
    if model is None or (run := _stored_run(connection, name, day, model)) is None:
        return []
    [(before,)] = connection.execute(
        """SELECT max(run_date) FROM holdings
        WHERE portfolio = ? AND trade_date = ? AND frequency = 'daily'""",
        [name, day],
    ).fetchall()
    earlier = _stored_run(connection, name, before, model) if before else None
    stored = connection.execute(
        """SELECT fingerprint FROM internal.comparisons
        WHERE portfolio = ? AND run_date = ? AND model = ?""",
        [name, day, model],
    ).fetchall()

    def planner_of(book: Book) -> Planner:
        return seen.planner(name, day, day, FixedBook(book))

    return [c for c in plan_comparisons(run, earlier, planner_of) if (c.fingerprint,) not in stored]


def store_comparisons(
    connection: DuckDBPyConnection, name: str, portfolio: Portfolio, made: Sequence[Comparison]
) -> None:
    """In one transaction, each in place of any earlier one of its day and scenario."""
    rows = [
        {
            "portfolio": name,
            "run_date": one.run.day,
            "scenario": one.scenario,
            "fingerprint": one.fingerprint,
            "run_fingerprint": one.run.fingerprint,
            "earlier_date": one.earlier.day if one.earlier else None,
            "earlier_fingerprint": one.earlier.fingerprint if one.earlier else None,
            "by_shares": bool(one.run.book.shares),
            "model": portfolio.leading_model("1d"),
            "level": level,
            "var": one.var.get(level),
            "message": one.message,
        }
        for one in made
        for level in one.run.var
    ]
    with transaction(connection):
        connection.executemany(
            """DELETE FROM internal.comparisons
            WHERE portfolio = ? AND run_date = ? AND scenario = ?""",
            [(name, one.run.day, one.scenario) for one in made],
        )
        insert_figures(connection, "internal.comparisons", pl.DataFrame(rows))


def _stored_run(
    connection: DuckDBPyConnection, name: str, day: date, model: str
) -> StoredRun | None:
    """None unless the model made a next-day forecast."""
    var = connection.execute(
        """SELECT level, var FROM internal.forecasts
        WHERE portfolio = ? AND run_date = ? AND horizon = '1d' AND model = ? ORDER BY level""",
        [name, day, model],
    ).fetchall()
    if not var:
        return None
    [(fingerprint, method)] = connection.execute(
        """SELECT fingerprint, concat_ws(' ', settings_digest, model_version) FROM runs
        WHERE portfolio = ? AND trade_date = ?""",
        [name, day],
    ).fetchall()
    held = connection.execute(
        """SELECT symbol, weight, shares, portfolio_value FROM holdings
        WHERE portfolio = ? AND run_date = ? AND frequency = 'daily' ORDER BY symbol""",
        [name, day],
    ).fetchall()
    weights = {symbol: weight for symbol, weight, *_ in held}
    shares = {symbol: count for symbol, _, count, _ in held if count is not None}
    return StoredRun(day, fingerprint, method, Book(weights, held[0][3], shares=shares), dict(var))
