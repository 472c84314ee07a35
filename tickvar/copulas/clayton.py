"""The Clayton copula: assets crash together. psi(t) = (1 + t)^(-1 / theta)."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from tickvar.arrays import Floats
from tickvar.copulas.archimedean import Archimedean, Density
from tickvar.copulas.tables import log_gamma_quantile


@dataclass(frozen=True)
class ClaytonCopula(Archimedean):
    family = "Clayton"
    independence = 0.0
    most = 200.0
    frailty_dimensions = 1

    @staticmethod
    def density_of(sample: Floats) -> Density:
        assets = len(sample)
        depths = np.sort(-np.log(sample), axis=0)
        total, deepest, rest = depths.sum(axis=0), depths[-1], depths[:-1]

        def density(theta: float) -> Floats:
            # log(1 + sum(u^-theta - 1)), with the largest term taken out so that none overflows.
            others = np.exp(theta * (rest - deepest)) * -np.expm1(-theta * rest)
            log_sum = theta * deepest + np.log1p(others.sum(axis=0))
            constant = np.log1p(theta * np.arange(assets)).sum()
            return constant + (1 + theta) * total - (assets + 1 / theta) * log_sum

        return density

    @staticmethod
    def theta_of(tau: float) -> float:
        return 2 * tau / (1 - tau)

    @staticmethod
    def pair_cdf(u: Floats, v: Floats, theta: float) -> Floats:
        low, high = np.minimum(u, v), np.maximum(u, v)
        return low * np.exp(-np.log1p((low / high) ** theta - low**theta) / theta)

    @staticmethod
    def transform(frailty_points: Floats, points: Floats, theta: float) -> Floats:
        log_frailty = log_gamma_quantile(1 / theta)(ndtri(frailty_points[0]))
        log_ratio = np.log(-np.log(points)) - log_frailty
        log_one_plus = np.maximum(log_ratio, 0) + np.log1p(np.exp(-np.abs(log_ratio)))
        return np.exp(-log_one_plus / theta)


def fit(uniforms: Floats, seed: int = 0) -> ClaytonCopula:
    return ClaytonCopula.fit(uniforms)
