"""A study's own tasks. The flow calls them directly, so they run in its process."""

from functools import partial
from pathlib import Path

from prefect import get_run_logger, task
from prefect.cache_policies import NO_CACHE
from prefect.runtime import flow_run

from tickvar.report.study.files import write_study
from tickvar.study.result import Study
from warehouse.connection import Warehouse
from warehouse.study import store_study

_LOG_LEVELS = {"error": 40, "warning": 30, "note": 20}


class Tabulated:
    """A plain class, so that Prefect does not search a study's frames for futures."""

    def __init__(self, study: Study) -> None:
        self.study = study


@task(name="tabulate", description="Backtests, and the papers' tables.", cache_policy=NO_CACHE)
def tabulate(job: partial[Study]) -> Tabulated:
    return Tabulated(job())


@task(name="store study", cache_policy=NO_CACHE)
def store(warehouse: Warehouse, tabulated: Tabulated) -> None:
    with warehouse.write() as connection:
        store_study(connection, tabulated.study, flow_run.id)
    for notice in tabulated.study.notices:
        get_run_logger().log(_LOG_LEVELS[notice.severity], "%s", notice.message)


@task(name="study report", cache_policy=NO_CACHE)
def report(reports: Path, tabulated: Tabulated) -> Path:
    return write_study(reports, tabulated.study)
