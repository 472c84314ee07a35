"""Computes portfolio-days in parallel batches, with bounded memory.

Each batch runs in a thread that reads its data, submits tasks and waits for them. The flow's own
thread does all writing.
"""

import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, ThreadPoolExecutor, wait
from contextvars import copy_context
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby
from typing import Any

from tasks.compute import AsTasks
from tasks.results import Computed, commit
from tickvar.pipeline.coverage import DAILY, TICKS
from tickvar.pipeline.day import forecast_day
from tickvar.pipeline.market import MarketData
from tickvar.pipeline.results import Results
from tickvar.pipeline.side_by_side import side_by_side
from warehouse.connection import Warehouse
from warehouse.results.planning import Work, read_market

# A Prefect task costs as much as a small fit, so the days of a group share their tasks.
_MOST_DAYS_TOGETHER = 12
# What a day under way holds for each asset, in megabytes: about this with the default windows.
_MEGABYTES = {TICKS: 2.0, DAILY: 0.2}
_MEGABYTES_TOGETHER, _MEGABYTES_UNDER_WAY = 200, 600


def compute_days(
    warehouse: Warehouse, stale: list[Work], workers: int, advance: Callable[[int], None]
) -> None:
    """Computes and commits each day, and tells `advance` how many more are computed."""
    compute = _Compute(warehouse, advance, threading.Semaphore(workers + 1), threading.Event())
    running: dict[Future[Computed], float] = {}

    def commit_finished() -> None:
        for future in wait(running, return_when=FIRST_COMPLETED).done:
            del running[future]
            commit(warehouse, future.result())

    # One batch more than there are workers, so that none idles while a batch waits for one task.
    with ThreadPoolExecutor(workers + 1) as pool:
        try:
            for batch in _batches(stale, workers):
                size = min(len(batch), _days_together(batch)) * _megabytes(batch)
                room = max(_MEGABYTES_UNDER_WAY - size, 0)
                while len(running) > workers or sum(running.values()) > room:
                    commit_finished()
                running[pool.submit(copy_context().run, compute, batch)] = size
            while running:
                commit_finished()
        finally:
            compute.stopping.set()


@dataclass(frozen=True)
class _Compute:
    warehouse: Warehouse
    advance: Callable[[int], None]
    slots: threading.Semaphore
    stopping: threading.Event

    def __call__(self, batch: list[Work]) -> Computed:
        plans = [work.plan for work in batch]
        reaches = [reach for plan in plans for reach in plan.reaches]
        market = read_market(self.warehouse.read, reaches, plans[0].portfolio)
        tasks = AsTasks(plans[0].name, self.slots)
        days: list[tuple[Work, Results]] = []
        for group in _groups(batch):
            runs = {str(work.plan.day): partial(forecast_day, work.plan, market) for work in group}
            made = side_by_side(runs, partial(self._fan_out, tasks))
            for work, results in zip(group, made.values(), strict=True):
                days.append((work, results))
                market = _with_daily_fits(market, results)
            self.advance(len(group))
        return Computed(days)

    def _fan_out(self, tasks: AsTasks, stage: str, days: Mapping[str, Any]) -> Mapping[str, Any]:
        if self.stopping.is_set():
            raise CancelledError
        return tasks.shared(stage, days)


def _with_daily_fits(market: MarketData, results: Results) -> MarketData:
    fits = {subject: dict(stored) for subject, stored in market.fits.items()}
    for fit in results.fits.values():
        if fit.horizon == "1d":
            fits.setdefault(fit.subject, {})[fit.fit_id] = fit.fitted
    return replace(market, fits=fits)


def _batches(stale: list[Work], workers: int) -> Iterator[list[Work]]:
    """Nearby days of one portfolio, within one refit period so that they share its daily fits."""
    for _, period in groupby(stale, _period):
        days = list(period)
        if any(reach.kind == TICKS for work in days for reach in work.plan.reaches):
            yield from _evenly(days, min(_days_together(days), -(-len(stale) // workers)))
        else:
            yield days


def _groups(batch: list[Work]) -> Iterator[list[Work]]:
    """Days to run side by side. A day that makes daily fits for the next ones goes first, alone."""
    for fits, sharing in groupby(batch, _daily_fits):
        days = list(sharing)
        if fits:
            yield [days.pop(0)]
        yield from _evenly(days, _days_together(batch))


def _evenly(days: list[Work], most: int) -> Iterator[list[Work]]:
    parts = -(-len(days) // most)
    for part in range(parts):
        yield days[len(days) * part // parts : len(days) * (part + 1) // parts]


def _period(work: Work) -> tuple[object, ...]:
    plan = work.plan
    refit = [reach.window[-1:] for reach in plan.reaches if reach.kind == DAILY]
    monthly = plan.portfolio.daily is not None and plan.portfolio.daily.refit == "monthly"
    return plan.name, refit if monthly and refit else (plan.day.year, plan.day.month)


def _daily_fits(work: Work) -> list[object]:
    """Equal for days that have the same daily fits, and empty for a day with none."""
    return [(r.window[-1], r.book.symbols) for r in work.plan.reaches if r.kind == DAILY]


def _megabytes(days: Sequence[Work]) -> float:
    """Of the largest day. Ticks are apart: they are read for one task at a time."""
    return max(
        sum(_MEGABYTES[reach.kind] * len(reach.book.symbols) for reach in work.plan.reaches)
        for work in days
    )


def _days_together(days: Sequence[Work]) -> int:
    return max(1, min(_MOST_DAYS_TOGETHER, int(_MEGABYTES_TOGETHER / max(_megabytes(days), 1))))
