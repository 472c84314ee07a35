"""Quick questions about the state of the warehouse. Imports no frame library."""

from dataclasses import dataclass
from datetime import date
from os.path import lexists

from duckdb import DuckDBPyConnection

from tickvar.market.venues import on_mainland_exchange_sql
from warehouse.phrases import recall
from warehouse.standing import Run, runs_of


@dataclass(frozen=True)
class QuarantinedDay:
    symbol: str
    trade_date: date
    paths: str
    problems: str


@dataclass(frozen=True)
class RefusedFile:
    path: str
    message: str


def newest_data(connection: DuckDBPyConnection) -> date | None:
    """Of the mainland's, if there is any: a series with days of its own can run ahead."""
    newest = f"coalesce(max(trade_date) FILTER ({on_mainland_exchange_sql()}), max(trade_date))"
    return connection.execute(f"SELECT {newest} FROM symbol_days").fetchall()[0][0]


def quarantined_days(connection: DuckDBPyConnection) -> list[QuarantinedDay]:
    """Newest first."""
    rows = connection.execute(
        """SELECT symbol, trade_date, arg_max(paths, kind), arg_max(problems, kind)
        FROM symbol_days WHERE status = 'quarantined'
        GROUP BY ALL ORDER BY trade_date DESC, symbol"""
    ).fetchall()
    return [QuarantinedDay(*row) for row in rows]


def refused_files(connection: DuckDBPyConnection) -> list[RefusedFile]:
    """Those still on disk, newest first: taking a bad file away is a way to deal with it."""
    rows = connection.execute(
        """SELECT container, path, message FROM source_files WHERE status = 'refused'
        ORDER BY file_id DESC"""
    ).fetchall()
    # A name that is not UTF-8 is stored with escapes, and so cannot be looked for.
    kept = [row for on_disk, *row in rows if lexists(on_disk) or "\\x" in on_disk]
    phrases = recall(connection, (message for _, message in kept))
    return [RefusedFile(path, phrases.find(message)) for path, message in kept]


def failed_runs(connection: DuckDBPyConnection) -> list[Run]:
    """Newest first."""
    rows = connection.execute(
        """SELECT portfolio, trade_date, status, message FROM runs WHERE status = 'failed'
        ORDER BY trade_date DESC, portfolio"""
    ).fetchall()
    return runs_of(connection, rows)


def run_span(
    connection: DuckDBPyConnection, names: list[str], until: date
) -> tuple[date | None, date | None]:
    """The first and last day up to `until` that any of the portfolios has a run for."""
    [(first, last)] = connection.execute(
        """SELECT min(trade_date), max(trade_date) FROM runs
        WHERE list_contains(?, portfolio) AND trade_date <= ?""",
        [names, until],
    ).fetchall()
    return first, last
