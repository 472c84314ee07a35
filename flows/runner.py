"""Running a flow, on threads or a cluster. Import this inside `prefect_server`."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, cast

from prefect import Flow
from prefect.context import FlowRunContext
from prefect.states import Failed
from prefect.task_runners import TaskRunner, ThreadPoolTaskRunner

from flows.cluster import cluster_runner
from flows.server import wait_for_server
from flows.server.abandoned import attend
from tickvar.errors import TickvarError
from tickvar.settings import Settings

Summary = TypeVar("Summary")


class PartlyFailed(TickvarError):
    """What a flow that ended with `finish(summary, failure)` raises when it is called directly."""

    def __init__(self, message: str, summary: Any = None) -> None:
        super().__init__(message)
        self.summary = summary


def finish(summary: Summary, failure: str | None) -> Summary:
    """A flow's last line: `return finish(summary, failure)`.

    With a failure, the run ends Failed with that message, and `run_flow` still returns the summary.
    """
    if not failure:
        return summary
    return cast(Summary, Failed(message=failure, data=PartlyFailed(failure, summary)))


def run_flow(flow: Flow[..., Summary], settings: Settings, /, **parameters: Any) -> Summary:
    """Gives what the flow returned or passed to `finish`, and raises what it raised."""
    wait_for_server()
    runner = task_runner(settings)
    try:
        return attended(flow).with_options(task_runner=runner)(**parameters)
    except PartlyFailed as failed:
        return failed.summary


def attended(flow: Flow[..., Summary]) -> Flow[..., Summary]:
    """A copy that stores no result, and whose run is marked Crashed if its process is killed."""
    return flow.with_options(persist_result=False, on_running=[attend])


@contextmanager
def submitting_to(settings: Settings) -> Iterator[None]:
    """Within a running flow: the block's tasks go to the settings' task runner."""
    context = FlowRunContext.get()
    assert context is not None
    with task_runner(settings) as runner, context.model_copy(update={"task_runner": runner}):
        yield


def task_runner(settings: Settings) -> TaskRunner[Any]:
    """The cluster at `operations.dask_scheduler`, else `operations.workers` threads."""
    operations = settings.operations
    if operations.dask_scheduler:
        return cluster_runner(operations.dask_scheduler, operations.dask_timeout_seconds)
    return ThreadPoolTaskRunner(max_workers=operations.workers or available_cores())


def worker_count(settings: Settings) -> int:
    """Within a running flow: `operations.workers`, else the cluster's threads, else the cores."""
    operations, context = settings.operations, FlowRunContext.get()
    client = getattr(context.task_runner, "client", None) if context else None
    threads = sum(client.nthreads().values()) if client else 0
    return operations.workers or threads or available_cores()


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
