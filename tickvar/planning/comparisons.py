"""The plan of a day's comparisons: its next-day VaR beside that of books derived from its own."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import date

from tickvar.book.derived import has_traded, unhedged
from tickvar.book.holdings import Book
from tickvar.estimation.identity import digest
from tickvar.messages.notice import Notice, NoticeError, notice
from tickvar.planning.coverage import DAILY
from tickvar.planning.fingerprint import Fingerprint
from tickvar.planning.plan import DayPlan, Planner
from tickvar.planning.window import Request

UNTRADED, UNHEDGED, MARGINED = "untraded", "unhedged", "margined"


@dataclass(frozen=True)
class StoredRun:
    """A run's next-day book, and its leading model's VaR by level.

    `method` stands for its settings and its model version.
    """

    day: date
    fingerprint: str
    method: str
    book: Book
    var: Mapping[float, float]


@dataclass(frozen=True)
class ComparisonPlan:
    """`earlier` is the run that forecast this one's day, and `derived` has each book's own plan.

    A comparison that is `settled` needs no model: it has its VaR by level, or a reason for none.
    """

    name: str
    model: str
    run: StoredRun
    earlier: StoredRun | None
    derived: Mapping[str, DayPlan]
    settled: Mapping[str, Mapping[float, float] | Notice] = field(default_factory=dict)

    @property
    def day(self) -> date:
        return self.run.day

    @property
    def requests(self) -> list[Request]:
        return [request for plan in self.derived.values() for request in plan.requests]

    @property
    def fingerprint(self) -> Fingerprint:
        runs = self.run.fingerprint, self.earlier and self.earlier.fingerprint
        books = ((variant, plan.fingerprint) for variant, plan in self.derived.items())
        return Fingerprint(digest(*books), digest(*runs), self.model)


def plan_comparisons(
    name: str,
    model: str,
    run: StoredRun,
    earlier: StoredRun | None,
    carried_forward: Callable[[Book], Book],
    planner_of: Callable[[list[Book]], Planner],
    margined: Book | None = None,
) -> ComparisonPlan | None:
    """None where there is nothing to compare with.

    `carried_forward` gives the earlier book at this day's prices, had nothing been traded.
    `margined` has the positions whose losses are paid in cash.
    """
    books: dict[str, Book] = {}
    settled: dict[str, Mapping[float, float] | Notice] = {}
    if earlier is not None:
        if earlier.method != run.method:
            settled[UNTRADED] = notice("note", "skipped.other_method")
        elif has_traded(earlier.book, run.book):
            try:
                books[UNTRADED] = carried_forward(earlier.book)
            except NoticeError as error:
                settled[UNTRADED] = error.notices[0]
        else:
            settled[UNTRADED] = run.var
    if rest := unhedged(run.book):
        books[UNHEDGED] = rest
    if margined:
        books[MARGINED] = margined
    if not books:
        return ComparisonPlan(name, model, run, earlier, {}, settled) if settled else None
    planner = planner_of(list(books.values()))
    derived = {
        variant: planner.plan(run.day, [DAILY], book).only("1d", model, variant)
        for variant, book in books.items()
    }
    return ComparisonPlan(name, model, run, earlier, derived, settled)
