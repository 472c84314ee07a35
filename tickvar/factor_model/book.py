"""All that the factor model says of one book on one day."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from tickvar.errors import FitError
from tickvar.factor_model.factors import MARKET, STYLES, Factor, is_a_share, is_gap
from tickvar.factor_model.history import FactorHistory
from tickvar.factor_model.model import LEAST_DAYS, SIZE, Exposures, FactorModel
from tickvar.factor_model.plans import BookPlan
from tickvar.factor_model.profit import DayProfit, day_profit, risk_exposures
from tickvar.factor_model.variance import VarianceSplit, split_variance
from tickvar.market.futures import with_contract_histories
from tickvar.market.history import History
from tickvar.messages.notice import Notice, failure, notice, some
from tickvar.settings.derived import ActivePortfolio

# In a year on the mainland.
TRADING_DAYS = 244
# A book that holds this part of the universe, or more, is told that the factors are its own.
_MUCH_OF_THE_UNIVERSE = 0.5
# Bars alone give the others.
_STYLES_OF_BARS = STYLES[:5]


@dataclass(frozen=True)
class BookFactors:
    """With no `split`, a notice says why. `shares` is the size of the universe, if it has one."""

    plan: BookPlan
    notices: tuple[Notice, ...]
    split: VarianceSplit | None = None
    profits: tuple[DayProfit, ...] = ()
    shares: int | None = None

    @classmethod
    def of(cls, plan: BookPlan, outcome: "BookFactors | Exception | None") -> "BookFactors":
        """From the outcome of its job, which an empty book does not have."""
        if isinstance(outcome, Exception):
            return cls(plan, (failure(outcome, "factors"),))
        return outcome or cls(plan, ())

    @property
    def tracking_error(self) -> float | None:
        """Of a book less its benchmark, over a year."""
        if self.split is None or not isinstance(self.plan.portfolio, ActivePortfolio):
            return None
        return self.split.volatility * TRADING_DAYS**0.5


@dataclass(frozen=True, eq=False)
class MeasureFactors:
    """The job that makes `BookFactors`. `bars` and `history` have the plan's days."""

    plan: BookPlan
    bars: History
    history: FactorHistory | None

    @property
    def label(self) -> str:
        return f"{self.plan.name} {self.plan.day} factors"

    @cached_property
    def model(self) -> FactorModel:
        """Raises FitError."""
        plan = self.plan
        panel = self.bars.panel.select(plan.symbols)
        panel = with_contract_histories(panel, plan.risk_factors, self.bars.contract_bars, plan.day)
        return FactorModel(
            panel, self.history, plan.constituents, plan.book.factors, plan.portfolio.proxy
        )

    def run(self) -> BookFactors:
        plan = self.plan
        try:
            exposures = self.model.exposures(risk_exposures(plan.book))
            split = split_variance(self.model, exposures)
        except FitError as error:
            return BookFactors(plan, (notice("note", "skipped.factors", cause=str(error)),))
        profits = (day_profit(self.model, day, book) for day, book in plan.earlier.items())
        return BookFactors(
            plan,
            tuple(model_notices(self.model, exposures)),
            split,
            tuple(filter(None, profits)),
            self.model.count(MARKET) or None,
        )


def model_notices(model: FactorModel, exposures: Exposures) -> Iterator[Notice]:
    """What stands in for what, in these exposures."""
    if model.history is not None and MARKET in exposures.factors:
        yield from _of_the_universe(model, model.history, exposures)
    elif any(model.market_of(symbol) == MARKET for symbol in exposures.regressed):
        yield from _of_no_universe(model)
    for market in sorted(model.means.keys() - {MARKET}):
        if any(model.market_of(symbol) == market for symbol in exposures.regressed):
            yield notice("warning", "factors.no_index_abroad")
    for index, (used, covered) in exposures.looked_through.items():
        yield notice("note", "factors.looked_through", index=index, day=used.day, covered=covered)
    if model.history is not None:
        for factor in filter(is_gap, exposures.factors):
            yield notice("note", "factors.regressed", index=factor.name)
    if young := {s: a for s, a in exposures.regressed.items() if model.days_known(s) < LEAST_DAYS}:
        size = sum(map(abs, young.values()))
        yield notice("note", "factors.young", symbols=some(list(young)), weight=size)


def _of_the_universe(
    model: FactorModel, history: FactorHistory, exposures: Exposures
) -> Iterator[Notice]:
    count = model.count(MARKET)
    if lacking := [name for name in _STYLES_OF_BARS if Factor("style", name) not in model.styles]:
        yield notice("note", "factors.dropped", shares=count, styles=some(lacking))
    if not any(factor.kind == "industry" and model.count(factor) for factor in model.common):
        yield notice("note", "factors.no_industries", shares=count)
    source = history.size_sources.get(model.panel.date_of(-1))
    if source == "volume":
        yield notice("warning", "factors.rough_size")
    elif source == "traded_yuan":
        yield notice("note", "factors.traded_size")
    held = sum(is_a_share(symbol) for symbol in exposures.specific)
    if held >= _MUCH_OF_THE_UNIVERSE * count and not exposures.looked_through:
        yield notice("warning", "factors.own_universe", held=held, shares=count)


def _of_no_universe(model: FactorModel) -> Iterator[Notice]:
    if MARKET in model.stand_ins:
        yield notice("note", "factors.index_market", index=model.stand_ins[MARKET][0])
    else:
        yield notice("note", "factors.mean_market" if MARKET in model.returns else "factors.alone")
    if SIZE in model.stand_ins:
        large, small = model.stand_ins[SIZE]
        yield notice("note", "factors.index_size", large=large, small=small)
