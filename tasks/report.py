"""The daily report as a task."""

from collections.abc import Callable
from datetime import date
from pathlib import Path

from prefect import get_run_logger, task
from prefect.cache_policies import NO_CACHE


@task(name="report", task_run_name="{day} report", cache_policy=NO_CACHE)
def report(day: date, write: Callable[[], Path]) -> Path:
    path = write()
    get_run_logger().info("Wrote %s", path)
    return path
