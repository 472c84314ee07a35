"""The public tables and views, each streamed to a Parquet or CSV file."""

import tempfile
from collections.abc import Callable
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


def public_tables(connection: DuckDBPyConnection) -> list[str]:
    """The tables and views of schema `main`, but for the internal ones."""
    rows = connection.execute(
        """SELECT table_name FROM information_schema.tables
        WHERE table_catalog = current_database() AND table_schema = 'main'
        ORDER BY table_name"""
    ).fetchall()
    return [name for (name,) in rows if name not in INTERNAL]


def export_tables(
    connection: DuckDBPyConnection,
    folder: Path,
    form: Literal["parquet", "csv"],
    say: Callable[[str], None] = lambda message: None,
) -> dict[Path, int]:
    """Gives each file's row count. An earlier export is replaced only when all are written."""
    folder = folder.absolute()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        staging = tempfile.TemporaryDirectory(prefix=".export-", dir=folder)
    except OSError as error:
        raise UsageError(f"Cannot write in {folder}: {error.strerror}.") from None
    written = {}
    with staging:
        for table in public_tables(connection):
            name = f"{table.replace('/', '%2F')}.{form}"
            rows = _copy(connection, table, Path(staging.name, name), form)
            written[folder / name] = rows
            say(f"{name}: {rows:,} rows")
        for path in written:
            Path(staging.name, path.name).replace(path)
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
