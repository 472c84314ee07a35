"""Runs several days in step, so that their like jobs can share a task.

Each day is a greenlet: it runs until it fans out, and goes on when every day has done the same.
"""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, TypeVar

from greenlet import getcurrent, greenlet

from tickvar.pipeline.fan_out import FanOut, Value

Day = TypeVar("Day")
# As a `FanOut`, with jobs and outcomes by day and then by key.
SharedFanOut = Callable[[str, Mapping[Day, Mapping[Any, Any]]], Mapping[Day, Mapping[Any, Any]]]


def side_by_side(
    days: Mapping[Day, Callable[[FanOut], Value]], shared: SharedFanOut[Day]
) -> dict[Day, Value]:
    """What each day gives. The days need not pass through the same stages."""
    home = getcurrent()

    def fan_out(stage: str, jobs: Mapping[Any, Any]) -> Any:
        return home.switch((stage, jobs)) if jobs else {}

    runs = {day: greenlet(partial(run, fan_out)) for day, run in days.items()}
    # A finished day's result, or the stage and the jobs that it waits for.
    latest = {day: run.switch() for day, run in runs.items()}
    while waiting := [day for day, run in runs.items() if not run.dead]:
        stage = latest[waiting[0]][0]
        asked = {day: latest[day][1] for day in waiting if latest[day][0] == stage}
        for day, outcomes in shared(stage, asked).items():
            latest[day] = runs[day].switch(outcomes)
    return latest
