"""The two stages that fit every model of many samples: assets first, then what joins them."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from tickvar.arrays import Floats, Times
from tickvar.estimation.fitter import PORTFOLIO, Fitter, StoredFits
from tickvar.estimation.identity import digest
from tickvar.filters.protocol import Series
from tickvar.filters.steps import Steps
from tickvar.pipeline.jobs import Job, Runner
from tickvar.pipeline.samples import Filtered, ModelName, Sample, SampleBook, Span
from tickvar.risk import headline
from tickvar.risk.baselines import BASELINES, Baseline
from tickvar.risk.book_volatility import BOOK_VOLATILITY, BookVolatility
from tickvar.risk.conditional import fit_conditional
from tickvar.risk.exposure import Exposure, FittedModel
from tickvar.risk.headline import Member
from tickvar.risk.joint import fit_joint
from tickvar.risk.marginals import FilteredAsset, filter_asset, marginals_of
from tickvar.risk.stand_ins import StandIns


class Owner(NamedTuple):
    """What a model is fitted on: a sample's steps, or one book, whose own return is `pooled`."""

    span: Span
    pooled: bool = False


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


def fit_books(samples: Mapping[Span, Sample], stored: StoredFits, run: Runner) -> list[SampleBook]:
    """Every book with all its models fitted. One model's failure stops no other."""
    fitters = {
        key: Fitter(key.horizon, sample.fit_span, sample.steps.symbols, stored)
        for key, sample in samples.items()
    }
    assets = _fit_assets(samples, fitters, run)
    models = _fit_dependence(samples, fitters, assets, run)
    books = []
    for key, sample in samples.items():
        for book in sample.books:
            own = {n: _ready_made(n) or models[owner_of(book, n), n] for n in _names(sample)}
            books.append(replace(book, models=own, assets=assets.get(Owner(key), {})))
    return books


def owner_of(book: SampleBook, name: ModelName) -> Owner:
    """Books whose model has the same owner share its fit and its draws."""
    if isinstance(name, Member) and name.pooled:
        return Owner(book.key, pooled=True)
    return Owner(book.sample if _is_joint(name) else book.key)


def _ready_made(name: ModelName) -> FittedModel | None:
    """The models that have nothing to fit."""
    if isinstance(name, Member):
        return BookVolatility() if name.model == BOOK_VOLATILITY else None
    return Baseline(name) if name in BASELINES else None


def _fit_assets(
    samples: Mapping[Span, Sample], fitters: Mapping[Span, Fitter], run: Runner
) -> dict[Owner, Filtered]:
    """A series is fitted once, however many books and days hold it."""
    jobs: dict[str, FitAsset] = {}
    keys: dict[Owner, dict[str, list[str]]] = defaultdict(dict)
    for span, sample in samples.items():
        margins: dict[tuple[Owner, str], set[str]] = defaultdict(set)
        series = {}
        for owner, steps, name in _joint_models(sample):
            # A pooled member is one series, and names no dependence.
            filter_name, margin = _model(name).split("+")[:2]
            margins[owner, filter_name].add(margin)
            series[owner] = steps
        for (owner, filter_name), wanted in margins.items():
            steps = series[owner]
            own = keys[owner][filter_name] = [""] * len(steps.symbols)
            young = steps.too_young & (_stand_ins_of(sample, owner) is not None)
            for column in np.flatnonzero(~young).tolist():
                job = _asset_job(span, fitters[span], steps, column, filter_name)
                key = own[column] = digest(repr(job.fitter.identity), filter_name, job.series)
                every = wanted.union(jobs[key].margins if key in jobs else ())
                jobs[key] = replace(job, margins=tuple(sorted(every)))
    fitted = run("margins", jobs)
    return {
        owner: {name: [fitted.get(key) for key in own] for name, own in by_filter.items()}
        for owner, by_filter in keys.items()
    }


def _asset_job(span: Span, fitter: Fitter, steps: Steps, column: int, name: str) -> FitAsset:
    """Its window starts with its own first return, so that nothing in the fit is of the book."""
    series, symbol = steps.series(column), steps.symbols[column]
    first = steps.trade_date[np.isfinite(series.returns[: steps.window]).argmax()].item()
    fitter = replace(fitter.about(symbol), window=(first, fitter.window[1]))
    label = f"{span.label} {symbol} {name}"
    return FitAsset(label, series, steps.trade_date, steps.window, name, (), fitter)


def _fit_dependence(
    samples: Mapping[Span, Sample],
    fitters: Mapping[Span, Fitter],
    assets: Mapping[Owner, Filtered],
    run: Runner,
) -> dict[tuple[Owner, ModelName], FittedModel | Exception]:
    jobs: dict[tuple[Owner, ModelName], Job[FittedModel]] = {}
    for span, sample in samples.items():
        fitter = fitters[span].about(PORTFOLIO)
        for owner, steps, name in _joint_models(sample):
            model, stand_ins = _model(name), _stand_ins_of(sample, owner)
            own, member = assets[owner][model.split("+")[0]], isinstance(name, Member)
            label = f"{span.label} {model}"
            jobs[owner, name] = FitJoint(label, model, own, steps, stand_ins, fitter, member)
        for book in sample.books:
            for model, measure in book.measures.items():
                job = FitConditional(f"{span.label} {model}", model, book.exposure, measure, fitter)
                jobs[owner_of(book, model), model] = job
    return run("dependence", jobs)


def _names(sample: Sample) -> list[ModelName]:
    members = headline.members(sample.steps.horizon, len(sample.steps.symbols))
    named = [name for name in sample.models if name != headline.HEADLINE]
    return [*named, *(members if headline.HEADLINE in sample.models else ())]


def _model(name: ModelName) -> str:
    return name.model if isinstance(name, Member) else name


def _is_joint(name: ModelName) -> bool:
    return "+" in _model(name)


def _joint_models(sample: Sample) -> Iterator[tuple[Owner, Steps, ModelName]]:
    """Each `filter+margin+dependence`, once for each owner, with the steps that it is fitted on."""
    for name in filter(_is_joint, _names(sample)):
        for owner, book in {owner_of(book, name): book for book in sample.books}.items():
            yield owner, book.pooled.steps if owner.pooled and book.pooled else sample.steps, name


def _stand_ins_of(sample: Sample, owner: Owner) -> StandIns | None:
    """A book's own return has its stand-ins in it already."""
    return None if owner.pooled else sample.stand_ins
