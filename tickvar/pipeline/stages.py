"""The pipeline from plans to results. Runs, backfills, studies and the library all come here."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from tickvar.errors import FitError
from tickvar.messages.notice import Notice, failure
from tickvar.pipeline.daily import DailySample, daily_samples
from tickvar.pipeline.describing import DescribeWindow, FindFrontier
from tickvar.pipeline.fitting import fit_books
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
from tickvar.pipeline.samples import Sample, SampleBook, Sources, Span
from tickvar.planning.coverage import DAILY, TICKS
from tickvar.planning.plan import DayPlan
from tickvar.planning.window import Request, RequestKey
from tickvar.risk.exposure import Forecast
from tickvar.risk.review import review_forecast

Samples = Mapping[Span, Sample | Exception]
Horizons = dict[tuple[RequestKey, str], HorizonResult]


def forecast_days(
    plans: Sequence[DayPlan], market: MarketData, run: Runner = in_turn
) -> list[DayResult]:
    """Every forecast that the plans ask for."""
    results = forecast_requests([r for plan in plans for r in plan.requests], market, run)
    return [DayResult.of(plan, results) for plan in plans]


def forecast_requests(
    requests: Sequence[Request], market: MarketData, run: Runner = in_turn
) -> dict[RequestKey, Result]:
    """Each stage in turn, over all the requests. Whatever fails becomes a notice on its own."""
    if len({request.key for request in requests}) < len(requests):
        raise ValueError("Two requests have one key: give each book a `variant` of its own.")
    daily, intraday = ([r for r in requests if r.window.kind == kind] for kind in (DAILY, TICKS))
    assets = fit_durations(intraday, market, run)
    wanted: list[DailySample | IntradaySample] = [
        *daily_samples(daily, market),
        *intraday_samples(intraday, assets),
    ]
    samples = run("steps", {job.key: job for job in wanted})
    return forecast_samples(requests, assets, samples, market, run)


@dataclass(frozen=True, eq=False)
class ForecastRequests:
    """All the stages as one job, so that what passes between them stays on one worker."""

    label: str
    requests: Sequence[Request]
    market: MarketData

    def run(self) -> dict[RequestKey, Result]:
        results = forecast_requests(self.requests, self.market)
        for result in results.values():
            _ = result.notices  # Cached, with the fits that they review, and so made here.
        return results


def forecast_samples(
    requests: Sequence[Request],
    assets: Mapping[RequestKey, Assets | Exception],
    samples: Samples,
    market: MarketData,
    run: Runner,
) -> dict[RequestKey, Result]:
    """The stages after `steps`. A watch comes in here, with the samples of a day so far."""
    sound = {key: sample for key, sample in samples.items() if isinstance(sample, Sample)}
    books = fit_books(sound, market.fits, run)
    forecasts = forecast_books(books, run)

    notices = {request.key: list(_of_assets(request, assets)) for request in requests}
    for span, sample in samples.items():
        for key in span.requests:
            if isinstance(sample, Exception):
                notices[key].append(failure(sample, span.horizon))
            else:
                notices[key] += sample.notices[key]
    horizons: Horizons = {}
    for book in books:
        for key, rows in book.rows():
            sources = sound[book.sample].sources[key]
            horizons[key, book.key.horizon], found = _cut(book, forecasts[book.key], rows, sources)
            notices[key] += found
    described = {request.key for request in requests if request.described}
    for key, notice in _describe(horizons, described, run):
        notices[key].append(notice)

    refreshes = {span.requests[0]: s.refresh for span, s in sound.items() if s.refresh}
    return {
        request.key: Result(
            request,
            {h: horizons[request.key, h] for h in request.horizons if (request.key, h) in horizons},
            tuple(notices[request.key]),
            () if isinstance(own := assets.get(request.key, ()), Exception) else own,
            refreshes.get(request.key),
        )
        for request in requests
    }


def _of_assets(
    request: Request, assets: Mapping[RequestKey, Assets | Exception]
) -> Iterator[Notice]:
    if isinstance(own := assets.get(request.key), Exception):
        yield failure(own, "intraday")
    elif own is not None:
        yield from review_assets(request, own)


def _cut(
    book: SampleBook, forecasts: Forecasts, rows: slice, sources: Sources
) -> tuple[HorizonResult, list[Notice]]:
    """One request's own steps of the forecasts that it shared."""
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


def _describe(
    horizons: Horizons, wanted: set[RequestKey], run: Runner
) -> Iterator[tuple[RequestKey, Notice]]:
    """Adds statistics and frontiers to the horizons of some requests, and gives the findings."""
    described = {key: made for key, made in horizons.items() if key[0] in wanted}
    windows = {
        made.book.sample: DescribeWindow(
            made.book.sample.label, made.exposure.steps, made.book.assets
        )
        for made in described.values()
    }
    scenarios = {
        (*key, model): FindFrontier(
            f"{made.book.sample.label} {model}", forecast.scenarios[-1], made.exposure.levels[0]
        )
        for key, made in described.items()
        for model, forecast in made.forecasts.items()
        if forecast.scenarios is not None
    }
    descriptions, frontiers = run("describe", windows), run("frontier", scenarios)
    for (request, horizon), made in described.items():
        if isinstance(description := descriptions[made.book.sample], Exception):
            yield request, failure(description, horizon, "statistics")
        else:
            horizons[request, horizon] = replace(made, description=description)
            yield from ((request, found) for found in description.notices)
    for (request, horizon, model), frontier in frontiers.items():
        if isinstance(frontier, Exception):
            yield request, failure(frontier, horizon, f"{model} frontier")
        else:
            made = horizons[request, horizon]
            horizons[request, horizon] = replace(
                made, frontiers={**made.frontiers, model: frontier}
            )
