"""Which portfolio-days are computed together: as many as share work, within a bound on memory."""

from collections.abc import Collection, Iterator, Sequence
from datetime import date
from itertools import groupby
from operator import attrgetter
from typing import Generic, Protocol, TypeVar

from tickvar.planning.coverage import TICKS
from tickvar.planning.window import Request, RequestKey

# What a holding takes while its batch is under way, in megabytes: for each day of ticks, and for
# each set of holdings that is fitted on daily bars. About this with the default windows.
_TICKS_MEGABYTES, _DAILY_MEGABYTES = 2.0, 0.15
_MOST_MEGABYTES = 500
# A batch is committed whole, so these also bound the work that a kill can lose.
_MOST_INTRADAY_DAYS, _MOST_DAYS = 12, 250


class _HasRequests(Protocol):
    @property
    def day(self) -> date: ...
    @property
    def requests(self) -> Sequence[Request]: ...


Planned = TypeVar("Planned", bound=_HasRequests)


def in_batches(
    plans: Sequence[Planned], workers: int = 1, known: Collection[RequestKey] = ()
) -> Iterator[list[Planned]]:
    """In order of day, with a day's portfolios together, so that they share their assets' fits.

    The requests whose results are `known` take no room.
    """
    batch: _Batch[Planned] = _Batch()
    for _, own in groupby(sorted(plans, key=attrgetter("day")), key=attrgetter("day")):
        day = [(plan, [r for r in plan.requests if r.key not in known]) for plan in own]
        whole_day = [request for _, requests in day for request in requests]
        for place, (plan, requests) in enumerate(day):
            # A day that would not fit whole begins a batch.
            if batch.plans and not batch.has_room(requests if place else whole_day, workers):
                yield batch.plans
                batch = _Batch()
            batch.add(plan, requests)
    if batch.plans:
        yield batch.plans


class _Batch(Generic[Planned]):
    def __init__(self) -> None:
        self.plans: list[Planned] = []
        self._samples: set[object] = set()
        self._megabytes, self._intraday_days = 0.0, 0

    def has_room(self, requests: Sequence[Request], workers: int) -> bool:
        """Days that only use the batch's fits again stay with it, however many it has."""
        samples = self._new_samples(requests)
        return (
            self._megabytes + sum(samples.values()) <= _MOST_MEGABYTES
            and self._intraday_days < _MOST_INTRADAY_DAYS * workers
            and (len(self.plans) < _MOST_DAYS or (bool(requests) and not samples))
        )

    def add(self, plan: Planned, requests: Sequence[Request]) -> None:
        samples = self._new_samples(requests)
        self.plans.append(plan)
        self._samples |= samples.keys()
        self._megabytes += sum(samples.values())
        self._intraday_days += any(request.window.kind == TICKS for request in requests)

    def _new_samples(self, requests: Sequence[Request]) -> dict[object, float]:
        sizes: dict[object, float] = {}
        for request in requests:
            window = request.window
            key = request.name, window.kind, window.split, window.book.factors
            each = _TICKS_MEGABYTES if window.kind == TICKS else _DAILY_MEGABYTES
            if key not in self._samples:
                sizes[key] = each * len(window.book.factors)
        return sizes
