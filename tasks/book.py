"""The task that measures a book. It opens the warehouse, so a flow calls it directly."""

from datetime import date

from prefect import get_run_logger, task
from prefect.cache_policies import NO_CACHE

from tickvar.settings import Settings
from warehouse.book.refresh import refresh_book
from warehouse.connection import Warehouse


@task(name="book", task_run_name="{portfolio} {day} book", cache_policy=NO_CACHE)
def measure(settings: Settings, portfolio: str, day: date) -> tuple[str, ...]:
    """Frozen holdings, ten-day and stressed risk, and replays. Gives what failed, in words."""
    refreshed = refresh_book(Warehouse(settings.warehouse), settings, portfolio, day)
    logger = get_run_logger()
    if not refreshed.computed:
        logger.info("The measures of the book are up to date.")
    if refreshed.removed:
        days = ", ".join(map(str, refreshed.removed))
        logger.warning("Removed the book measures of %s: their inputs have changed.", days)
    for message in refreshed.failures:
        logger.error("%s", message)
    return refreshed.failures
