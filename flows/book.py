"""The step of a run that measures each book beyond its one-day VaR. Imports no Prefect."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import TYPE_CHECKING

from tickvar.pipeline.jobs import Runner, in_turn
from tickvar.planning.comparisons import Comparison
from tickvar.settings import Settings
from warehouse.book.comparisons import comparisons_due, store_comparisons
from warehouse.book.measures import Due, measure_failures, measures_due, store_measures
from warehouse.connection import Warehouse
from warehouse.results.bars import read_history
from warehouse.snapshot import snapshot

# The models take seconds to load, which a day that is up to date need not pay.
if TYPE_CHECKING:
    from tickvar.pipeline.measures import BookMeasures
    from tickvar.pipeline.results import Result


@dataclass(frozen=True)
class Measured:
    """`removed` are other days whose stored measures no longer held."""

    computed: bool
    compared: int
    removed: tuple[date, ...]
    failures: tuple[str, ...]


def measure_books(
    settings: Settings,
    names: Sequence[str],
    day: date,
    made: "dict[str, Result] | None" = None,
    run: Runner = in_turn,
) -> dict[str, Measured]:
    """Frozen holdings, ten-day and stressed risk, replays and comparisons, unless up to date.

    `made` has the day's next-day results by portfolio, whose fits it uses, and is emptied.
    """
    warehouse = Warehouse(settings.warehouse)
    with snapshot(settings) as seen:
        unreadable = seen.unreadable(names)
        lost = {name: Measured(False, 0, (), (cause,)) for name, cause in unreadable.items()}
        if not (sound := [name for name in names if name not in lost]):
            return lost
        due = measures_due(seen, sound, day)
        comparisons = {name: comparisons_due(seen, name, day) for name in sound}
    if any(due.stale.values()) or any(comparisons.values()):
        measures = _measure(warehouse, due, made or {}, run) if due.plans else []
        compared = {name: _compare(warehouse, own) for name, own in comparisons.items() if own}
        with warehouse.write() as connection:
            store_measures(connection, due, measures)
            for name, own in compared.items():
                store_comparisons(connection, name, settings.portfolios[name], own)
    with warehouse.read() as connection:
        failures = measure_failures(connection, day)
    return lost | {
        name: Measured(
            day in due.stale[name],
            len(comparisons[name]),
            tuple(other for other in due.stale[name] if other != day),
            tuple(message for owner, message in failures if owner == name),
        )
        for name in sound
    }


def _measure(
    warehouse: Warehouse, due: Due, made: "dict[str, Result]", run: Runner
) -> "list[BookMeasures]":
    from tickvar.pipeline.measures import MeasureForecasts, MeasureHistory, gathered, serves
    from warehouse.results.inputs import read_market

    plans = {plan.name: plan for plan in due.plans if plan.book.weights}
    fits = {name: made[name] for name, plan in plans.items() if serves(made.get(name), plan)}
    unfitted = [plan.request for plan in plans.values() if plan.request and plan.name not in fits]
    market = read_market(warehouse.read, unfitted)
    forecasts = run("book", {n: MeasureForecasts(p, market, fits.get(n)) for n, p in plans.items()})
    # For the whole market, the fits and the history each take hundreds of megabytes.
    made.clear()
    del fits, market
    with warehouse.read() as connection:
        history = read_history(connection, due.states)
    past = run("book", {name: MeasureHistory(plan, history) for name, plan in plans.items()})
    return [gathered(plan, forecasts.get(plan.name), past.get(plan.name)) for plan in due.plans]


def _compare(warehouse: Warehouse, due: list[Comparison]) -> list[Comparison]:
    if not (requests := [comparison.request for comparison in due if comparison.request]):
        return due
    from tickvar.pipeline.comparisons import compare
    from warehouse.results.inputs import read_market

    return compare(due, read_market(warehouse.read, requests))
