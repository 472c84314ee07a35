"""Which days a command means, and which of them need computing. Imports no Prefect."""

from datetime import date

from tickvar.errors import TickvarError, UsageError
from tickvar.settings import Settings
from warehouse.connection import Warehouse
from warehouse.results.planning import Work, calendar_of, newest_day, plan_work


def run_day(settings: Settings, names: list[str], day: date | None) -> date:
    if day is None:
        with Warehouse(settings.warehouse).read() as connection:
            day = newest_day(connection, [settings.portfolios[name] for name in names])
    if day is None:
        raise TickvarError(
            f"The warehouse holds no data: put tick or bar files in {settings.inbox}."
        )
    return day


def plan_range(
    settings: Settings, names: list[str], start: date, end: date, forced: str | None = None
) -> list[Work]:
    if start > end:
        raise UsageError(f"The start, {start}, is after the end, {end}.")
    with Warehouse(settings.warehouse).read() as connection:
        calendar = calendar_of(connection, settings)
        days = calendar.between(start, end)
        if not days:
            span = f"on {start}" if start == end else f"from {start} to {end}"
            raise UsageError(
                f"The market is closed {span}; it next opens on {calendar.after(end)}."
            )
        return [
            work
            for name in names
            for work in plan_work(
                connection, name, settings.portfolios[name], calendar, days, forced
            )
        ]
