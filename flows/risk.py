"""The daily run and the backfill: ingest -> plan -> compute and commit -> backtest -> report."""

from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

from prefect import flow, get_run_logger

from flows.book import measure_books
from flows.ingest import ingest_files
from flows.monitoring import publish_run
from flows.planning import newest_day, plan_range
from flows.progress import progress
from flows.runner import finish, name_run, worker_count
from flows.summary import RunSummary, summarise
from tasks.report import report
from tasks.results import backtest
from tasks.stages import AsTasks
from tickvar.errors import TickvarError
from tickvar.settings import Settings, load_settings
from warehouse.connection import Warehouse, to_stderr
from warehouse.ingest.summary import IngestSummary
from warehouse.results.planning import Work, confirm_days
from warehouse.snapshot import snapshot

if TYPE_CHECKING:
    from tickvar.pipeline.results import Result

SLOW_IMPORTS = ("flows.batches", "tickvar.backtests.table")


@flow(name="daily", flow_run_name="daily")
def daily_flow(
    config: Path, day: date | None = None, portfolios: list[str] | None = None
) -> RunSummary:
    """Ingests the inbox, then one day for each portfolio; by default the newest day with data."""
    settings = load_settings(config)
    names = list(settings.select(portfolios))
    ingested = ingest_files(settings, needed_next=SLOW_IMPORTS)
    if day is None:
        with snapshot(settings) as seen:
            day = newest_day(seen, names)
    name_run(f"daily {day}")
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
    ingested = ingest_files(settings, needed_next=SLOW_IMPORTS)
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
    """A portfolio whose positions cannot be read is named, and nothing of it is replaced."""
    warehouse = Warehouse(settings.warehouse)
    with snapshot(settings) as seen:
        unreadable = {name: f"{name}: {cause}" for name, cause in seen.unreadable(names).items()}
        if not (sound := [name for name in names if name not in unreadable]):
            raise TickvarError("\n".join(unreadable.values()))
        work = plan_range(seen, sound, start, end, forced)
    stale, last_day = [day for day in work if day.reason], work[-1].plan.day
    get_run_logger().info("%d of %d portfolio-days are missing or stale.", len(stale), len(work))
    confirm_days(warehouse, [day for day in work if not day.reason])
    made = _compute(settings, stale, last_day) if stale else {}
    backtest(warehouse, sound)
    problems = (*unreadable.values(), *_measure(settings, sound, last_day, made))
    computed = frozenset((day.plan.name, day.plan.day) for day in stale)
    summary = replace(summarise(settings, sound, start, end, ingested, computed), problems=problems)
    summary = _with_report(settings, summary, names, last_day)
    publish_run(settings, summary)
    return summary


def _compute(settings: Settings, stale: list[Work], last_day: date) -> "dict[str, Result]":
    # Imported late: the models take seconds to load, which a run with nothing to do need not pay.
    from flows.batches import compute_days
    from flows.compiling import compilation_told

    warehouse = Warehouse(settings.warehouse)
    with compilation_told(to_stderr), progress("portfolio-days", len(stale)) as advance:
        return compute_days(warehouse, stale, worker_count(settings), advance, last_day)


def _measure(
    settings: Settings, names: list[str], day: date, made: "dict[str, Result]"
) -> list[str]:
    """Gives the failures in words. The forecasts are committed, and are shown whatever fails."""
    logger, as_tasks = get_run_logger(), AsTasks(str(day), worker_count(settings))
    try:
        books = measure_books(settings, names, day, made, as_tasks)
        failures = [f"{n} {day} book: {cause}" for n in books for cause in books[n].failures]
    except TickvarError as error:
        books, failures = {}, [f"{day} book: {error}"]
    for name, book in books.items():
        state = "measured" if book.computed else "up to date"
        logger.info("%s: the book is %s, with %d new comparisons.", name, state, book.compared)
        if days := ", ".join(map(str, book.removed)):
            logger.warning("%s: removed the book measures of %s, whose inputs changed.", name, days)
    for failure in failures:
        logger.error("%s", failure)
    return failures


def _with_report(
    settings: Settings, summary: RunSummary, names: list[str], day: date
) -> RunSummary:
    """The forecasts are committed, and are still shown if the report cannot be written."""
    try:
        return replace(summary, report=report(settings, day, names))
    except (TickvarError, OSError) as error:
        return replace(summary, problems=(*summary.problems, f"No report was written: {error}"))
