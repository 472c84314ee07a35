"""The one rule for every kind of stored result: it is due when its fingerprint has changed.

It imports no frame library, so that `status` stays quick.
"""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from typing import Generic, NamedTuple, Protocol, TypeVar

from tickvar.messages.phrase import joined, phrase
from tickvar.planning.fingerprint import Fingerprint
from tickvar.planning.window import Request
from warehouse.snapshot import Snapshot

# By portfolio, the days to plan, in order.
Days = Mapping[str, Sequence[date]]
UNNAMED_CHANGE = "the trading days or the data that it reads changed"


class Plan(Protocol):
    """What to compute for one portfolio and day, and the hash of all that it depends on."""

    @property
    def name(self) -> str: ...
    @property
    def day(self) -> date: ...
    @property
    def requests(self) -> Sequence[Request]: ...
    @property
    def fingerprint(self) -> Fingerprint: ...


AnyPlan = TypeVar("AnyPlan", bound=Plan)


class Entry(NamedTuple):
    """What a stored result was computed from."""

    fingerprint: Fingerprint
    crashed: bool
    read_at: datetime


@dataclass(frozen=True)
class Ledger:
    """The table in which one kind of result has its fingerprint, for each portfolio and day."""

    table: str
    day_column: str = "run_date"

    def entries(
        self, seen: Snapshot, name: str, start: date = date.min, end: date = date.max
    ) -> dict[date, Entry]:
        rows = seen.connection.execute(
            f"""SELECT {self.day_column}, crashed, read_at, data_digest, holdings_digest,
                settings_digest, model_version
            FROM {self.table} WHERE portfolio = ? AND {self.day_column} BETWEEN ? AND ?""",
            [name, start, end],
        ).fetchall()
        return {day: Entry(Fingerprint(*parts), crashed, at) for day, crashed, at, *parts in rows}


@dataclass(frozen=True)
class Work(Generic[AnyPlan]):
    """A plan, and why it needs computing; `reason` is None where its stored result holds.

    It has `changed` where its stored result has another fingerprint. `withdrawn` are other days of
    the portfolio whose stored results of this kind no longer hold, and are removed with it.
    """

    plan: AnyPlan
    reason: str | None
    read_at: datetime
    changed: bool = False
    withdrawn: tuple[date, ...] = ()

    @property
    def name(self) -> str:
        return self.plan.name

    @property
    def day(self) -> date:
        return self.plan.day

    @property
    def requests(self) -> Sequence[Request]:
        """Those that it needs computed."""
        return self.plan.requests if self.reason else ()


def work_on(
    plan: AnyPlan,
    stored: Entry | None,
    seen: Snapshot,
    forced: str | None = None,
    changed_data: Callable[[datetime], str] = lambda since: "",
) -> Work[AnyPlan]:
    """`forced` is a reason to compute it anyway, and `changed_data` names the newer cells."""
    if stored is None:
        return Work(plan, "not computed yet", seen.read_at)
    reasons = list(_changes(plan.fingerprint, stored, changed_data))
    reasons += ["the last attempt crashed"] * stored.crashed + ([forced] if forced else [])
    changed = stored.fingerprint != plan.fingerprint
    return Work(plan, joined("; ", reasons) or None, seen.read_at, changed)


def outdated(
    stored: Mapping[date, Entry],
    but: Collection[date],
    seen: Snapshot,
    fingerprint: Callable[[date], Fingerprint],
) -> tuple[date, ...]:
    """The stored days that no longer hold, `but` for those that are being planned."""
    return tuple(
        day
        for day, entry in sorted(stored.items())
        if day not in but
        and (
            entry.crashed or not seen.calendar.is_open(day) or entry.fingerprint != fingerprint(day)
        )
    )


def _changes(
    new: Fingerprint, stored: Entry, changed_data: Callable[[datetime], str]
) -> Iterator[str]:
    old = stored.fingerprint
    others = list(new.changes_from(old))
    yield from others
    if new.data == old.data or new.version != old.version:
        return
    if changed := changed_data(stored.read_at):
        yield phrase("new or changed data for {items}", items=changed)
    elif not others:
        yield UNNAMED_CHANGE
