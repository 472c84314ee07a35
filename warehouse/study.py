"""What a study reads, and its results into the warehouse in one transaction."""

from datetime import UTC, datetime

import polars as pl
from duckdb import DuckDBPyConnection

from tickvar import __version__
from tickvar.estimation.identity import MODEL_VERSION
from tickvar.pipeline.frames import stack
from tickvar.pipeline.market import MarketData
from tickvar.settings import Settings
from tickvar.study.design import Design, StudyPlan, plan_study
from tickvar.study.result import Study
from warehouse.connection import Warehouse, transaction
from warehouse.frames import insert_figures
from warehouse.phrases import keep_phrases
from warehouse.results.inputs import read_market
from warehouse.results.rows import notice_rows
from warehouse.snapshot import snapshot

_FITS = ("fits", "fit_parameters", "fit_diagnostics")


def read_study(
    warehouse: Warehouse, settings: Settings, design: Design
) -> tuple[StudyPlan, MarketData]:
    [name] = settings.select([design.portfolio])
    with snapshot(settings) as seen:
        planner = seen.planner(name, design.start, design.end)
    plan = plan_study(design, planner)
    return plan, read_market(warehouse.read, plan.requests)


def store_study(
    connection: DuckDBPyConnection, study: Study, flow_run_id: str | None = None
) -> None:
    """Replaces any earlier study of the same portfolio and dates."""
    study_id = study.plan.design.study_id
    cells = [_cells(n, rows) for n, rows in study.tables.items() if n not in (*_FITS, "backtests")]
    tables = {
        "studies": _head(study, flow_run_id),
        "study_notices": stack(notice_rows(study.notices)),
        "study_forecasts": study.forecasts,
        "study_backtests": study.backtests,
        **{f"study_{name}": study.fits[name] for name in _FITS},
        "study_tables": pl.concat(cells) if cells else pl.DataFrame(),
    }
    with transaction(connection):
        keep_phrases(connection, (found.message for found in study.notices))
        for table, rows in tables.items():
            connection.execute(f"DELETE FROM {table} WHERE study_id = ?", [study_id])
            if not rows.is_empty():
                insert_figures(connection, table, rows.with_columns(study_id=pl.lit(study_id)))


def _head(study: Study, flow_run_id: str | None) -> pl.DataFrame:
    plan, design = study.plan, study.plan.design
    row = {
        "portfolio": design.portfolio,
        "start_date": design.start,
        "split_date": design.split,
        "end_date": design.end,
        "status": study.status,
        "symbols": list(plan.book.symbols),
        "weights": list(plan.book.weights.values()),
        "settings": plan.portfolio.model_dump_json(),
        "model_version": MODEL_VERSION,
        "version": __version__,
        "flow_run_id": flow_run_id,
        "stored_at": datetime.now(UTC).replace(tzinfo=None),
    }
    return pl.DataFrame([row], schema_overrides={"flow_run_id": pl.String})


def _cells(name: str, rows: pl.DataFrame) -> pl.DataFrame:
    """Tables differ in their columns with the models named, so they are stored cell by cell."""
    parts = []
    for column in rows.iter_columns():
        numeric = column.dtype.is_numeric()
        cells = column.rename("cell").to_frame().with_row_index("row_number", offset=1).drop_nulls()
        parts.append(
            cells.select(
                "row_number",
                table_name=pl.lit(name),
                column_name=pl.lit(column.name),
                value=(pl.col("cell") if numeric else pl.lit(None)).cast(pl.Float64),
                text=(pl.lit(None) if numeric else pl.col("cell")).cast(pl.String),
            )
        )
    return pl.concat(parts)
