"""Which portfolio-days are missing or stale: each day's plan against its stored run."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime

from tickvar.planning.fingerprint import Fingerprint
from tickvar.planning.plan import DayPlan, Planner
from warehouse.connection import Warehouse, transaction
from warehouse.snapshot import Snapshot

_CHANGES_NAMED = 3
_UNNAMED = "the trading days or the data that it reads changed"


@dataclass(frozen=True)
class Work:
    """A portfolio-day, and why it needs computing; `reason` is None where it is up to date.

    `closed_days` follow it and have runs, but have since proved to be holidays. It has `changed`
    where its stored run has another fingerprint.
    """

    plan: DayPlan
    reason: str | None
    read_at: datetime
    closed_days: tuple[date, ...] = ()
    changed: bool = False


def plan_work(
    seen: Snapshot, days: Mapping[str, Sequence[date]], forced: str | None = None
) -> list[Work]:
    """Each portfolio's days. `forced` is the reason to compute them regardless."""
    read_at = datetime.now(UTC).replace(tzinfo=None)
    planners = seen.planners({name: (own[0], own[-1]) for name, own in days.items()})
    return [w for n in days for w in _against_runs(seen, planners[n], days[n], forced, read_at)]


def _against_runs(
    seen: Snapshot, planner: Planner, days: Sequence[date], forced: str | None, read_at: datetime
) -> Iterator[Work]:
    calendar = seen.calendar
    rows = seen.connection.execute(
        """SELECT trade_date, crashed, read_at, data_digest, holdings_digest, settings_digest,
            model_version
        FROM runs WHERE portfolio = ? AND trade_date BETWEEN ? AND ?""",
        [planner.name, days[0], calendar.after(days[-1])],
    ).fetchall()
    stored = {day: (crashed, at, Fingerprint(*parts)) for day, crashed, at, *parts in rows}
    holidays = sorted(day for day in stored if not calendar.is_open(day))
    for day in days:
        plan, reasons = planner.plan(day), ["not computed yet"]
        if day in stored:
            crashed, then, fingerprint = stored[day]
            reasons = list(_changes(planner, plan, fingerprint, then))
            reasons += ["the last attempt crashed"] * crashed + ([forced] if forced else [])
        closed = holidays[bisect_right(holidays, day) : bisect_left(holidays, calendar.after(day))]
        unforeseen = [shut for shut in calendar.unforeseen if day < shut < calendar.after(day)]
        if closed or (unforeseen and day in stored and reasons):
            shut = ", ".join(map(str, sorted({*closed, *unforeseen})))
            reasons = [f"the market was closed on {shut}", *(r for r in reasons if r != _UNNAMED)]
        changed = day in stored and stored[day][2] != plan.fingerprint
        yield Work(plan, "; ".join(reasons) or None, read_at, tuple(closed), changed)


def confirm_days(warehouse: Warehouse, fresh: Sequence[Work]) -> None:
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


def _changes(planner: Planner, plan: DayPlan, old: Fingerprint, then: datetime) -> Iterator[str]:
    others = list(plan.fingerprint.changes_from(old))
    yield from others
    if plan.fingerprint.data == old.data or plan.fingerprint.version != old.version:
        return
    if changed := planner.changed_data(plan, then, _CHANGES_NAMED):
        yield f"new or changed data for {changed}"
    elif not others:
        yield _UNNAMED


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
