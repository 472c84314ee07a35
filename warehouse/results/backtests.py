"""Backtests span days, so they are a step of their own, after the commit."""

from datetime import date

import polars as pl
from duckdb import DuckDBPyConnection

from tickvar.estimation.identity import MODEL_VERSION
from warehouse.connection import Warehouse, transaction
from warehouse.frames import insert_figures, query

_RESOLVED = "FROM forecasts WHERE portfolio = $portfolio AND status = 'resolved'"


def refresh_backtests(warehouse: Warehouse, portfolio: str) -> bool:
    """Tests the portfolio's resolved forecasts again if they have changed, and says if it did."""
    with warehouse.read() as connection:
        digest = _digest(connection, portfolio)
        stored = connection.execute(
            "SELECT digest FROM internal.backtest_inputs WHERE portfolio = ?", [portfolio]
        ).fetchall()
        if stored == [(digest,)]:
            return False
        forecasts = resolved_forecasts(connection, portfolio)
    # Imported late: arch takes a second, which a run with nothing to do need not pay.
    from tickvar.backtests.table import backtest_table

    table = None if forecasts.is_empty() else backtest_table(forecasts)
    with warehouse.write() as connection:
        unchanged = _digest(connection, portfolio) == digest
        if unchanged:
            _replace(connection, portfolio, table, digest)
    # Another run committed meanwhile, and these tests would hide its newer ones.
    return unchanged or refresh_backtests(warehouse, portfolio)


def resolved_forecasts(
    connection: DuckDBPyConnection, portfolio: str, until: date = date.max
) -> pl.DataFrame:
    return query(
        connection,
        f"""SELECT trade_date, horizon, model, level, made_at, var, es, realized_return
        {_RESOLVED} AND trade_date <= $until""",
        portfolio=portfolio,
        until=until,
    )


def _digest(connection: DuckDBPyConnection, portfolio: str) -> str:
    [(count, total)] = connection.execute(
        f"""SELECT count(*), sum(hash(horizon, model, level, made_at, var, es, realized_return))
        {_RESOLVED}""",
        {"portfolio": portfolio},
    ).fetchall()
    return f"{MODEL_VERSION}:{count}:{total}"


def _replace(
    connection: DuckDBPyConnection, portfolio: str, table: pl.DataFrame | None, digest: str
) -> None:
    with transaction(connection):
        for name in ("backtests", "internal.backtest_inputs"):
            connection.execute(f"DELETE FROM {name} WHERE portfolio = ?", [portfolio])
        if table is not None:
            insert_figures(connection, "backtests", table.with_columns(portfolio=pl.lit(portfolio)))
        connection.execute(
            "INSERT INTO internal.backtest_inputs VALUES (?, ?)", [portfolio, digest]
        )
