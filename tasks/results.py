"""Tasks that open the warehouse. A flow calls them directly, so they run in its own process."""

from collections.abc import Sequence
from logging import ERROR, INFO, WARNING
from typing import TYPE_CHECKING

from prefect import get_run_logger, task
from prefect.cache_policies import NO_CACHE
from prefect.runtime import flow_run

from tickvar.messages.notice import run_message
from warehouse.connection import Warehouse
from warehouse.results.backtests import resolved_forecasts, store_backtests, untested
from warehouse.results.planning import Work

if TYPE_CHECKING:
    from tickvar.pipeline.results import DayResult

_DAYS_LOGGED = 10


class Computed:
    """Portfolio-days to commit. A plain class, so that Prefect does not search it for futures."""

    def __init__(self, span: str, days: "Sequence[tuple[Work, DayResult]]") -> None:
        self.span, self.days = span, days


@task(name="commit", task_run_name="commit {computed.span}", cache_policy=NO_CACHE)
def commit(warehouse: Warehouse, computed: Computed) -> None:
    """Stores a batch whole, and logs its newest days and those that failed."""
    from warehouse.results.commit import commit_days  # It loads the models' result types.

    with warehouse.write() as connection:
        commit_days(connection, computed.days, flow_run.id)
    logger = get_run_logger()
    for place, (work, day) in enumerate(computed.days, 1 - len(computed.days)):
        message = run_message(day.notices)
        if day.status == "failed" or place > -_DAYS_LOGGED:
            level = ERROR if day.status == "failed" else WARNING if message else INFO
            words = f"{work.plan.name} {work.plan.day} {day.status} ({work.reason})\n{message}"
            logger.log(level, "%s", words.rstrip())


@task(name="backtest", task_run_name="backtest", cache_policy=NO_CACHE)
def backtest(warehouse: Warehouse, names: list[str]) -> None:
    if not refresh_backtests(warehouse, names):
        get_run_logger().info("No resolved forecast has changed.")


def refresh_backtests(warehouse: Warehouse, names: list[str]) -> bool:
    """Tests again the portfolios whose resolved forecasts have changed, and says if any had."""
    with warehouse.read() as connection:
        if not (digests := untested(connection, names)):
            return False
        forecasts = resolved_forecasts(connection, list(digests))
    tables = {}
    for (name,), own in forecasts.partition_by("portfolio", as_dict=True).items():
        # Imported late: arch takes a second, which a run with nothing to test need not pay.
        from tickvar.backtests.table import backtest_table

        tables[name] = backtest_table(own)
    with warehouse.write() as connection:
        stored = store_backtests(connection, tables, digests)
    return stored or refresh_backtests(warehouse, names)
