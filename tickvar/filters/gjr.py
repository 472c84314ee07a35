"""Filter `gjr`: a constant mean and GJR-GARCH(1,1), with Hansen's skewed t.

With u the return less mu, in percent, and I = 1 after a negative u:

    h[t] = omega + (alpha + gamma I) u[t-1]^2 + beta h[t-1]
"""

from dataclasses import dataclass, replace

import numpy as np

from tickvar.arrays import Floats
from tickvar.errors import UsageError
from tickvar.estimation.estimate import Diagnostic, Estimate
from tickvar.estimation.sample_sums import moments
from tickvar.filters.percent import (
    PERCENT,
    SCALE_FLOOR,
    fitting_sample,
    floor_note,
    in_percent,
    join_notes,
    residual_diagnostics,
    zero_note,
)
from tickvar.filters.protocol import Prediction, Series
from tickvar.filters.skewed_t import SkewedT
from tickvar.kernels import kernel

MINIMUM_SAMPLE = 100


@dataclass(frozen=True)
class FittedGjr:
    """The parameters and both variances are for percent returns."""

    estimate: Estimate
    first_variance: float
    least_variance: float

    @property
    def law(self) -> SkewedT:
        return SkewedT(self.estimate.params["nu"], self.estimate.params["skew"])

    def run(self, series: Series) -> Prediction:
        params = self.estimate.params
        variances = self.variances(in_percent(series.returns))
        return Prediction(
            mean=np.full(len(variances), params["mu"] / PERCENT),
            scale=np.sqrt(variances) / PERCENT,
            law=self.law,
        )

    def simulate(self, series: Series, shocks: Floats) -> Floats:
        """Log returns (N, H) from standardized shocks (N, H), each path with its own variance.

        The first of the H steps is the series' last row, whose own return is not used.
        """
        if shocks.ndim != 2 or len(series.returns) == 0:
            raise UsageError("Simulation needs shocks of shape (paths, steps) and a first step.")
        bounds = self.variances(in_percent(series.returns))[-1], self.least_variance
        by_step = np.ascontiguousarray(shocks.T, dtype=float)
        return _paths(by_step, self.estimate.params["mu"], *self._dynamics, *bounds).T

    def variances(self, percent: Floats) -> Floats:
        """Each step's variance, from the percent returns before it."""
        moves = percent - self.estimate.params["mu"]
        return _recursion(moves, *self._dynamics, self.first_variance, self.least_variance)

    @property
    def _dynamics(self) -> tuple[float, float, float, float]:
        params = self.estimate.params
        return params["omega"], params["alpha"], params["gamma"], params["beta"]


def fit(series: Series, seed: int = 0) -> FittedGjr:
    """Maximum likelihood; it draws nothing, so the seed is not used."""
    from tickvar.filters.gjr_fit import estimate_gjr  # a stored fit runs without its kernels

    sample = fitting_sample(in_percent(series.returns), MINIMUM_SAMPLE, "The gjr filter")
    estimate, first_variance = estimate_gjr(sample)
    fitted = FittedGjr(estimate, first_variance, SCALE_FLOOR**2 * moments(sample)[1])
    params, variances = estimate.params, fitted.variances(sample)
    diagnostics = (
        Diagnostic("persistence", params["alpha"] + params["gamma"] / 2 + params["beta"]),
        *residual_diagnostics((sample - params["mu"]) / np.sqrt(variances), fitted.law),
    )
    note = join_notes(
        estimate.note, floor_note(variances, fitted.least_variance), zero_note(sample)
    )
    return replace(fitted, estimate=replace(estimate, diagnostics=diagnostics, note=note))


@kernel(nogil=True)
def _recursion(
    moves: Floats, omega: float, alpha: float, gamma: float, beta: float, first: float, least: float
) -> Floats:
    variances = np.empty(len(moves))
    variance = first
    for t in range(len(moves)):
        variances[t] = variance
        move = moves[t]
        if not np.isnan(move):
            weight = alpha + gamma if move < 0 else alpha
            variance = max(omega + weight * move * move + beta * variance, least)
    return variances


@kernel(nogil=True, error_model="numpy")
def _paths(
    shocks: Floats,
    mu: float,
    omega: float,
    alpha: float,
    gamma: float,
    beta: float,
    first: float,
    least: float,
) -> Floats:
    """By step and path, so that the paths of one step are worked out side by side."""
    returns, variances = np.empty_like(shocks), np.full(shocks.shape[1], first)
    for step in range(len(shocks)):
        for path in range(len(variances)):
            move = np.sqrt(variances[path]) * shocks[step, path]
            weight = alpha + gamma * (move < 0)
            variances[path] = max(omega + weight * move**2 + beta * variances[path], least)
            returns[step, path] = (mu + move) / PERCENT
    return returns
