"""The daily run on a schedule: wait for the day's files -> catch up -> forecast."""

import time
from contextlib import suppress
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import cast

from prefect import flow, get_run_logger
from prefect.runtime import flow_run
from prefect.states import Completed

from flows import arrivals
from flows.arrivals import Awaited
from flows.freshness import expect_daily_runs
from flows.ingest import ingest_files
from flows.monitoring import raise_alerts
from flows.monitoring.alerts import FAILED, MISSING, Alert
from flows.planning import plan_range
from flows.risk import SLOW_IMPORTS, forecast_range
from flows.runner import finish, submitting_to
from flows.server import prefect_home
from flows.server.lease import exclusive
from flows.summary import RunSummary
from tickvar.errors import UsageError
from tickvar.market.calendar import Calendar
from tickvar.messages.phrase import phrase
from tickvar.settings import Settings, load_settings
from warehouse.ingest.summary import IngestSummary
from warehouse.snapshot import snapshot


def _run_name() -> str:
    day, calendar = flow_run.parameters.get("day"), Calendar()
    # Wrong settings are for the run itself to report.
    with suppress(UsageError):
        calendar = Calendar(load_settings(flow_run.parameters["config"]).holidays)
    return f"daily {day or arrivals.day_of(flow_run.scheduled_start_time, calendar)}"


@flow(name="daily", flow_run_name=_run_name)
def scheduled_flow(
    config: Path, day: date | None = None, portfolios: list[str] | None = None, wait: bool = True
) -> RunSummary | None:
    """Waits for one day's files, then forecasts it, and any recent day that was missed.

    Args:
        config: The settings file.
        day: By default, the day of the last close before the run's scheduled time.
        portfolios: By default, all of them.
        wait: Whether to wait for late files, for up to `wait_minutes`.
    """
    settings = load_settings(config)
    if day is None:
        expect_daily_runs(settings)
    try:
        return _wait_and_forecast(config, day, portfolios, wait)
    except Exception as error:
        # No one is watching, and the alerts of a run that reaches its end were never raised.
        words = phrase("The daily run stopped: {cause}", cause=str(error))
        raise_alerts(settings, [Alert(FAILED, None, (words,))])
        raise


def _wait_and_forecast(
    config: Path, day: date | None, portfolios: list[str] | None, wait: bool
) -> RunSummary | None:
    settings, logger = load_settings(config), get_run_logger()
    deadline = time.monotonic() + 60 * settings.operations.wait_minutes * wait
    ingested, inbox = IngestSummary(), None
    late: list[Awaited] = []
    while True:
        names = settings.to_run(portfolios)
        if (files := arrivals.settled_inbox(settings, deadline)) != inbox:
            new = ingest_files(settings, needed_next=SLOW_IMPORTS)
            ingested, inbox = arrivals.combined(settings, ingested, new), files
        calendar = _calendar(settings)
        due = day or arrivals.day_of(flow_run.scheduled_start_time, calendar)
        before, late = late, arrivals.awaited(settings, names, due) if calendar.is_open(due) else []
        if not late or time.monotonic() >= deadline:
            break
        if late != before:
            minutes = (deadline - time.monotonic()) / 60
            logger.warning("Waiting up to %.0f more minutes for:\n%s", minutes, _lines(late))
            # One portfolio's late file does not hold up the others.
            held_up = {case.portfolio for case in late}
            if ready := [n for n in names if held_up.isdisjoint(settings.with_parts([n]))]:
                _forecast(settings, ready, due, ingested)
        pause = min(60 * settings.operations.retry_minutes, deadline - time.monotonic())
        time.sleep(max(0, pause))
        settings = load_settings(config)

    summary = _forecast(settings, names, due, ingested)
    if summary is None and not ingested.failed:
        return cast(None, Completed(name="Skipped", message=f"The market is closed on {due}."))
    causes = [summary.failure if summary else ingested.describe()]
    if late:
        _alert_cut_short(settings, due, late)
        causes[:0] = [f"Files for {due} did not arrive:\n{_lines(late)}", calendar.warning(due)]
    return finish(summary, "\n".join(filter(None, causes)))


def _forecast(
    settings: Settings, names: list[str], day: date, ingested: IngestSummary
) -> RunSummary | None:
    """None on a holiday with nothing to catch up."""
    prefect_home(settings).mkdir(mode=0o700, parents=True, exist_ok=True)
    # After an outage several runs start at once, and would each compute the same days.
    with exclusive(prefect_home(settings) / "daily.lock"):
        start, left_out = arrivals.first_day_due(settings, names, day)
        days = _calendar(settings).between(start, day)
        if day not in days and not (days and _any_stale(settings, names, start, day)):
            return None
        if left_out:
            get_run_logger().warning(
                "Days before %s are beyond `catch_up_days`: run `tickvar backfill --start %s "
                "--end %s`.",
                *(start, left_out, start),
            )
        with submitting_to(settings):
            summary = forecast_range(settings, names, start, days[-1], ingested)
    # An earlier day that is as it was has failed its own run already.
    own = [r for r in summary.runs if r.day == day or (r.portfolio, r.day) in summary.computed]
    return replace(summary, runs=tuple(own))


def _any_stale(settings: Settings, names: list[str], start: date, end: date) -> bool:
    with snapshot(settings) as seen:
        sound = [name for name in names if not seen.unreadable([name])]
        return any(work.reason for work in plan_range(seen, sound, start, end))


def _calendar(settings: Settings) -> Calendar:
    with snapshot(settings) as seen:
        return seen.calendar


def _lines(late: list[Awaited]) -> str:
    return "\n".join(dict.fromkeys(f"{case.portfolio}: {case.words}" for case in late))


def _alert_cut_short(settings: Settings, day: date, late: list[Awaited]) -> None:
    """Data that ends before the close is no alert in a run by hand, which may be at midday."""
    cut = {case.portfolio: f"{day}: {case.words}" for case in late if case.kind == "provisional"}
    raise_alerts(settings, [Alert(MISSING, name, (words,)) for name, words in cut.items()])
