"""Which days a command means, and which of them need computing. Imports no Prefect."""

from datetime import date

from tickvar.errors import TickvarError, UsageError
from tickvar.market.calendar import FIRST_DAY
from tickvar.planning.plan import DayPlan
from warehouse.results.ledger import Days, Work
from warehouse.results.planning import eves_of_closures, plan_work
from warehouse.snapshot import Snapshot


def newest_day(seen: Snapshot, names: list[str]) -> date:
    if (day := seen.newest_day(names)) is None:
        raise TickvarError(
            f"The warehouse holds no data: put tick or bar files in {seen.settings.inbox}."
        )
    return day


def chosen_day(seen: Snapshot, name: str, day: date | None) -> date:
    """The last trading day up to `day`; by default the newest with data."""
    day = day or newest_day(seen, [name])
    if not FIRST_DAY <= day < date(date.max.year, 1, 1):
        raise UsageError(f"There is no book to measure on {day}: check the year.")
    return day if seen.calendar.is_open(day) else seen.calendar.before(day, 1)[0]


def plan_range(
    seen: Snapshot, names: list[str], start: date, end: date, forced: str | None = None
) -> list[Work[DayPlan]]:
    return plan_work(seen, days_to_run(seen, names, start, end), forced)


def days_to_run(seen: Snapshot, names: list[str], start: date, end: date) -> Days:
    """The trading days of a range, after any earlier run whose forecast day proved a closure."""
    if start > end:
        raise UsageError(f"The start, {start}, is after the end, {end}.")
    if not (days := seen.calendar.between(start, end)):
        span = f"on {start}" if start == end else f"from {start} to {end}"
        opens = seen.calendar.after(end)
        raise UsageError(f"The market is closed {span}; it next opens on {opens}.")
    return {name: [*eves_of_closures(seen, name, days[0]), *days] for name in names}
