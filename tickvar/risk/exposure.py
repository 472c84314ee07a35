"""A portfolio on one horizon's steps, and the forecasts that a model makes for it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from tickvar.arrays import Flags, Floats
from tickvar.estimation.fitter import PORTFOLIO, Fit
from tickvar.risk.steps import Steps

# A step on which less of the portfolio's volatility traded says too little about the whole.
_LEAST_TRADED_VOLATILITY = 0.3


@dataclass(frozen=True)
class Exposure:
    """`realized` is the portfolio's return on every step, NaN where it is not known."""

    steps: Steps
    weights: Floats
    levels: tuple[float, ...]
    realized: Floats

    @property
    def compound(self) -> bool:
        """Within the day log returns add; over a day the exact sum is used."""
        return self.steps.horizon == "1d"

    @property
    def asset_returns(self) -> Floats:
        """The returns that the weights multiply."""
        return np.expm1(self.steps.returns) if self.compound else self.steps.returns

    def share(self, columns: Flags) -> float:
        """The part of the gross exposure that these holdings make up."""
        return float(np.abs(self.weights[columns]).sum() / np.abs(self.weights).sum())

    def keep(self, columns: Flags) -> "Exposure":
        """With only these holdings modelled. Outcomes still count them all."""
        steps = self.steps
        traded = np.isfinite(steps.returns)
        # A step that only the holdings left out had missed now serves the dependence.
        freed = ~traded[:, ~columns].all(axis=1) & traded[:, columns].all(axis=1)
        kept = replace(
            steps,
            symbols=tuple(s for s, keep in zip(steps.symbols, columns, strict=True) if keep),
            returns=steps.returns[:, columns],
            joint=steps.joint | freed,
            variance_rate=None if steps.variance_rate is None else steps.variance_rate[:, columns],
        )
        return replace(self, steps=kept, weights=self.weights[columns])

    def covariance(self) -> Floats:
        """About zero, over the window; each asset's variance comes from its own steps."""
        sample = self.asset_returns[: self.steps.window]
        counts = np.maximum(np.isfinite(sample).sum(axis=0), 1)
        scaled = np.nan_to_num(sample) / np.sqrt(counts)
        return scaled.T @ scaled

    def as_one_asset(self) -> "Exposure":
        """The portfolio's own return as a single series.

        On a step that some holdings sat out, the rest are scaled up to the whole portfolio's
        volatility: a suspended holding keeps its risk.
        """
        steps, gross = self.steps, float(np.abs(self.weights).sum())
        weights = self.weights / gross
        returns = weighted_sum(np.nan_to_num(self.asset_returns), weights)
        traded = np.isfinite(steps.returns)
        covariance = self.covariance()
        whole = weights @ covariance @ weights
        for row in np.flatnonzero(~traded.all(axis=1)):
            held = weights * traded[row]
            part = held @ covariance @ held
            telling = part > _LEAST_TRADED_VOLATILITY**2 * whole
            returns[row] *= np.sqrt(whole / part) if telling else np.nan
        if self.compound:
            returns = np.log1p(np.maximum(returns, -0.99))
        rate = steps.variance_rate
        if rate is not None:
            rate = weighted_sum(np.sqrt(rate), np.abs(weights))[:, None] ** 2
        single = replace(
            steps,
            symbols=(PORTFOLIO,),
            returns=returns[:, None],
            joint=np.isfinite(returns),
            variance_rate=rate,
        )
        return replace(self, steps=single, weights=np.array([gross]))


def weighted_sum(columns: Floats, weights: Floats) -> Floats:
    """Column by column: a matrix product's last bit can depend on how many rows there are."""
    total = np.zeros(len(columns))
    for column, weight in zip(columns.T, weights, strict=True):
        total += weight * column
    return total


@dataclass(frozen=True)
class Forecast:
    """VaR and ES by step and level, for the last `len(var)` steps; NaN where there is none.

    Shares have a last axis of assets, cover the steps that are stored, and sum to the totals.
    """

    var: Floats
    es: Floats
    var_shares: Floats | None = None
    es_shares: Floats | None = None
    tracking_factor: Floats | None = None
    fits: tuple[Fit, ...] = ()
    warnings: Mapping[str, str] = field(default_factory=dict)  # by kind
    scenarios: Floats | None = None  # simple asset returns drawn for the last step
