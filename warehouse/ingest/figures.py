"""Keeps the table `share_figures` in step with the files that were loaded, and indices' weights."""

from collections.abc import Sequence

import polars as pl
from duckdb import DuckDBPyConnection

from tickvar.readers.contract import SHARE_FIGURES
from warehouse.ingest.file_record import FileRecord
from warehouse.ingest.precedence import PRECEDENCE
from warehouse.ingest.tables import registered

TABLE, WEIGHTS_TABLE = "internal.figure_rows", "internal.weight_rows"
_FIGURES = [name for name in SHARE_FIGURES if name not in ("symbol", "trade_date", "line")]
# A row with an amount may only imply its market value, so one that has none goes before it.
_RANKS = {"market_value": "rank + (traded_yuan IS NOT NULL)::BIGINT * 4294967296"}


def figure_rows(batch: pl.DataFrame) -> pl.DataFrame:
    """Those rows of daily bars, or of a table of figures, that have any figure."""
    rows = batch.select(*SHARE_FIGURES, "file_id").with_columns(
        stated_volume=pl.when(pl.col("traded_yuan").is_null()).then("stated_volume")
    )
    return rows.filter(pl.any_horizontal(pl.col(_FIGURES).is_not_null()))


def refresh_figures(connection: DuckDBPyConnection, files: Sequence[FileRecord]) -> None:
    """Once these files are in `source_files`. A new version replaces the days that it has."""
    loaded = [file for file in files if file.stored_kind in ("daily", "figures", "weights")]
    versions = [
        (file.file_id, old, old in file.withdraws)
        for file in files
        for old in {*file.corrects, *file.withdraws}
    ]
    if not loaded and not versions:
        return
    schema = {"new": pl.Int32, "old": pl.Int32, "wholly": pl.Boolean}
    new = pl.Series([file.file_id for file in loaded], dtype=pl.Int32)
    frames = {"loaded": new.to_frame(), "versions": pl.DataFrame(versions, schema, orient="row")}
    withdrawn = "file_id IN (SELECT old FROM versions WHERE wholly)"
    with registered(connection, **frames):
        connection.execute(
            f"""CREATE TEMPORARY TABLE touched AS
            SELECT symbol, min(trade_date) AS since, max(trade_date) AS until FROM {TABLE}
            WHERE file_id IN (FROM loaded) OR {withdrawn} GROUP BY symbol"""
        )
        for table, key in ((TABLE, "symbol"), (WEIGHTS_TABLE, "index_symbol")) if versions else ():
            connection.execute(
                f"""DELETE FROM {table} WHERE {withdrawn} OR (file_id, {key}, trade_date)
                IN (SELECT old, {key}, trade_date FROM {table} JOIN versions ON file_id = new)"""
            )
    [(first, last)] = connection.execute("SELECT min(since), max(until) FROM touched").fetchall()
    if first is not None:
        # The range of them all lets DuckDB skip the row groups of other days.
        days = "trade_date BETWEEN since AND until AND trade_date BETWEEN $first AND $last"
        best = ", ".join(
            f"arg_min({name}, {_RANKS.get(name, 'rank')}) AS {name}" for name in _FIGURES
        )
        for statement in (
            f"DELETE FROM share_figures s USING touched t WHERE s.symbol = t.symbol AND {days}",
            f"""INSERT INTO share_figures BY NAME SELECT symbol, trade_date, {best}
            FROM {TABLE} JOIN touched USING (symbol) JOIN (
                SELECT file_id, row_number() OVER (ORDER BY {PRECEDENCE}) AS rank FROM source_files
            ) USING (file_id) WHERE {days} GROUP BY symbol, trade_date ORDER BY trade_date""",
        ):
            connection.execute(statement, {"first": first, "last": last})
    connection.execute("DROP TABLE touched")
