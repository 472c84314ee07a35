"""Polars frames into and out of DuckDB."""

from typing import Any

import polars as pl
from duckdb import DuckDBPyConnection


def query(connection: DuckDBPyConnection, sql: str, **parameters: Any) -> pl.DataFrame:
    """Values go in as `$name` parameters, never as SQL text."""
    return pl.DataFrame(connection.sql(sql, params=parameters).to_arrow_table())


def insert(connection: DuckDBPyConnection, table: str, rows: pl.DataFrame) -> None:
    """Appends by column name. `table` is the code's own word, never a user's."""
    if rows.is_empty():
        return
    connection.register("incoming_rows", rows.to_arrow())
    connection.execute(f"INSERT INTO {table} BY NAME SELECT * FROM incoming_rows")
    connection.unregister("incoming_rows")


def insert_figures(connection: DuckDBPyConnection, table: str, rows: pl.DataFrame) -> None:
    """As `insert`, with NaN stored as null: in SQL, NaN compares as the largest number."""
    insert(connection, table, rows.fill_nan(None))
