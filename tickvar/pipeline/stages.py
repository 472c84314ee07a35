"""The pipeline from plans to results. Runs, backfills, studies and the library all come here."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from tickvar.errors import FitError
from tickvar.estimation.fitter import Fitter
from tickvar.intraday.refresh import Refresh
from tickvar.messages.notice import Notice, failure
from tickvar.pipeline.daily import DailySample, daily_samples
from tickvar.pipeline.describing import DescribeWindow, FindFrontier
from tickvar.pipeline.fitting import FittedBook, SampleToFit, fit_books
from tickvar.pipeline.forecasting import Forecasts, forecast_books
from tickvar.pipeline.in_sample import in_sample_notes
from tickvar.pipeline.intraday import (
    Assets,
    IntradaySample,
    fit_durations,
    intraday_samples,
    review_assets,
)
from tickvar.pipeline.jobs import Runner, in_turn
from tickvar.pipeline.market import MarketData
from tickvar.pipeline.results import DayResult, HorizonResult, Result
from tickvar.pipeline.samples import HeldBook, Sample, Sources
from tickvar.planning.coverage import DAILY, TICKS
from tickvar.planning.plan import DayPlan
from tickvar.planning.window import Request
from tickvar.risk.exposure import Forecast
from tickvar.risk.review import review_forecast

Samples = Mapping[DailySample | IntradaySample, Sample | Exception]


def forecast_days(
    plans: Sequence[DayPlan], market: MarketData, run: Runner = in_turn
) -> list[DayResult]:
    """Every forecast that the plans ask for."""
    results = forecast_requests([r for plan in plans for r in plan.requests], market, run)
    return [DayResult(plan, tuple(results[r] for r in plan.requests)) for plan in plans]


def forecast_requests(
    requests: Sequence[Request], market: MarketData, run: Runner = in_turn
) -> dict[Request, Result]:
    """Each stage in turn, over all the requests. Whatever fails becomes a notice on its own."""
    daily, intraday = ([r for r in requests if r.window.kind == kind] for kind in (DAILY, TICKS))
    assets = fit_durations(intraday, market, run)
    wanted: list[DailySample | IntradaySample] = [
        *daily_samples(daily, market),
        *intraday_samples(assets),
    ]
    samples = run("steps", {job: job for job in wanted})
    return forecast_samples(requests, assets, samples, market, run)


def forecast_samples(
    requests: Sequence[Request],
    assets: Mapping[Request, Assets | Exception],
    samples: Samples,
    market: MarketData,
    run: Runner,
) -> dict[Request, Result]:
    """The stages after `steps`. A watch comes in here, with the samples of a day so far."""
    books = fit_books(_to_fit(samples, market), run)
    forecasts = forecast_books(list(books.values()), run)
    drafts = _by_request(requests, assets, samples, books, forecasts)
    _describe(drafts, run)
    return {request: draft.result(request) for request, draft in drafts.items()}


@dataclass
class _Draft:
    """A request's result while the stages' outcomes are gathered."""

    horizons: dict[str, HorizonResult] = field(default_factory=dict)
    notices: list[Notice] = field(default_factory=list)
    assets: Assets = ()
    refresh: Refresh | None = None

    def result(self, request: Request) -> Result:
        return Result(request, self.horizons, tuple(self.notices), self.assets, self.refresh)


def _to_fit(samples: Samples, market: MarketData) -> list[SampleToFit]:
    asked = []
    for job, sample in samples.items():
        if isinstance(sample, Sample):
            request = job.requests[0]
            fitter = Fitter(job.horizon, request.window.fit_span, sample.steps.symbols, market.fits)
            asked.append(SampleToFit(job.label, sample, request.models, fitter))
    return asked


def _by_request(
    requests: Sequence[Request],
    assets: Mapping[Request, Assets | Exception],
    samples: Samples,
    books: Mapping[HeldBook, FittedBook],
    forecasts: Mapping[FittedBook, Forecasts],
) -> dict[Request, _Draft]:
    """Hands each request its own steps of the forecasts that it shared."""
    drafts = {request: _Draft() for request in requests}
    for request, own in assets.items():
        if isinstance(own, Exception):
            drafts[request].notices.append(failure(own, "intraday"))
        else:
            drafts[request] = _Draft(notices=list(review_assets(request, own)), assets=own)
    for job, sample in samples.items():
        if isinstance(sample, Exception):
            for request in job.requests:
                drafts[request].notices.append(failure(sample, job.horizon))
            continue
        each_day = [(held, day) for held in sample.books for day in range(held.days)]
        days = zip(each_day, sample.sources, strict=True)
        for request, notices in zip(job.requests, sample.notices, strict=True):
            draft = drafts[request]
            draft.notices += notices
            draft.refresh = draft.refresh or sample.refresh
            if sample.books:
                (held, day), sources = next(days)
                book, rows = books[held], slice(day, day + 1) if held.days > 1 else slice(None)
                draft.horizons[job.horizon], found = _one_day(book, forecasts[book], rows, sources)
                draft.notices += found
    return drafts


def _one_day(
    book: FittedBook, forecasts: Forecasts, rows: slice, sources: Sources
) -> tuple[HorizonResult, list[Notice]]:
    steps = book.exposure.steps
    own = range(steps.first_forecast, len(steps.made_at))[rows]
    exposure = book.exposure.forecasting(own.start, own.stop)
    made, notices, failed = {}, [], defaultdict(list)
    for model, outcome in forecasts.items():
        if isinstance(outcome, Forecast):
            try:
                forecast = outcome.rows(rows)
                notices += review_forecast(model, forecast, exposure.steps)
                made[model] = forecast
                continue
            except FitError as error:
                outcome = error
        failed[str(outcome)].append((model, outcome))
    # Fifteen models that fail for one cause make one notice.
    for group in failed.values():
        notices.append(failure(group[0][1], steps.horizon, ", ".join(m for m, _ in group)))
    result = HorizonResult(book, exposure, made, sources)
    return result, [*notices, *in_sample_notes(result)]


def _describe(drafts: Mapping[Request, _Draft], run: Runner) -> None:
    described = {
        (request, horizon): result
        for request, draft in drafts.items()
        for horizon, result in draft.horizons.items()
        if request.described
    }
    windows = {
        id(result.book.assets): DescribeWindow(
            result.book.label, result.exposure.steps, result.book.assets
        )
        for result in described.values()
    }
    scenarios = {
        (key, model): FindFrontier(
            f"{result.book.label} {model}", forecast.scenarios[-1], result.exposure.levels[0]
        )
        for key, result in described.items()
        for model, forecast in result.forecasts.items()
        if forecast.scenarios is not None
    }
    descriptions, frontiers = run("describe", windows), run("frontier", scenarios)
    for (request, horizon), result in described.items():
        draft, description = drafts[request], descriptions[id(result.book.assets)]
        if isinstance(description, Exception):
            draft.notices.append(failure(description, horizon, "statistics"))
        else:
            draft.horizons[horizon] = replace(result, description=description)
            draft.notices += description.notices
    for ((request, horizon), model), frontier in frontiers.items():
        draft, result = drafts[request], drafts[request].horizons[horizon]
        if isinstance(frontier, Exception):
            draft.notices.append(failure(frontier, horizon, f"{model} frontier"))
        else:
            found = {**result.frontiers, model: frontier}
            draft.horizons[horizon] = replace(result, frontiers=found)
