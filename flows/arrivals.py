"""Which day a scheduled run is for, and which of its files are still to come."""

import time
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, timedelta

import numpy as np

from flows.freshness import CLOSE, EXCHANGE_TIME
from tickvar.market.calendar import Calendar
from tickvar.messages.notice import Notice
from tickvar.planning.plan import DayPlan
from tickvar.settings import Settings
from warehouse import health
from warehouse.connection import Warehouse
from warehouse.ingest.scan import DiskFile, scan
from warehouse.ingest.summary import IngestSummary
from warehouse.snapshot import snapshot


@dataclass(frozen=True)
class Awaited:
    """`kind` is missing_data, provisional, suspended or positions."""

    portfolio: str
    kind: str
    words: str


def day_of(moment: datetime, calendar: Calendar) -> date:
    """After the close, that date in Shanghai, even a holiday; before it, the last trading day."""
    # Prefect gives a subclass of datetime, whose dates must not reach a fingerprint.
    local = datetime.fromtimestamp(moment.timestamp(), EXCHANGE_TIME)
    return local.date() if local.time() >= CLOSE else calendar.before(local.date(), 1)[0]


def settled_inbox(settings: Settings, deadline: float) -> list[DiskFile]:
    """The inbox once nothing in it is being written, or at the (monotonic) deadline."""
    seconds, before = settings.operations.settle_seconds, None
    while (files := scan([settings.inbox]) if settings.inbox.exists() else []) != before:
        newest = max((file.stamp.touched_ns for file in files), default=0)
        if time.time() - newest / 1e9 >= seconds or time.monotonic() >= deadline:
            break
        before = files
        time.sleep(max(0, min(seconds, deadline - time.monotonic())))
    return files


def awaited(settings: Settings, names: list[str], day: date) -> list[Awaited]:
    with snapshot(settings) as seen:
        unreadable = seen.unreadable(names)
        planners = seen.planners({name: (day, day) for name in names if name not in unreadable})
    plans = [planner.plan(day) for planner in planners.values()]
    books = [Awaited(name, "positions", cause) for name, cause in unreadable.items()]
    return books + [late for plan in plans for late in _awaited(plan)]


def _awaited(plan: DayPlan) -> Iterator[Awaited]:
    traded_on_the_eve = {
        panel.symbols[column]
        for panel in (window.panel for window in plan.windows)
        for column in np.flatnonzero(~panel.suspended[-2:-1].any(axis=0))
    }
    for notice in plan.notices:
        if notice.kind in ("missing_data", "provisional"):
            yield Awaited(plan.name, notice.kind, notice.message)
        # A folder that had the last day's file is waited for. One that lags further is not.
        elif notice.code == "positions.old_book" and _is_first_missed(plan, notice):
            yield Awaited(plan.name, "positions", notice.message)
        elif notice.code.endswith(".old_price") and _was_priced_on_the_eve(plan, notice):
            yield Awaited(plan.name, "missing_data", notice.message)
        # A suspension's first day looks just like a late file. Its later days are expected.
        elif notice.code == "suspended.held" and notice.symbol in traded_on_the_eve:
            words = (
                f"{notice.symbol} has no data on {plan.day}, though it had on the trading day "
                "before: load its file, unless it is newly suspended."
            )
            yield Awaited(plan.name, notice.kind, words)


def _was_priced_on_the_eve(plan: DayPlan, old_price: Notice) -> bool:
    """An option's or a convertible's file is then more likely late than its trading halted."""
    window = plan.windows[0]
    return dict(old_price.arguments)["day"] == str(window.market.date_of(window.stop - 2))


def _is_first_missed(plan: DayPlan, old_book: Notice) -> bool:
    positions = plan.portfolio.positions
    return positions is not None and positions.is_dir() and dict(old_book.arguments)["days"] == 1


def first_day_due(settings: Settings, names: list[str], day: date) -> tuple[date, date | None]:
    """Where catching up begins, and the first missed day that lies further back, if any.

    It never goes behind the first run, so a new project does not compute its whole history.
    """
    with snapshot(settings) as seen:
        calendar = seen.calendar
        first, last = health.run_span(seen.connection, names, day - timedelta(1))
    if first is None or last is None:
        return day, None
    start = max(first, min([day, *calendar.before(day, settings.operations.catch_up_days)]))
    return start, calendar.after(last) if calendar.after(last) < start else None


def combined(settings: Settings, earlier: IngestSummary, later: IngestSummary) -> IngestSummary:
    """Two ingests as one, less the faults of the first that the second has mended."""
    with Warehouse(settings.warehouse).read() as connection:
        held = {(day.symbol, day.trade_date) for day in health.quarantined_days(connection)}
    refused = {file.path for file in later.files if file.status == "still_refused"}
    kept = [f for f in earlier.files if not f.status.endswith("refused") or f.path in refused]
    files = {f.path: f for f in kept}
    files |= {f.path: f for f in later.files if f.path not in refused or f.path not in files}
    checks = [c for c in earlier.failed_checks if (c.symbol, c.trade_date) in held]
    return IngestSummary(
        tuple(files.values()),
        tuple(dict.fromkeys([*checks, *later.failed_checks])),
        earlier.changed_days + later.changed_days,
        earlier.unchanged_files,
        later.notes,
    )
