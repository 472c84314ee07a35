"""The deployments of `tickvar serve`, and the loop that starts their runs."""

import asyncio
import signal
from collections.abc import Callable
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any
from uuid import UUID

import httpx
from prefect.client.orchestration import get_client
from prefect.client.schemas.filters import DeploymentFilter, FlowRunFilter
from prefect.deployments.runner import EntrypointType, RunnerDeployment
from prefect.exceptions import ObjectNotFound
from prefect.runner import Runner
from prefect.schedules import Cron, Schedule
from prefect.states import Scheduled

from flows import deployed
from flows.delivery.courier import Courier
from flows.delivery.outbox import Outbox
from flows.freshness import CLOSE, EXCHANGE_TIME
from flows.server import wait_for_server
from flows.server.abandoned import close_abandoned
from flows.server.internals import cron_times, pause_polling, runs_under_way
from flows.server.watch import WATCH
from tickvar import __version__
from tickvar.errors import TickvarError, UsageError
from tickvar.settings import load_settings
from tickvar.settings.operations import Operations

KINDS = ("daily", "ingest", "backfill", "study")
_POLL_SECONDS = 3
# A watch, and a run that waits for files, must leave room for an ingest by hand.
_RUNS_AT_ONCE = 5


def schedule(cron: str, key: str = "schedule") -> Schedule:
    try:
        return Cron(cron, timezone=EXCHANGE_TIME.key)
    except ValueError:
        raise UsageError(
            f'operations.{key}: {cron!r} is not a cron line, like "35 17 * * 1-5".'
        ) from None


def cron_lines(operations: Operations) -> dict[str, str]:
    """Checked, by kind of deployment. A watch is offered only where it has one."""
    schedule(operations.schedule)
    if not (watch := operations.watch.schedule):
        return {"daily": operations.schedule}
    schedule(watch, "watch.schedule")
    return {"daily": operations.schedule, "watch": watch}


def deployment(kind: str, config: Path, prefix: str, cron: str | None) -> RunnerDeployment:
    made = RunnerDeployment.from_flow(
        getattr(deployed, kind),
        name=prefix + kind,
        schedule=schedule(cron) if cron else None,
        parameters={"config": str(config)},
        version=__version__,
        entrypoint_type=EntrypointType.MODULE_PATH,
    )
    # By module: Prefect would copy a file's whole folder, and import from the working one.
    made.entrypoint = f"{deployed.__name__}.{kind}"
    made.description = (made.description or "").partition("\n\n")[0]
    return made


def refuse_takeover(config: Path, prefix: str) -> None:
    """On a shared server, deployments of the same name may be another project's."""
    with get_client(sync_client=True) as client:
        try:
            found = client.read_deployment_by_name(f"daily/{prefix}daily")
        except ObjectNotFound:
            return
    if (other := found.parameters.get("config")) != str(config):
        raise UsageError(
            f"The deployment {found.name!r} on this server runs {other}: pass --prefix to name "
            "this project's apart, or delete that deployment."
        )


async def serve(config: Path, prefix: str, say: Callable[[str], None], ready: str) -> None:
    """Until SIGINT or SIGTERM, which cancel the runs under way. It also resends waiting alerts.

    If the server is lost, they go on to their end. Then a server of this command's own is an
    error, and another's is waited for.
    """
    # Left unpaused, a run that falls due during an outage shows as Late and starts afterwards.
    runner = Runner(
        "tickvar",
        query_seconds=_POLL_SECONDS,
        prefetch_seconds=0,
        limit=_RUNS_AT_ONCE,
        pause_on_shutdown=False,
    )
    outbox = Outbox(load_settings(config))
    operations = outbox.settings.operations
    crons = cron_lines(operations)
    ids = {
        kind: await runner.aadd_deployment(deployment(kind, config, prefix, crons.get(kind)))
        for kind in dict.fromkeys([*KINDS, *crons])
    }
    await asyncio.to_thread(close_abandoned)
    now = datetime.now(EXCHANGE_TIME)
    if missed := await make_up_missed(ids["daily"], operations.schedule, now):
        say(f"Starting the daily run of {missed:%Y-%m-%d %H:%M}, which was missed.")
    if (cron := operations.watch.schedule) and now.time() < CLOSE:
        midnight = now.replace(hour=0, minute=0, second=0, microsecond=0)
        if await make_up_missed(ids["watch"], cron, now, since=midnight):
            say("Starting today's watch, which was missed.")
    WATCH.start()
    Courier(outbox, lambda failure: say(f"Warning: {failure}")).start()
    say(ready)
    signal.signal(signal.SIGINT, runner.handle_sigterm)
    running = asyncio.create_task(runner.start())
    complaint = None
    while not (await asyncio.wait([running], timeout=_POLL_SECONDS))[0]:
        pause_polling(runner, lost := WATCH.lost.done())
        if lost:
            try:
                if not runs_under_way(runner):
                    await asyncio.to_thread(wait_for_server)
            except TickvarError:
                running.cancel()
                raise
            continue
        try:
            await asyncio.to_thread(close_abandoned)
            outbox.settings = load_settings(config)
            edited = cron_lines(outbox.settings.operations)
            for kind in crons | edited:
                if (cron := edited.get(kind)) != crons.get(kind):
                    await runner.aadd_deployment(deployment(kind, config, prefix, cron))
                    fires = f"now fires at {cron!r}" if cron else "no longer fires"
                    say(f"The {kind} run {fires}.")
            crons = edited
            complaint = None
        except (UsageError, httpx.HTTPError) as error:
            if complaint != (complaint := str(error)):
                say(f"Warning: {complaint}")
    running.result()


async def make_up_missed(
    deployment_id: UUID, cron: str, now: datetime, since: datetime | None = None
) -> datetime | None:
    """Starts the last run that fell due, unless it ran to its end or is waiting to start.

    It looks back to `since`; by default eight days, but not before the deployment was made.
    """
    async with get_client() as client:
        created = (await client.read_deployment(deployment_id)).created or now
        due = await _last_due(cron, since or max(created, now - timedelta(days=8)), now)
        if due is None:
            return None
        wanted = {
            "expected_start_time": {"after_": due, "before_": due},
            "state": {"type": {"not_any_": ["CANCELLED", "CANCELLING", "CRASHED", "PENDING"]}},
        }
        if await client.read_flow_runs(
            deployment_filter=DeploymentFilter.model_validate({"id": {"any_": [deployment_id]}}),
            flow_run_filter=FlowRunFilter.model_validate(wanted),
        ):
            return None
        await client.create_flow_run_from_deployment(
            deployment_id, state=Scheduled(scheduled_time=due)
        )
    return due


async def _last_due(cron: str, start: Any, end: Any) -> datetime | None:
    last = None
    while found := [t for t in await cron_times(cron, EXCHANGE_TIME.key, start, end) if t <= end]:
        last, start = found[-1], found[-1] + timedelta(seconds=1)
    return last
