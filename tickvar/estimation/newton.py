"""A compiled Newton search inside bounds, for the fits that run once for every asset.

`likelihood.maximize` needs only a gradient, but spends milliseconds in Python with the GIL held.
This needs the Hessian too, and runs without the GIL from start to end.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numba import float64

from tickvar.arrays import Flags, Floats
from tickvar.errors import FitError
from tickvar.estimation.estimate import Estimate
from tickvar.estimation.likelihood import Parameter, as_arrays, off_bounds, standard_errors
from tickvar.kernels import callback, kernel
from tickvar.messages.phrase import joined

MOST_STEPS = 300
_NEGLIGIBLE = 1e-8  # a gain in log-likelihood
_LEAST_DAMPING, _MOST_DAMPING = 1e-6, 1e12


class Peak(NamedTuple):
    """Where a search ended, with the log-likelihood and its Hessian there."""

    point: Floats
    loglik: float
    hessian: Floats
    converged: bool


def compiled_likelihood(function: Callable[[Floats, Floats, Floats, Floats], float]) -> Any:
    """Compiles `function(point, sample, gradient, hessian)` for `climb`.

    It returns the log-likelihood, and fills the last two arrays, which it is given as zeros.
    `climb` calls it by address, so neither's cached code can hold a stale copy of the other.
    """
    vector = float64[::1]
    signature = float64(vector, vector, vector, float64[:, ::1])
    return callback(function, signature, error_model="numpy")


def maximize_compiled(
    likelihood: Any, sample: Floats, parameters: Sequence[Parameter], observations: int
) -> Estimate:
    """As `likelihood.maximize`, for a `compiled_likelihood` of `sample` that has one peak."""
    start, lower, upper, _ = as_arrays(parameters)
    peak = climb(likelihood, sample, start, lower, upper)
    if not math.isfinite(peak.loglik):
        raise FitError("The likelihood is not finite at the starting values.")
    free, notes = off_bounds(peak.point, parameters)
    errors = np.full(len(parameters), np.nan)
    errors[free] = standard_errors(peak.hessian[free][:, free])
    names = [parameter.name for parameter in parameters]
    return Estimate(
        params=dict(zip(names, peak.point.tolist(), strict=True)),
        std_errors=dict(zip(names, errors.tolist(), strict=True)),
        loglik=peak.loglik,
        observations=observations,
        converged=peak.converged,
        note=joined("; ", notes if peak.converged else ["did not converge", *notes]),
    )


def climb(likelihood: Any, sample: Floats, start: Floats, lower: Floats, upper: Floats) -> Peak:
    """The local maximum of a `compiled_likelihood` that lies uphill from `start`."""
    start = np.clip(start, lower, upper)
    return Peak(*_climb(likelihood, sample, start, lower, upper, MOST_STEPS))


@kernel(nogil=True, error_model="numpy")
def _climb(
    likelihood: Any, sample: Floats, point: Floats, lower: Floats, upper: Floats, most_steps: int
) -> tuple[Floats, float, Floats, bool]:
    """Levenberg and Marquardt's rule: damp the step while the quadratic model predicts badly."""
    size = len(point)
    gradient, hessian = np.zeros(size), np.zeros((size, size))
    value = likelihood(point, sample, gradient, hessian)
    damping, steps = 0.0, 0
    while steps < most_steps and damping < _MOST_DAMPING and math.isfinite(value):
        trial, promised = _step(point, gradient, hessian, damping, lower, upper)
        if not promised >= 0:
            damping = max(4 * damping, _LEAST_DAMPING)
            continue
        if promised < _NEGLIGIBLE:
            return point, value, hessian, True
        steps += 1
        new_gradient, new_hessian = np.zeros(size), np.zeros((size, size))
        new_value = likelihood(trial, sample, new_gradient, new_hessian)
        kept = (new_value - value) / promised
        if kept > 0:
            point, value, gradient, hessian = trial, new_value, new_gradient, new_hessian
        if kept > 0.75:
            damping /= 8
        elif not kept > 0.25:
            damping = max(4 * damping, 1e-3)
    return point, value, hessian, False


@kernel(nogil=True, error_model="numpy")
def _step(
    point: Floats, gradient: Floats, hessian: Floats, damping: float, lower: Floats, upper: Floats
) -> tuple[Floats, float]:
    """The next point, and the gain that the quadratic model promises there; NaN if it has no peak.

    The step heads for the damped model's peak. A parameter that meets a bound on the way stays
    there, and the others head on for their own peak.
    """
    size = len(point)
    trial, free = point.copy(), np.empty(size, np.bool_)
    curvature, slope = np.empty((size, size)), gradient.copy()
    for i in range(size):
        free[i] = point[i] < upper[i] if gradient[i] > 0 else point[i] > lower[i]
        for j in range(size):
            curvature[i, j] = -hessian[i, j]
        curvature[i, i] += damping * (abs(hessian[i, i]) + 1)
    while True:
        direction = _solve(curvature, slope, free)
        share, blocked, edge = 1.0, -1, 0.0
        for i in range(size):
            bound = upper[i] if direction[i] > 0 else lower[i]
            if direction[i] != 0 and (bound - trial[i]) / direction[i] < share:
                share, blocked, edge = (bound - trial[i]) / direction[i], i, bound
        for i in range(size):
            trial[i] = min(max(trial[i] + share * direction[i], lower[i]), upper[i])
            slope[i] *= 1 - share
            if math.isnan(direction[i]):
                return trial, math.nan
        if blocked < 0:
            break
        trial[blocked], free[blocked] = edge, False
    promised = 0.0
    for i in range(size):
        promised += gradient[i] * (trial[i] - point[i])
        for j in range(size):
            promised += hessian[i, j] * (trial[i] - point[i]) * (trial[j] - point[j]) / 2
    return trial, promised


@kernel(nogil=True, error_model="numpy")
def _solve(matrix: Floats, right: Floats, free: Flags) -> Floats:
    """Solves for the free entries, with zero in the rest; NaN unless positive definite there.

    By elimination, since LAPACK's call costs more than so small a system, and raises on failure.
    """
    size = len(right)
    rows, solution = matrix.copy(), right.copy()
    for pivot in range(size):
        if not free[pivot]:
            continue
        if not rows[pivot, pivot] > 0:
            solution[pivot] = math.nan
            return solution
        for i in range(size):
            if i != pivot:
                factor = rows[i, pivot] / rows[pivot, pivot]
                solution[i] -= factor * solution[pivot]
                for j in range(pivot, size):
                    rows[i, j] -= factor * rows[pivot, j]
    for i in range(size):
        solution[i] = solution[i] / rows[i, i] if free[i] else 0.0
    return solution
