"""The unit-mean laws of an ACD model's errors e = duration / expected duration."""

import math
from typing import Protocol

import numpy as np
from scipy.special import digamma, gammainc

from tickvar.arrays import Floats
from tickvar.errors import UsageError, suggest
from tickvar.estimation.likelihood import Parameter


class Law(Protocol):
    parameters: tuple[Parameter, ...]

    def score(self, errors: Floats, logs: Floats, own: Floats) -> tuple[float, Floats, Floats]:
        """The summed log density of log e, its slope in each log e, and its gradient in `own`."""

    def report(self, own: Floats) -> tuple[dict[str, float], Floats]:
        """The parameters as the literature prints them, and their Jacobian."""

    def cdf(self, errors: Floats, params: dict[str, float]) -> Floats: ...


class Exponential:
    parameters: tuple[Parameter, ...] = ()

    def score(self, errors: Floats, logs: Floats, own: Floats) -> tuple[float, Floats, Floats]:
        return float(logs.sum() - errors.sum()), 1 - errors, np.empty(0)

    def report(self, own: Floats) -> tuple[dict[str, float], Floats]:
        return {}, np.empty((0, 0))

    def cdf(self, errors: Floats, params: dict[str, float]) -> Floats:
        return -np.expm1(-errors)


class Weibull:
    """(e Gamma(1 + 1/shape))^shape is a unit exponential."""

    parameters: tuple[Parameter, ...] = (Parameter("shape", 1.0, 0.1, 20.0, scale=0.7),)

    def score(self, errors: Floats, logs: Floats, own: Floats) -> tuple[float, Floats, Floats]:
        shape, size = float(own[0]), len(logs)
        shift = shape * math.lgamma(1 + 1 / shape)
        # One array, changed in place: making new ones costs as much as the arithmetic.
        powers = logs * shape
        powers += shift
        exponents = float(powers.sum())
        np.exp(np.minimum(powers, _LARGEST_EXPONENT, out=powers), out=powers)
        total = float(powers.sum())
        moment = shape * _dot(powers, logs) + shift * total
        slope = (size + exponents - moment - (size - total) * digamma(1 + 1 / shape)) / shape
        powers *= -shape
        powers += shape
        return size * math.log(shape) + exponents - total, powers, np.array([slope])

    def report(self, own: Floats) -> tuple[dict[str, float], Floats]:
        return {"shape": float(own[0])}, np.eye(1)

    def cdf(self, errors: Floats, params: dict[str, float]) -> Floats:
        shape = params["shape"]
        return -np.expm1(-((errors * math.gamma(1 + 1 / shape)) ** shape))


class GeneralizedGamma:
    """(e / c)^shape is gamma(kappa), with c set so that the mean is one.

    It is searched in Prentice's form, q = kappa^-1/2 and sigma = q / shape. There q = 1 is the
    Weibull, and the log-normal is the near and smooth end q -> 0 instead of kappa -> infinity.
    """

    SMALLEST_Q = 1e-4
    parameters: tuple[Parameter, ...] = (
        Parameter("sigma", 1.1, 0.02, 10.0, scale=0.7),
        Parameter("q", 0.7, SMALLEST_Q, 5.0, scale=2.0),
    )

    def score(self, errors: Floats, logs: Floats, own: Floats) -> tuple[float, Floats, Floats]:
        sigma, q, size = float(own[0]), float(own[1]), len(logs)
        kappa = q**-2
        shift, by_sigma, by_q = _log_mean(sigma, q)
        exponent = np.minimum((logs + shift) * (q / sigma), _LARGEST_EXPONENT)
        grown = np.expm1(exponent)
        excess, moment = float((grown - exponent).sum()), _dot(grown, exponent)
        slopes = grown * (-1 / (q * sigma))
        total = float(slopes.sum())
        rest, rest_slope = _stirling_rest(kappa)
        value = -size * (math.log(sigma * math.sqrt(2 * math.pi)) + rest) - kappa * excess
        gradient = [
            (kappa * moment - size) / sigma + total * by_sigma,
            (2 * size * rest_slope + 2 * excess - moment) / q**3 + total * by_q,
        ]
        return value, slopes, np.array(gradient)

    def report(self, own: Floats) -> tuple[dict[str, float], Floats]:
        sigma, q = own.tolist()
        jacobian = np.array([[-q / sigma**2, 1 / sigma], [0, -2 / q**3]])
        return {"shape": q / sigma, "kappa": q**-2}, jacobian

    def cdf(self, errors: Floats, params: dict[str, float]) -> Floats:
        shape, kappa = params["shape"], params["kappa"]
        shift = _log_mean(kappa**-0.5 / shape, kappa**-0.5)[0]
        return gammainc(kappa, kappa * np.exp(shape * (np.log(errors) + shift)))


LAWS: dict[str, Law] = {
    "exponential": Exponential(),
    "weibull": Weibull(),
    "gengamma": GeneralizedGamma(),
}
# Only a wild trial step of the search comes near it.
_LARGEST_EXPONENT = 200.0


def find_law(name: str) -> Law:
    if name not in LAWS:
        raise UsageError(f"unknown ACD law {name!r}: {suggest(name, LAWS)}")
    return LAWS[name]


def _log_mean(sigma: float, q: float) -> tuple[float, float, float]:
    """log E exp(sigma W) for Prentice's standard W, and its slopes in sigma and q.

    That is log Gamma(kappa + sigma/q) - log Gamma(kappa) - (sigma/q) log kappa, arranged so that
    no large terms cancel as q -> 0.
    """
    kappa, power = q**-2, sigma / q
    growth = math.log1p(sigma * q)
    far, far_slope = _stirling_rest(kappa + power)
    near, near_slope = _stirling_rest(kappa)
    value = (kappa + power - 0.5) * growth - power + far - near
    by_power = growth + far_slope - 0.5 / (kappa + power)
    by_kappa = growth - sigma * q + far_slope - near_slope + 0.5 * power / (kappa * (kappa + power))
    return value, by_power / q, -by_power * power / q - 2 * by_kappa / q**3


def _stirling_rest(x: float) -> tuple[float, float]:
    """log Gamma(x) less Stirling's formula, and its slope."""
    if x > 30:
        return (
            1 / (12 * x) - 1 / (360 * x**3) + 1 / (1260 * x**5),
            -1 / (12 * x**2) + 1 / (120 * x**4) - 1 / (252 * x**6),
        )
    stirling = (x - 0.5) * math.log(x) - x + 0.5 * math.log(2 * math.pi)
    return math.lgamma(x) - stirling, float(digamma(x)) - math.log(x) + 0.5 / x


def _dot(a: Floats, b: Floats) -> float:
    # Not BLAS, whose sum changes with the number of threads.
    return float(np.einsum("i,i", a, b))
