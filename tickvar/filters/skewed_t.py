"""Hansen's skewed t as a native law. arch's own quantiles are too slow for 2^17 draws a day."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import stdtr

from tickvar.arrays import Floats
from tickvar.filters.quantile_table import NODES, QuantileTable


@dataclass(frozen=True)
class SkewedT:
    """Mean 0 and variance 1 at every step. A negative `skew` lengthens the lower tail."""

    nu: float
    skew: float

    def cdf(self, residuals: Floats) -> Floats:
        return self.tails(residuals)[0]

    def ppf(self, uniforms: Floats, step: int) -> Floats:
        return _table(self).ppf(uniforms)

    def tails(self, residuals: Floats) -> tuple[Floats, Floats]:
        """The probability below each residual, and above it."""
        nu, skew = self.nu, self.skew
        peak = math.exp(math.lgamma((nu + 1) / 2) - math.lgamma(nu / 2))
        shift = 4 * skew * peak / math.sqrt(math.pi * (nu - 2)) * (nu - 2) / (nu - 1)
        from_mode = math.sqrt(1 + 3 * skew**2 - shift**2) * np.asarray(residuals) + shift
        left = from_mode < 0
        width = np.where(left, 1 - skew, 1 + skew)
        tail = width * stdtr(nu, -np.abs(from_mode) / width * math.sqrt(nu / (nu - 2)))
        return np.where(left, tail, 1 - tail), np.where(left, 1 - tail, tail)


@lru_cache(maxsize=128)
def _table(law: SkewedT) -> QuantileTable:
    return QuantileTable.from_tails(NODES, *law.tails(NODES))
