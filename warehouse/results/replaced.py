"""What goes with replacing a run: its changed forecasts stay on record, and its fits follow it."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime

import polars as pl
from duckdb import DuckDBPyConnection

from tickvar.pipeline.results import DayResult
from warehouse.frames import registered
from warehouse.results.fits import drop_unused_fits, store_fits


@contextmanager
def replacing_runs(
    connection: DuckDBPyConnection,
    days: Sequence[DayResult],
    rows: Mapping[str, pl.DataFrame],
    replaces: bool,
) -> Iterator[None]:
    """Around the step that deletes the runs in the view `withdrawn` and adds the new rows."""
    old_fits = []
    if replaces:
        _keep_replaced(connection, rows["internal.forecasts"])
        old_fits = connection.execute(
            """SELECT DISTINCT fit_id FROM run_fits f
            JOIN withdrawn w ON w.portfolio = f.portfolio AND w.day = f.trade_date"""
        ).fetchall()
    yield
    store_fits(connection, (fit for day in days for result in day.results for fit in result.fits))
    if old_fits:
        drop_unused_fits(connection, [fit_id for (fit_id,) in old_fits])


def _keep_replaced(connection: DuckDBPyConnection, forecasts: pl.DataFrame) -> None:
    """A forecast that merely gains its outcome is not replaced."""
    if forecasts.is_empty():
        forecasts = connection.sql("FROM internal.forecasts LIMIT 0").pl()
    with registered(connection, "new_forecasts", forecasts):
        connection.execute(
            """INSERT INTO replaced_forecasts BY NAME
            SELECT portfolio, run_date, f.trade_date, horizon, model, level, made_at, f.var, f.es,
                f.realized_return, n.var AS new_var, reason, $now AS replaced_at, fingerprint
            FROM internal.forecasts f
            JOIN (SELECT portfolio, day AS run_date, reason FROM withdrawn)
                USING (portfolio, run_date)
            JOIN (SELECT portfolio, trade_date AS run_date, fingerprint FROM runs)
                USING (portfolio, run_date)
            LEFT JOIN new_forecasts n
                USING (portfolio, run_date, horizon, model, level, made_at)
            WHERE f.var IS DISTINCT FROM n.var OR f.es IS DISTINCT FROM n.es
                OR f.trade_date <> n.trade_date
                OR (f.status = 'resolved'
                    AND f.realized_return IS DISTINCT FROM n.realized_return)""",
            {"now": datetime.now(UTC).replace(tzinfo=None)},
        )
