"""One daily bar per symbol-day, from all the vendors' files that have it."""

from datetime import date

import polars as pl
from duckdb import DuckDBPyConnection

from warehouse.frames import query
from warehouse.ingest.precedence import PRECEDENCE

_PRICES = ("open", "high", "low", "previous_close", "adjusted_close")


def vendor_bars(connection: DuckDBPyConnection, earliest: date, tolerance: float) -> pl.DataFrame:
    """Merges the rows of the registered `history`.

    The best row with a close leads, raw before adjusted. A field that it lacks comes from the next
    row that agrees on the close; a return or an adjusted close, also from one on another basis.
    A side field that is no positive number is left out, and counted.
    """
    sound = {name: f"{name} > 0 AND isfinite({name})" for name in _PRICES}
    cleaned = ", ".join(f"if({test}, {name}, NULL) AS {name}" for name, test in sound.items())
    unsound = " + ".join(f"coalesce(NOT ({test}), false)::INTEGER" for test in sound.values())
    agreeing = ", ".join(
        f"arg_min({name}, rank) FILTER (agrees) AS vendor_{name}"
        for name in ("open", "high", "low", "volume", "previous_close")
    )
    return query(
        connection,
        f"""WITH ranked AS (
            SELECT daily_rows.* REPLACE ({cleaned}), path, {unsound} AS unsound,
                row_number() OVER day AS rank, first_value(close) OVER day AS leader,
                first_value(price_basis) OVER day AS leader_basis,
                first_value(file_id) OVER day AS leader_file
            FROM daily_rows JOIN history USING (symbol) JOIN source_files USING (file_id)
            WHERE trade_date >= start AND trade_date >= $earliest
            WINDOW day AS (PARTITION BY symbol, trade_date
                ORDER BY close IS NULL, price_basis = 'adjusted', {PRECEDENCE}, line)
        ), compared AS (
            SELECT *, abs(close / leader - 1) AS distance,
                rank = 1 OR coalesce(distance <= $tolerance, true) AS agrees,
                agrees OR price_basis <> leader_basis AS serves,
                coalesce(adjusted_close, if(price_basis = 'adjusted', close, NULL)) AS adjusted
            FROM ranked
        )
        SELECT symbol, trade_date, any_value(leader) AS vendor_close, {agreeing},
            any_value(leader_basis) AS vendor_basis, any_value(leader_file) AS series,
            arg_min(simple_return, rank) FILTER (serves) AS vendor_return,
            arg_min(adjusted, rank) FILTER (serves AND adjusted > 0) AS adjusted_close,
            arg_min(file_id, rank) FILTER (serves AND adjusted > 0) AS adjusted_series,
            arg_min(path, rank) AS vendor_path, arg_min(unsound, rank) AS unsound_fields,
            max(distance) FILTER (file_id = leader_file AND rank > 1) AS repeat_distance,
            max(distance) FILTER (file_id <> leader_file AND price_basis = leader_basis
                AND price_basis <> 'adjusted') AS vendor_distance
        FROM compared GROUP BY symbol, trade_date""",
        earliest=earliest,
        tolerance=tolerance,
    )
