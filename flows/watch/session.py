"""A watch of one day, from its fits to its close. It needs no Prefect."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta

from flows.freshness import exchange_now
from flows.watch.inbox import Inbox
from flows.watch.replay import Replay
from tickvar.errors import ReadError, TickvarError, UsageError
from tickvar.live.board import Board, Moment
from tickvar.live.book import WatchedBook
from tickvar.live.feed import Feed
from tickvar.live.forecaster import Forecaster
from tickvar.live.holding import Holding
from tickvar.live.hours import Hours
from tickvar.live.plan import plan_ahead
from tickvar.live.prints import Screen
from tickvar.messages.notice import failure
from tickvar.pipeline.market import MarketData
from tickvar.planning.coverage import TICKS
from tickvar.planning.plan import DayPlan
from tickvar.settings import Settings
from warehouse import live
from warehouse.connection import Warehouse
from warehouse.results.inputs import TickReader
from warehouse.snapshot import Snapshot, snapshot

# How long after the close the day's last rows are waited for.
_OVERTIME = timedelta(minutes=30)


@dataclass(frozen=True)
class Session:
    """`books` has a `Board` that says why in place of each portfolio that cannot be forecast."""

    day: date
    source: Inbox | Replay
    books: Sequence[WatchedBook | Board]

    @property
    def is_replay(self) -> bool:
        return isinstance(self.source, Replay)

    def look(self, seconds: float) -> Moment:
        """Takes in what has come, and forecasts what it allows. `seconds` is a steady clock."""
        delivery = self.source.look(seconds)
        watched = [book for book in self.books if isinstance(book, WatchedBook)]
        rows = tuple(row for book in watched for row in book.take(delivery))
        boards = tuple(book if isinstance(book, Board) else book.board for book in self.books)
        waiting = [book.board for book in watched if not book.board.closed]
        given_up = delivery.now > Hours(self.day).close + _OVERTIME
        over = all(given_up and board.stale for board in waiting)
        return Moment(self.day, delivery.now, boards, rows, self.is_replay, over)


def open_session(
    settings: Settings,
    names: Sequence[str],
    day: date,
    speed: float | None = None,
    clock: Callable[[], datetime] = exchange_now,
) -> Session:
    """Fits each portfolio on the days before. With a `speed`, the day is replayed."""
    warehouse = Warehouse(settings.warehouse)
    with snapshot(settings) as seen:
        connection, calendar = seen.connection, seen.calendar
        if not calendar.is_open(day):
            raise UsageError(
                f"The market is closed on {day}; it next opens on {calendar.after(day)}. "
                "To try a stored day, pass --replay DAY."
            )
        plans = [_plan(seen, name, day) for name in names]
        requests = [r for plan in plans if isinstance(plan, DayPlan) for r in plan.requests]
        symbols = sorted({symbol for r in requests for symbol in r.window.book.symbols})
        closes = live.read_previous_closes(connection, symbols, day)
        habits = live.read_bar_habits(connection, symbols, day)
        settled = live.files_of_other_days(connection, day)
    source: Inbox | Replay
    if speed is None:
        today = clock if day >= clock().date() else None
        source = Inbox(settings, day, symbols, settled, habits, today)
    else:
        source = Replay(day, TickReader(warehouse.read, symbols, day, day), speed)
        if symbols and not source.days:
            raise UsageError(f"No holding has ticks or bars on {day}: replay a day that is loaded.")
    [eve] = calendar.before(day, 1)

    def holding(symbol: str) -> Holding:
        close, habit = closes.get(symbol), habits.get(symbol)
        screen = Screen(symbol, day, close.price if close else None, settings.quality)
        old = close is not None and not (close.sound and close.day >= eve)
        return Holding(screen, habit.minutes if habit else 0, old_close=old)

    return Session(day, source, [_watched(settings, plan, holding) for plan in plans])


def _plan(seen: Snapshot, name: str, day: date) -> DayPlan | Board:
    try:
        planner = seen.planner(name, day, day)
    except ReadError as error:
        return Board(name, (failure(error, "intraday"),))
    closes = live.read_previous_closes(seen.connection, planner.coverage[TICKS].symbols, day)
    # Tick prices are never adjusted, so an adjusted close cannot open their day.
    raw = {symbol: c.price for symbol, c in closes.items() if c.sound and not c.adjusted}
    return plan_ahead(planner, day, raw)


def _watched(
    settings: Settings, plan: DayPlan | Board, holding: Callable[[str], Holding]
) -> WatchedBook | Board:
    if isinstance(plan, Board):
        return plan
    if not plan.requests:
        return Board(plan.name, plan.notices)
    [request] = plan.requests
    window, read = request.window, Warehouse(settings.warehouse).read
    earlier = TickReader(read, window.book.symbols, window.first_day, window.fit_span[1])
    try:
        forecaster = Forecaster(request, MarketData(earlier))
    except TickvarError as error:
        return Board(plan.name, (*plan.notices, failure(error, "intraday")))
    holdings = {symbol: holding(symbol) for symbol in window.book.symbols}
    return WatchedBook(plan, Feed(window.book, holdings, settings.operations.watch), forecaster)
