"""The Laplace margin, with density exp(-|x - location| / scale) / (2 scale)."""

import math
from dataclasses import dataclass

import numpy as np

from tickvar.arrays import Floats
from tickvar.estimation.estimate import Estimate
from tickvar.margins.sample import checked, inside, reported


@dataclass(frozen=True)
class Laplace:
    estimate: Estimate

    def cdf(self, residuals: Floats) -> Floats:
        p = self.estimate.params
        tail = self.pdf(residuals) * p["scale"]
        return inside(np.where(residuals < p["location"], tail, 1 - tail))

    def ppf(self, uniforms: Floats) -> Floats:
        p = self.estimate.params
        distance = np.log(2 * np.minimum(uniforms, 1 - uniforms))
        return p["location"] + p["scale"] * np.copysign(distance, uniforms - 0.5)

    def pdf(self, residuals: Floats) -> Floats:
        p = self.estimate.params
        return np.exp(-np.abs(residuals - p["location"]) / p["scale"]) / (2 * p["scale"])


def fit(residuals: Floats, seed: int = 0) -> Laplace:
    """The likelihood peaks at the median and the mean distance from it."""
    sample = checked(residuals, "laplace")
    count, location = len(sample), float(np.median(sample))
    scale = float(np.abs(sample - location).mean())
    estimate = Estimate(
        params={"location": location, "scale": scale},
        std_errors=dict.fromkeys(("location", "scale"), scale / math.sqrt(count)),
        loglik=-count * (math.log(2 * scale) + 1),
        observations=count,
    )
    return Laplace(reported(estimate, sample, Laplace(estimate).cdf(sample)))
