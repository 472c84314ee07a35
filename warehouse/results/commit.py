"""Whole portfolio-days into the warehouse, in one transaction."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import astuple, fields
from datetime import UTC, date, datetime

import polars as pl
from duckdb import DuckDBPyConnection

from tickvar import __version__
from tickvar.estimation.fitter import Fit
from tickvar.pipeline.coverage import DAILY
from tickvar.pipeline.results import Notice, Results
from warehouse.connection import Warehouse, transaction
from warehouse.frames import insert_figures
from warehouse.results.fits import drop_unused_fits, store_fits
from warehouse.results.planning import Work

# Every table that a run owns, with the column that holds the run's day.
RUN_TABLES = {
    "runs": "trade_date",
    "run_notices": "trade_date",
    "run_fits": "trade_date",
    "price_events": "trade_date",
    "intraday_patterns": "trade_date",
    "refresh_returns": "trade_date",
    "descriptive_statistics": "trade_date",
    "correlations": "trade_date",
    "frontiers": "trade_date",
    "holdings": "run_date",
    "internal.reads": "run_date",
    "internal.forecasts": "run_date",
    "risk_contributions": "run_date",
    "forecast_paths": "run_date",
}
_NOTICES = {field.name: pl.String for field in fields(Notice)} | {"share": pl.Float64}


def commit_days(
    connection: DuckDBPyConnection,
    days: Sequence[tuple[Work, Results]],
    flow_run_id: str | None = None,
) -> None:
    """Replaces each day's earlier run, unless that one read its inputs later than this did.

    Runs on the holidays that follow a day go too: it now owns the next trading day's forecast.
    """
    rows: dict[str, list[pl.DataFrame]] = defaultdict(list)
    fits: list[Fit] = []
    old_fits: list[str] = []
    with transaction(connection):
        for work, results in days:
            name, day = work.plan.name, work.plan.day
            earlier = connection.execute(
                "SELECT read_at FROM runs WHERE portfolio = ? AND trade_date = ?", [name, day]
            ).fetchall()
            if earlier and earlier[0][0] > work.read_at:
                continue
            tables = _tables(work, results, flow_run_id)
            if earlier:
                old_fits += _withdraw(connection, work, day, tables["internal.forecasts"])
            for holiday in work.closed_days:
                old_fits += _withdraw(connection, work, holiday, pl.DataFrame())
            for table, day_column in RUN_TABLES.items():
                if not tables[table].is_empty():
                    owner = (pl.lit(name).alias("portfolio"), pl.lit(day).alias(day_column))
                    rows[table].append(tables[table].with_columns(owner))
            fits += results.fits.values()
        for table, parts in rows.items():
            insert_figures(connection, table, pl.concat(parts, how="diagonal_relaxed"))
        store_fits(connection, fits)
        if old_fits:
            drop_unused_fits(connection, old_fits)


def _withdraw(
    connection: DuckDBPyConnection, work: Work, day: date, new_forecasts: pl.DataFrame
) -> list[str]:
    """Deletes one run, keeps on record the forecasts that change, and gives its fits' ids."""
    key = [work.plan.name, day]
    _keep_replaced(connection, work, day, new_forecasts)
    fits = connection.execute(
        "SELECT fit_id FROM run_fits WHERE portfolio = ? AND trade_date = ?", key
    ).fetchall()
    for table, day_column in RUN_TABLES.items():
        connection.execute(f"DELETE FROM {table} WHERE portfolio = ? AND {day_column} = ?", key)
    return [fit_id for (fit_id,) in fits]


def confirm_days(warehouse: Warehouse, fresh: Sequence[Work]) -> None:
    """Data that changed and changed back leaves a day up to date, and so not in `stale_runs`."""
    with warehouse.read() as connection:
        marked = set(connection.execute("SELECT portfolio, trade_date FROM stale_runs").fetchall())
    rows = [(w.read_at, w.plan.name, w.plan.day, str(w.plan.fingerprint)) for w in fresh]
    if rows := [row for row in rows if row[1:3] in marked]:
        with warehouse.write() as connection, transaction(connection):
            connection.executemany(
                """UPDATE runs SET read_at = ?
                WHERE portfolio = ? AND trade_date = ? AND fingerprint = ?""",
                rows,
            )


def _tables(work: Work, results: Results, flow_run_id: str | None) -> dict[str, pl.DataFrame]:
    fingerprint = work.plan.fingerprint
    run = {
        "status": results.status,
        "message": results.message,
        "fingerprint": str(fingerprint),
        "data_digest": fingerprint.data,
        "holdings_digest": fingerprint.holdings,
        "settings_digest": fingerprint.settings,
        "model_version": fingerprint.version,
        "version": __version__,
        "crashed": any(notice.kind == "crashed" for notice in results.notices),
        "flow_run_id": flow_run_id,
        "read_at": work.read_at,
    }
    forecasts = results.table("forecasts")
    if not forecasts.is_empty():
        values = {reach.forecast_day: reach.book.value for reach in work.plan.reaches}
        forecasts = forecasts.with_columns(
            portfolio_value=pl.col("trade_date").replace_strict(values, return_dtype=pl.Float64)
        )
    notices = [astuple(notice) for notice in dict.fromkeys(results.notices)]
    reads = [(s, r.kind, r.days[0]) for r in work.plan.reads for s in r.book.symbols]
    # A daily bar that comes later shows that the holding was not suspended after all.
    held = sorted({n.symbol for n in results.notices if n.kind == "suspended" and n.symbol})
    if not work.plan.portfolio.daily:
        reads += [(symbol, DAILY, work.plan.day) for symbol in held]
    return {table: results.table(table) for table in RUN_TABLES} | {
        "internal.reads": pl.DataFrame(reads, ["symbol", "kind", "first_day"], orient="row"),
        "runs": pl.DataFrame([run], schema_overrides={"flow_run_id": pl.String}),
        "run_notices": pl.DataFrame(notices, _NOTICES, orient="row"),
        "run_fits": pl.DataFrame({"fit_id": list(results.fits)}),
        "internal.forecasts": forecasts,
    }


def _keep_replaced(
    connection: DuckDBPyConnection, work: Work, day: date, forecasts: pl.DataFrame
) -> None:
    """A forecast that merely gains its outcome is not replaced."""
    new = "(FROM internal.forecasts LIMIT 0)"
    if not forecasts.is_empty():
        connection.register("new_forecasts", forecasts.to_arrow())
        new = "new_forecasts"
    connection.execute(
        f"""INSERT INTO replaced_forecasts BY NAME
        SELECT f.portfolio, f.run_date, trade_date, horizon, model, level, made_at, f.var, f.es,
            f.realized_return, n.var AS new_var, $reason AS reason, $now AS replaced_at,
            (SELECT fingerprint FROM runs WHERE portfolio = $portfolio AND trade_date = $day)
                AS fingerprint
        FROM (FROM internal.forecasts WHERE portfolio = $portfolio AND run_date = $day) f
        LEFT JOIN {new} n USING (trade_date, horizon, model, level, made_at)
        WHERE f.var IS DISTINCT FROM n.var OR f.es IS DISTINCT FROM n.es
            OR (f.status = 'resolved' AND f.realized_return IS DISTINCT FROM n.realized_return)""",
        {
            "portfolio": work.plan.name,
            "day": day,
            "reason": work.reason,
            "now": datetime.now(UTC).replace(tzinfo=None),
        },
    )
    connection.unregister("new_forecasts")
