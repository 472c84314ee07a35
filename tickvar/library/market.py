"""Daily bars in memory, which stand where the commands have a warehouse."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property

import polars as pl

from tickvar.book.closes import Closes
from tickvar.book.holdings import Books, FixedWeights
from tickvar.book.valuer import Valuer
from tickvar.errors import UsageError
from tickvar.inputs.arguments import Arguments
from tickvar.inputs.dates import read_date
from tickvar.market.calendar import Calendar, OtherMarket
from tickvar.market.history import History
from tickvar.market.panel import Panel
from tickvar.market.terms import Terms
from tickvar.pipeline.market import MarketData
from tickvar.planning.coverage import DAILY, Inventory, coverage_of_bars
from tickvar.planning.plan import Planner, days_read, symbols_read
from tickvar.pricing.series import at_settlement, with_factor_series
from tickvar.risk.replay import FIGURES
from tickvar.settings.portfolio import Portfolio

# The portfolio's name in every result.
NAME = "portfolio"


@dataclass(frozen=True, eq=False)
class BarMarket:
    """`bars` are accepted daily bars and factor series, and `calendar` has their days as traded."""

    bars: pl.DataFrame
    calendar: Calendar
    stated: Terms = field(default_factory=Terms)

    @classmethod
    def of(cls, given: Arguments) -> "BarMarket":
        return cls(with_factor_series(given.bars, given.terms), given.calendar, given.terms)

    @cached_property
    def inventory(self) -> Inventory:
        return Inventory.of_bars(self.bars)

    @cached_property
    def terms(self) -> Terms:
        """Returns on another market's calendar are in its currency, and so is their risk."""
        abroad = self.inventory.symbols if isinstance(self.calendar, OtherMarket) else ()
        return Terms({**self.stated.loaded, **{symbol: {"currency": "CNY"} for symbol in abroad}})

    def eve_of(self, start: date | str | None) -> date:
        """The last day of data that a figure for `start` rests on; by default the last of all."""
        calendar, last = self.calendar, max(self.calendar.traded)
        if start is None:
            return last
        if (wanted := read_date(start, "start")) > calendar.after(last):
            raise UsageError(f"start is {wanted}, but the returns end on {last}.")
        return max([min(calendar.traded), *calendar.before(wanted, 1)])

    def valuer(self, held: Iterable[str], priced: Sequence[str] = ()) -> Valuer:
        """Opens positions in the `held`, and has the prices of the `priced` too."""
        quoted = self.bars["close"].count() and Valuer(self.terms).quoted(held)
        closes = self._closes(priced) if priced or quoted else None
        return Valuer(self.terms, closes, self.calendar, self.inventory.has)

    def books(self, portfolio: Portfolio) -> Books:
        return FixedWeights(portfolio.weights, portfolio.value, self.valuer(portfolio.weights))

    def planner(
        self, portfolio: Portfolio, books: Books, start: date, end: date, history: bool = False
    ) -> Planner:
        """Plans any day from start to end. With `history`, it reads from each symbol's first."""
        calendar, inventory = self.calendar, self.inventory
        days = days_read(portfolio, DAILY, calendar, start, end)
        since = date.min if history else days[0]
        symbols = symbols_read(portfolio, DAILY, books.series(start, end), since)
        if history:
            days = calendar.between(min([days[0], *inventory.first_days(symbols)]), end)
        coverage = {DAILY: coverage_of_bars(self.bars, days, symbols, calendar, inventory)}
        return Planner(NAME, portfolio, books.on, coverage, inventory, calendar)

    def data(self, planner: Planner) -> MarketData:
        """All that the planner's requests can read."""
        return MarketData(daily=self._bars_of(planner.coverage[DAILY].symbols))

    def history(self, states: Panel) -> History:
        """The panel with its bars."""
        bars = self._bars_of(states.symbols).filter(pl.col("trade_date") <= states.date_of(-1))
        continuous = pl.col("price_basis") != "raw" if "price_basis" in bars.columns else False
        bars = bars.with_columns(continuous=continuous)
        return History(states.with_bars(bars, *FIGURES), bars)

    def _bars_of(self, symbols: Iterable[str]) -> pl.DataFrame:
        return self.bars.filter(pl.col("symbol").is_in(list(symbols)))

    def _closes(self, priced: Sequence[str]) -> Closes:
        if self.bars["close"].is_null().all():
            raise UsageError(
                f"A trade in shares or contracts needs the price of {priced[0]}, and returns have "
                "no prices: give the bars of `read_bars`, or give the trade as `weight`."
            )
        bars = at_settlement(self.bars).filter(pl.col("close") > 0).sort("symbol", "trade_date")
        return Closes(bars, self.inventory.symbols, self.terms, self.calendar)
