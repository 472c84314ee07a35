"""What a desk asks beyond one day's VaR: frozen holdings, ten days, stressed VaR and replays."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import TypeVar

import numpy as np

from tickvar.arrays import Floats
from tickvar.book.holdings import Book
from tickvar.errors import FitError
from tickvar.market.history import History
from tickvar.market.panel import Panel, State
from tickvar.messages.notice import Notice, failure, notice
from tickvar.pipeline.forecasting import forecast_books
from tickvar.pipeline.results import Result
from tickvar.planning.measures import REGULATORY_LEVEL, MeasurePlan, measured_levels
from tickvar.planning.window import RequestKey
from tickvar.risk.frozen import LEAST_VOLATILITY_DAYS, Frozen, frozen_holdings
from tickvar.risk.headline import HEADLINE
from tickvar.risk.holding_period import held_risk, sample_risk
from tickvar.risk.replay import Replay, replays
from tickvar.risk.stressed import worst_window
from tickvar.settings.portfolio import Portfolio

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
    def notices(self) -> list[Notice]:
        return self.of_type(Notice)

    @property
    def risks(self) -> list[BookRisk]:
        return self.of_type(BookRisk)

    def of_type(self, kind: type[Kind]) -> list[Kind]:
        return [found for own in self.sections.values() for found in own if isinstance(found, kind)]


@dataclass(frozen=True, eq=False)
class MeasureForecasts:
    """The section that rests on the next day's fits, which are in the plan's one result."""

    plan: MeasurePlan
    results: Mapping[RequestKey, Result]

    @property
    def label(self) -> str:
        return f"{self.plan.name} {self.plan.day} forecast"

    def run(self) -> tuple[Finding, ...]:
        return _section("forecast", lambda: _forecasts(self.plan, self.results))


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
        history = self.history.of(book.factors, plan.symbols)
        return {
            "frozen": _section("frozen", lambda: _frozen(plan, history.select(book.factors))),
            "stressed": stressed_risk(book, history, plan.portfolio),
            "book": _section("replay", lambda: replays(book, history, plan.periods, proxy)),
        }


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


def stressed_risk(book: Book, history: Panel, portfolio: Portfolio) -> tuple[Finding, ...]:
    """VaR and ES over the book's worst 250 days, and the notices about them."""
    return _section("stressed", lambda: _stressed(book, history, portfolio))


def _section(name: str, findings: Callable[[], Iterable[Finding]]) -> tuple[Finding, ...]:
    """What was found before any failure, and then the failure."""
    found: list[Finding] = []
    try:
        found.extend(findings())
    except Exception as error:
        found.append(failure(error, name))
    return tuple(found)


def _frozen(plan: MeasurePlan, history: Panel) -> Iterator[Finding]:
    book = plan.book
    if not plan.market_opened:
        yield notice("warning", "frozen.no_data", day=plan.day)
        return
    for column in np.flatnonzero(history.where(State.QUARANTINED)[-1]):
        yield book.about(book.factors[column], "warning", "frozen.unseen", day=plan.day)
    for held in frozen_holdings(book, history):
        yield held
        if held.volatility is None:
            counts = {"needed": LEAST_VOLATILITY_DAYS, "days": held.volatility_days}
            yield book.about(held.symbol, "warning", "frozen.no_add_on", **counts)


def _forecasts(plan: MeasurePlan, results: Mapping[RequestKey, Result]) -> Iterator[Finding]:
    """One day at 97.5% by the leading model, then ten days from the headline."""
    if not plan.requests:
        yield from plan.notices
        return
    [request] = plan.requests
    made = results[request.key]
    if (result := made.horizons.get("1d")) is None:
        yield from (found for found in made.notices if found.severity == "error")
        return
    book = result.book.on(result.exposure, plan.levels).only(*request.models)
    leading, levels, forecasts = request.models[0], plan.levels, forecast_books([book])[book.key]
    basis = request.window.fit_span, result.sources.stand_in_share

    if isinstance(next_day := forecasts[leading], Exception):
        yield failure(next_day, "1d", leading)
    else:
        risks = _risks("forecast", "1d", leading, *basis, levels, next_day.var[-1], next_day.es[-1])
        yield from (risk for risk in risks if risk.level == REGULATORY_LEVEL)
    try:
        if isinstance(next_day := forecasts[HEADLINE], Exception):
            raise next_day
        held = held_risk(book.exposure, next_day, HOLDING_DAYS)
    except FitError as error:
        yield notice("note", "skipped.ten_days", cause=str(error))
    else:
        yield from _risks("forecast", f"{HOLDING_DAYS}d", HEADLINE, *basis, levels, *held)


def _stressed(book: Book, history: Panel, portfolio: Portfolio) -> Iterator[Finding]:
    worst, notices = worst_window(book, history, portfolio.proxy)
    yield from notices
    if worst is not None:
        basis, levels = ((worst.start, worst.end), worst.stand_in_share), measured_levels(portfolio)
        risk = sample_risk(worst.returns, levels)
        yield from _risks("stressed", "1d", "historical", *basis, levels, *risk)


def _risks(
    measure: str,
    horizon: str,
    model: str,
    window: tuple[date, date],
    stand_in_share: float,
    levels: Sequence[float],
    var: Floats,
    es: Floats,
) -> Iterator[BookRisk]:
    for figures in zip(levels, var.tolist(), es.tolist(), strict=True):
        yield BookRisk(measure, horizon, model, *window, *figures, stand_in_share)
