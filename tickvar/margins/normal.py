"""The normal margin."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from tickvar.arrays import Floats
from tickvar.estimation.estimate import Estimate
from tickvar.margins.sample import checked, inside, reported


@dataclass(frozen=True)
class Normal:
    estimate: Estimate

    def cdf(self, residuals: Floats) -> Floats:
        p = self.estimate.params
        return inside(ndtr((residuals - p["location"]) / p["scale"]))

    def ppf(self, uniforms: Floats) -> Floats:
        p = self.estimate.params
        return p["location"] + p["scale"] * ndtri(uniforms)

    def pdf(self, residuals: Floats) -> Floats:
        p = self.estimate.params
        z = (residuals - p["location"]) / p["scale"]
        return np.exp(-z * z / 2) / (p["scale"] * math.sqrt(2 * math.pi))


def fit(residuals: Floats, seed: int = 0) -> Normal:
    """The likelihood peaks at the sample's mean and standard deviation."""
    sample = checked(residuals, "normal")
    count, scale = len(sample), float(sample.std())
    estimate = Estimate(
        params={"location": float(sample.mean()), "scale": scale},
        std_errors={"location": scale / math.sqrt(count), "scale": scale / math.sqrt(2 * count)},
        loglik=-count * (math.log(scale) + (1 + math.log(2 * math.pi)) / 2),
        observations=count,
    )
    return Normal(reported(estimate, sample, Normal(estimate).cdf(sample)))
