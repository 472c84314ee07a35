"""Estimates GJR-GARCH with arch. Apart from the filter, so that a stored fit runs without arch."""

import math
import threading
from dataclasses import replace

import numpy as np
from arch.univariate import GARCH, ConstantMean, SkewStudent
from arch.univariate.base import ARCHModelResult

from tickvar.arrays import Floats
from tickvar.estimation.estimate import Estimate
from tickvar.filters.percent import SCALE_FLOOR, join_notes

NAMES = ("mu", "omega", "alpha", "gamma", "beta", "nu", "skew")

# For returns of unit variance: usual, slow, quick and nearly constant volatility.
_STARTS = (
    (0.0, 0.05, 0.06, 0.04, 0.87, 6.0, 0.0),
    (0.0, 0.01, 0.03, 0.01, 0.955, 4.0, 0.0),
    (0.0, 0.3, 0.2, 0.05, 0.45, 3.0, 0.0),
    (0.0, 0.8, 0.02, 0.02, 0.15, 10.0, 0.0),
)

# The least alpha + gamma. In a calm or rising window the likelihood often peaks at zero, barely
# higher than here, and such a fit would hold its VaR still through a crash.
LEAST_LOSS_WEIGHT = 0.03

_SAME_LOGLIK = 0.01
_AT_BOUND = 1e-5

# arch's `fit` swaps the process's warning filters and counts iterations in a global.
_ARCH = threading.Lock()


class _FlooredGarch(GARCH):
    """With the floor that the filter runs with; arch's own bounds draw on the whole sample."""

    def constraints(self) -> tuple[Floats, Floats]:
        """On alpha + gamma and on persistence. arch's others repeat the bounds, at great cost."""
        rows = np.array([[0, 1, 1, 0], [0, -1, -0.5, -1]])
        return rows, np.array([LEAST_LOSS_WEIGHT, -1])

    def variance_bounds(self, resids: Floats, power: float = 2.0) -> Floats:  # type: ignore[override]
        return np.tile([SCALE_FLOOR**2, 1e100], (len(resids), 1))


class _TwoSidedSkewStudent(SkewStudent):
    """At a skew of 1 or -1 the law has lost one of its tails."""

    def bounds(self, resids: Floats) -> list[tuple[float, float]]:  # type: ignore[override]
        return [(2.05, 300.0), (-0.9, 0.9)]

    def constraints(self) -> tuple[Floats, Floats]:
        return np.empty(0), np.empty(0)


def estimate_gjr(percent: Floats) -> tuple[Estimate, float]:
    """The estimate, and the first day's variance. Standard errors are robust (sandwich)."""
    # arch's search is well conditioned only near unit variance.
    spread = float(percent.std())
    standard = percent / spread
    with _ARCH, np.errstate(all="ignore"):
        model = ConstantMean(
            standard,
            volatility=_FlooredGarch(1, 1, 1),
            distribution=_TwoSidedSkewStudent(),
            rescale=False,
        )
        backcast = float(model.volatility.backcast(standard - standard.mean()))
        best = _search(model, backcast)
        values = best.params.to_numpy()
        errors = _standard_errors(model, values, backcast)
    _, omega, alpha, gamma, beta, nu, skew = values
    room = {
        "omega": omega,
        "alpha": min(alpha, 1 - alpha),
        "gamma": alpha + gamma - LEAST_LOSS_WEIGHT,
        "beta": beta,
        "nu": min(nu - 2.05, 300 - nu),
        "skew": 0.9 - abs(skew),
    }
    bound = [name for name in room if room[name] < _AT_BOUND]
    errors[[NAMES.index(name) for name in bound]] = np.nan
    persistence = alpha + gamma / 2 + beta
    units = np.array([spread, spread**2, 1, 1, 1, 1, 1])
    estimate = Estimate(
        params=dict(zip(NAMES, (values * units).tolist(), strict=True)),
        std_errors=dict(zip(NAMES, (errors * units).tolist(), strict=True)),
        loglik=float(best.loglikelihood) - len(percent) * math.log(spread),
        observations=len(percent),
        note=join_notes(
            *(f"{name} is at its bound" for name in bound),
            "persistence is at its bound of 1" if persistence > 1 - _AT_BOUND else "",
        ),
    )
    if best.convergence_flag:
        failure = f"did not converge ({best.optimization_result.message})"
        estimate = replace(estimate, converged=False, note=join_notes(failure, estimate.note))
    return estimate, float(max(omega + persistence * backcast, SCALE_FLOOR**2) * spread**2)


def _search(model: ConstantMean, backcast: float) -> ARCHModelResult:
    """Tries starts until two agree: SLSQP can fail, and can report success at a poor point."""
    found: list[ARCHModelResult] = []
    for start in _STARTS:
        found.append(
            model.fit(
                disp="off",
                show_warning=False,
                starting_values=np.array(start),
                backcast=backcast,
                options={"maxiter": 300},
            )
        )
        good = sorted(fit.loglikelihood for fit in found if _succeeded(fit))
        if len(good) > 1 and good[-1] - good[-2] < _SAME_LOGLIK:
            break
    return max(
        found, key=lambda fit: (_succeeded(fit), np.nan_to_num(fit.loglikelihood, nan=-1e300))
    )


def _succeeded(fit: ARCHModelResult) -> bool:
    return fit.convergence_flag == 0 and math.isfinite(fit.loglikelihood)


def _standard_errors(model: ConstantMean, values: Floats, backcast: float) -> Floats:
    try:
        variances = np.diag(model.compute_param_cov(values, backcast))
    except ValueError:  # a singular Hessian, or a difference taken across a bound
        return np.full(len(values), np.nan)
    return np.sqrt(np.where(variances > 0, variances, np.nan))
