"""What a flow run shows the data team: artifacts, log lines, events and messages."""

import logging
from collections.abc import Iterable, Sequence
from pathlib import Path

from prefect import get_run_logger, task
from prefect.artifacts import create_markdown_artifact
from prefect.cache_policies import NO_CACHE
from prefect.events import emit_event
from prefect.runtime import flow_run
from prefect.states import Failed, State

from flows.delivery.outbox import Outbox
from flows.monitoring.alerts import Alert, ingest_alerts, run_alerts
from flows.monitoring.daily_message import daily_message
from flows.monitoring.pages import Page, ingest_pages, run_pages
from flows.runner import for_display
from flows.summary import RunSummary
from tickvar.messages.language import speaking
from tickvar.settings import Settings
from warehouse.connection import to_stderr
from warehouse.ingest.summary import IngestSummary

__all__ = ["announce", "publish_ingest", "publish_run", "raise_alerts", "warn"]

_FILES_MARKED = 5


def publish_ingest(settings: Settings, summary: IngestSummary) -> None:
    """`ingest_files` calls this within a flow, so a bad file shows whatever the run does next."""
    get_run_logger().log(logging.ERROR if summary.failed else logging.INFO, summary.describe())
    raise_alerts(settings, ingest_alerts(summary))
    _attach(ingest_pages(summary))
    bad = {
        f"refused {Path(f.path).name}": f.message for f in summary.files if f.status == "refused"
    }
    bad |= {
        f"quarantined {Path(c.path).name}": f"{c.symbol} {c.trade_date}: {c.message}"
        for c in summary.failed_checks
        if c.quarantines or c.crashed
    }
    for label, cause in list(bad.items())[:_FILES_MARKED]:
        _bad_file(label, cause, return_state=True)


def publish_run(settings: Settings, summary: RunSummary) -> None:
    """The forecasts' part: the run's ingest has been published already."""
    outbox = Outbox(settings)
    announce(outbox, run_alerts(settings, summary))
    wanted = settings.operations.daily_message and flow_run.flow_name == "daily"
    if wanted and (message := daily_message(summary)):
        outbox.add_message(message, flow_run.id)
    outbox.deliver(warn)
    _attach(run_pages(summary))


def raise_alerts(settings: Settings, alerts: Sequence[Alert]) -> None:
    """Announces them, and sends them at once with any that still wait from earlier runs."""
    outbox = Outbox(settings)
    announce(outbox, alerts)
    outbox.deliver(warn)


def announce(outbox: Outbox, alerts: Sequence[Alert]) -> None:
    """Each becomes a Prefect event, and goes into the outbox in the settings' language."""
    for alert in alerts:
        resource = {
            "prefect.resource.id": f"tickvar.portfolio.{alert.portfolio}"
            if alert.portfolio
            else "tickvar.project",
            "prefect.resource.name": alert.portfolio or "tickvar",
        }
        emit_event(alert.event, resource, payload=alert.payload())
        get_run_logger().warning("%s: %s", alert.event, alert.text)
        with speaking(outbox.settings.language):
            text = f"{alert.event}: {alert.text}"
        outbox.add_alert(alert.event, text, alert.payload(), flow_run.id)


def warn(failure: str) -> None:
    """A failed delivery is told where the run is watched, and fails no run: the results stand."""
    get_run_logger().error(failure)
    to_stderr(f"Warning: {failure}")


@task(name="bad file", task_run_name="{label}", cache_policy=NO_CACHE)
def _bad_file(label: str, cause: str) -> State:
    """A run's page opens on its graph of tasks, which would otherwise be all green."""
    return Failed(message=cause)


def _attach(pages: Iterable[Page]) -> None:
    for page in pages:
        with for_display(f"the artifact {page.key}"):
            create_markdown_artifact(page.markdown, page.key, page.description)
