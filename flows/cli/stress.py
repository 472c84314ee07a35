"""Reads from the warehouse what a day's book is stressed on. Nothing is written."""

from collections.abc import Mapping
from datetime import date

from flows.planning import chosen_day
from tickvar.book.holdings import GivenBooks
from tickvar.book.typed import ALL
from tickvar.factor_model.factors import shocked_factor
from tickvar.pipeline.stress import Stress, stress_book
from tickvar.planning.measures import MeasurePlanner, held_on
from tickvar.settings import Settings
from tickvar.settings.stress import Period
from warehouse.factor_model.reading import read_model
from warehouse.results.bars import read_history
from warehouse.snapshot import snapshot


def stress(
    settings: Settings,
    name: str,
    periods: Mapping[str, Period],
    shocks: Mapping[str, float],
    day: date | None = None,
    stressed_var: bool = False,
    propagate: bool = False,
) -> Stress:
    portfolio = settings.portfolios[name]
    with snapshot(settings) as seen:
        day = chosen_day(seen, name, day)
        held = held_on(portfolio, seen.calendar, day)
        book, history = seen.books(name, held, held).on(held), None
        if book.weights and (periods or stressed_var):
            planners = seen.planners({name: (day, day)}, GivenBooks([book]), history=True)
            history = read_history(seen.connection, MeasurePlanner(planners[name], periods).market)
        modelled = book.weights and (propagate or any(map(shocked_factor, shocks)))
        symbols = [own for own in shocks if own != ALL and not shocked_factor(own)]
        model = read_model(seen, name, day, symbols) if modelled else None
    scenarios = periods, shocks, stressed_var, model, propagate
    return stress_book(name, portfolio, day, held, book, history, *scenarios)
