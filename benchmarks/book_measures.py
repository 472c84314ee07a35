"""A book's next-day, ten-day and stressed risk from daily bars, with no warehouse."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date

import polars as pl

from tickvar.arrays import Floats
from tickvar.library.market import BarMarket
from tickvar.market.calendar import Calendar
from tickvar.pipeline.measures import HOLDING_DAYS, BookRisk, stressed_risk
from tickvar.pipeline.results import HorizonResult
from tickvar.pipeline.stages import forecast_requests
from tickvar.planning.measures import MeasurePlanner
from tickvar.risk.holding_period import held_risk
from tickvar.settings.portfolio import Portfolio

LEVELS = (0.95, 0.975, 0.99)


class MeasuredBook:
    """`market` has accepted bars. Those of other symbols only show when the market was open."""

    def __init__(self, market: pl.DataFrame, weights: Mapping[str, float]) -> None:
        calendar = Calendar(traded=frozenset(market["trade_date"].unique()))
        self.market = BarMarket(market, calendar)
        daily = {"models": ["headline"]}
        portfolio = Portfolio.model_validate(
            {"weights": weights, "levels": LEVELS, "on_missing": "hold", "daily": daily}
        )
        span = min(calendar.traded), max(calendar.traded)
        planner = self.market.planner(portfolio, self.market.books(portfolio), *span, history=True)
        self.planner, self.data = MeasurePlanner(planner, {}), self.market.data(planner)
        self.bars = self.data.daily

    def forecasts(self, days: Sequence[date]) -> Iterator[tuple[date, HorizonResult, Floats]]:
        """At the close of each day that has a forecast: its result, and ten-day VaR and ES."""
        requests = {day: request for day in days for request in self.planner.plan(day).requests}
        results = forecast_requests(list(requests.values()), self.data)
        for day, request in requests.items():
            made = results[request.key].horizons["1d"]
            next_day = made.forecasts["headline"]
            yield day, made, held_risk(made.exposure, next_day, HOLDING_DAYS)

    def stressed(self, day: date) -> list[BookRisk]:
        plan = self.planner.plan(day)
        states = self.planner.market
        states = states.select(plan.symbols, slice(states.row_of(day) + 1))
        history = self.market.history(states).of(plan.book.factors, plan.symbols)
        found = stressed_risk(plan.book, history, plan.portfolio)
        return [risk for risk in found if isinstance(risk, BookRisk)]
