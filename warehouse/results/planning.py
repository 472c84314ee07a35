"""Which portfolio-days are missing or stale: each day's plan against its stored run."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from functools import partial

from tickvar.messages.phrase import joined, parts_of, phrase
from tickvar.planning.plan import DayPlan, Planner
from warehouse.connection import Warehouse, transaction
from warehouse.results.ledger import UNNAMED_CHANGE, Days, Ledger, Work, work_on
from warehouse.snapshot import Snapshot

RUNS = Ledger("runs", "trade_date")
_CHANGES_NAMED = 3


def plan_work(seen: Snapshot, days: Days, forced: str | None = None) -> list[Work[DayPlan]]:
    """Each portfolio's days. `forced` is the reason to compute them regardless."""
    planners = seen.planners({name: (own[0], own[-1]) for name, own in days.items()})
    return [w for name in days for w in _against_runs(seen, planners[name], days[name], forced)]


def _against_runs(
    seen: Snapshot, planner: Planner, days: Sequence[date], forced: str | None
) -> Iterator[Work[DayPlan]]:
    """Runs on days that have since proved to be holidays are withdrawn with their eve's."""
    calendar = seen.calendar
    stored = RUNS.entries(seen, planner.name, days[0], calendar.after(days[-1]))
    holidays = sorted(day for day in stored if not calendar.is_open(day))
    for day in days:
        plan = planner.plan(day)
        changed_data = partial(planner.changed_data, plan, most=_CHANGES_NAMED)
        work = work_on(plan, stored.get(day), seen, forced, changed_data)
        closed = holidays[bisect_right(holidays, day) : bisect_left(holidays, calendar.after(day))]
        unforeseen = [shut for shut in calendar.unforeseen if day < shut < calendar.after(day)]
        if closed or (unforeseen and day in stored and work.reason):
            shut = joined(", ", map(str, sorted({*closed, *unforeseen})))
            others = [reason for reason in parts_of(work.reason or "") if reason != UNNAMED_CHANGE]
            reason = joined("; ", [phrase("the market was closed on {items}", items=shut), *others])
            work = replace(work, reason=reason, withdrawn=tuple(closed))
        yield work


def confirm_days(warehouse: Warehouse, fresh: Sequence[Work[DayPlan]]) -> None:
    """Data that changed and changed back leaves a day up to date, and so not in `stale_runs`."""
    if not fresh:
        return
    with warehouse.read() as connection:
        marked = set(connection.execute("SELECT portfolio, trade_date FROM stale_runs").fetchall())
    rows = [(w.read_at, w.plan.name, w.plan.day, str(w.plan.fingerprint)) for w in fresh]
    if rows := [row for row in rows if row[1:3] in marked]:
        with warehouse.write() as connection, transaction(connection):
            connection.executemany(
                """UPDATE runs SET read_at = ?
                WHERE portfolio = ? AND trade_date = ? AND fingerprint = ?""",
                rows,
            )


def eves_of_closures(seen: Snapshot, name: str, before: date) -> list[date]:
    """Earlier runs whose next-day forecast is for a day that has since proved to be a closure."""
    if not (calendar := seen.calendar).unforeseen:
        return []
    rows = seen.connection.execute(
        """SELECT DISTINCT run_date FROM holdings
        WHERE portfolio = ? AND run_date < ? AND frequency = 'daily'
            AND list_contains(?, trade_date)
        ORDER BY run_date""",
        [name, before, sorted(calendar.unforeseen)],
    ).fetchall()
    return [day for (day,) in rows if calendar.is_open(day)]
