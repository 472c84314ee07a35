"""The plan of a portfolio that is made from others. It has no figure that one of them lacks."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

from tickvar.book.combined import TotalUncovered, no_figure
from tickvar.book.holdings import Book
from tickvar.estimation.identity import digest
from tickvar.messages.notice import Notice
from tickvar.planning.coverage import DAILY
from tickvar.planning.fingerprint import Fingerprint
from tickvar.planning.plan import DayPlan, Planner, kinds_read


@dataclass(frozen=True)
class CombinedPlan(DayPlan):
    """With the same day's plan of each portfolio that it is made from."""

    parts: tuple[DayPlan, ...]


@dataclass(frozen=True)
class CombinedPlanner(Planner):
    """A gap that stops a small fund is no less a gap for being a small part of the whole."""

    parts: Sequence[Planner]

    def plan(self, day: date, kinds: Sequence[str] = (), held: Book | None = None) -> CombinedPlan:
        own = super().plan(day, kinds, held)
        parts = tuple(
            part.plan(day, shared)
            for part in self._parts
            if (shared := [k for k in kinds_read(part.portfolio) if k in kinds or not kinds])
        )
        lacking = {r.window.kind: list(_lacking(parts, r.window.kind)) for r in own.requests}
        requests = tuple(request for request in own.requests if not lacking[request.window.kind])
        causes = (found for causes in lacking.values() for found in causes)
        notices = tuple(dict.fromkeys([*causes, *own.notices]))
        prints = [own.fingerprint, *(part.fingerprint for part in parts)]
        fingerprint = Fingerprint(
            digest(*(one.data for one in prints)),
            digest(*(one.holdings for one in prints)),
            digest(*(one.settings for one in prints), self.portfolio.parts),
        )
        facts = own.name, own.portfolio, day, own.windows
        return CombinedPlan(*facts, requests, notices, fingerprint, parts)

    def as_modelled(self, kind: str, book: Book, day: date) -> Book:
        """A member that is whole for the next day may be partial within the day."""
        book = super().as_modelled(kind, book, day)
        if kind == DAILY or not isinstance(book.uncovered, TotalUncovered):
            return book
        partial = tuple(
            part.name
            for part in self._parts
            if any(window.book.partial for window in part.plan(day, [kind]).windows)
        )
        marked = replace(book, uncovered=replace(book.uncovered, partial_members=partial))
        kept = (found for found in book.notices if found.code != "uncovered.members")
        named = (found for found in marked.why_partial if found.code == "uncovered.members")
        return replace(marked, notices=(*named, *kept))

    @cached_property
    def _parts(self) -> list[Planner]:
        """They see the data that this one sees, which a watch replaces."""
        return [replace(p, coverage=self.coverage, calendar=self.calendar) for p in self.parts]


def _lacking(parts: Sequence[DayPlan], kind: str) -> Iterator[Notice]:
    """A part that holds only cash has no figure, and needs none."""
    for part in parts:
        forecast = any(request.window.kind == kind for request in part.requests)
        empty = any(w.kind == kind and not w.book.positions for w in part.windows)
        if kind in kinds_read(part.portfolio) and not (forecast or empty):
            yield no_figure(part.name, part.notices)
