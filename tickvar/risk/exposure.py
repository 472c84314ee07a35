"""A portfolio on one horizon's steps, and the forecasts that a model makes for it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Protocol

import numpy as np

from tickvar.arrays import Flags, Floats, weighted_sum
from tickvar.book.holdings import Book
from tickvar.estimation.fitter import PORTFOLIO, Fit
from tickvar.filters.steps import Steps
from tickvar.messages.notice import Notice
from tickvar.positions.priced import Priced
from tickvar.positions.scenarios import Scenarios
from tickvar.risk.book_returns import BookReturns
from tickvar.risk.tail import TailRisk


@dataclass(frozen=True, eq=False)
class Exposure:
    """A book to forecast for, with its own return on every step.

    The steps have the book's risk factors, less any that never move. `moves` are their log moves
    with stand-ins, for a next-day book. `stretch` widens the move of each of the book's factors
    for the sessions of its exchange in the step forecast, where those are not one. A linear book
    that is `revalued` is treated as a curved one.
    """

    steps: Steps
    book: Book
    levels: tuple[float, ...]
    returns: BookReturns
    moves: Floats | None = None
    stretch: Floats | None = None
    revalued: bool = False

    @property
    def linear(self) -> bool:
        """Whether its forecasts go by `weights`, and not by revaluing each position."""
        return self.book.linear and not self.revalued

    @cached_property
    def weights(self) -> Floats:
        """The book's first-order exposure to each of the steps' factors."""
        stretch = 1.0 if self.stretch is None else self.stretch
        return (self.book.exposures * stretch)[self._modelled]

    def ordinary(self) -> "Exposure":
        """As if the step forecast had one session of every exchange."""
        if self.returns.ordinary is None:
            return self
        return replace(self, returns=self.returns.ordinary, stretch=None)

    def linear_part(self) -> "Exposure | None":
        """Of a curved book with nothing of its curved positions; None if nothing else is left."""
        if self.book.linear or not any(position.linear for position in self.book.positions):
            return None
        assert self.moves is not None  # Only a next-day book can be curved.
        book = Book(tuple(p if p.linear else replace(p, weight=0.0) for p in self.book.positions))
        past = book.profit(self.scenarios(self.moves))
        return replace(self, book=book, returns=replace(self.returns, filled=past, ordinary=None))

    def enlarged(self, factors: Flags, by: float) -> "Exposure":
        """With the past returns of a linear next-day book that had a fraction more of some factors.

        That is all that changes, so it serves only a model that reads the book's own return.
        """
        assert self.moves is not None  # as for every next-day book
        part = weighted_sum(np.expm1(np.nan_to_num(self.moves[:, factors])), self.weights[factors])
        return replace(self, returns=replace(self.returns, filled=self.returns.filled + by * part))

    @property
    def sizes(self) -> Floats:
        return self.book.sizes[self._modelled]

    @cached_property
    def split_among(self) -> Flags:
        """The positions that have a part of its risk: all but those whose factors never move."""
        if self.book.plain:
            return self._modelled
        return np.ones(len(self.book.positions), dtype=bool)

    def by_position(self, parts: Floats) -> Floats:
        """Figures whose last axis is the steps' factors, as those of `split_among`."""
        if self.book.plain:
            return parts
        whole = np.zeros((*parts.shape[:-1], len(self._modelled)))
        whole[..., self._modelled] = parts
        return self.book.by_position(whole)

    def scenarios(self, moves: Floats, days: float | None = None) -> Scenarios:
        """Of log moves of the steps' factors, by default over the first step that it forecasts."""
        days = self.steps.calendar_days if days is None else days
        moves = moves if self.stretch is None else moves * self.stretch[self._modelled]
        return Scenarios(self.steps.symbols, moves, days, still=self.book.factors)

    @cached_property
    def _modelled(self) -> Flags:
        if len(self.steps.symbols) == len(self.book.factors):
            return np.ones(len(self.book.factors), dtype=bool)
        return np.isin(self.book.factors, self.steps.symbols)

    @property
    def realized(self) -> Floats:
        return self.returns.realized

    @property
    def compound(self) -> bool:
        """Within the day log returns add; over a day the exact sum is used."""
        return self.steps.horizon == "1d"

    @property
    def asset_returns(self) -> Floats:
        """The returns that the weights multiply."""
        return np.expm1(self.steps.returns) if self.compound else self.steps.returns

    def forecasting(self, first: int, stop: int) -> "Exposure":
        """Cut at row `stop`, with the rows from `first` to forecast."""
        steps = self.steps.forecasting(first, stop)
        moves = None if self.moves is None else self.moves[:stop]
        return replace(self, steps=steps, returns=self.returns.head(stop), moves=moves)

    def as_one_asset(self) -> "Exposure":
        """The portfolio's own return, with its stand-ins, as a single series."""
        steps, gross = self.steps, float(np.abs(self.weights).sum())
        returns = self.returns.filled / gross
        if self.compound:
            returns = np.log1p(np.maximum(returns, -0.99))
        rate = steps.variance_rate
        if rate is not None:
            rate = weighted_sum(np.sqrt(rate), np.abs(self.weights) / gross)[:, None] ** 2
        single = replace(
            steps,
            symbols=(PORTFOLIO,),
            returns=returns[:, None],
            joint=np.isfinite(returns),
            variance_rate=rate,
        )
        return replace(self, steps=single, book=Book((Priced(PORTFOLIO, gross),)), moves=None)


@dataclass(frozen=True)
class Forecast:
    """VaR and ES by level, on the steps from `first_forecast` on; NaN where there is none.

    Every array has one row for each of those steps. Shares sum to the totals along their last
    axis, which is the positions; for a member of a linear book's headline, it is the factors.
    `doubts` are figures by step that `review` turns into notices. `ordinary_var` is VaR as it
    would be before an ordinary night, and None where the calendar has no say. `uncapped` is the
    headline's VaR and ES, as two rows a step, with one session of every exchange and no cap.
    """

    var: Floats
    es: Floats
    var_shares: Floats | None = None
    es_shares: Floats | None = None
    tracking_factor: Floats | None = None
    doubts: Mapping[str, np.ndarray] = field(default_factory=dict)
    scenarios: Floats | None = None  # simple asset returns drawn for each step, or for the last
    uncapped: Floats | None = None
    ordinary_var: Floats | None = None
    notices: tuple[Notice, ...] = ()

    @property
    def var_without_calendar(self) -> Floats:
        return self.var if self.ordinary_var is None else self.ordinary_var

    @property
    def calendar_factor(self) -> Floats:
        """What a weekend, holiday or sessions abroad multiply VaR by; 1 if it is no loss."""
        ordinary = self.var_without_calendar
        losses = (self.var > 0) & (ordinary > 0)
        return np.divide(self.var, ordinary, out=np.ones_like(self.var), where=losses)

    def rows(self, rows: slice) -> "Forecast":
        """On some of its steps."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        cut = {name: v[rows] for name, v in values.items() if isinstance(v, np.ndarray)}
        doubts = {name: figures[rows] for name, figures in self.doubts.items()}
        return replace(self, doubts=doubts, **cut)  # type: ignore[arg-type]


@dataclass(frozen=True)
class MemberForecast(Forecast):
    """`path` is VaR on every step, window included, as coverage tracking is to see it.

    `least_deviation`, by step, is the specific risk that no hedge in a large book can remove.
    """

    path: Floats = field(kw_only=True)
    least_deviation: Floats | None = field(default=None, kw_only=True)

    @classmethod
    def untracked(cls, risk: TailRisk, steps: Steps) -> "MemberForecast":
        """Of a curved book. Revaluing it on every past step would cost too much to track it."""
        path = np.full((len(steps.made_at), risk.var.shape[1]), np.nan)
        return cls(risk.var, risk.es, risk.var_shares, risk.es_shares, path=path)


class FittedModel(Protocol):
    """A model whose fitting is done. It forecasts for any weights and levels."""

    @property
    def fits(self) -> tuple[Fit, ...]: ...

    def forecast(self, exposures: Sequence[Exposure]) -> Sequence[Forecast]:
        """For exposures on the steps that it was fitted on. Raises FitError."""
