"""Computes portfolio-days batch by batch: read -> the pipeline's stages as tasks -> commit."""

from collections.abc import Callable, Sequence
from datetime import date

from tasks.results import Computed, commit
from tasks.stages import AsTasks
from tickvar.pipeline.results import Result
from tickvar.pipeline.stages import forecast_days
from tickvar.planning.batches import in_batches
from tickvar.planning.plan import DayPlan
from warehouse.connection import Warehouse
from warehouse.results.inputs import read_market
from warehouse.results.paths import KeptPaths
from warehouse.results.planning import Work


def compute_days(
    warehouse: Warehouse,
    stale: Sequence[Work],
    workers: int,
    advance: Callable[[int], None],
    last_day: date,
) -> dict[str, Result]:
    """Tells `advance` of each count of days committed. Gives the last day's next-day results."""
    next_day: dict[str, Result] = {}
    work = {(day.plan.name, day.plan.day): day for day in stale}
    for plans in in_batches([day.plan for day in stale], workers):
        paths = KeptPaths(warehouse.path)
        market = read_market(warehouse.read, [r for plan in plans for r in plan.requests], paths)
        days = forecast_days(plans, market, AsTasks(_span(plans), workers))
        commit(
            warehouse, Computed(_span(plans), [(work[d.plan.name, d.plan.day], d) for d in days])
        )
        last = [result for day in days if day.plan.day == last_day for result in day.results]
        paths.keep(last)
        next_day |= {result.request.name: result for result in last if "1d" in result.horizons}
        advance(len(plans))
        del market, days, last  # before the next batch's are made
    return next_day


def _span(plans: Sequence[DayPlan]) -> str:
    names = {plan.name for plan in plans}
    days = " to ".join(map(str, dict.fromkeys([plans[0].day, plans[-1].day])))
    return f"{names.pop()} {days}" if len(names) == 1 else days
