"""Student's t margin: location + scale * t(nu)."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy.special import digamma, stdtr, stdtrit

from tickvar.arrays import Floats
from tickvar.estimation.estimate import Estimate
from tickvar.estimation.likelihood import Parameter, maximize
from tickvar.margins.sample import checked, inside, reported

_FEWEST, _MOST = 2.05, 200.0  # degrees of freedom: a finite variance; as good as normal

# The quantile is tabulated against the depth sqrt(-2 log p), in which it is nearly straight.
_SHALLOWEST, _DEEPEST, _CELLS = math.sqrt(2 * math.log(2)), 9.0, 1024
_CELL = (_DEEPEST - _SHALLOWEST) / _CELLS


@dataclass(frozen=True)
class Student:
    estimate: Estimate

    def cdf(self, residuals: Floats) -> Floats:
        p = self.estimate.params
        return inside(stdtr(p["nu"], (residuals - p["location"]) / p["scale"]))

    def ppf(self, uniforms: Floats) -> Floats:
        p = self.estimate.params
        return p["location"] + p["scale"] * _quantile(p["nu"], np.asarray(uniforms))

    def pdf(self, residuals: Floats) -> Floats:
        p = self.estimate.params
        return _density(p["nu"], (residuals - p["location"]) / p["scale"]) / p["scale"]


def fit(residuals: Floats, seed: int = 0) -> Student:
    sample = checked(residuals, "t")
    count, centre = len(sample), float(np.median(sample))
    distances = np.abs(sample - centre)
    # With many equal residuals the likelihood grows without end as the scale shrinks. The floor
    # keeps the law's 1% tails near the sample's, and is well below the scale of a true t.
    floor = max(float(np.quantile(distances, 0.98)) / 10, float(distances.mean()) / 100)
    unit = max(1.3 * float(np.median(distances)), 1.5 * floor)
    standard = (sample - centre) / unit

    def likelihood(values: Floats) -> tuple[float, Floats]:
        location, scale, nu = values[0], values[1], 1 / values[2]
        z = (standard - location) / scale
        ratio = 1 + z * z / nu
        logs, pull = np.log(ratio).sum(), (nu + 1) / nu * z / ratio
        spread = (pull * z).sum()
        by_nu = (
            count * (digamma((nu + 1) / 2) - digamma(nu / 2) - 1 / nu) - logs + spread / nu
        ) / 2
        value = count * (_log_peak(nu) - math.log(scale)) - (nu + 1) / 2 * logs
        return value, np.array([pull.sum() / scale, (spread - count) / scale, -by_nu * nu**2])

    # The likelihood is flat in a large nu, and well curved in 1 / nu.
    parameters = [
        Parameter("location", 0.0),
        Parameter("scale", 1.0, floor / unit),
        Parameter("nu", 0.2, 1 / _MOST, 1 / _FEWEST),
    ]
    found = maximize(likelihood, parameters, count)
    nu = 1 / found.params["nu"]
    slopes = {"location": unit, "scale": unit, "nu": nu**2}
    estimate = replace(
        found,
        params={
            "location": centre + unit * found.params["location"],
            "scale": unit * found.params["scale"],
            "nu": nu,
        },
        std_errors={name: found.std_errors[name] * slope for name, slope in slopes.items()},
        loglik=found.loglik - count * math.log(unit),
    )
    return Student(reported(estimate, sample, Student(estimate).cdf(sample)))


def _log_peak(nu: float) -> float:
    return math.lgamma((nu + 1) / 2) - math.lgamma(nu / 2) - math.log(nu * math.pi) / 2


def _density(nu: float, z: Floats) -> Floats:
    return np.exp(_log_peak(nu) - (nu + 1) / 2 * np.log1p(z * z / nu))


@lru_cache(maxsize=64)
def _cubics(nu: float) -> Floats:
    """Each cell's cubic, highest power first, with the true value and slope at both ends."""
    depth = np.linspace(_SHALLOWEST, _DEEPEST, _CELLS + 1)
    tail = np.exp(-(depth**2) / 2)
    value = -stdtrit(nu, tail)
    value[0] = 0.0
    slope = _CELL * depth * tail / _density(nu, value)
    rise, left, right = np.diff(value), slope[:-1], slope[1:]
    return np.array([left + right - 2 * rise, 3 * rise - 2 * left - right, left, value[:-1]])


def _quantile(nu: float, uniforms: Floats) -> Floats:
    tail = np.minimum(uniforms, 1 - uniforms).ravel()
    place = (np.sqrt(-2 * np.log(tail)) - _SHALLOWEST) / _CELL
    cell = np.fmin(place, _CELLS - 1).astype(np.intp)
    beyond = np.flatnonzero(place > _CELLS)
    place -= cell
    cubics = _cubics(nu)
    value = cubics[0].take(cell)
    for coefficients in cubics[1:]:
        value *= place
        value += coefficients.take(cell)
    # Below 1e-17. SciPy's inverse overflows far beyond any tail that a simulation reaches.
    value[beyond] = stdtrit(nu, np.maximum(tail[beyond], 1e-100))
    return np.copysign(value.reshape(uniforms.shape), uniforms - 0.5)
