"""What a desk asks beyond one day's VaR: frozen holdings, ten days, stressed VaR and replays."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date
from typing import TypeVar

import numpy as np

from tickvar.arrays import Floats
from tickvar.errors import FitError
from tickvar.market.history import History
from tickvar.market.panel import Panel, State
from tickvar.messages.notice import Notice, failure, notice
from tickvar.pipeline.fitting import FittedBook
from tickvar.pipeline.forecasting import forecast_books
from tickvar.pipeline.market import MarketData
from tickvar.pipeline.results import Result
from tickvar.pipeline.stages import forecast_requests
from tickvar.planning.measures import REGULATORY_LEVEL, MeasurePlan
from tickvar.planning.window import Request
from tickvar.risk import headline
from tickvar.risk.exposure import Exposure, FittedModel
from tickvar.risk.frozen import LEAST_VOLATILITY_DAYS, Frozen, frozen_holdings
from tickvar.risk.holding_period import held_returns
from tickvar.risk.joint import JointModel
from tickvar.risk.memo import Memo
from tickvar.risk.replay import Replay, replays
from tickvar.risk.stressed import worst_window
from tickvar.risk.tail import tail_risk

HOLDING_DAYS = 10


@dataclass(frozen=True)
class BookRisk:
    """VaR and ES by one method, and the days that they rest on."""

    measure: str
    horizon: str
    model: str
    window_start: date
    window_end: date
    level: float
    var: float
    es: float
    stand_in_share: float


Finding = Frozen | BookRisk | Replay | Notice
Kind = TypeVar("Kind")


@dataclass(frozen=True)
class BookMeasures:
    """The findings of each section of `book_notices`."""

    plan: MeasurePlan
    sections: Mapping[str, tuple[Finding, ...]]

    @property
    def notices(self) -> list[tuple[str, Notice]]:
        sections = self.sections.items()
        return [(name, n) for name, found in sections for n in found if isinstance(n, Notice)]

    @property
    def risks(self) -> list[BookRisk]:
        return self.of_type(BookRisk)

    def of_type(self, kind: type[Kind]) -> list[Kind]:
        return [found for own in self.sections.values() for found in own if isinstance(found, kind)]


@dataclass(frozen=True, eq=False)
class MeasureForecasts:
    """`made` is a run's result with the fits that it needs; without one, they are found again."""

    plan: MeasurePlan
    market: MarketData
    made: Result | None

    @property
    def label(self) -> str:
        return f"{self.plan.name} {self.plan.day} forecast"

    def run(self) -> tuple[Finding, ...]:
        return _section("forecast", lambda: _forecasts(self.plan, self.market, self.made))


@dataclass(frozen=True, eq=False)
class MeasureHistory:
    """The sections that rest on the holdings' whole history."""

    plan: MeasurePlan
    history: History

    @property
    def label(self) -> str:
        return f"{self.plan.name} {self.plan.day} history"

    def run(self) -> dict[str, tuple[Finding, ...]]:
        plan, book, proxy = self.plan, self.plan.book, self.plan.portfolio.proxy
        history = self.history.of(book.symbols, plan.symbols)
        return {
            "frozen": _section("frozen", lambda: _frozen(plan, history.select(book.symbols))),
            "stressed": _section("stressed", lambda: _stressed(plan, history)),
            "book": _section("replay", lambda: replays(book, history, plan.periods, proxy)),
        }


def serves(made: Result | None, plan: MeasurePlan) -> bool:
    """Whether a run's result has the fits that the measures need."""
    if made is None or plan.request is None:
        return False
    window, wanted = made.request.window, plan.request.window
    same = (window.day, window.book.weights) == (wanted.day, wanted.book.weights)
    return same and set(plan.request.models) <= set(made.request.models)


def gathered(
    plan: MeasurePlan,
    forecasts: tuple[Finding, ...] | Exception | None,
    past: Mapping[str, tuple[Finding, ...]] | Exception | None,
) -> BookMeasures:
    """From the outcomes of the two jobs, which an empty book does not have."""
    if forecasts is None or past is None:
        return BookMeasures(plan, {"book": plan.notices})
    if isinstance(forecasts, Exception):
        forecasts = (failure(forecasts, "forecast"),)
    if isinstance(past, Exception):
        past = {"book": (failure(past, "replay"),)}
    return BookMeasures(plan, {"forecast": forecasts, **past})


def _section(name: str, findings: Callable[[], Iterable[Finding]]) -> tuple[Finding, ...]:
    """What was found before any failure, and then the failure."""
    found: list[Finding] = []
    try:
        found.extend(findings())
    except Exception as error:
        found.append(failure(error, name))
    return tuple(found)


def sample_risk(returns: Floats, levels: tuple[float, ...]) -> dict[float, tuple[float, float]]:
    """VaR and ES of a sample of portfolio returns, by level."""
    risk = tail_risk(
        returns[:, None], np.zeros((1, 1)), np.ones((1, 1)), [1], levels, compound=False
    )
    figures = zip(risk.var[0].tolist(), risk.es[0].tolist(), strict=True)
    return dict(zip(levels, figures, strict=True))


def _frozen(plan: MeasurePlan, history: Panel) -> Iterator[Finding]:
    book = plan.book
    if not plan.market_opened:
        yield notice("warning", "frozen.no_data", day=plan.day)
        return
    for column in np.flatnonzero(history.where(State.QUARANTINED)[-1]):
        yield book.about(book.symbols[column], "warning", "frozen.unseen", day=plan.day)
    for held in frozen_holdings(book, history):
        yield held
        if held.volatility is None:
            counts = {"needed": LEAST_VOLATILITY_DAYS, "days": held.volatility_days}
            yield book.about(held.symbol, "warning", "frozen.no_add_on", **counts)


def _forecasts(plan: MeasurePlan, market: MarketData, made: Result | None) -> Iterator[Finding]:
    """One day at 97.5% by the leading model, then ten days, both from the one-day fits."""
    if plan.request is None:
        yield from plan.notices
        return
    made = made or forecast_requests([plan.request], market)[plan.request]
    if (result := made.horizons.get("1d")) is None:
        yield from (found for found in made.notices if found.severity == "error")
        return
    book = result.book.on(result.exposure, plan.levels)
    joint = headline.members("1d", len(book.exposure.steps.symbols))[0]
    if isinstance(model := book.models[joint], JointModel):
        model = replace(model, memo=Memo())  # One set of draws serves both horizons.
    book = replace(book, models={**book.models, joint: model})
    yield from _one_day(plan.request, book, result.sources.stand_in_share)
    yield from _ten_days(plan.request, model, book.exposure, result.sources.stand_in_share)


def _one_day(request: Request, book: FittedBook, stand_ins: float) -> Iterator[Finding]:
    model = request.models[0]
    book = book.only(model)
    forecast = forecast_books([book])[book][model]
    if isinstance(forecast, Exception):
        yield failure(forecast, "1d", model)
        return
    at = book.exposure.levels.index(REGULATORY_LEVEL)
    var, es = float(forecast.var[-1, at]), float(forecast.es[-1, at])
    span = request.window.fit_span
    yield BookRisk("forecast", "1d", model, *span, REGULATORY_LEVEL, var, es, stand_ins)


def _ten_days(
    request: Request, model: FittedModel | Exception, exposure: Exposure, stand_ins: float
) -> Iterator[Finding]:
    if isinstance(model, FitError):
        yield notice("note", "skipped.ten_days", cause=str(model))
        return
    if isinstance(model, Exception):
        raise model
    assert isinstance(model, JointModel)
    returns, span = held_returns(model, exposure, HOLDING_DAYS), request.window.fit_span
    for level, risk in sample_risk(returns, exposure.levels).items():
        yield BookRisk("forecast", f"{HOLDING_DAYS}d", model.name, *span, level, *risk, stand_ins)


def _stressed(plan: MeasurePlan, history: Panel) -> Iterator[Finding]:
    worst, notices = worst_window(plan.book, history, plan.portfolio.proxy)
    yield from notices
    if worst is not None:
        span, share = (worst.start, worst.end), worst.stand_in_share
        for level, risk in sample_risk(worst.returns, plan.levels).items():
            yield BookRisk("stressed", "1d", "historical", *span, level, *risk, share)
