"""Brings stored results up to date: plan -> compute in batches -> commit. Imports no Prefect.

Every kind of result goes this one way. A flow passes an `Executor` that makes Prefect tasks.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from datetime import date
from typing import Any, NamedTuple

from flows.planning import days_to_run
from flows.results import AFTER_FORECASTS, OUTCOMES, Batch, Forecasts, ResultKind, Results
from tasks.finished import Finished, commit_finished, refresh_backtests
from tickvar.errors import TickvarError
from tickvar.pipeline.jobs import Runner, Send, in_turn
from tickvar.planning.batches import in_batches
from tickvar.planning.plan import DayPlan
from tickvar.planning.window import Request, RequestKey
from tickvar.settings import Settings
from warehouse.connection import Warehouse
from warehouse.results.ledger import Work
from warehouse.results.planning import confirm_days
from warehouse.snapshot import snapshot

Advance = Callable[[int], None]


@dataclass(frozen=True)
class Executor:
    """How the work gets done. By default that is in this thread, with nothing shown.

    `runner` takes the name of a batch, and `progress` the count of portfolio-days to compute.
    Where the workers are other processes, `send` lets a long backfill give each a whole batch.
    """

    workers: int = 1
    runner: Callable[[str], Runner] = lambda span: in_turn
    commit: Callable[[Warehouse, Finished], object] = commit_finished
    backtest: Callable[[Warehouse, list[str]], object] = refresh_backtests
    progress: Callable[[int], AbstractContextManager[Advance]] = lambda total: nullcontext(
        lambda count: None
    )
    send: Send | None = None


class Due(NamedTuple):
    """Work of some kind, as `in_batches` takes it."""

    kind: ResultKind
    work: Work[Any]

    @property
    def day(self) -> date:
        return self.work.day

    @property
    def requests(self) -> Sequence[Request]:
        return self.work.requests


@dataclass
class Renewal:
    """The run of some portfolios. Call `forecasts`, then `after_forecasts`.

    `unreadable` has the portfolios whose positions cannot be read, with the cause. Nothing of
    theirs is replaced.
    """

    settings: Settings
    names: Sequence[str]
    executor: Executor = Executor()
    unreadable: dict[str, str] = field(default_factory=dict, init=False)
    # The last day's next-day results, whose fits serve that day's measures.
    _newest: Results = field(default_factory=dict, init=False)

    @property
    def sound(self) -> list[str]:
        return [name for name in self.names if name not in self.unreadable]

    def forecasts(self, start: date, end: date, forced: str | None = None) -> list[Work[DayPlan]]:
        """Computes the days that are missing or stale, and backtests. Gives the work of all days.

        Raises TickvarError if no portfolio's positions can be read.
        """
        kind, warehouse = Forecasts(forced), Warehouse(self.settings.warehouse)
        with snapshot(self.settings) as seen:
            self.unreadable = seen.unreadable(self.names)
            if not self.sound:
                raise TickvarError("\n".join(f"{n}: {why}" for n, why in self.unreadable.items()))
            days = days_to_run(seen, self.sound, start, end)
            work = list(kind.plan(seen, days))
        confirm_days(warehouse, [day for day in work if not day.reason])
        if due := [Due(kind, day) for day in work if day.reason]:
            with self.executor.progress(len(due)) as advance:
                self._renew(due, advance, keep_of=work[-1].day)
        with snapshot(self.settings) as seen:
            outcomes = [Due(k, one) for k in OUTCOMES for one in k.plan(seen, days) if one.reason]
        self._renew(outcomes)
        self.executor.backtest(warehouse, self.sound)
        return work

    def after_forecasts(self, start: date, end: date) -> dict[ResultKind, list[Work[Any]]]:
        """Renews the results that rest on the stored forecasts, and gives the work of each kind."""
        with snapshot(self.settings) as seen:
            self.unreadable = seen.unreadable(self.names)
            days = dict.fromkeys(self.sound, seen.calendar.between(start, end))
            kinds = [kind for step in AFTER_FORECASTS for kind in step]
            work = {kind: list(kind.plan(seen, days)) if days else [] for kind in kinds}
        for step in AFTER_FORECASTS:
            self._renew([Due(k, w) for k in step for w in work[k] if w.reason or w.withdrawn])
        return work

    def _renew(
        self, due: Sequence[Due], advance: Advance = lambda count: None, keep_of: date | None = None
    ) -> None:
        """Each batch is committed whole. The results of the day `keep_of` are kept at hand."""
        if not due:
            return
        from flows.batches import forecast_batch, serving

        warehouse, executor = Warehouse(self.settings.warehouse), self.executor
        known = serving(self._newest, _requests(due))
        if any(one.requests for one in due):
            self._newest = {}  # What has not served by now only takes memory.
        batches, made_elsewhere = self._batches(due, set(known), keep_of)
        for some in batches:
            requests, span = _requests(some), _span(some)
            batch = Batch(warehouse, executor.runner(span), next(made_elsewhere, {}))
            batch.results.update({r.key: known.pop(r.key) for r in requests if r.key in known})
            self._newest |= forecast_batch(batch, requests, keep_of)
            executor.commit(warehouse, Finished(span, list(_finished(some, batch))))
            advance(len(some))
            del batch  # before the next one's results are made

    def _batches(
        self, due: Sequence[Due], known: set[RequestKey], keep_of: date | None
    ) -> tuple[Iterable[list[Due]], Iterator[Results]]:
        """With each one's forecasts in turn, if the batches go whole to a cluster's workers.

        Stage by stage, everything that one stage gives the next would pass through this process.
        """
        from flows.batches import can_go_whole, forecast_whole

        warehouse, workers = Warehouse(self.settings.warehouse), self.executor.workers
        if (send := self.executor.send) and not known:
            batches = list(in_batches(due))
            requests = list(map(_requests, batches))
            if can_go_whole(warehouse, requests, workers):
                named = zip(map(_span, batches), requests, strict=True)
                return batches, forecast_whole(warehouse, named, send, workers, keep_of)
        return in_batches(due, workers, known), iter(())


def _requests(due: Sequence[Due]) -> list[Request]:
    return [request for one in due for request in one.requests]


def _finished(due: Sequence[Due], batch: Batch) -> Iterator[tuple[Any, list[tuple[Any, Any]]]]:
    """For each kind, its tables and its work with what came of it."""
    by_kind: Mapping[ResultKind, list[Work[Any]]] = defaultdict(list)
    for kind, work in due:
        by_kind[kind].append(work)
    for kind, works in by_kind.items():
        plans = [work.plan for work in works if work.reason]
        made = {(m.plan.name, m.plan.day): m for m in kind.finish(plans, batch)} if plans else {}
        yield kind.tables(), [(work, made.get((work.name, work.day))) for work in works]


def _span(due: Sequence[Due]) -> str:
    names = {one.work.name for one in due}
    days = " to ".join(map(str, dict.fromkeys([due[0].day, due[-1].day])))
    return f"{names.pop()} {days}".lstrip() if len(names) == 1 else days
