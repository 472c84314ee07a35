"""The kinds of result that a run keeps up to date. Imports no Prefect.

A kind says which results are due, what to make of their forecasts, and which tables hold them.
`flows.renewal` does the rest. The models take seconds to load, which a run with nothing to do need
not pay, so each kind imports them only when it computes.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Protocol

from tickvar.factor_model.plans import BookPlan, CrossSectionPlan
from tickvar.pipeline.jobs import Runner
from tickvar.planning.comparisons import ComparisonPlan
from tickvar.planning.liquidity import LiquidityPlan
from tickvar.planning.measures import MeasurePlan
from tickvar.planning.outcomes import OutcomePlan
from tickvar.planning.plan import DayPlan
from tickvar.planning.window import RequestKey
from warehouse.book.actual_returns import ActualPlan, plan_actual_returns
from warehouse.book.comparisons import plan_compared
from warehouse.book.liquidity import plan_liquidity
from warehouse.book.measures import plan_measures
from warehouse.book.outcomes import plan_outcomes
from warehouse.connection import Warehouse
from warehouse.factor_model.planning import plan_books, plan_cross_sections
from warehouse.results.bars import read_bars, read_history
from warehouse.results.ledger import Days, Plan, Work
from warehouse.results.planning import plan_work
from warehouse.snapshot import Snapshot

if TYPE_CHECKING:
    from tickvar.factor_model.book import BookFactors
    from tickvar.pipeline.comparisons import Comparisons
    from tickvar.pipeline.measures import BookMeasures
    from tickvar.pipeline.outcomes import RevaluedReturns
    from tickvar.pipeline.results import DayResult, Result
    from warehouse.factor_model.rows import MarketDay
    from warehouse.results.commit import Computed, Tables

Results = dict[RequestKey, "Result"]


@dataclass(frozen=True)
class Batch:
    """What a kind has at hand to finish its plans: the results of their requests, by key."""

    warehouse: Warehouse
    run: Runner
    results: Results = field(default_factory=dict)

    def take(self, plan: Plan) -> Results:
        """Hands over a plan's results, so that they are freed as soon as it has done with them."""
        return {request.key: self.results.pop(request.key) for request in plan.requests}


class ResultKind(Protocol):
    def plan(self, seen: Snapshot, days: Days) -> Iterable[Work[Any]]:
        """The work for these days, due or not."""

    def finish(self, plans: Sequence[Any], batch: Batch) -> "Sequence[Computed]":
        """One result for each plan."""

    def tables(self) -> "Tables[Any]": ...


@dataclass(frozen=True)
class Forecasts:
    """Each day's VaR and ES. `forced` is a reason to compute days that are up to date."""

    forced: str | None = None

    def plan(self, seen: Snapshot, days: Days) -> Iterable[Work[DayPlan]]:
        return plan_work(seen, days, self.forced)

    def finish(self, plans: Sequence[DayPlan], batch: Batch) -> "list[DayResult]":
        from tickvar.pipeline.results import DayResult

        return [DayResult.of(plan, batch.results) for plan in plans]

    def tables(self) -> "Tables[DayResult]":
        from warehouse.results.rows import FORECAST_TABLES

        return FORECAST_TABLES


@dataclass(frozen=True)
class RevaluedOutcomes:
    """What the positions that have no price of their own returned on the days forecast."""

    def plan(self, seen: Snapshot, days: Days) -> Iterable[Work[OutcomePlan]]:
        return plan_outcomes(seen, days)

    def finish(self, plans: Sequence[OutcomePlan], batch: Batch) -> "list[RevaluedReturns]":
        from tickvar.pipeline.outcomes import RevaluedReturns

        series = sorted({symbol for plan in plans for symbol in plan.book.series})
        span = min(plan.day for plan in plans), max(plan.states.date_of(-1) for plan in plans)
        with batch.warehouse.read() as connection:
            bars = read_bars(connection, series, *span, ["log_return"])
        return [RevaluedReturns.of(plan, bars) for plan in plans]

    def tables(self) -> "Tables[RevaluedReturns]":
        from warehouse.book.rows import OUTCOME_TABLES

        return OUTCOME_TABLES


@dataclass(frozen=True)
class ActualReturns:
    """What the funds made on the days forecast, by their valuation sheets."""

    def plan(self, seen: Snapshot, days: Days) -> Iterable[Work[ActualPlan]]:
        return plan_actual_returns(seen, days)

    def finish(self, plans: Sequence[ActualPlan], batch: Batch) -> Sequence[ActualPlan]:
        return plans

    def tables(self) -> "Tables[ActualPlan]":
        from warehouse.book.rows import ACTUAL_TABLES

        return ACTUAL_TABLES


@dataclass(frozen=True)
class Liquidity:
    """How long the last day's holdings take to sell."""

    def plan(self, seen: Snapshot, days: Days) -> Iterable[Work[LiquidityPlan]]:
        return plan_liquidity(seen, days)

    def finish(self, plans: Sequence[LiquidityPlan], batch: Batch) -> Sequence[LiquidityPlan]:
        return plans

    def tables(self) -> "Tables[LiquidityPlan]":
        from warehouse.book.liquidity_rows import LIQUIDITY_TABLES

        return LIQUIDITY_TABLES


@dataclass(frozen=True)
class DerivedBooks:
    """The last day's VaR had nothing been traded, without the hedge, and of the hedge alone."""

    def plan(self, seen: Snapshot, days: Days) -> Iterable[Work[ComparisonPlan]]:
        return plan_compared(seen, days)

    def finish(self, plans: Sequence[ComparisonPlan], batch: Batch) -> "list[Comparisons]":
        from tickvar.pipeline.comparisons import Comparisons

        return [Comparisons.of(plan, batch.take(plan)) for plan in plans]

    def tables(self) -> "Tables[Comparisons]":
        from warehouse.book.rows import COMPARISON_TABLES

        return COMPARISON_TABLES


@dataclass(frozen=True)
class Measures:
    """The last day's frozen holdings, ten-day and stressed risk, and replays."""

    def plan(self, seen: Snapshot, days: Days) -> Iterable[Work[MeasurePlan]]:
        return plan_measures(seen, days)

    def finish(self, plans: Sequence[MeasurePlan], batch: Batch) -> "list[BookMeasures]":
        from tickvar.pipeline.measures import MeasureForecasts, MeasureHistory, gathered

        held = [plan for plan in plans if plan.book.weights]
        forecasts = batch.run("book", {p.name: MeasureForecasts(p, batch.take(p)) for p in held})
        # For the whole market, the fits and the history each take hundreds of megabytes.
        symbols = list(dict.fromkeys(symbol for plan in plans for symbol in plan.symbols))
        market, day = plans[0].market, max(plan.day for plan in plans)
        with batch.warehouse.read() as connection:
            history = read_history(
                connection, market.select(symbols, slice(market.row_of(day) + 1))
            )
        past = batch.run("book", {plan.name: MeasureHistory(plan, history) for plan in held})
        return [gathered(plan, forecasts.get(plan.name), past.get(plan.name)) for plan in plans]

    def tables(self) -> "Tables[BookMeasures]":
        from warehouse.book.rows import MEASURE_TABLES

        return MEASURE_TABLES


@dataclass(frozen=True)
class FactorReturns:
    """The market's factor returns and exposures, on the days that the last day's books read."""

    def plan(self, seen: Snapshot, days: Days) -> Iterable[Work[CrossSectionPlan]]:
        return plan_cross_sections(seen, days)

    def finish(self, plans: Sequence[CrossSectionPlan], batch: Batch) -> "list[MarketDay]":
        from warehouse.factor_model.reading import estimate_days
        from warehouse.factor_model.rows import MarketDay

        with batch.warehouse.read() as connection:
            return list(map(MarketDay, plans, estimate_days(connection, plans)))

    def tables(self) -> "Tables[MarketDay]":
        from warehouse.factor_model.rows import MARKET_TABLES

        return MARKET_TABLES


@dataclass(frozen=True)
class FactorRisks:
    """The last day's variance and profit, split by factor."""

    def plan(self, seen: Snapshot, days: Days) -> Iterable[Work[BookPlan]]:
        return plan_books(seen, days)

    def finish(self, plans: Sequence[BookPlan], batch: Batch) -> "list[BookFactors]":
        from tickvar.factor_model.book import BookFactors
        from warehouse.factor_model.reading import read_jobs

        with batch.warehouse.read() as connection:
            jobs = read_jobs(connection, [plan for plan in plans if plan.book.weights])
        done = batch.run("factors", {job.plan.name: job for job in jobs})
        return [BookFactors.of(plan, done.get(plan.name)) for plan in plans]

    def tables(self) -> "Tables[BookFactors]":
        from warehouse.factor_model.rows import BOOK_TABLES

        return BOOK_TABLES


# What the backtests read, beside the forecasts.
OUTCOMES: tuple[ResultKind, ...] = (RevaluedOutcomes(), ActualReturns())
# What follows the forecasts of a run. Each step is committed before the next, which may read it.
AFTER_FORECASTS: tuple[tuple[ResultKind, ...], ...] = (
    (DerivedBooks(), Measures(), Liquidity()),
    (FactorReturns(),),
    (FactorRisks(),),
)
