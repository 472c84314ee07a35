"""Adjustment factors that came in files of their own."""

import polars as pl
from duckdb import DuckDBPyConnection

from tickvar.market.factors import factor_changes
from warehouse.frames import query
from warehouse.ingest.precedence import PRECEDENCE

TABLE = "internal.factor_rows"


def read_factor_changes(connection: DuckDBPyConnection) -> pl.DataFrame | None:
    """The `factor_changes` of each symbol of the registered `history`, from its `start`."""
    rows = query(
        connection,
        f"""WITH own AS (
            SELECT *, coalesce(scale, file_id::VARCHAR) AS series
            FROM {TABLE} JOIN history USING (symbol)
        ), bases AS (
            SELECT symbol, series, max(trade_date) FILTER (trade_date < start) AS base
            FROM own GROUP BY symbol, series
        ), files AS (
            SELECT file_id, row_number() OVER (ORDER BY {PRECEDENCE}) AS rank
            FROM source_files WHERE kind = 'adjustment_factors'
        )
        SELECT own.* EXCLUDE (series, start), rank
        FROM own JOIN bases USING (symbol, series) JOIN files USING (file_id)
        WHERE trade_date >= coalesce(base, start)""",
    )
    return factor_changes(rows) if rows.height else None
