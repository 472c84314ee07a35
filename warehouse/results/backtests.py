"""Backtests span days, so they are a step of their own, after the commit."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import polars as pl
from duckdb import DuckDBPyConnection

from tickvar.estimation.identity import MODEL_VERSION
from tickvar.messages.phrase import Phrasebook
from warehouse.connection import transaction
from warehouse.frames import insert_figures, query
from warehouse.phrases import keep_phrases

_COLUMNS = "portfolio, trade_date, horizon, model, level, made_at, var, es, realized_return, status"
_RESOLVED = "WHERE list_contains($names, portfolio) AND status = 'resolved'"
_TESTS = ("backtests", "actual_backtests")
# Any run that stores a forecast or a test changes one of these.
_STATE = """SELECT (SELECT sum(hash(portfolio, trade_date, read_at)) FROM runs),
    (SELECT sum(hash(portfolio, digest)) FROM internal.backtest_inputs)"""


@dataclass(frozen=True)
class Untested:
    """The portfolios whose stored tests are not of just their resolved forecasts.

    `digests` has a hash of each one's forecasts, and `outcomes` has those forecasts by table of
    tests and portfolio. `state` tells whether another run has stored anything since.
    """

    digests: Mapping[str, str]
    outcomes: Mapping[tuple[str, str], pl.DataFrame]
    state: object


def read_untested(connection: DuckDBPyConnection, names: Sequence[str]) -> Untested:
    sources = _sources(connection, names)
    stored = connection.execute("SELECT portfolio, digest FROM internal.backtest_inputs").fetchall()
    current = _digests(connection, names, sources.values())
    digests = dict(pair for pair in current.items() if pair not in stored)
    outcomes = {
        (tests, name): own
        for tests, source in (sources.items() if digests else ())
        for (name,), own in resolved_forecasts(connection, list(digests), table=source)
        .partition_by("portfolio", as_dict=True)
        .items()
    }
    return Untested(digests, outcomes, connection.execute(_STATE).fetchall())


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


def _sources(connection: DuckDBPyConnection, names: Sequence[str]) -> dict[str, str]:
    """By table of tests, the forecasts with the outcomes that it tests.

    The view `forecasts` is slow even to plan. Only next-day rows need it, and they ask it once.
    """
    [(has_next_day, has_actual)] = connection.execute(
        """SELECT EXISTS (FROM holdings WHERE frequency = 'daily'),
            EXISTS (FROM internal.sheet_returns)"""
    ).fetchall()
    static = "internal.forecasts"
    if has_next_day:
        connection.execute(
            f"""CREATE OR REPLACE TEMP TABLE resolved_days AS
            SELECT {_COLUMNS} FROM forecasts {_RESOLVED} AND horizon = '1d'""",
            {"names": list(names)},
        )
        static = f"""(SELECT {_COLUMNS} FROM internal.forecasts WHERE horizon <> '1d'
            UNION ALL FROM resolved_days)"""
    actual = {"actual_backtests": "internal.actual_forecasts"} if has_actual else {}
    return {"backtests": static} | actual


def _digests(
    connection: DuckDBPyConnection, names: Sequence[str], tables: Iterable[str]
) -> dict[str, str]:
    found = dict.fromkeys(names, "")
    for table in tables:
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
    untested: Untested,
) -> bool:
    """`tables` has the tests by table and portfolio.

    False, with nothing stored, if another run has stored forecasts or tests since they were read.
    """
    if connection.execute(_STATE).fetchall() != untested.state:
        return False
    digests = untested.digests
    with transaction(connection):
        for table in (*_TESTS, "internal.backtest_inputs"):
            sql = f"DELETE FROM {table} WHERE list_contains(?, portfolio)"
            connection.execute(sql, [list(digests)])
        for (table, name), (rows, phrases) in tables.items():
            keep_phrases(connection, phrases.values())
            insert_figures(connection, table, rows.with_columns(portfolio=pl.lit(name)))
        sql = "INSERT INTO internal.backtest_inputs VALUES (?, ?)"
        connection.executemany(sql, list(digests.items()))
    return True
