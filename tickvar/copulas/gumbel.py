"""The Gumbel copula: assets rally together. psi(t) = exp(-t^(1 / theta))."""

from dataclasses import dataclass

import numpy as np

from tickvar.arrays import Floats
from tickvar.copulas.archimedean import Archimedean, Density, log_polynomial, log_sum_exp


@dataclass(frozen=True)
class GumbelCopula(Archimedean):
    family = "Gumbel"
    independence = 1.0
    most = 100.0
    frailty_dimensions = 2

    @staticmethod
    def density_of(sample: Floats) -> Density:
        assets = len(sample)
        depths = -np.log(sample)
        log_depths = np.log(depths)
        total, log_total = depths.sum(axis=0), log_depths.sum(axis=0)

        def density(theta: float) -> Floats:
            log_t = log_sum_exp(theta * log_depths)
            log_x = log_t / theta
            polynomial = log_x + log_polynomial(_log_coefficients(assets, 1 / theta), log_x)
            jacobian = assets * np.log(theta) + (theta - 1) * log_total + total
            return polynomial - np.exp(log_x) - assets * log_t + jacobian

        return density

    @staticmethod
    def theta_of(tau: float) -> float:
        return 1 / (1 - tau)

    @staticmethod
    def pair_cdf(u: Floats, v: Floats, theta: float) -> Floats:
        return np.exp(-(((-np.log(u)) ** theta + (-np.log(v)) ** theta) ** (1 / theta)))

    @staticmethod
    def transform(frailty_points: Floats, points: Floats, theta: float) -> Floats:
        # Kanter's form of the positive stable law, as alpha log V so that nothing overflows.
        alpha, angle = 1 / theta, np.pi * frailty_points[0]
        log_frailty = (
            alpha * np.log(np.sin(alpha * angle))
            + (1 - alpha) * np.log(np.sin((1 - alpha) * angle) / -np.log(frailty_points[1]))
            - np.log(np.sin(angle))
        )
        return np.exp(-np.exp(alpha * np.log(-np.log(points)) - log_frailty))


def fit(uniforms: Floats, seed: int = 0) -> GumbelCopula:
    return GumbelCopula.fit(uniforms)


def _log_coefficients(order: int, alpha: float) -> Floats:
    """log a_1 ... log a_d, where |psi^(d)(t)| = psi(t) t^-d sum a_k t^(alpha k).

    One more derivative turns a_k into alpha a_(k-1) + (d - alpha k) a_k. No term is negative,
    whereas the closed form alternates in sign and loses all its digits at large d.
    """
    logs = np.full(order + 1, -np.inf)
    logs[1] = log_alpha = np.log(alpha)
    for d in range(1, order):
        kept = logs[1 : d + 1] + np.log(d - alpha * np.arange(1, d + 1))
        logs[1 : d + 2] = logs[: d + 1] + log_alpha
        logs[1 : d + 1] = np.logaddexp(logs[1 : d + 1], kept)
    return logs[1:]
