"""Backtests span days, so they are a step of their own, after the commit."""

from collections.abc import Mapping, Sequence
from datetime import date

import polars as pl
from duckdb import DuckDBPyConnection

from tickvar.estimation.identity import MODEL_VERSION
from tickvar.messages.phrase import Phrasebook
from warehouse.connection import transaction
from warehouse.frames import insert_figures, query
from warehouse.phrases import keep_phrases

_RESOLVED = "WHERE list_contains($names, portfolio) AND status = 'resolved'"


def untested(connection: DuckDBPyConnection, names: Sequence[str]) -> dict[str, str]:
    """A hash of each portfolio's resolved forecasts, unless its stored tests are of just those."""
    stored = connection.execute("SELECT portfolio, digest FROM internal.backtest_inputs").fetchall()
    return dict(pair for pair in _digests(connection, names).items() if pair not in stored)


def resolved_forecasts(
    connection: DuckDBPyConnection,
    names: Sequence[str],
    until: date = date.max,
    table: str = "forecasts",
) -> pl.DataFrame:
    return query(
        connection,
        f"""SELECT portfolio, trade_date, horizon, model, level, made_at, var, es, realized_return
        FROM {table} {_RESOLVED} AND trade_date <= $until""",
        names=list(names),
        until=until,
    )


def _digests(connection: DuckDBPyConnection, names: Sequence[str]) -> dict[str, str]:
    rows = connection.execute(
        f"""SELECT portfolio, count(*),
            sum(hash(horizon, model, level, made_at, var, es, realized_return))
        FROM forecasts {_RESOLVED} GROUP BY portfolio""",
        {"names": list(names)},
    ).fetchall()
    found = {name: f"{count}:{total}" for name, count, total in rows}
    return {name: f"{MODEL_VERSION}:{found.get(name, '0:None')}" for name in names}


def store_backtests(
    connection: DuckDBPyConnection,
    tables: Mapping[str, tuple[pl.DataFrame, Phrasebook]],
    digests: Mapping[str, str],
) -> bool:
    """False, with nothing stored, if another run has changed the forecasts since those hashes."""
    if _digests(connection, list(digests)) != digests:
        return False
    with transaction(connection):
        for table in ("backtests", "internal.backtest_inputs"):
            sql = f"DELETE FROM {table} WHERE list_contains(?, portfolio)"
            connection.execute(sql, [list(digests)])
        for name, (rows, phrases) in tables.items():
            keep_phrases(connection, phrases.values())
            insert_figures(connection, "backtests", rows.with_columns(portfolio=pl.lit(name)))
        sql = "INSERT INTO internal.backtest_inputs VALUES (?, ?)"
        connection.executemany(sql, list(digests.items()))
    return True
