"""A day's book under named periods and typed shocks. Nothing is written."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

from tickvar.book.changes import shocked
from tickvar.book.holdings import Book
from tickvar.book.replay import Held, Replay, replay
from tickvar.settings import Settings
from tickvar.settings.stress import Period
from warehouse.book.inputs import chosen_day, held_on, read_history
from warehouse.connection import Warehouse
from warehouse.results.books import books_of
from warehouse.results.planning import calendar_of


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
    with Warehouse(settings.warehouse).read() as connection:
        calendar = calendar_of(connection, settings)
        day = chosen_day(connection, portfolio, calendar, day)
        held = held_on(portfolio, calendar, day)
        book = books_of(connection, portfolio)[1](held)
        replays = []
        if book.weights and periods:
            history = read_history(connection, book, calendar, day)
            replays = [replay(book, history, *named) for named in periods.items()]
    return Stress(name, day, held, book, replays, shocked(book, shocks) if shocks else [])
