"""Filter `acd`: an AR(1) mean, and the ACD variance per second as the squared scale.

The scale takes no account of a step's length or of how far a move overshoots the threshold, so
the residuals are far from unit scale. The margin's own scale makes up for that.
"""

from dataclasses import dataclass

import numpy as np

from tickvar.arrays import Flags, Floats
from tickvar.errors import FitError
from tickvar.estimation.estimate import Estimate, require_sample
from tickvar.estimation.statistics import ljung_box
from tickvar.filters.protocol import Prediction, Series

MINIMUM_STEPS = 20


@dataclass(frozen=True)
class FittedAcdFilter:
    estimate: Estimate

    def run(self, series: Series) -> Prediction:
        params = self.estimate.params
        mean = params["constant"] + params["phi"] * previous_returns(series)
        return Prediction(mean, np.sqrt(positive(series.variance_rate, "variance per second")))


def fit(series: Series, seed: int = 0) -> FittedAcdFilter:
    """Least squares of each return on the one before it."""
    known = ~np.isnan(series.returns)
    returns, previous = series.returns[known], previous_returns(series)[known]
    require_sample(returns, MINIMUM_STEPS, "The acd filter")
    scale = np.sqrt(positive(series.variance_rate, "variance per second"))[known]
    size, centred = len(returns), previous - previous.mean()
    spread = float(np.sum(centred**2))
    phi = float(np.sum(centred * returns)) / spread if spread else 0.0
    constant = float(returns.mean() - phi * previous.mean())
    shocks = returns - constant - phi * previous
    squares = float(np.sum(shocks**2))
    if squares <= 1e-20 * float(np.sum(returns**2)):
        raise FitError("The acd filter was given returns that each follow from the one before.")
    variance = squares / (size - 2)
    phi_variance = variance / spread if spread else np.nan
    return FittedAcdFilter(
        Estimate(
            params={"constant": constant, "phi": phi},
            std_errors={
                "constant": float(np.sqrt(variance / size + previous.mean() ** 2 * phi_variance)),
                "phi": float(np.sqrt(phi_variance)),
            },
            loglik=float(-size / 2 * (np.log(2 * np.pi * squares / size) + 1)),
            observations=size,
            diagnostics=(ljung_box(shocks / scale, min(30, size // 4)),),
            free_parameters=3,
        )
    )


def previous_returns(series: Series) -> Floats:
    """Zero where the step before has no outcome, or belongs to another day."""
    previous = np.r_[0.0, series.returns][:-1]
    return np.where(np.isnan(previous) | day_starts(series), 0.0, previous)


def day_starts(series: Series) -> Flags:
    if series.time_of_day is None:
        return np.arange(len(series.returns)) == 0
    return np.diff(series.time_of_day, prepend=np.inf) <= 0


def positive(values: Floats | None, what: str) -> Floats:
    if values is None or not (np.isfinite(values) & (values > 0)).all():
        raise FitError(f"An intraday filter needs a positive {what} for every step.")
    return values
