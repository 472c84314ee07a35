"""Computes portfolio-days in parallel batches, with bounded memory.

The flow's own thread does all reading and writing. Each batch runs in a thread that only submits
tasks and waits for them.
"""

import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextvars import copy_context
from dataclasses import replace
from itertools import groupby

from tasks.compute import AsTasks
from tasks.results import Computed, commit
from tickvar.pipeline.coverage import DAILY, TICKS
from tickvar.pipeline.day import forecast_day
from tickvar.pipeline.market import MarketData
from warehouse.connection import Warehouse
from warehouse.results.planning import Work, read_market

# A batch reads its days' ticks and their shared window once; this bounds what it holds.
_SYMBOL_DAYS_OF_TICKS = 24
_MOST_DAYS = 25


def compute_days(
    warehouse: Warehouse, stale: list[Work], workers: int, advance: Callable[[], None]
) -> None:
    """Computes and commits each day, calling `advance` as each is computed."""
    stopping = threading.Event()
    running: set[Future[Computed]] = set()

    def commit_finished() -> None:
        for future in wait(running, return_when=FIRST_COMPLETED).done:
            running.remove(future)
            commit(warehouse, future.result())

    with ThreadPoolExecutor(workers) as pool:
        try:
            for batch in _batches(stale, workers):
                # One batch waits its turn, so that no core idles during a commit.
                while len(running) > workers or (running and _is_large(batch)):
                    commit_finished()
                with warehouse.read() as connection:
                    reaches = [reach for work in batch for reach in work.plan.reaches]
                    market = read_market(connection, reaches, batch[0].plan.portfolio)
                running.add(
                    pool.submit(copy_context().run, _compute, batch, market, advance, stopping)
                )
            while running:
                commit_finished()
        finally:
            stopping.set()


def _compute(
    batch: list[Work], market: MarketData, advance: Callable[[], None], stopping: threading.Event
) -> Computed:
    days = []
    for work in batch:
        if stopping.is_set():
            break
        results = forecast_day(work.plan, market, AsTasks(f"{work.plan.name} {work.plan.day}"))
        days.append((work, results))
        fits = {subject: dict(stored) for subject, stored in market.fits.items()}
        for fit in results.fits.values():
            if fit.horizon == "1d":
                fits.setdefault(fit.subject, {})[fit.fit_id] = fit.fitted
        market = replace(market, fits=fits)
        advance()
    return Computed(days)


def _batches(stale: list[Work], workers: int) -> Iterator[list[Work]]:
    """Nearby days of one portfolio, within one refit period so that they share its daily fits."""
    for _, group in groupby(stale, _period):
        days = list(group)
        size = _MOST_DAYS
        if symbols := _tick_symbols(days):
            size = max(1, min(_SYMBOL_DAYS_OF_TICKS // symbols, -(-len(stale) // workers)))
        yield from (days[start : start + size] for start in range(0, len(days), size))


def _period(work: Work) -> tuple[object, ...]:
    plan = work.plan
    refit = [reach.window[-1:] for reach in plan.reaches if reach.kind == DAILY]
    monthly = plan.portfolio.daily is not None and plan.portfolio.daily.refit == "monthly"
    return plan.name, refit if monthly and refit else (plan.day.year, plan.day.month)


def _tick_symbols(days: Iterable[Work]) -> int:
    reaches = (reach for work in days for reach in work.plan.reaches if reach.kind == TICKS)
    return max((len(reach.book.symbols) for reach in reaches), default=0)


def _is_large(batch: list[Work]) -> bool:
    """Such a day has tasks enough for every core, and two of them would double the memory."""
    return _tick_symbols(batch) > _SYMBOL_DAYS_OF_TICKS
