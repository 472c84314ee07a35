"""Judges a day's figures against a portfolio's limits."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Literal

from tickvar.limits.exposures import COUNTED_ALONE, Exposures, Figure, Figures
from tickvar.limits.kinds import KINDS
from tickvar.messages.phrase import phrase
from tickvar.settings.limits import Limit

Status = Literal["breach", "unknown", "warning", "ok"]
Cause = Literal["trades", "prices", "limit"]
# A kind of limit, and a subject.
Key = tuple[str, str]

WORST_FIRST: tuple[Status, ...] = ("breach", "unknown", "warning", "ok")
PARTIAL = phrase("The figure is partial.")
_NO_FIGURE = phrase("This day has no such figure.")


@dataclass(frozen=True)
class Check:
    """A row of `limit_checks`. It has no `bound` if it records that the limit was taken away."""

    name: str
    subject: str
    value: float | None
    bound: float | None
    warning: float | None
    status: Status
    note: str | None = None
    since: date | None = None
    cause: Cause | None = None

    @property
    def key(self) -> Key:
        return self.name, self.subject

    @property
    def decides(self) -> bool:
        """Whether it can start or end a breach. A day that cannot be judged does neither."""
        return self.status != "unknown" or self.bound is None

    @property
    def use(self) -> float | None:
        """How much of the limit is used: one at the bound. None without both numbers."""
        if self.value is None or self.bound is None:
            return None
        used, room = (
            (self.bound, self.value) if KINDS[self.name].floor else (self.value, self.bound)
        )
        return used / room if room else None

    @property
    def rank(self) -> tuple[int, float]:
        """Sorts the worst first."""
        return WORST_FIRST.index(self.status), -(self.use or 0.0)


@dataclass(frozen=True)
class Facts:
    """What is known of one portfolio on one day. `doubt` says why its book is not to be trusted."""

    exposures: Exposures | None
    stored: Mapping[Key, Figure] = field(default_factory=dict)
    doubt: str | None = None
    why_missing: str = _NO_FIGURE

    def figures(self, limit: Limit) -> Figures:
        kind, missing = KINDS[limit.name], Figure(None, note=self.doubt or self.why_missing)
        if kind.measure and self.exposures:
            found = kind.measure(self.exposures)
        else:
            found = {limit.subject: self.stored.get((limit.name, limit.subject), missing)}
        if self.doubt and not kind.floor:  # The unit value is the custodian's, whatever the book.
            return {subject: Figure(f.value, math.inf, self.doubt) for subject, f in found.items()}
        return found


def is_past(name: str, value: float, level: float | None) -> bool:
    """A figure may equal its bound, but a line on the unit value is reached by touching it."""
    if level is None:
        return False
    return round(value, 12) <= level if KINDS[name].floor else round(value, 12) > level


def judge(limits: Sequence[Limit], facts: Facts, followed: Collection[Key] = ()) -> Iterator[Check]:
    """A check of each limit, and of each issuer or industry that is held or is `followed`."""
    for limit in limits:
        figures = facts.figures(limit)
        subjects = set(figures)
        if KINDS[limit.name].measure:
            subjects |= {subject for name, subject in followed if name == limit.name}
        subjects -= set(limit.exempt)
        for subject in sorted(subjects):
            check = _checked(limit, subject, figures.get(subject) or figures[""])
            # Beside named subjects, the rest matter only if they might be past the bound.
            hides = check.status != "ok" or check.key in followed
            if subject or len(subjects) == 1 or hides:
                yield check


def before_and_after(
    limits: Sequence[Limit], before: Facts, after: Facts
) -> list[tuple[Check, Check]]:
    """Each check on both sides of a trade. No trade moves the unit value, so that is left out."""
    moved = [limit for limit in limits if not KINDS[limit.name].floor]
    keys = {check.key for facts in (before, after) for check in judge(moved, facts)}
    return list(zip(judge(moved, before, keys), judge(moved, after, keys), strict=True))


def _checked(limit: Limit, subject: str, figure: Figure) -> Check:
    name, (value, slack, note) = limit.name, figure
    status: Status
    if value is not None and is_past(name, value, limit.bound):
        status = "breach"
    elif value is None or is_past(name, value + slack, limit.bound):
        status = "unknown"
    else:
        status = "warning" if is_past(name, value, limit.warning) else "ok"
    if math.isfinite(slack) and slack and status != "unknown":
        note = None  # The doubt changes nothing.
    value = round(value, 12) if value is not None and math.isfinite(value) else None
    return Check(name, subject, value, limit.bound, limit.warning, status, note)


@dataclass(frozen=True)
class DayLimits:
    """A day's checks as people see them, worst first.

    `checks` has every breach and warning, and else the worst check of each limit. `overtaken` are
    breaches of this day that a later check no longer finds. `outdated` is true where the settings
    have other limits than were checked. `counted_alone` is the weight with no known issuer.
    """

    checks: tuple[Check, ...] = ()
    overtaken: tuple[Check, ...] = ()
    outdated: bool = False
    counted_alone: float = 0.0

    @classmethod
    def of(cls, record: Sequence[Check], limits: Sequence[Limit]) -> "DayLimits":
        """From all the day's rows, oldest first, and the limits that are set now."""
        newest = {check.key: check for check in record}
        standing = [check for check in newest.values() if check.bound is not None]
        breaches = {check.key: check for check in record if check.status == "breach"}
        checked = {(*_limit_of(check), check.bound, check.warning) for check in standing}
        return cls(
            notable(standing),
            tuple(check for key, check in breaches.items() if newest[key].status != "breach"),
            checked != {limit[:4] for limit in limits},
            math.fsum(check.value or 0.0 for check in standing if check.note == COUNTED_ALONE),
        )

    def breaches_var(self, horizon: str) -> bool:
        return any(check.key == ("var", horizon) for check in self.having("breach"))

    def having(self, *statuses: Status) -> list[Check]:
        return [check for check in self.checks if check.status in statuses]


def notable(checks: Sequence[Check]) -> tuple[Check, ...]:
    """Worst first: every breach and warning, and the worst check of each limit."""
    ranked = sorted(checks, key=lambda check: (check.rank, check.key))
    worst = {_limit_of(check): check for check in reversed(ranked)}
    return tuple(c for c in ranked if c.status in ("breach", "warning") or c is worst[_limit_of(c)])


def _limit_of(check: Check) -> Key:
    return check.name, "" if KINDS[check.name].measure else check.subject
