"""The Frank copula: dependence in the middle, none in the tails.

psi(t) = -log(1 - (1 - e^-theta) e^-t) / theta.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.optimize import brentq
from scipy.special import spence

from tickvar.arrays import Floats
from tickvar.copulas.archimedean import Archimedean, Density, log_polynomial


@dataclass(frozen=True)
class FrankCopula(Archimedean):
    family = "Frank"
    independence = 0.0
    most = 400.0
    frailty_dimensions = 2

    @staticmethod
    def density_of(sample: Floats) -> Density:
        assets = len(sample)
        total = sample.sum(axis=0)

        def density(theta: float) -> Floats:
            # psi's derivative is the polylogarithm Li_(1-d)(z) = z Eulerian(z) / (1 - z)^d.
            whole = (assets - 1) * _log_one_minus_exp(np.array(theta))
            log_z = _log_one_minus_exp(theta * sample).sum(axis=0) - whole
            eulerian = log_polynomial(_log_eulerian(assets - 1), log_z)
            constant = (assets - 1) * np.log(theta) - whole
            return constant + eulerian - assets * np.log(-np.expm1(log_z)) - theta * total

        return density

    @staticmethod
    def theta_of(tau: float) -> float:
        def excess(theta: float) -> float:
            debye = spence(np.exp(-theta)) / theta
            return 1 - 4 / theta * (1 - debye) - tau

        return float(brentq(excess, 1e-3, 700.0))

    @staticmethod
    def pair_cdf(u: Floats, v: Floats, theta: float) -> Floats:
        log_z = _log_one_minus_exp(theta * u) + _log_one_minus_exp(theta * v)
        return -_log_one_minus_exp(_log_one_minus_exp(np.array(theta)) - log_z) / theta

    @staticmethod
    def transform(frailty_points: Floats, points: Floats, theta: float) -> Floats:
        # Kemp: the logarithmic law is a geometric one whose ratio is 1 - exp(-theta U).
        log_ratio = _log_one_minus_exp(theta * frailty_points[0])
        frailty = np.floor(1 + np.log1p(-frailty_points[1]) / log_ratio)
        depth = -np.log(points) / frailty - _log_one_minus_exp(np.array(theta))
        return -_log_one_minus_exp(depth) / theta


def fit(uniforms: Floats, seed: int = 0) -> FrankCopula:
    return FrankCopula.fit(uniforms)


def _log_one_minus_exp(x: Floats) -> Floats:
    """log(1 - e^-x), exact for small and for large x."""
    return -np.log1p(1 / np.expm1(x))


@cache
def _log_eulerian(order: int) -> Floats:
    """The logs of one row of Eulerian numbers; at order 299 they reach 1e610."""
    logs = np.zeros(1)
    for n in range(2, order + 1):
        rising = logs + np.log(np.arange(1, n))
        logs = np.logaddexp(np.append(rising, -np.inf), np.append(-np.inf, rising[::-1]))
    return logs
