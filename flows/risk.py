"""The daily run and the backfill: ingest -> plan -> compute and commit -> backtest."""

from datetime import date
from pathlib import Path

from prefect import flow, get_run_logger

from flows.batches import compute_days
from flows.ingest import ingest_files
from flows.planning import plan_range, run_day
from flows.progress import progress
from flows.runner import available_cores, finish
from flows.summary import RunSummary, summarise
from tasks.results import backtest
from tickvar.settings import Settings, load_settings
from warehouse.connection import Warehouse
from warehouse.ingest.summary import IngestSummary
from warehouse.results.commit import confirm_days


@flow(name="daily")
def daily_flow(
    config: Path, day: date | None = None, portfolios: list[str] | None = None
) -> RunSummary:
    """Ingests the inbox, then one day for each portfolio; by default the newest day with data."""
    settings = load_settings(config)
    names = list(settings.select(portfolios))
    ingested = ingest_files(settings)
    day = run_day(settings, names, day)
    summary = forecast_range(settings, names, day, day, ingested)
    return finish(summary, summary.failure)


@flow(name="backfill", flow_run_name="backfill {start} to {end}")
def backfill_flow(
    config: Path,
    start: date,
    end: date,
    portfolios: list[str] | None = None,
    force: bool = False,
    reason: str | None = None,
) -> RunSummary:
    """Ingests the inbox, then computes the portfolio-days in a range that are missing or stale."""
    settings = load_settings(config)
    names = list(settings.select(portfolios))
    ingested = ingest_files(settings)
    forced = (reason or "recomputed with --force") if force else None
    summary = forecast_range(settings, names, start, end, ingested, forced)
    return finish(summary, summary.failure)


def forecast_range(
    settings: Settings,
    names: list[str],
    start: date,
    end: date,
    ingested: IngestSummary,
    forced: str | None = None,
) -> RunSummary:
    warehouse = Warehouse(settings.warehouse)
    work = plan_range(settings, names, start, end, forced)
    stale = [day for day in work if day.reason]
    get_run_logger().info("%d of %d portfolio-days are missing or stale.", len(stale), len(work))
    confirm_days(warehouse, [day for day in work if not day.reason])
    with progress("portfolio-days", len(stale)) as advance:
        compute_days(warehouse, stale, settings.operations.workers or available_cores(), advance)
    for name in names:
        backtest(warehouse, name)
    computed = frozenset((day.plan.name, day.plan.day) for day in stale)
    return summarise(settings, names, start, end, ingested, computed)
