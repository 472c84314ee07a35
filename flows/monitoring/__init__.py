"""What a flow run shows the data team: artifacts, log lines, events and the webhook."""

import logging
from collections.abc import Iterable, Sequence
from pathlib import Path

import httpx
from prefect import get_run_logger, task
from prefect.artifacts import create_markdown_artifact
from prefect.cache_policies import NO_CACHE
from prefect.events import emit_event
from prefect.runtime import flow_run
from prefect.states import Failed, State

from flows.monitoring import webhook
from flows.monitoring.alerts import Alert, ingest_alerts, run_alerts
from flows.monitoring.pages import Page, ingest_pages, run_pages
from flows.summary import RunSummary
from tickvar.settings import Settings
from warehouse.ingest.summary import IngestSummary

__all__ = ["publish_ingest", "publish_run", "raise_alerts"]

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
    raise_alerts(settings, run_alerts(settings, summary))
    _attach(run_pages(summary))


def raise_alerts(settings: Settings, alerts: Sequence[Alert]) -> None:
    """Each as a Prefect event, and all in one request to the webhook."""
    for alert in alerts:
        resource = {
            "prefect.resource.id": f"tickvar.portfolio.{alert.portfolio}"
            if alert.portfolio
            else "tickvar.project",
            "prefect.resource.name": alert.portfolio or "tickvar",
        }
        emit_event(alert.event, resource, payload=alert.payload())
        get_run_logger().warning("%s: %s", alert.event, alert.text)
    if alerts and (problem := webhook.post(settings.operations, alerts, flow_run.id)):
        get_run_logger().warning("The webhook was not told: %s.", problem)


@task(name="bad file", task_run_name="{label}", cache_policy=NO_CACHE)
def _bad_file(label: str, cause: str) -> State:
    """A run's page opens on its graph of tasks, which would otherwise be all green."""
    return Failed(message=cause)


def _attach(pages: Iterable[Page]) -> None:
    for page in pages:
        try:
            create_markdown_artifact(page.markdown, page.key, page.description)
        except httpx.HTTPError as error:
            # The results are committed, and stand without their display.
            get_run_logger().warning("The artifact %s was not stored: %s", page.key, error)
