"""Tasks that open the warehouse. A flow calls them directly, so they run in its own process."""

from collections.abc import Sequence

from prefect import get_run_logger, task
from prefect.cache_policies import NO_CACHE
from prefect.runtime import flow_run

from tickvar.pipeline.results import Results
from warehouse.connection import Warehouse
from warehouse.results.backtests import refresh_backtests
from warehouse.results.commit import commit_days
from warehouse.results.planning import Work

_LOG_LEVELS = {"error": 40, "warning": 30, "note": 20}


class Computed:
    """Portfolio-days to commit. A plain class, so that Prefect does not search it for futures."""

    def __init__(self, days: Sequence[tuple[Work, Results]]) -> None:
        self.days = days

    def __str__(self) -> str:
        first, last = self.days[0][0].plan, self.days[-1][0].plan
        return f"{first.name} {first.day}" + (f" to {last.day}" if last is not first else "")


@task(name="commit", task_run_name="{computed} commit", cache_policy=NO_CACHE)
def commit(warehouse: Warehouse, computed: Computed) -> None:
    with warehouse.write() as connection:
        commit_days(connection, computed.days, flow_run.id)
    logger = get_run_logger()
    for work, results in computed.days:
        name = f"{work.plan.name} {work.plan.day}"
        logger.info("%s %s (%s)", name, results.status, work.reason)
        for notice in results.notices:
            logger.log(_LOG_LEVELS[notice.severity], "%s: %s", name, notice.message)


@task(name="backtest", task_run_name="{portfolio} backtest", cache_policy=NO_CACHE)
def backtest(warehouse: Warehouse, portfolio: str) -> None:
    if not refresh_backtests(warehouse, portfolio):
        get_run_logger().info("No resolved forecast has changed.")
