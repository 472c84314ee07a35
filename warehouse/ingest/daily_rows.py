"""Stores vendors' daily bars, the figures beside them, and suspensions."""

import polars as pl
from duckdb import DuckDBPyConnection

from tickvar.market.price_basis import with_price_basis
from tickvar.readers.series import adjustment_counts
from warehouse.frames import insert
from warehouse.ingest import figures
from warehouse.ingest.tables import SYMBOL_DAY

TABLE = "daily_rows"


def store_daily_rows(connection: DuckDBPyConnection, rows: pl.DataFrame) -> pl.DataFrame | None:
    """`rows` has each of its files' symbols whole, and a `file_id` and `suspended` in each row.

    Gives the `adjustment_counts` of its bars.
    """
    idle = rows.filter("suspended").select("file_id", "line", "symbol", "trade_date", "suspended")
    # A day of intraday bars has many rows that say so.
    insert(
        connection, TABLE, idle.unique(["file_id", *SYMBOL_DAY], keep="first", maintain_order=True)
    )
    if idle.height == rows.height:
        return None
    rows = rows.filter(~pl.col("suspended")) if idle.height else rows
    insert(connection, figures.TABLE, figures.figure_rows(rows))
    bars = with_price_basis(rows)
    insert(connection, TABLE, bars.select(connection.sql(f"FROM {TABLE}").columns))
    return adjustment_counts(bars)


def carry_first_returns(connection: DuckDBPyConnection) -> None:
    """Gives the first day of an adjusted download the return that its earlier version had for it.

    The two may be on different bases, and the day that they share is about to be replaced. It reads
    the registered `versions`.
    """
    connection.execute(
        f"""WITH bars AS (
            SELECT rowid AS id, *, coalesce(adjusted_close, close) AS level,
                level / lag(level) OVER (PARTITION BY file_id, symbol ORDER BY trade_date) AS growth
            FROM {TABLE} WHERE NOT suspended AND file_id IN (
                SELECT unnest([old, new]) FROM versions WHERE NOT wholly)
        ), firsts AS (
            SELECT new.id, new.close / max(old.growth) AS reference
            FROM bars AS new JOIN versions ON new.file_id = versions.new
            JOIN bars AS old ON old.file_id = versions.old
                AND old.symbol = new.symbol AND old.trade_date = new.trade_date
            WHERE new.growth IS NULL AND old.growth > 0
                AND coalesce(new.previous_close, new.simple_return) IS NULL
                AND (new.adjusted_close IS NOT NULL
                    OR 'adjusted' IN (new.price_basis, old.price_basis))
            GROUP BY new.id, new.close
        )
        UPDATE {TABLE} SET previous_close = reference FROM firsts WHERE {TABLE}.rowid = id"""
    )
