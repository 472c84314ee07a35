"""Every use of what Prefect and httpx do not promise to keep. Read this before raising a bound.

Imports are inside the functions: Prefect reads its settings when it is first imported.
"""

import logging
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import Future, InvalidStateError
from contextlib import contextmanager, suppress
from datetime import datetime
from typing import Any, Protocol

from tickvar.errors import TickvarError

_ROUTINE_LINES = ("Finished in state Completed()", "Running hook 'attend'", "Hook 'attend' ")


class Connection(Protocol):
    """What `give_up_when_lost` needs to know of the server."""

    # Done for as long as the server is known to be gone.
    lost: Future[None]

    def admit(self, request: Any) -> None:
        """Raises if the request should not be sent."""

    def refused(self, request: Any) -> None:
        """Called when a request could not connect. Waits, and raises if the server is gone."""


def give_up_when_lost(connection: Connection) -> None:
    """Makes Prefect's clients stop at once while the server is lost. Call it once.

    Left alone, they retry each request for a minute and each event for seconds, and wait for the
    backlog at exit with no limit. Their settings cannot be changed for a run that is under way.
    """
    import asyncio

    import httpx
    from prefect._internal.concurrency.services import _QueueServiceBase
    from prefect.client.base import PrefectHttpxAsyncClient, PrefectHttpxSyncClient
    from prefect.events.worker import EventsWorker

    def attempt(client: Any, request: httpx.Request) -> httpx.Response:
        connection.admit(request)
        try:
            return httpx.Client._send_single_request(client, request)
        except httpx.ConnectError:
            connection.refused(request)
            raise

    async def attempt_async(client: Any, request: httpx.Request) -> httpx.Response:
        connection.admit(request)
        try:
            return await httpx.AsyncClient._send_single_request(client, request)
        except httpx.ConnectError:
            # No thread can be started once the interpreter has begun to exit.
            with suppress(RuntimeError):
                await asyncio.to_thread(connection.refused, request)
            raise

    def queue_event(
        worker: Any, event: Any, queue: Callable[..., None] = EventsWorker.send
    ) -> None:
        if not connection.lost.done():
            queue(worker, event)

    def drain(
        service: Any, at_exit: bool = False, begin: Callable[..., Any] = _QueueServiceBase._drain
    ) -> Future[bool]:
        return _first_of(begin(service, at_exit), connection.lost)

    replacements = [
        (PrefectHttpxSyncClient, "_send_single_request", attempt),
        (PrefectHttpxAsyncClient, "_send_single_request", attempt_async),
        (EventsWorker, "send", queue_event),
        (_QueueServiceBase, "_drain", drain),
    ]
    for owner, name, replacement in replacements:
        setattr(owner, name, replacement)
    # Or each batch of logs that cannot be sent is a complaint on the terminal.
    logging.raiseExceptions = False


def _first_of(*futures: Future[Any]) -> Future[bool]:
    first: Future[bool] = Future()

    def settle(_: object) -> None:
        with suppress(InvalidStateError):
            first.set_result(True)

    for future in futures:
        future.add_done_callback(settle)
    return first


def drain_queues(timeout_seconds: float) -> None:
    """Task runs reach the server as events, which a background thread sends, as it does logs."""
    if "prefect" not in sys.modules:
        return
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    EventsWorker.drain_all(timeout=timeout_seconds)
    APILogWorker.drain_all(timeout=timeout_seconds)


def drop_routine_log_lines() -> None:
    """A run's graph already shows which tasks completed. Every other state is still logged."""
    for name in ("prefect.task_runs", "prefect.flow_runs"):
        logging.getLogger(name).addFilter(_is_news)


def _is_news(record: logging.LogRecord) -> bool:
    line, error = str(record.msg), record.exc_info[1] if record.exc_info else None
    # The run's last state has given this error's sentence; the traceback is of Prefect alone.
    repeated = line.startswith("Engine execution exited") and isinstance(error, TickvarError)
    return not (repeated or line.startswith(_ROUTINE_LINES))


def reload_settings() -> None:
    """From the environment, if Prefect has read it already."""
    if context := sys.modules.get("prefect.context"):
        context.refresh_global_settings_context()


def packed_settings() -> dict[str, Any]:
    """This thread's Prefect settings, as a task takes them to a cluster's worker."""
    from prefect.context import SettingsContext

    context = SettingsContext.get()
    assert context is not None
    return {"settings_context": context.serialize()}


@contextmanager
def unpacked_settings(packed: dict[str, Any]) -> Iterator[None]:
    from prefect.context import hydrated_context

    with hydrated_context(packed):
        yield


@contextmanager
def using_task_runner(runner: Any) -> Iterator[None]:
    """Within a running flow, in place of the task runner that it began with."""
    from prefect.context import FlowRunContext

    context = FlowRunContext.get()
    assert context is not None
    with context.model_copy(update={"task_runner": runner}):
        yield


def with_body(flow: Any, body: Callable[..., Any]) -> Any:
    """A copy of a flow that calls `body`, and keeps its name, parameters and hooks."""
    copy = flow.with_options()
    copy.fn = body
    return copy


def pause_polling(runner: Any, paused: bool) -> None:
    """A `Runner` whose polls fail three times stops, and kills the runs under way."""
    if runner.started and not runner.stopping:
        runner._scheduled_run_poller.stopping = paused


def runs_under_way(runner: Any) -> int:
    return len(runner._process_manager.flow_run_ids())


async def cron_times(cron: str, timezone: str, start: Any, end: Any) -> list[datetime]:
    """The first few times from `start`, as the server's scheduler works them out."""
    from prefect.server.schemas.schedules import CronSchedule

    return list(await CronSchedule(cron=cron, timezone=timezone).get_dates(start=start, end=end))


def server_app(full: bool) -> Any:
    """The API as an ASGI application. `full` adds the UI and the scheduler."""
    from prefect.server.api.server import create_app

    return create_app(ephemeral=not full)


async def server_backlog() -> tuple[int, int, bool]:
    """In the server: the events published, those consumed, and whether its database is in use."""
    from prefect.server.database import provide_database_interface
    from prefect.server.utilities.messaging.memory import METRICS

    pool: Any = (await provide_database_interface().engine()).pool
    counts = METRICS["events"]
    return counts["published"], counts["consumed"], bool(pool.checkedout())
