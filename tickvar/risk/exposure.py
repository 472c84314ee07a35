"""A portfolio on one horizon's steps, and the forecasts that a model makes for it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Protocol

import numpy as np

from tickvar.arrays import Floats, weighted_sum
from tickvar.estimation.fitter import PORTFOLIO, Fit
from tickvar.filters.steps import Steps
from tickvar.messages.notice import Notice
from tickvar.risk.book_returns import BookReturns


@dataclass(frozen=True, eq=False)
class Exposure:
    """A book to forecast for, with its own return on every step."""

    steps: Steps
    weights: Floats
    levels: tuple[float, ...]
    returns: BookReturns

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
        return replace(self, steps=steps, returns=self.returns.head(stop))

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
        return replace(self, steps=single, weights=np.array([gross]))


@dataclass(frozen=True)
class Forecast:
    """VaR and ES by level, on the steps from `first_forecast` on; NaN where there is none.

    Every array has one row for each of those steps. Shares have a last axis of assets, and sum to
    the totals. `doubts` are figures by step that `review` turns into notices.
    """

    var: Floats
    es: Floats
    var_shares: Floats | None = None
    es_shares: Floats | None = None
    tracking_factor: Floats | None = None
    doubts: Mapping[str, np.ndarray] = field(default_factory=dict)
    scenarios: Floats | None = None  # simple asset returns drawn for each step, or for the last
    uncapped: Floats | None = None  # VaR and ES, as two rows a step, before price limits cap them
    notices: tuple[Notice, ...] = ()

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


class FittedModel(Protocol):
    """A model whose fitting is done. It forecasts for any weights and levels."""

    @property
    def fits(self) -> tuple[Fit, ...]: ...

    def forecast(self, exposures: Sequence[Exposure]) -> Sequence[Forecast]:
        """For exposures on the steps that it was fitted on. Raises FitError."""
