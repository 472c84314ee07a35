"""The general maximum-likelihood routine. `newton` has the one for compiled likelihoods."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import compress

import numpy as np
from scipy.optimize import minimize

from tickvar.arrays import Flags, Floats
from tickvar.errors import FitError
from tickvar.estimation.estimate import Estimate
from tickvar.messages.phrase import joined, phrase

# Maps parameters to the summed log-likelihood and its gradient.
Likelihood = Callable[[Floats], tuple[float, Floats]]
# Maps the searched parameters to the reported ones, by name, and their Jacobian.
Report = Callable[[Floats], tuple[dict[str, float], Floats]]

_INFEASIBLE = 1e10
_AT_BOUND = 1e-6


@dataclass(frozen=True)
class Parameter:
    """`scale` is the size of a change that matters, which conditions the search."""

    name: str
    start: float
    lower: float = -np.inf
    upper: float = np.inf
    scale: float = 1.0


def maximize(
    likelihood: Likelihood,
    parameters: Sequence[Parameter],
    observations: int,
    *,
    constraints: Sequence[tuple[Sequence[float], float]] = (),
    hessian: Callable[[Floats], Floats] | None = None,
    report: Report | None = None,
) -> Estimate:
    """Maximizes inside the bounds and the constraints, each `row . parameters <= limit`.

    Standard errors come from the observed information: `hessian` where it is given, else
    differences of the gradient. A parameter at a bound has none, and the note names it.
    With `report`, the result holds its parameters instead, with errors by the delta method.
    """
    start, lower, upper, scale = as_arrays(parameters)

    # The search asks for the value and the slope apart. SciPy's own memo costs as much as they do.
    @lru_cache(maxsize=1)
    def objective(point: bytes) -> tuple[float, Floats]:
        values = np.minimum(np.maximum(np.frombuffer(point) * scale, lower), upper)
        value, gradient = likelihood(values)
        if not (math.isfinite(value) and all(map(math.isfinite, gradient.tolist()))):
            return _INFEASIBLE, np.zeros(len(scale))
        return -value / observations, -gradient * scale / observations

    linear = []
    if constraints:
        rows = np.array([row for row, _ in constraints], dtype=float) * scale
        limits = np.array([limit for _, limit in constraints])
        linear = [{"type": "ineq", "fun": lambda x: limits - rows @ x, "jac": lambda _: -rows}]
    found = minimize(
        lambda scaled: objective(scaled.tobytes())[0],
        np.clip(start, lower, upper) / scale,
        jac=lambda scaled: objective(scaled.tobytes())[1],
        method="SLSQP",
        bounds=list(zip(lower / scale, upper / scale, strict=True)),
        constraints=linear,
        options={"ftol": 1e-11, "maxiter": 300},
    )
    if found.fun >= _INFEASIBLE:
        raise FitError("The likelihood is not finite at the starting values.")
    best = np.clip(found.x * scale, lower, upper)
    free, bound_notes = off_bounds(best, parameters)
    if hessian is None:
        room = np.minimum(best - lower, upper - best) / 2
        curvature = _differences(likelihood, best, np.minimum(1e-5 * scale, room), free)
    else:
        curvature = hessian(best)[np.ix_(free, free)]
    errors = np.full(len(best), np.nan)
    errors[free] = standard_errors(curvature)
    names = [p.name for p in parameters]
    notes = [] if found.success else [phrase("did not converge ({cause})", cause=found.message)]
    params = dict(zip(names, best.tolist(), strict=True))
    if report is not None:
        params, jacobian = report(best)
        errors = standard_errors(curvature, jacobian[:, free])
        errors[jacobian[:, ~free].any(axis=1)] = np.nan
    return Estimate(
        params=params,
        std_errors=dict(zip(params, errors.tolist(), strict=True)),
        loglik=float(-found.fun * observations),
        observations=observations,
        converged=bool(found.success),
        note=joined("; ", [*notes, *bound_notes]),
    )


def as_arrays(parameters: Sequence[Parameter]) -> Floats:
    """Four rows: the starts, the lower bounds, the upper bounds and the scales."""
    return np.array([(p.start, p.lower, p.upper, p.scale) for p in parameters], float).T.copy()


def off_bounds(values: Floats, parameters: Sequence[Parameter]) -> tuple[Flags, list[str]]:
    """Which values are clear of their bounds, and a note on each of the others."""
    _, lower, upper, scale = as_arrays(parameters)
    free = np.minimum(values - lower, upper - values) > _AT_BOUND * scale
    return free, [
        phrase("{parameter} is at its bound", parameter=p.name) for p in compress(parameters, ~free)
    ]


def standard_errors(hessian: Floats, jacobian: Floats | None = None) -> Floats:
    """From the log-likelihood's Hessian; NaN where the information is not positive.

    With a Jacobian, they are the errors of the functions that its rows differentiate.
    """
    try:
        covariance = np.linalg.inv(-hessian)
    except np.linalg.LinAlgError:
        return np.full(len(hessian if jacobian is None else jacobian), np.nan)
    variances = np.diag(covariance if jacobian is None else jacobian @ covariance @ jacobian.T)
    return np.sqrt(np.where(variances > 0, variances, np.nan))


def with_numeric_gradient(loglik: Callable[[Floats], float], step: float = 1e-5) -> Likelihood:
    """For a likelihood with no analytic gradient. It must hold `step` beyond the bounds."""

    def likelihood(values: Floats) -> tuple[float, Floats]:
        shifts = step * np.eye(len(values))
        slopes = [
            (loglik(values + shift) - loglik(values - shift)) / (2 * step) for shift in shifts
        ]
        return loglik(values), np.array(slopes)

    return likelihood


def _differences(likelihood: Likelihood, at: Floats, steps: Floats, free: np.ndarray) -> Floats:
    columns = np.empty((int(free.sum()),) * 2)
    for row, index in enumerate(np.flatnonzero(free)):
        shift = np.zeros(len(at))
        shift[index] = steps[index]
        change = likelihood(at + shift)[1] - likelihood(at - shift)[1]
        columns[row] = change[free] / (2 * steps[index])
    return (columns + columns.T) / 2
