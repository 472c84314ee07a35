"""The days and holdings that one frequency of a portfolio-day reads, and what is asked of them."""

from dataclasses import dataclass, field
from datetime import date, datetime
from functools import cached_property
from typing import NamedTuple

from tickvar.arrays import Floats
from tickvar.book.holdings import Book
from tickvar.market.calendar import Calendar
from tickvar.market.contracts import market_indices, with_relatives
from tickvar.market.panel import Panel, State
from tickvar.market.venues import without_currencies
from tickvar.planning.coverage import DAILY
from tickvar.settings.portfolio import Intraday


@dataclass(frozen=True, eq=False)
class DataWindow:
    """Rows of `market`: the fit window from `start` to `split`, then the days since up to `stop`.

    The last of them is the day of the run. Many windows share one `market`, which has no prices.
    """

    kind: str
    book: Book
    market: Panel
    start: int
    split: int
    stop: int
    forecast_day: date
    proxy: str | None = None
    known_until: datetime | None = None  # while the day's ticks are still arriving
    previous_closes: Floats | None = None  # by day and holding, for ticks
    calendar: Calendar = field(default_factory=Calendar)  # its market's, as published
    may_stand: frozenset[str] = frozenset()  # series whose last value serves for one more day

    @property
    def panel(self) -> Panel:
        return self.market.select(self.book.factors, slice(self.start, self.stop))

    @cached_property
    def own_series(self) -> tuple[str, ...]:
        """The book's series, then the indices that its stand-ins can follow."""
        indices = market_indices(self.book.series) if self.kind == DAILY else []
        return tuple(dict.fromkeys([*self.book.series, *filter(None, [self.proxy]), *indices]))

    @cached_property
    def symbols(self) -> tuple[str, ...]:
        """All that it reads: those, then the symbols that give its futures a daily history."""
        if self.kind != DAILY:
            return self.own_series
        return tuple(with_relatives(self.own_series, self.first_day))

    @property
    def whole(self) -> Panel:
        """Of all that it reads."""
        return self.market.select(self.symbols, slice(self.start, self.stop))

    @property
    def first_day(self) -> date:
        return self.market.date_of(self.start)

    @property
    def day(self) -> date:
        return self.market.date_of(self.stop - 1)

    @property
    def fit_days(self) -> list[date]:
        return self.market.days[self.start : self.split].tolist()

    @cached_property
    def history_days(self) -> int:
        """The days of the fit window on which any of its symbols but a currency was listed."""
        whole = self.market.select(without_currencies(self.symbols), slice(self.start, self.split))
        listed = whole.states != State.UNLISTED
        return int(listed.any(axis=1).sum())

    @property
    def fit_span(self) -> tuple[date, date]:
        first = self.split - max(self.history_days, 1)
        return self.market.date_of(first), self.market.date_of(self.split - 1)


class RequestKey(NamedTuple):
    """Names a request among all that are computed together, and so its result."""

    portfolio: str
    day: date
    kind: str
    variant: str


@dataclass(frozen=True, eq=False)
class Request:
    """Forecasts to make from one window. `name` is the portfolio's, and labels its tasks.

    `in_sample` asks for the steps of the fit window too, and `described` for its statistics.
    `variant` names a book that is derived from the portfolio's own, such as `unhedged`.
    """

    name: str
    window: DataWindow
    horizons: tuple[str, ...]
    models: tuple[str, ...]
    levels: tuple[float, ...]
    intraday: Intraday | None = None  # how price events and their durations are modelled
    in_sample: bool = False
    described: bool = True
    variant: str = ""

    @cached_property
    def key(self) -> RequestKey:
        return RequestKey(self.name, self.window.day, self.window.kind, self.variant)
