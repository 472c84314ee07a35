"""The SV-t one-step predictive law: a unit-variance t, mixed over the day's possible scales."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import stdtr

from tickvar.arrays import Floats
from tickvar.filters.quantile_table import NODES, QuantileTable

_RIGHT = NODES[len(NODES) // 2 :: 2]
_BOTH = np.concatenate([-_RIGHT[:0:-1], _RIGHT])

# Each probability sums some 100 t tails, so those come from a table against log |x|.
_REACH = 22.0
_STEP = 1 / 256
_SIZES = np.exp(np.arange(-_REACH, _REACH + 2 * _STEP, _STEP))


@dataclass(frozen=True)
class TMixture:
    """At step t, the scale is `exp(log_scales[j]) / sds[t]` with chance `probabilities[t, j]`."""

    probabilities: Floats
    log_scales: Floats
    sds: Floats
    nu: float

    def cdf(self, residuals: Floats) -> Floats:
        tail = self._tail(np.abs(residuals) * self.sds, self.probabilities)
        return np.where(residuals < 0, tail, 1 - tail)

    def ppf(self, uniforms: Floats, step: int) -> Floats:
        tail = self._tail(_RIGHT * self.sds[step], self.probabilities[step])
        below = np.concatenate([tail[:0:-1], 1 - tail])
        return QuantileTable.from_tails(_BOTH, below, below[::-1]).ppf(uniforms)

    def _tail(self, sizes: Floats, probabilities: Floats) -> Floats:
        table = _log_tails(self.nu)
        ratios = np.log(np.maximum(sizes, 1e-100))[:, None] - self.log_scales
        place = (np.clip(ratios, -_REACH, _REACH) + _REACH) / _STEP
        index = np.fmax(place, 0).astype(np.int64)
        tails = np.exp(table[index] + (place - index) * np.diff(table)[index])
        return (tails * probabilities).sum(axis=1)


@lru_cache(maxsize=128)
def _log_tails(nu: float) -> Floats:
    return np.log(np.maximum(stdtr(nu, -_SIZES * math.sqrt(nu / (nu - 2))), 1e-200))
