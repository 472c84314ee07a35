"""What the pipeline gives for a request, and for a portfolio-day."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property

from tickvar.estimation.fitter import PORTFOLIO, Fit, Fitter
from tickvar.intraday.asset import AssetModel
from tickvar.intraday.durations import DurationModel
from tickvar.intraday.refresh import Refresh
from tickvar.messages.notice import Notice
from tickvar.pipeline.describing import Description
from tickvar.pipeline.samples import SampleBook, Sources
from tickvar.planning.plan import DayPlan
from tickvar.planning.window import Request, RequestKey
from tickvar.risk.exposure import Exposure, Forecast
from tickvar.risk.frontier import Frontier
from tickvar.risk.marginals import FilteredAsset
from tickvar.risk.review import review_fits


@dataclass(frozen=True, eq=False)
class HorizonResult:
    """One horizon's forecasts by model, on the steps of `exposure`. Failed models are left out."""

    book: SampleBook
    exposure: Exposure
    forecasts: Mapping[str, Forecast]
    sources: Sources
    description: Description | None = None
    frontiers: Mapping[str, Frontier] = field(default_factory=dict)

    @property
    def fits(self) -> Iterator[Fit]:
        for assets in self.book.assets.values():
            yield from (asset.fit for asset in assets if isinstance(asset, FilteredAsset))
        for model in self.book.models.values():
            yield from () if isinstance(model, Exception) else model.fits

    def fits_of(self, model: str) -> tuple[Fit, ...]:
        """Those of one model that the settings name."""
        fitted = self.book.models.get(model)
        return () if fitted is None or isinstance(fitted, Exception) else fitted.fits


@dataclass(frozen=True, eq=False)
class Result:
    """All that came of one request. `findings` leave out those that its fits speak for."""

    request: Request
    horizons: Mapping[str, HorizonResult]
    findings: tuple[Notice, ...]
    assets: tuple[AssetModel, ...] = ()
    refresh: Refresh | None = None

    @property
    def durations(self) -> Iterator[tuple[str | None, str, DurationModel]]:
        """Horizon, subject and duration model: each asset's, then that of refresh times."""
        yield from ((None, a.symbol, a.durations) for a in self.assets if a.durations is not None)
        if self.refresh is not None:
            yield "event", PORTFOLIO, self.refresh.durations

    @cached_property
    def fits(self) -> tuple[Fit, ...]:
        window = self.request.window
        fits = [
            Fitter(horizon, window.fit_span, window.book.symbols).about(subject).record("acd", *law)
            for horizon, subject, model in self.durations
            for law in model.fits.items()
        ]
        fits += [fit for horizon in self.horizons.values() for fit in horizon.fits]
        return tuple({fit.fit_id: fit for fit in fits}.values())

    @cached_property
    def notices(self) -> tuple[Notice, ...]:
        return (*self.findings, *review_fits(self.fits))


@dataclass(frozen=True, eq=False)
class DayResult:
    """A portfolio-day: its plan, and the result of each of its requests."""

    plan: DayPlan
    results: tuple[Result, ...] = ()

    @classmethod
    def of(cls, plan: DayPlan, results: Mapping[RequestKey, Result]) -> "DayResult":
        """From the results of these and any other requests."""
        return cls(plan, tuple(results[request.key] for request in plan.requests))

    @cached_property
    def notices(self) -> tuple[Notice, ...]:
        found = (notice for result in self.results for notice in result.notices)
        return tuple(dict.fromkeys([*self.plan.notices, *found]))

    @property
    def status(self) -> str:
        """`failed` if any part did, though the other parts' forecasts stand."""
        if any(notice.severity == "error" for notice in self.notices):
            return "failed"
        if any(notice.kind == "provisional" for notice in self.notices):
            return "provisional"
        made = any(h.forecasts for result in self.results for h in result.horizons.values())
        return "completed" if made else "skipped"

    def horizon(self, name: str) -> HorizonResult | None:
        return next((r.horizons[name] for r in self.results if name in r.horizons), None)
