"""A sample: one set of holdings on one horizon and fit window, with each book to forecast for.

The days of a refit period share a sample, and so its fits and draws. Those that also share their
weights are forecast as one run of steps. No model looks ahead, so the later steps change nothing.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import NamedTuple

import numpy as np

from tickvar.arrays import Flags, Floats
from tickvar.errors import FitError
from tickvar.filters.steps import Steps
from tickvar.intraday.refresh import Refresh
from tickvar.market.venues import venue_of
from tickvar.messages.notice import Notice, notice, some
from tickvar.planning.window import Request, RequestKey
from tickvar.risk.book_returns import HoldingReturns
from tickvar.risk.exposure import Exposure, FittedModel
from tickvar.risk.headline import HEADLINE, Member, members
from tickvar.risk.marginals import FilteredAsset
from tickvar.risk.stand_ins import LoneStandIns, StandIns

# Past this share of the book on stand-ins, a run warns.
LARGE_STAND_IN_SHARE = 0.25
# A cross-section of fewer stocks is a poor market.
_THIN_BREADTH = 3

# A model that the settings name, or a member of the headline.
ModelName = str | Member
# Assets in the order of their steps' symbols, by filter. One too young to fit is None.
Filtered = Mapping[str, Sequence[FilteredAsset | Exception | None]]


class Span(NamedTuple):
    """The key of a sample, or of one book in it: the requests that it serves, on one horizon.

    `part` names a book that is made from that one, to be forecast beside it.
    """

    requests: tuple[RequestKey, ...]
    horizon: str
    part: str = ""

    @classmethod
    def of(cls, requests: Sequence[Request], horizon: str) -> "Span":
        return cls(tuple(request.key for request in requests), horizon)

    @property
    def label(self) -> str:
        """Its portfolio, days and horizon, for the name of a task."""
        first, last = self.requests[0], self.requests[-1]
        days = " to ".join(map(str, dict.fromkeys([first.day, last.day])))
        return f"{first.portfolio} {days} {self.horizon}"


@dataclass(frozen=True, eq=False)
class SampleBook:
    """One book over the steps that it is forecast for, and once fitted, its models.

    `pooled` is its own return as one asset, and `measures` are its realized measures by model.
    `models` has each model, or the error of its fit. The books of a sample share most models.
    """

    key: Span
    sample: Span
    exposure: Exposure
    pooled: Exposure | None = None
    measures: Mapping[str, Floats] = field(default_factory=dict)
    models: Mapping[ModelName, FittedModel | Exception] = field(default_factory=dict)
    assets: Filtered = field(default_factory=dict)

    def rows(self) -> Iterator[tuple[RequestKey, slice]]:
        """Which of the steps forecast belong to each request. Days that share a book get one."""
        alone = len(self.key.requests) == 1
        for day, request in enumerate(self.key.requests):
            yield request, slice(None) if alone else slice(day, day + 1)

    def on(self, exposure: Exposure, levels: tuple[float, ...]) -> "SampleBook":
        """To be forecast with the same fits, on the steps of `exposure` and at other levels."""
        rows = exposure.steps.first_forecast, len(exposure.realized)
        pooled = self.pooled and replace(self.pooled.forecasting(*rows), levels=levels)
        return replace(self, exposure=replace(exposure, levels=levels), pooled=pooled)

    def only(self, *models: str) -> "SampleBook":
        """With these models, where `headline` stands for its members."""
        kept = {
            name: fitted
            for name, fitted in self.models.items()
            if (HEADLINE if isinstance(name, Member) else name) in models
        }
        return replace(self, models=kept)


@dataclass(frozen=True, eq=False)
class Sources:
    """What one request's forecast rests on.

    `reliance` is the part of each factor's risk that comes from stand-ins, and `stand_in_share`
    that of the book. `market_share` is the part of its variance that moves with the market.
    """

    reliance: Floats
    stand_in_share: float
    market_share: float | None


@dataclass(frozen=True, eq=False)
class Sample:
    """The steps that `models` are fitted on over `fit_span`. With no `books`, none is."""

    steps: Steps
    notices: Mapping[RequestKey, Sequence[Notice]]
    books: tuple[SampleBook, ...] = ()
    models: tuple[str, ...] = ()
    fit_span: tuple[date, date] = (date.min, date.min)
    sources: Mapping[RequestKey, Sources] = field(default_factory=dict)
    stand_ins: StandIns | None = None
    refresh: Refresh | None = None


def modelled(
    returns: HoldingReturns,
    books: Sequence[SampleBook],
    requests: Sequence[Request],
    notices: Mapping[RequestKey, Sequence[Notice]],
) -> Sample:
    """The sample of the holdings that can be modelled. Raises FitError if none can."""
    steps, kept = returns.steps, _modelled_columns(returns)
    still = [steps.symbols[column] for column in np.flatnonzero(~kept)]
    own = returns if kept.all() else returns.keep(kept)
    sources = {
        key: _sources(own, kept, book.exposure, rows.start or 0)
        for book in books
        for key, rows in book.rows()
    }
    found = {}
    for request in requests:
        key, about = request.key, request.window.book.about
        left_out = [about(s, "warning", "still", horizon=steps.horizon) for s in still]
        found[key] = (*notices[key], *left_out, *_of_stand_ins(request, own, sources[key]))
    models, span = requests[0].models, requests[0].window.fit_span
    recipe = members(steps.horizon, len(own.steps.symbols))
    pooled = HEADLINE in models and any(member.pooled for member in recipe)
    narrowed = tuple(_narrowed(book, own, pooled) for book in books)
    return Sample(own.steps, found, narrowed, models, span, sources, own.stand_ins)


def _modelled_columns(returns: HoldingReturns) -> Flags:
    """All but the holdings that trade through the window at one price."""
    steps = returns.steps
    moved = np.count_nonzero(np.nan_to_num(steps.returns[: steps.window]), axis=0) > 0
    traded = np.isfinite(steps.returns[: steps.window]).sum(axis=0) > 0
    kept = moved | (steps.too_young & (returns.stand_ins is not None))
    if not kept.any() or (~kept & ~traded).any():
        faults = np.where(traded, "never moves", "has no return")
        each = [f"{steps.symbols[column]} {faults[column]}" for column in np.flatnonzero(~kept)]
        remedy = "A longer `window_days` may reach its last moves"
        remedy += ", and an index as `proxy` can stand in" * (steps.horizon == "1d")
        raise FitError(f"{' and '.join(each[:3])} in the window. {remedy}.")
    return kept


def _sources(returns: HoldingReturns, kept: Flags, exposure: Exposure, day: int) -> Sources:
    steps, sizes = exposure.steps, exposure.sizes
    reliance = np.zeros(len(sizes))
    if steps.first_forecast:
        reliance[kept] = returns.reliance(steps.first_forecast + day if exposure.compound else None)
    market = None
    if (stand_ins := returns.stand_ins) is not None:
        market = stand_ins.market_share(exposure.weights[kept], exposure.returns.filled)
    return Sources(reliance, float(reliance @ sizes / sizes.sum()), market)


def _of_stand_ins(request: Request, returns: HoldingReturns, sources: Sources) -> Iterator[Notice]:
    if not (share := sources.stand_in_share):
        return
    assert returns.stand_ins is not None
    book, horizon = request.window.book, returns.steps.horizon
    parts = sources.reliance * book.sizes
    largest = np.argsort(-parts, kind="stable")[: np.count_nonzero(parts)]
    large = share > LARGE_STAND_IN_SHARE
    breadth = min((model.breadth for _, model in returns.stand_ins.markets), default=np.inf)
    thin = large and horizon == "1d" and breadth < _THIN_BREADTH
    yield notice(
        "warning" if large else "note",
        "stand_in.thin_market" if thin else "stand_in",
        horizon=horizon,
        share=share,
        symbols=some([book.factors[column] for column in largest]),
    )
    relied_on = {book.factors[column] for column in largest}
    for _, part in returns.stand_ins.parts:
        alone = [s for s in part.steps.symbols if s in relied_on and venue_of(s).indices]
        if alone and isinstance(part, LoneStandIns):
            index = venue_of(alone[0]).indices[0]
            yield notice("warning", "no_market", horizon=horizon, symbols=some(alone), index=index)


def _narrowed(book: SampleBook, kept: HoldingReturns, pooled: bool) -> SampleBook:
    """On the factors that are modelled. Outcomes and the pooled return still count them all."""
    whole = book.exposure
    steps = kept.steps.forecasting(whole.steps.first_forecast, len(whole.realized))
    moves = kept.filled_logs[: len(whole.realized)] if whole.compound else None
    exposure = replace(whole, steps=steps, moves=moves)
    return replace(book, exposure=exposure, pooled=whole.as_one_asset() if pooled else None)
