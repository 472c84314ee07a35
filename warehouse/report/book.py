"""The book measures that a day's run stored."""

from datetime import date

import polars as pl
from duckdb import DuckDBPyConnection

from tickvar.report.daily.contents import BookMeasures
from warehouse.frames import query


def read_book(connection: DuckDBPyConnection, name: str, day: date) -> BookMeasures | None:
    """None where the day has none: another day's are for another book."""

    def rows(table: str, order: str) -> pl.DataFrame:
        sql = f"FROM {table} WHERE portfolio = $name AND run_date = $day ORDER BY {order}"
        return query(connection, sql, name=name, day=day)

    if rows("book_runs", "run_date").is_empty():
        return None
    return BookMeasures(
        frozen=rows("frozen_holdings", "share DESC, symbol, level"),
        risk=rows("book_risk", "measure, horizon <> '1d', level"),
        replays=rows("stress_replays", "start_date, period"),
        notices=rows("book_notices", "section, share DESC NULLS FIRST, message"),
    )
