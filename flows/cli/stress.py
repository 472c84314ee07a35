"""A day's book under named periods and typed shocks. Nothing is written."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

from flows.planning import chosen_day
from tickvar.book.holdings import Book, GivenBooks
from tickvar.book.typed import ALL
from tickvar.planning.coverage import DAILY
from tickvar.planning.measures import MeasurePlanner, held_on
from tickvar.planning.plan import symbols_read
from tickvar.risk.replay import Held, Replay, replays
from tickvar.risk.shocks import shocked
from tickvar.settings import Settings
from tickvar.settings.stress import Period
from warehouse.results.bars import read_history
from warehouse.snapshot import snapshot


@dataclass(frozen=True)
class Stress:
    """`shocked` is empty where no shock was given."""

    portfolio: str
    day: date
    held_on: date
    book: Book
    replays: list[Replay]
    shocked: list[Held]


def stress(
    settings: Settings,
    name: str,
    periods: Mapping[str, Period],
    shocks: Mapping[str, float],
    day: date | None = None,
) -> Stress:
    portfolio = settings.portfolios[name]
    with snapshot(settings) as seen:
        day = chosen_day(seen, name, day)
        held = held_on(portfolio, seen.calendar, day)
        book, replayed = seen.books(name, held, held).on(held), []
        if book.weights and periods:
            planners = seen.planners({name: (day, day)}, GivenBooks([book]), history=True)
            states = MeasurePlanner(planners[name], periods).market
            read = symbols_read(portfolio, DAILY, book.series)
            history = read_history(seen.connection, states).of(book.factors, read)
            replayed = replays(book, history, periods, portfolio.proxy)
    moved = shocked(book, shocks, shocks.get(ALL, 0.0)) if shocks else []
    return Stress(name, day, held, book, replayed, moved)
