"""Tasks that open the warehouse. A flow calls them directly, so they run in its own process."""

from logging import ERROR, INFO, WARNING

from prefect import get_run_logger, task
from prefect.cache_policies import NO_CACHE
from prefect.runtime import flow_run

from tasks.finished import Finished, commit_finished, refresh_backtests
from tickvar.messages.notice import run_message
from warehouse.connection import Warehouse
from warehouse.results.planning import RUNS

_DAYS_LOGGED = 10


@task(name="commit", task_run_name="commit {finished.span}", cache_policy=NO_CACHE)
def commit(warehouse: Warehouse, finished: Finished) -> None:
    """Stores a batch whole. Of its forecasts, it logs the newest days and those that failed."""
    commit_finished(warehouse, finished, flow_run.id)
    logger = get_run_logger()
    days = [pair for tables, own in finished.kinds if tables.ledger == RUNS for pair in own]
    for place, (work, day) in enumerate(days, 1 - len(days)):
        message = run_message(day.notices)
        if day.status == "failed" or place > -_DAYS_LOGGED:
            level = ERROR if day.status == "failed" else WARNING if message else INFO
            words = f"{work.name} {work.day} {day.status} ({work.reason})\n{message}"
            logger.log(level, "%s", words.rstrip())


@task(name="backtest", task_run_name="backtest", cache_policy=NO_CACHE)
def backtest(warehouse: Warehouse, names: list[str]) -> None:
    if not refresh_backtests(warehouse, names):
        get_run_logger().info("No resolved forecast has changed.")
