"""The daily run and the backfill: ingest -> plan -> compute -> backtest -> limits -> report."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import date
from functools import partial
from pathlib import Path

from prefect import flow, get_run_logger

from flows.ingest import ingest_files
from flows.monitoring import publish_run
from flows.planning import newest_day
from flows.progress import progress
from flows.renewal import Executor, Renewal
from flows.results import Measures
from flows.runner import finish, name_run, worker_count
from flows.summary import RunSummary, summarise
from tasks.publish import publish_tables
from tasks.report import report
from tasks.results import backtest, commit
from tasks.stages import AsTasks, send_batch
from tickvar.errors import TickvarError
from tickvar.limits.breaches import Entry
from tickvar.messages.phrase import joined, phrase
from tickvar.settings import Settings, load_settings
from warehouse.book.measures import measure_failures
from warehouse.connection import Warehouse, to_stderr
from warehouse.ingest.summary import IngestSummary
from warehouse.limits.checking import check_limits
from warehouse.snapshot import snapshot

SLOW_IMPORTS = ("flows.batches", "tickvar.backtests.table")


@flow(name="daily", flow_run_name="daily")
def daily_flow(
    config: Path, day: date | None = None, portfolios: list[str] | None = None
) -> RunSummary:
    """Ingests the inbox, then one day for each portfolio; by default the newest day with data."""
    settings = load_settings(config)
    names = settings.to_run(portfolios)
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
    names = settings.to_run(portfolios)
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
    workers = worker_count(settings)
    executor = Executor(workers, partial(AsTasks, workers=workers), commit, backtest, _progress)
    if settings.operations.dask_scheduler:
        executor = replace(executor, send=send_batch)
    renewal = Renewal(settings, names, executor)
    work = renewal.forecasts(start, end, forced)
    computed = frozenset((day.name, day.day) for day in work if day.reason)
    get_run_logger().info(
        "%d of %d portfolio-days were missing or stale.", len(computed), len(work)
    )
    measured, problems = _after_forecasts(renewal, start, work[-1].day)
    limit_news, unchecked = _limits(renewal, work[0].day, work[-1].day, measured)
    problems += unchecked + publish_tables(settings)
    summary = summarise(settings, renewal.sound, start, end, ingested, computed)
    summary = replace(summary, problems=problems, limit_news=limit_news)
    summary = _with_report(settings, summary, names, work[-1].day)
    publish_run(settings, summary)
    return summary


@contextmanager
def _progress(total: int) -> Iterator[Callable[[int], None]]:
    from flows.compiling import compilation_told  # It loads numba.

    with compilation_told(to_stderr), progress("portfolio-days", total) as advance:
        yield advance


def _after_forecasts(renewal: Renewal, start: date, day: date) -> tuple[bool, tuple[str, ...]]:
    """Says if it came to its end, and gives the failures in words. The forecasts stand anyway."""
    logger, ended = get_run_logger(), True
    try:
        measured = renewal.after_forecasts(start, day)[Measures()]
        with Warehouse(renewal.settings.warehouse).read() as connection:
            stored = measure_failures(connection, renewal.sound, day)
        failures: list[str] = [
            phrase("{name} {day} book: {cause}", name=name, day=day, cause=cause)
            for name, cause in stored
        ]
    except TickvarError as error:
        ended, measured, failures = False, [], [joined(": ", [f"{day} book", str(error)])]
    for work in measured:
        logger.info("%s: the book is %s.", work.name, "measured" if work.reason else "up to date")
        if days := ", ".join(map(str, work.withdrawn)):
            words = "%s: removed the book measures of %s, whose inputs changed."
            logger.warning(words, work.name, days)
    for failure in failures:
        logger.error("%s", failure)
    return ended, (*(joined(": ", found) for found in renewal.unreadable.items()), *failures)


def _limits(
    renewal: Renewal, start: date, end: date, measured: bool
) -> tuple[tuple[Entry, ...], tuple[str, ...]]:
    """Gives the breaches that start or end, and any failure in words."""
    try:
        return tuple(check_limits(renewal.settings, renewal.sound, start, end, measured)), ()
    except TickvarError as error:
        return (), (phrase("The limits were not checked: {cause}", cause=str(error)),)


def _with_report(
    settings: Settings, summary: RunSummary, names: list[str], day: date
) -> RunSummary:
    """The forecasts are committed, and are still shown if the report cannot be written."""
    try:
        return replace(summary, report=report(settings, day, names))
    except (TickvarError, OSError) as error:
        problem = phrase("No report was written: {cause}", cause=str(error))
        return replace(summary, problems=(*summary.problems, problem))
