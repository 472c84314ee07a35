"""What a file's new version does to the rows of its earlier ones."""

from collections import Counter
from collections.abc import Sequence

import polars as pl
from duckdb import DuckDBPyConnection

from warehouse.ingest import factors, securities
from warehouse.ingest.daily_rows import carry_first_returns
from warehouse.ingest.file_record import FileRecord
from warehouse.ingest.tables import registered


def retire(connection: DuckDBPyConnection, files: Sequence[FileRecord]) -> None:
    """Withdraws the rows that these files correct, and queues their days to be judged again."""
    versions = pl.DataFrame(
        [
            (old, file.file_id, old in file.withdraws, file.path)
            for file in files
            for old in {*file.corrects, *file.withdraws}
        ],
        schema={"old": pl.Int32, "new": pl.Int32, "wholly": pl.Boolean, "path": pl.String},
        orient="row",
    )
    if versions.is_empty():
        return
    kept: Counter[int] = Counter()
    with registered(connection, versions=versions):
        if any(file.corrects and file.stored_kind == "daily" for file in files):
            carry_first_returns(connection)
        for table, kind, live, action in (
            ("file_days", "kind", "NOT retired", "UPDATE file_days SET retired = true"),
            ("daily_rows", "'daily'", "true", "DELETE FROM daily_rows"),
            (factors.TABLE, "'daily'", "true", f"DELETE FROM {factors.TABLE}"),
        ):
            key = f"symbol, trade_date, {kind}"
            replaced = f"""file_id IN (SELECT old FROM versions WHERE wholly) OR (file_id, {key})
                IN (SELECT old, {key} FROM {table} JOIN versions ON file_id = new)"""
            connection.execute(
                f"INSERT INTO pending_days SELECT {key} FROM {table} WHERE {replaced}"
            )
            connection.execute(f"{action} WHERE {replaced}")
            left = f"SELECT new, count(*) FROM {table} JOIN versions ON file_id = old WHERE {live}"
            kept.update(dict(connection.execute(f"{left} GROUP BY new").fetchall()))
        connection.execute(
            f"""DELETE FROM {securities.ROWS_TABLE} WHERE file_id IN (
                SELECT old FROM versions WHERE wholly
            ) OR (file_id, symbol) IN (
                SELECT old, symbol FROM {securities.ROWS_TABLE} JOIN versions ON file_id = new
            )"""
        )
        connection.execute(
            """UPDATE source_files SET status = 'replaced'
            WHERE status IN ('loaded', 'duplicate') AND (path IN (SELECT path FROM versions)
                OR file_id IN (SELECT old FROM versions WHERE wholly))"""
        )
    for file in files:
        if days := kept[file.file_id]:
            file.notes.append(
                f"Symbol-days that only its earlier versions have are kept: {days:,}."
            )
