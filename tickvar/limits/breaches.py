"""Follows breaches from day to day: since when each has stood, and what started it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import NamedTuple

from tickvar.limits.checks import Cause, Check, Facts, Key, judge
from tickvar.messages.phrase import phrase
from tickvar.settings.limits import Limit

_TAKEN_AWAY = phrase("The limit is no longer set.")


class Entry(NamedTuple):
    """A check that the record lacks. It `starts` a breach, `ends` the one given, or neither."""

    portfolio: str
    day: date
    check: Check
    starts: bool = False
    ends: Check | None = None


@dataclass
class Breaches:
    """Give it a portfolio's days in order. `standing` has the breaches of the day before."""

    portfolio: str
    limits: Sequence[Limit]
    standing: dict[Key, Check] = field(default_factory=dict)

    def on(
        self,
        day: date,
        facts: Facts,
        recorded: Sequence[Check],
        cause_of: Callable[[Check], Cause | None],
    ) -> list[Entry]:
        """What to add to the day's `recorded` checks, which come oldest first."""
        newest = {check.key: check for check in recorded}
        decided = self.standing | {check.key: check for check in recorded if check.decides}
        followed = self.standing | newest
        checks = {check.key: check for check in judge(self.limits, facts, followed)}
        for key in followed.keys() - checks.keys():
            checks[key] = Check(*key, None, None, None, "unknown", _TAKEN_AWAY)
        entries = []
        for key, check in sorted(checks.items()):
            if check.status == "breach":
                check = self.standing[key] = self._dated(check, day, newest, cause_of)
            elif check.decides:
                self.standing.pop(key, None)
            if check != newest.get(key):
                was = decided[key] if key in decided and decided[key].status == "breach" else None
                starts = check.status == "breach" and was is None
                ends = was if check.decides and check.status != "breach" else None
                entries.append(Entry(self.portfolio, day, check, starts, ends))
        return entries

    def _dated(
        self,
        check: Check,
        day: date,
        newest: Mapping[Key, Check],
        cause_of: Callable[[Check], Cause | None],
    ) -> Check:
        if earlier := self.standing.get(check.key):
            return replace(check, since=earlier.since, cause=earlier.cause)
        dated, before = replace(check, since=day), newest.get(check.key)
        # What told the cause on the day itself may no longer be stored.
        if before and before.cause and replace(before, cause=None) == dated:
            return before
        return replace(dated, cause=cause_of(check))
