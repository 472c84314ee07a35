"""The squared Gram-Charlier law, the native law of `gjrsk`.

    density(z) = normal(z) p(z)^2 / (1 + s^2 / 3! + (k - 3)^2 / 4!)
    p(z) = 1 + s He3(z) / 3! + (k - 3) He4(z) / 4!

Written as a sum of Hermite polynomials He_n, p^2 gives the CDF and the moments in closed form.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.polynomial.hermite_e import hermeval
from scipy.special import ndtr

from tickvar.arrays import Floats
from tickvar.filters.quantile_table import QuantileTable

_NODES = np.linspace(-12.0, 12.0, 6001)  # the mass beyond is under 1e-23 at any s and k
_FAR = 40.0  # the normal density is zero here


@dataclass(frozen=True)
class GramCharlier:
    """One s and k per step. They are parameters, not moments: see `moments`."""

    s: Floats
    k: Floats

    def pdf(self, residuals: Floats) -> Floats:
        a, b, z = self.s / 6, (self.k - 3) / 24, residuals
        shape = 1 + a * (z**3 - 3 * z) + b * (z**4 - 6 * z**2 + 3)
        return _normal(z) * shape**2 / (1 + 6 * a**2 + 24 * b**2)

    def cdf(self, residuals: Floats) -> Floats:
        return _below(residuals, _coefficients(self.s, self.k))

    def ppf(self, uniforms: Floats, step: int) -> Floats:
        s, k = self.s[step], self.k[step]
        below = _below(_NODES, _coefficients(s, k))
        above = _below(-_NODES, _coefficients(-s, k))
        return QuantileTable.from_tails(_NODES, below, above).ppf(uniforms)

    def moments(self) -> tuple[Floats, Floats, Floats, Floats]:
        """The true mean, variance, skewness and kurtosis of z at each step."""
        c = _coefficients(self.s, self.k)  # E He_n(z) = n! c[n]
        mean, second = c[1], 1 + 2 * c[2]
        third, fourth = 6 * c[3] + 3 * mean, 24 * c[4] + 6 * second - 3
        square = mean * mean
        variance = second - square
        skewness = (third - 3 * mean * second + 2 * mean * square) / (variance * np.sqrt(variance))
        kurtosis = (fourth - 4 * mean * third + 6 * square * second - 3 * square**2) / variance**2
        return mean, variance, skewness, kurtosis


def _coefficients(s: Floats, k: Floats) -> Floats:
    """Of He_0 to He_8 in density(z) / normal(z)."""
    a, b = s / 6, (k - 3) / 24
    aa, ab, bb = a * a, a * b, b * b
    total = 1 + 6 * aa + 24 * bb
    terms = [total, 48 * ab, 18 * aa + 96 * bb, 2 * a + 72 * ab, 2 * b + 9 * aa + 72 * bb]
    return np.array([*terms, 24 * ab, aa + 16 * bb, 2 * ab, bb]) / total


def _below(z: Floats, coefficients: Floats) -> Floats:
    """The integral of normal He_n is -normal He_(n-1)."""
    z = np.clip(z, -_FAR, _FAR)
    return np.clip(ndtr(z) - _normal(z) * hermeval(z, coefficients[1:], tensor=False), 0, 1)


def _normal(z: Floats) -> Floats:
    return np.exp(-z * z / 2) / math.sqrt(2 * math.pi)
