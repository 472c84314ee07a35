"""Filter `sv`: stochastic volatility with t errors, estimated by MCMC.

With y the percent return less its sample mean, and e a unit-variance t(nu):

    y[t] = exp(h[t] / 2) e[t],    h[t] = mu + phi (h[t-1] - mu) + sigma N(0, 1)
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from tickvar.arrays import Floats
from tickvar.errors import FitError, UsageError
from tickvar.estimation.estimate import Diagnostic, Estimate, require_sample
from tickvar.filters.percent import (
    PERCENT,
    fitting_sample,
    floor_note,
    in_percent,
    join_notes,
    residual_diagnostics,
    zero_note,
)
from tickvar.filters.protocol import Prediction, Series
from tickvar.filters.sv_grid import build_grid, log_squares
from tickvar.filters.sv_posterior import NAMES, Posterior
from tickvar.filters.t_mixture import TMixture

MINIMUM_SAMPLE = 100
_WHAT = "The sv filter"
_PIPELINE_DRAWS = 2000
_LEAST_DRAWS = 20
_LEAST_PERCENT_SD = 0.1


@dataclass(frozen=True)
class FittedSv:
    """Runs at the posterior means. `mean` is in percent, and `limits` bound the log variance."""

    estimate: Estimate
    mean: float
    limits: tuple[float, float]

    def run(self, series: Series) -> Prediction:
        law = self.predictive_law(in_percent(series.returns))
        return Prediction(np.full(len(law.sds), self.mean / PERCENT), law.sds / PERCENT, law)

    def predictive_law(self, percent: Floats) -> TMixture:
        mu, phi, sigma, nu = (self.estimate.params[name] for name in NAMES)
        grid = build_grid(mu, phi, sigma, nu, self.limits)
        if grid is None:
            raise FitError(f"{_WHAT} has a mean log variance of {mu:.1f}, outside its limits.")
        probabilities = grid.predict(log_squares(percent - self.mean))
        sds = np.sqrt((probabilities * np.exp(grid.nodes)).sum(axis=1))
        return TMixture(probabilities, grid.nodes / 2, sds, nu)


def fit(series: Series, seed: int = 1) -> FittedSv:
    return _fit(in_percent(series.returns), _PIPELINE_DRAWS, seed)


def fit_sv(returns: ArrayLike, seed: int = 1, draws: int = 6000) -> Estimate:
    """Fits stochastic volatility with t errors to one asset, by MCMC.

    Args:
        returns: At least 100 demeaned returns, in percent. Any remaining mean is removed.
        seed: The same seed gives the same draws.
        draws: How many posterior draws to keep. More are drawn if the chains have not mixed.

    Returns:
        An estimate. Its `.params` are the posterior means of mu, phi, sigma and nu, and its
        `.std_errors` are the posterior standard deviations. Its `.diagnostics` hold intervals,
        Monte Carlo errors, effective sample sizes and DIC.

    Raises:
        FitError: if the sample is too short, constant or not finite.

    >>> import numpy as np, tickvar
    >>> returns = np.random.default_rng(1).standard_t(5, size=200)
    >>> fit = tickvar.fit_sv(returns, seed=1, draws=2000)
    >>> list(fit.params), fit.converged
    (['mu', 'phi', 'sigma', 'nu'], True)
    """
    if draws < _LEAST_DRAWS:
        raise UsageError(f"draws must be at least {_LEAST_DRAWS}, not {draws}.")
    try:
        percent = np.atleast_1d(np.asarray(returns, dtype=np.float64))
    except (TypeError, ValueError) as error:
        raise FitError(f"{_WHAT} takes a series of numbers: {error}.") from error
    require_sample(percent, MINIMUM_SAMPLE, _WHAT)
    estimate = _fit(percent, draws, seed).estimate
    if percent.std() < _LEAST_PERCENT_SD:
        hint = "the returns look like fractions, and the priors are for percent"
        return replace(estimate, note=join_notes(estimate.note, hint))
    return estimate


def _fit(percent: Floats, draws: int, seed: int) -> FittedSv:
    sample = fitting_sample(percent, MINIMUM_SAMPLE, _WHAT)
    mean = float(sample.mean())
    posterior = Posterior.of(sample - mean)
    estimate = posterior.sample(draws, seed)
    fitted = FittedSv(estimate, mean, posterior.limits)
    law = fitted.predictive_law(sample)
    diagnostics = (
        *estimate.diagnostics,
        Diagnostic("mean", mean),
        *residual_diagnostics((sample - mean) / law.sds, law),
    )
    # A law spread over the nodes never rests on the lowest: a median within one unit of it counts.
    medians = 2 * law.log_scales[(law.probabilities.cumsum(axis=1) < 0.5).sum(axis=1)]
    floored = floor_note(medians, posterior.limits[0] + 1)
    note = join_notes(estimate.note, floored, zero_note(sample))
    return replace(fitted, estimate=replace(estimate, diagnostics=diagnostics, note=note))
