"""A book's next-day, ten-day and stressed risk from daily bars, with no warehouse."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date

import polars as pl

from tickvar.arrays import Floats
from tickvar.book.holdings import FixedWeights
from tickvar.book.valuer import Valuer
from tickvar.market.calendar import Calendar
from tickvar.market.contracts import with_relatives
from tickvar.market.history import History
from tickvar.pipeline.market import MarketData
from tickvar.pipeline.measures import HOLDING_DAYS, BookRisk, MeasureHistory
from tickvar.pipeline.results import HorizonResult
from tickvar.pipeline.stages import forecast_requests
from tickvar.planning.coverage import DAILY, Inventory, coverage_of_bars
from tickvar.planning.measures import MeasurePlanner
from tickvar.planning.plan import Planner
from tickvar.risk.holding_period import held_risk
from tickvar.risk.replay import FIGURES
from tickvar.settings.portfolio import Portfolio

LEVELS = (0.95, 0.975, 0.99)


class MeasuredBook:
    """`market` has accepted bars. Those of other symbols only show when the market was open."""

    def __init__(self, market: pl.DataFrame, weights: Mapping[str, float]) -> None:
        calendar = Calendar(traded=frozenset(market["trade_date"].unique()))
        first, last = min(calendar.traded), max(calendar.traded)
        symbols = with_relatives(weights, first)
        self.bars = market.filter(pl.col("symbol").is_in(symbols))
        inventory = Inventory(market["symbol"].unique().to_list(), last)
        days = calendar.between(first, last)
        coverage = {DAILY: coverage_of_bars(self.bars, days, symbols, calendar, inventory)}
        daily = {"models": ["headline"]}
        portfolio = Portfolio.model_validate(
            {"weights": weights, "levels": LEVELS, "on_missing": "hold", "daily": daily}
        )
        held = FixedWeights(portfolio.weights, None, Valuer(calendar=calendar)).on
        planner = Planner("book", portfolio, held, coverage, inventory, calendar)
        self.planner = MeasurePlanner(planner, {})

    def forecasts(self, days: Sequence[date]) -> Iterator[tuple[date, HorizonResult, Floats]]:
        """At the close of each day that has a forecast: its result, and ten-day VaR and ES."""
        requests = {day: request for day in days for request in self.planner.plan(day).requests}
        results = forecast_requests(list(requests.values()), MarketData(daily=self.bars))
        for day, request in requests.items():
            made = results[request.key].horizons["1d"]
            next_day = made.forecasts["headline"]
            yield day, made, held_risk(made.exposure, next_day, HOLDING_DAYS)

    def stressed(self, day: date) -> list[BookRisk]:
        plan = self.planner.plan(day)
        states = self.planner.market
        states = states.select(plan.symbols, slice(states.row_of(day) + 1))
        bars = self.bars.with_columns(continuous=False)
        found = MeasureHistory(plan, History(states.with_bars(bars, *FIGURES), bars)).run()
        return [risk for risk in found["stressed"] if isinstance(risk, BookRisk)]
