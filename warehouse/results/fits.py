"""Fits into their tables. A fit is stored once, however many days use it."""

from collections.abc import Iterable

import polars as pl
from duckdb import DuckDBPyConnection

from tickvar.estimation import storage
from tickvar.estimation.fitter import Fit
from tickvar.estimation.identity import MODEL_VERSION
from tickvar.pipeline.fit_frames import fit_tables
from warehouse.frames import insert, insert_figures
from warehouse.phrases import keep_phrases

_TABLES = ("fits", "fit_parameters", "fit_diagnostics", "fit_paths", "internal.fit_states")


def store_fits(connection: DuckDBPyConnection, fits: Iterable[Fit]) -> None:
    by_id = {fit.fit_id: fit for fit in fits}
    if not by_id:
        return
    ends = [fit.window[1] for fit in by_id.values()]
    stored = connection.execute(
        "SELECT fit_id FROM fits WHERE window_end BETWEEN ? AND ?", [min(ends), max(ends)]
    ).fetchall()
    known = {fit_id for (fit_id,) in stored}
    new = [fit for fit_id, fit in by_id.items() if fit_id not in known]
    for table, rows in fit_tables(new).items():
        insert_figures(connection, table, rows)
    keep_phrases(connection, (fit.fitted.estimate.note for fit in new))
    states = [(f.fit_id, MODEL_VERSION, storage.dumps(f.fitted)) for f in new if f.horizon == "1d"]
    columns = ["fit_id", "model_version", "state"]
    insert(connection, "internal.fit_states", pl.DataFrame(states, columns, orient="row"))


def drop_unused_fits(connection: DuckDBPyConnection, candidates: list[str]) -> None:
    """Of fits that a replaced run used, drops those that no run uses now."""
    unused = connection.execute(
        """SELECT fit_id FROM (SELECT unnest(?::VARCHAR[]) AS fit_id)
        ANTI JOIN run_fits USING (fit_id)""",
        [candidates],
    ).fetchall()
    for table in _TABLES if unused else ():
        connection.execute(
            f"DELETE FROM {table} WHERE fit_id IN (SELECT unnest(?))", [[i for (i,) in unused]]
        )
