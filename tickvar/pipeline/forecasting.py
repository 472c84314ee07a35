"""The stage that turns fitted books into VaR and ES. It fits nothing, so it is cheap to repeat."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import cast

from tickvar.errors import FitError, TickvarError
from tickvar.pipeline.fitting import Owner, owner_of
from tickvar.pipeline.jobs import Runner, in_turn
from tickvar.pipeline.samples import ModelName, SampleBook, Span
from tickvar.risk import headline
from tickvar.risk.anchor import anchored
from tickvar.risk.exposure import Exposure, FittedModel, Forecast, MemberForecast
from tickvar.risk.headline import Member

# By the name under which each is stored.
Forecasts = Mapping[str, Forecast | Exception]


@dataclass(frozen=True, eq=False)
class ForecastModel:
    """One fitted model, for every book that shares it."""

    label: str
    model: FittedModel
    exposures: Mapping[Span, Exposure]

    def run(self) -> dict[Span, Forecast]:
        made = self.model.forecast(list(self.exposures.values()))
        return dict(zip(self.exposures, made, strict=True))


def forecast_books(books: Sequence[SampleBook], run: Runner = in_turn) -> dict[Span, Forecasts]:
    """By each book's key: its forecasts, or the errors that stand for them.

    A book with more or fewer sessions abroad than one is forecast again as if it had one.
    """
    made = _forecast_anchored(books, run)
    stretched = [book for book in books if book.exposure.stretch is not None]
    ordinary = [replace(book, exposure=book.exposure.ordinary()) for book in stretched]
    for key, others in (_forecast_anchored(ordinary, run) if ordinary else {}).items():
        made[key] = {name: _beside(own, others.get(name)) for name, own in made[key].items()}
    return made


def _beside(
    forecast: Forecast | Exception, ordinary: Forecast | Exception | None
) -> Forecast | Exception:
    """A forecast with what it takes from its twin, which has one session of every exchange."""
    if isinstance(forecast, Exception) or ordinary is None:
        return forecast
    if isinstance(ordinary, Exception):
        return ordinary
    return replace(forecast, ordinary_var=ordinary.var_without_calendar, uncapped=ordinary.uncapped)


def _forecast_anchored(books: Sequence[SampleBook], run: Runner) -> dict[Span, Forecasts]:
    """A curved book's linear part is forecast beside it in both ways, to anchor its headline."""
    parts = {book.key: _linear_parts(book) for book in books}
    made = _forecast_each([*books, *(part for own in parts.values() for part in own)], run)
    for book in books:
        if own := parts[book.key]:
            beside = [made.pop(part.key) for part in own]
            made[book.key] = anchored(book.exposure, own[0].exposure, made[book.key], *beside)
    return made


def _linear_parts(book: SampleBook) -> list[SampleBook]:
    """Its linear positions alone: as a linear book, and revalued."""
    if (
        not (linear := book.exposure.linear_part())
        or not (own := book.only(headline.HEADLINE)).models
    ):
        return []
    ways = {"linear": linear, "revalued": replace(linear, revalued=True)}
    return [
        replace(own, key=own.key._replace(part=name), exposure=way) for name, way in ways.items()
    ]


def _forecast_each(books: Sequence[SampleBook], run: Runner) -> dict[Span, Forecasts]:
    outcomes: dict[Span, dict[ModelName, Forecast | Exception]] = defaultdict(dict)
    sharing: dict[tuple[Owner, ModelName], list[SampleBook]] = defaultdict(list)
    for book in books:
        for name, model in book.models.items():
            if isinstance(model, Exception):
                outcomes[book.key][name] = model
            else:
                sharing[owner_of(book, name), name].append(book)
    jobs = {key: _job(*key, users) for key, users in sharing.items()}
    for (owner, name), made in run("forecast", jobs).items():
        for book in sharing[owner, name]:
            outcomes[book.key][name] = made if isinstance(made, Exception) else made[book.key]
    return {book.key: _with_headline(book, outcomes[book.key]) for book in books}


def _job(owner: Owner, name: ModelName, books: Sequence[SampleBook]) -> ForecastModel:
    exposures = {b.key: b.pooled if owner.pooled and b.pooled else b.exposure for b in books}
    label = f"{books[0].sample.label} {name.name if isinstance(name, Member) else name}"
    return ForecastModel(label, cast(FittedModel, books[0].models[name]), exposures)


def _with_headline(
    book: SampleBook, outcomes: Mapping[ModelName, Forecast | Exception]
) -> Forecasts:
    named = {name: outcomes[name] for name in book.models if isinstance(name, str)}
    members = {
        name: cast(MemberForecast | Exception, outcomes[name])
        for name in book.models
        if isinstance(name, Member)
    }
    if not members:
        return named
    for outcome in members.values():
        # A crash, such as a lost worker, may not recur: leaving it out would not be repeatable.
        if not isinstance(outcome, Forecast | TickvarError):
            return named | {headline.HEADLINE: outcome}
    converged = [
        member
        for member in members
        if not isinstance(model := book.models[member], Exception)
        and all(fit.fitted.estimate.converged for fit in model.fits)
    ]
    try:
        return named | headline.combine(book.exposure, members, converged)
    except FitError as error:
        return named | {headline.HEADLINE: error}
