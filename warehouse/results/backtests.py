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
# Each table of tests, and the forecasts with the outcomes that it tests.
_TESTED = {"backtests": "forecasts", "actual_backtests": "internal.actual_forecasts"}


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


def tested_outcomes(connection: DuckDBPyConnection) -> dict[str, str]:
    """By table of tests, where its outcomes are. Most warehouses have no actual ones to read."""
    has_actual = connection.execute("FROM internal.sheet_returns LIMIT 1").fetchall()
    return {tests: own for tests, own in _TESTED.items() if has_actual or own == "forecasts"}


def _digests(connection: DuckDBPyConnection, names: Sequence[str]) -> dict[str, str]:
    found = dict.fromkeys(names, "")
    for table in tested_outcomes(connection).values():
        rows = connection.execute(
            f"""SELECT portfolio, count(*),
                sum(hash(horizon, model, level, made_at, var, es, realized_return))
            FROM {table} {_RESOLVED} GROUP BY portfolio""",
            {"names": list(names)},
        ).fetchall()
        for name, count, total in rows:
            found[name] += f":{count}:{total}"
    return {name: f"{MODEL_VERSION}{hashes or ':0:None'}" for name, hashes in found.items()}


def store_backtests(
    connection: DuckDBPyConnection,
    tables: Mapping[tuple[str, str], tuple[pl.DataFrame, Phrasebook]],
    digests: Mapping[str, str],
) -> bool:
    """`tables` has the tests by table and portfolio.

    False, with nothing stored, if another run has changed the forecasts since those hashes.
    """
    if _digests(connection, list(digests)) != digests:
        return False
    with transaction(connection):
        for table in (*_TESTED, "internal.backtest_inputs"):
            sql = f"DELETE FROM {table} WHERE list_contains(?, portfolio)"
            connection.execute(sql, [list(digests)])
        for (table, name), (rows, phrases) in tables.items():
            keep_phrases(connection, phrases.values())
            insert_figures(connection, table, rows.with_columns(portfolio=pl.lit(name)))
        sql = "INSERT INTO internal.backtest_inputs VALUES (?, ?)"
        connection.executemany(sql, list(digests.items()))
    return True
