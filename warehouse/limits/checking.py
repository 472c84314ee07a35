"""Checks the limits on the days of a run, and records each check that has changed."""

from collections.abc import Iterator, Sequence
from datetime import date
from functools import partial

from tickvar.limits.breaches import Breaches, Entry
from tickvar.settings import Settings
from warehouse.connection import Warehouse
from warehouse.limits.facts import Evidence, read_directory
from warehouse.limits.record import append, breaches_before, newest_check_id, recorded
from warehouse.snapshot import Snapshot, snapshot
from warehouse.standing import runs_between


def check_limits(
    settings: Settings, names: Sequence[str], start: date, end: date, measured: bool = True
) -> list[Entry]:
    """Call it once the days are up to date. Gives the checks that start or end a breach.

    `measured` is false if the run could not renew what follows its forecasts.
    """
    while True:
        with snapshot(settings) as seen:
            newest = newest_check_id(seen.connection)
            entries = list(unrecorded(seen, names, start, end, measured))
        if not entries:
            return []
        with Warehouse(settings.warehouse).write() as connection:
            # Otherwise another run has added checks meanwhile, which may be these very ones.
            if newest_check_id(connection) == newest:
                append(connection, entries, seen.read_at)
                return [entry for entry in entries if entry.starts or entry.ends]


def unrecorded(
    seen: Snapshot, names: Sequence[str], start: date, end: date, measured: bool = True
) -> Iterator[Entry]:
    """The checks of the days with a run that differ from the newest on record."""
    connection, unreadable = seen.connection, seen.unreadable(names)
    ever = connection.execute("SELECT DISTINCT portfolio FROM limit_checks").fetchall()
    limited = [n for n in names if seen.settings.portfolios[n].all_limits or (n,) in ever]
    if not limited:
        return
    directory = read_directory(seen)
    for name in limited:
        if name in unreadable or not (runs := runs_between(connection, [name], start, end)):
            continue
        evidence = Evidence(seen, directory, name, [run.day for run in runs], measured)
        limits = seen.settings.portfolios[name].all_limits
        breaches = Breaches(name, limits, breaches_before(connection, name, start))
        checks = recorded(connection, name, start, end)
        for run in runs:
            facts, cause_of = evidence.on(run.day, run.status), partial(evidence.cause, run.day)
            yield from breaches.on(run.day, facts, checks[run.day], cause_of)
