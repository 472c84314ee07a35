"""Student t and gamma laws as cubic tables against the normal score z, where u = Phi(z).

SciPy's own functions cost up to a microsecond a value. Against z they are smooth right into the
tails, so a few hundred exact values and slopes give every probability down to 1e-15 with a
relative error below 1e-5.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import special

from tickvar.arrays import Floats
from tickvar.kernels import kernel

REACH = 8.0  # Phi(-8) is 6e-16: a double cannot come closer to 1
_HALF_CELLS = 256
_SCORES = np.linspace(0.0, REACH, _HALF_CELLS + 1)
_LOG_ROOT_TAU = 0.5 * np.log(2 * np.pi)


@dataclass(frozen=True)
class Curve:
    """Cubic pieces of equal width on [-reach, reach]; level beyond."""

    pieces: Floats
    reach: float

    def __call__(self, at: Floats) -> Floats:
        flat = np.ascontiguousarray(at, dtype=float).reshape(-1)
        return _evaluate(self.pieces, self.reach, flat).reshape(np.shape(at))

    def derivative(self) -> "Curve":
        slopes = np.zeros_like(self.pieces)
        slopes[:, :3] = self.pieces[:, 1:] * [1, 2, 3] * len(slopes) / (2 * self.reach)
        return Curve(slopes, self.reach)


@lru_cache(maxsize=1024)
def t_quantile(nu: float) -> Curve:
    """From a normal score to the t value with the same probability."""
    values = -special.stdtrit(nu, special.ndtr(-_SCORES))
    values[0] = 0.0
    return _odd(values, np.exp(_normal_log_density(_SCORES) - t_log_density(values, nu)), REACH)


@lru_cache(maxsize=512)
def t_quantile_by_nu(nu: float) -> Curve:
    """The derivative of `t_quantile` in the degrees of freedom."""
    step = 1e-4 * nu
    change = t_quantile(nu + step).pieces - t_quantile(nu - step).pieces
    return Curve(change / (2 * step), REACH)


def t_to_score(values: Floats, nu: float) -> Floats:
    """The inverse of `t_quantile`."""
    return _score_by_arcsinh(nu)(np.arcsinh(values))


def t_log_density(values: Floats, nu: float) -> Floats:
    constant = special.gammaln((nu + 1) / 2) - special.gammaln(nu / 2) - np.log(nu * np.pi) / 2
    return constant - (nu + 1) / 2 * np.log1p(values**2 / nu)


@lru_cache(maxsize=64)
def log_gamma_quantile(shape: float) -> Curve:
    """From a normal score to the log of the unit-scale gamma value with the same probability."""
    scores = np.linspace(-REACH, REACH, 4 * _HALF_CELLS + 1)
    tails = special.ndtr(-np.abs(scores))
    values = np.where(
        scores < 0, special.gammaincinv(shape, tails), special.gammainccinv(shape, tails)
    )
    # A small shape underflows; there the distribution function is x^shape / shape!.
    tiny = (special.log_ndtr(scores) + special.gammaln(shape + 1)) / shape
    logs = np.where(tiny < -40, tiny, np.log(np.maximum(values, 1e-300)))
    density_of_log = shape * logs - np.exp(logs) - special.gammaln(shape)
    return _through(logs, np.exp(_normal_log_density(scores) - density_of_log), REACH)


@lru_cache(maxsize=512)
def _score_by_arcsinh(nu: float) -> Curve:
    reach = float(np.arcsinh(-special.stdtrit(nu, special.ndtr(-REACH))))
    grid = np.linspace(0.0, reach, _HALF_CELLS + 1)
    values = np.sinh(grid)
    scores = -special.ndtri(special.stdtr(nu, -values))
    slopes = np.cosh(grid) * np.exp(t_log_density(values, nu) - _normal_log_density(scores))
    return _odd(scores, slopes, reach)


def _normal_log_density(scores: Floats) -> Floats:
    return -(scores**2) / 2 - _LOG_ROOT_TAU


def _odd(values: Floats, slopes: Floats, reach: float) -> Curve:
    return _through(
        np.concatenate([-values[:0:-1], values]), np.concatenate([slopes[:0:-1], slopes]), reach
    )


def _through(values: Floats, slopes: Floats, reach: float) -> Curve:
    """Hermite interpolation."""
    rise = np.diff(values)
    left, right = (ends * 2 * reach / len(rise) for ends in (slopes[:-1], slopes[1:]))
    pieces = [values[:-1], left, 3 * rise - 2 * left - right, left + right - 2 * rise]
    return Curve(np.column_stack(pieces), reach)


@kernel(nogil=True)
def _evaluate(pieces: Floats, reach: float, at: Floats) -> Floats:
    cells = len(pieces)
    per_unit = cells / (2 * reach)
    out = np.empty(len(at))
    for i in range(len(at)):
        if np.isnan(at[i]):
            out[i] = np.nan
            continue
        position = (min(max(at[i], -reach), reach) + reach) * per_unit
        cell = min(int(position), cells - 1)
        s = position - cell
        out[i] = pieces[cell, 0] + s * (
            pieces[cell, 1] + s * (pieces[cell, 2] + s * pieces[cell, 3])
        )
    return out
