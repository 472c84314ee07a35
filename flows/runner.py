"""Running a flow, on threads or a cluster. Import this inside `prefect_server`."""

import os
from typing import Any, TypeVar, cast

from prefect import Flow
from prefect.states import Failed
from prefect.task_runners import TaskRunner, ThreadPoolTaskRunner

from flows.server import wait_for_server
from tickvar.errors import TickvarError, UsageError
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
    runner = task_runner(settings)
    wait_for_server()
    try:
        return flow.with_options(task_runner=runner, persist_result=False)(**parameters)
    except PartlyFailed as failed:
        return failed.summary


def task_runner(settings: Settings) -> TaskRunner[Any]:
    """The cluster at `operations.dask_scheduler`, else `operations.workers` threads."""
    operations = settings.operations
    if operations.dask_scheduler:
        return _cluster(operations.dask_scheduler, operations.dask_timeout_seconds)
    return ThreadPoolTaskRunner(max_workers=operations.workers or available_cores())


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _cluster(address: str, timeout_seconds: float) -> TaskRunner[Any]:
    try:
        from distributed import Client
        from prefect_dask import DaskTaskRunner
    except ImportError:
        raise UsageError(
            "operations.dask_scheduler needs the `dask` extra: install 'tickvar[dask]'."
        ) from None
    # The runner connects at the first task, where a failure would read as that task's own.
    try:
        Client(address, timeout=timeout_seconds, set_as_default=False).close()
    except ValueError as error:
        raise UsageError(f"operations.dask_scheduler is not a Dask address: {error}.") from None
    except OSError as error:
        raise TickvarError(
            f"Cannot reach the Dask scheduler at {address} within {timeout_seconds:g} s: start it, "
            "or remove operations.dask_scheduler to use threads."
        ) from error
    return DaskTaskRunner(address=address, client_kwargs={"timeout": timeout_seconds})
