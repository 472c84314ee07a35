"""The two stages that fit every model of many samples: assets first, then what joins them."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from tickvar.arrays import Floats, Times
from tickvar.estimation.fitter import PORTFOLIO, Fitter
from tickvar.estimation.identity import digest
from tickvar.filters.protocol import Series
from tickvar.filters.steps import Steps
from tickvar.pipeline.jobs import Job, Runner
from tickvar.pipeline.samples import HeldBook, Sample
from tickvar.risk import headline
from tickvar.risk.baselines import BASELINES, Baseline
from tickvar.risk.book_volatility import BOOK_VOLATILITY, BookVolatility
from tickvar.risk.conditional import fit_conditional
from tickvar.risk.exposure import Exposure, FittedModel
from tickvar.risk.headline import Member
from tickvar.risk.joint import fit_joint
from tickvar.risk.marginals import FilteredAsset, filter_asset, marginals_of
from tickvar.risk.stand_ins import StandIns

# A model that the settings name, or a member of the headline.
ModelName = str | Member
# Assets in the order of their steps' symbols, by filter. One too young to fit is None.
Filtered = Mapping[str, Sequence[FilteredAsset | Exception | None]]


@dataclass(frozen=True, eq=False)
class SampleToFit:
    label: str
    sample: Sample
    models: tuple[str, ...]
    fitter: Fitter


@dataclass(frozen=True, eq=False)
class FittedBook:
    """A book with each of its models, or the error of its fit. Books of a sample share models."""

    label: str
    exposure: Exposure
    pooled: Exposure | None
    models: Mapping[ModelName, FittedModel | Exception]
    assets: Filtered
    stand_ins: StandIns | None = None

    def on(self, exposure: Exposure, levels: tuple[float, ...]) -> "FittedBook":
        """To be forecast with the same fits, on the steps of `exposure` and at other levels."""
        rows = exposure.steps.first_forecast, len(exposure.realized)
        pooled = self.pooled and replace(self.pooled.forecasting(*rows), levels=levels)
        return replace(self, exposure=replace(exposure, levels=levels), pooled=pooled)

    def only(self, model: str) -> "FittedBook":
        """With one model, or for the headline its members."""
        kept = {
            name: fitted
            for name, fitted in self.models.items()
            if model == (headline.HEADLINE if isinstance(name, Member) else name)
        }
        return replace(self, models=kept)


@dataclass(frozen=True, eq=False)
class FitAsset:
    """One series under one filter, with every margin that some model puts on it."""

    label: str
    series: Series
    dates: Times
    window: int
    filter: str
    margins: tuple[str, ...]
    fitter: Fitter

    def run(self) -> FilteredAsset:
        sample = self.series, self.dates, self.window
        return filter_asset(*sample, self.filter, self.margins, self.fitter)


@dataclass(frozen=True, eq=False)
class FitJoint:
    label: str
    model: str
    assets: Sequence[FilteredAsset | Exception | None]
    steps: Steps
    stand_ins: StandIns | None
    fitter: Fitter
    member: bool

    def run(self) -> FittedModel:
        margin, resilient = self.model.split("+")[1], self.member or self.model.endswith("+factor")
        marginals = marginals_of(self.assets, margin, self.steps, self.stand_ins, resilient)
        return fit_joint(self.model, marginals, self.steps, self.fitter, self.member)


@dataclass(frozen=True, eq=False)
class FitConditional:
    label: str
    model: str
    exposure: Exposure
    measure: Floats
    fitter: Fitter

    def run(self) -> FittedModel:
        return fit_conditional(self.model, self.exposure, self.measure, self.fitter)


def fit_books(samples: Sequence[SampleToFit], run: Runner) -> dict[HeldBook, FittedBook]:
    """Fits every model of every book. One model's failure stops no other."""
    assets = _fit_assets(samples, run)
    models = _fit_dependence(samples, assets, run)
    books = {}
    for asked in samples:
        for book in asked.sample.books:
            own: dict[ModelName, FittedModel | Exception] = {}
            for name in _names(asked):
                fitted = models.get((_steps_of(name, asked.sample, book), name))
                own[name] = fitted or _ready_made(name) or models[book, name]
            filtered = assets.get(asked.sample.steps, {})
            books[book] = FittedBook(
                asked.label, book.exposure, book.pooled, own, filtered, asked.sample.stand_ins
            )
    return books


def _ready_made(name: ModelName) -> FittedModel | None:
    """The models that have nothing to fit."""
    if isinstance(name, Member):
        return BookVolatility() if name.model == BOOK_VOLATILITY else None
    return Baseline(name) if name in BASELINES else None


def _fit_assets(samples: Sequence[SampleToFit], run: Runner) -> dict[Steps, Filtered]:
    """A series is fitted once, however many books and days hold it."""
    jobs: dict[str, FitAsset] = {}
    keys: dict[Steps, dict[str, list[str]]] = defaultdict(dict)
    for asked in samples:
        margins: dict[tuple[Steps, str], set[str]] = defaultdict(set)
        for steps, _, model in _joint_models(asked):
            margins[steps, model.split("+")[0]].add(model.split("+")[1])
        for (steps, name), wanted in margins.items():
            keys[steps][name] = [""] * len(steps.symbols)
            young = steps.too_young & (_stand_ins_of(asked, steps) is not None)
            for column in np.flatnonzero(~young).tolist():
                job = _asset_job(asked, steps, column, name)
                key = keys[steps][name][column] = digest(
                    repr(job.fitter.identity), name, job.series
                )
                every = wanted.union(jobs[key].margins if key in jobs else ())
                jobs[key] = replace(job, margins=tuple(sorted(every)))
    fitted = run("margins", jobs)
    return {
        steps: {name: [fitted.get(key) for key in own] for name, own in by_filter.items()}
        for steps, by_filter in keys.items()
    }


def _asset_job(asked: SampleToFit, steps: Steps, column: int, name: str) -> FitAsset:
    """Its window starts with its own first return, so that nothing in the fit is of the book."""
    series, symbol = steps.series(column), steps.symbols[column]
    first = steps.trade_date[np.isfinite(series.returns[: steps.window]).argmax()].item()
    fitter = replace(asked.fitter.about(symbol), window=(first, asked.fitter.window[1]))
    label = f"{asked.label} {symbol} {name}"
    return FitAsset(label, series, steps.trade_date, steps.window, name, (), fitter)


def _fit_dependence(
    samples: Sequence[SampleToFit], assets: Mapping[Steps, Filtered], run: Runner
) -> dict[tuple[object, ModelName], FittedModel | Exception]:
    """Keyed by the steps that a model is fitted on, or by its book if it belongs to one."""
    jobs: dict[tuple[object, ModelName], Job[FittedModel]] = {}
    for asked in samples:
        fitter = asked.fitter.about(PORTFOLIO)
        for steps, name, model in _joint_models(asked):
            own, member = assets[steps][model.split("+")[0]], isinstance(name, Member)
            label, stand_ins = f"{asked.label} {model}", _stand_ins_of(asked, steps)
            jobs[steps, name] = FitJoint(label, model, own, steps, stand_ins, fitter, member)
        for book in asked.sample.books:
            for model, measure in book.measures.items():
                label = f"{asked.label} {model}"
                jobs[book, model] = FitConditional(label, model, book.exposure, measure, fitter)
    return run("dependence", jobs)


def _names(asked: SampleToFit) -> list[ModelName]:
    members = headline.members(asked.sample.steps.horizon, len(asked.sample.steps.symbols))
    named = [name for name in asked.models if name != headline.HEADLINE]
    return [*named, *(members if headline.HEADLINE in asked.models else ())]


def _joint_models(asked: SampleToFit) -> Iterator[tuple[Steps, ModelName, str]]:
    """Each `filter+margin+dependence`, with the steps that it is fitted on."""
    for name in _names(asked):
        model = name.model if isinstance(name, Member) else name
        if "+" in model:
            samples = (_steps_of(name, asked.sample, book) for book in asked.sample.books)
            yield from ((steps, name, model) for steps in dict.fromkeys(samples))


def _stand_ins_of(asked: SampleToFit, steps: Steps) -> StandIns | None:
    """A book's own return has its stand-ins in it already."""
    return asked.sample.stand_ins if steps is asked.sample.steps else None


def _steps_of(name: ModelName, sample: Sample, book: HeldBook) -> Steps:
    if isinstance(name, Member) and name.pooled:
        assert book.pooled is not None
        return book.pooled.steps
    return sample.steps
