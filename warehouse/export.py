"""The public tables and views, each streamed to a Parquet or CSV file."""

import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Literal

from duckdb import DuckDBPyConnection

from tickvar.errors import UsageError
from tickvar.spreadsheet import FORMULA, MARK, NUMBER, safe_text

# Bookkeeping, and the storage behind views that are exported in its place.
INTERNAL = frozenset(
    {"schema_migrations", "seen_files", "unfinished_loads", "pending_days", "gate_rules"}
    | {"trade_rows", "minute_rows", "daily_rows", "day_bars"}
)
# What was loaded and checked, which can be the whole market. Any other public table is a result.
MARKET_DATA = frozenset(
    {"trades", "minute_bars", "intraday_bars", "daily_bars", "suspensions", "symbol_days"}
    | {"quarantined_trades", "quarantined_minute_bars", "quarantined_daily_bars"}
    | {"file_days", "day_spans", "day_summaries", "quality_checks"}
    | {"share_figures", "index_weights", "factor_series"}
)


def public_tables(connection: DuckDBPyConnection) -> list[str]:
    """The tables and views of schema `main`, but for the internal ones."""
    rows = connection.execute(
        """SELECT table_name FROM information_schema.tables
        WHERE table_catalog = current_database() AND table_schema = 'main'
        ORDER BY table_name"""
    ).fetchall()
    return [name for (name,) in rows if name not in INTERNAL]


def result_tables(connection: DuckDBPyConnection) -> list[str]:
    """The public tables but for the market data, so that a new one needs no entry here."""
    return [name for name in public_tables(connection) if name not in MARKET_DATA]


def export_tables(
    connection: DuckDBPyConnection,
    folder: Path,
    form: Literal["parquet", "csv"],
    say: Callable[[str], None] = lambda message: None,
    tables: Sequence[str] | None = None,
) -> dict[Path, int]:
    """Writes `tables`, by default all public ones, and gives each file's row count.

    An earlier export is replaced only when all are written, and each of its files in one step.
    """
    folder = folder.absolute()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        staging = tempfile.TemporaryDirectory(prefix=".export-", dir=folder)
    except OSError as error:
        raise UsageError(f"Cannot write in {folder}: {error.strerror}.") from None
    written = {}
    with staging:
        for table in public_tables(connection) if tables is None else tables:
            name = f"{table.replace('/', '%2F')}.{form}"
            rows = _copy(connection, table, Path(staging.name, f"{name}.part"), form)
            written[folder / name] = rows
            say(f"{name}: {rows:,} rows")
        for path in written:
            # A tool that reads all Parquet files below the folder has not seen it until now.
            Path(staging.name, f"{path.name}.part").replace(path)
    return written


def _copy(connection: DuckDBPyConnection, table: str, path: Path, form: str) -> int:
    source = f"main.{_identifier(table)}"
    if form == "csv":
        described = connection.sql(f"FROM {source}")
        columns = ", ".join(
            f"{_cell(name, kind.id)} AS {_identifier(safe_text(name))}"
            for name, kind in zip(described.columns, described.types, strict=True)
        )
        options = "FORMAT csv, HEADER"
    else:
        columns, options = "*", "FORMAT parquet, COMPRESSION zstd"
    copy = f"COPY (SELECT {columns} FROM {source}) TO $path ({options})"
    [(rows,)] = connection.execute(copy, {"path": str(path)}).fetchall()
    return rows


def _cell(name: str, kind: str) -> str:
    if kind not in ("varchar", "enum", "blob"):
        return _identifier(name)
    text = f"{_identifier(name)}::VARCHAR"
    return f"""CASE WHEN regexp_matches({text}, {_literal(FORMULA)})
        AND NOT regexp_full_match({text}, {_literal(NUMBER)})
        THEN {_literal(MARK)} || {text} ELSE {text} END"""


def _identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def _literal(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"
