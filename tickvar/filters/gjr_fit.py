"""Estimates GJR-GARCH by maximum likelihood: the bounds, the search and the standard errors."""

import math

import numpy as np

from tickvar.arrays import Floats
from tickvar.estimation.estimate import Estimate
from tickvar.estimation.newton import Peak, climb
from tickvar.estimation.sample_sums import moments
from tickvar.filters.gjr_likelihood import (
    LEAST_LOSS_WEIGHT,
    LEAST_VARIANCE,
    NAMES,
    backcast_variance,
    box_loglik,
    from_box,
    least_raw_variance,
    loglik,
    packed,
    to_box,
)
from tickvar.filters.percent import join_notes
from tickvar.messages.phrase import phrase

# For returns of unit variance. The first three lie far apart, so that where they climb to one peak
# there is seldom another. The last are corners in which short windows have peaks of their own.
STARTS = np.array(
    [
        (0.0, 0.01, 0.03, 0.01, 0.955, 4.0, 0.0),  # slow volatility
        (0.0, 0.6, 0.7, -0.6, 0.0, 4.0, 0.0),  # no memory, raised by gains
        (0.0, 0.8, 0.02, 0.02, 0.15, 10.0, 0.0),  # nearly constant
        (0.0, 0.05, 0.06, 0.04, 0.87, 6.0, 0.0),  # usual
        (0.0, 0.3, 0.2, 0.05, 0.45, 3.0, 0.0),  # quick
        (0.0, 0.6, 0.05, 0.7, 0.0, 4.0, 0.0),  # no memory, raised by losses
        (0.0, 0.001, 0.08, -0.02, 0.91, 12.0, 0.0),  # decaying slowly to nothing
        (0.0, 0.001, 0.4, 0.0, 0.6, 4.0, 0.0),  # and quickly
        (0.0, 2.0, 0.0, 0.03, 0.0, 2.1, 0.0),  # a spike of zeros
        (0.0, 0.001, 0.0, 0.03, 0.98, 8.0, 0.0),  # a drift
    ]
)

_LEAST_NU, _MOST_NU = 2.05, 300.0
_MOST_SKEW = 0.9  # at 1 or -1 the law has lost one of its tails
# In the terms of `from_box`.
_LOWER = np.array([-np.inf, 1e-8, 0, 0, 0, 1 / _MOST_NU, -_MOST_SKEW])
_UPPER = np.array([np.inf, 10, 1, 1, 1, 1 / _LEAST_NU, _MOST_SKEW])

_ROUNDINGS = LEAST_VARIANCE * np.array([0.5, 0.1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 0])
_SAME_LOGLIK = 0.01
_AT_BOUND = 1e-5


def estimate_gjr(percent: Floats) -> tuple[Estimate, float]:
    """The estimate, and the first day's variance. Standard errors are robust (sandwich)."""
    spread = math.sqrt(moments(percent)[1])
    standard = percent / spread
    backcast = backcast_variance(standard)
    best = _search(standard, backcast)
    values = from_box(best.point)
    errors = _standard_errors(values, packed(standard, backcast), len(standard))
    _, omega, alpha, gamma, beta, nu, skew = values
    room = {
        "omega": omega,
        "alpha": min(alpha, 1 - alpha),
        "gamma": alpha + gamma - LEAST_LOSS_WEIGHT,
        "beta": beta,
        "nu": min(nu - _LEAST_NU, _MOST_NU - nu),
        "skew": _MOST_SKEW - abs(skew),
    }
    bound = [name for name in room if room[name] < _AT_BOUND]
    errors[[NAMES.index(name) for name in bound]] = np.nan
    persistence = alpha + gamma / 2 + beta
    units = np.array([spread, spread**2, 1, 1, 1, 1, 1])
    estimate = Estimate(
        params=dict(zip(NAMES, (values * units).tolist(), strict=True)),
        std_errors=dict(zip(NAMES, (errors * units).tolist(), strict=True)),
        loglik=best.loglik - len(percent) * math.log(spread),
        observations=len(percent),
        converged=best.converged,
        note=join_notes(
            "" if best.converged else "did not converge",
            *(phrase("{parameter} is at its bound", parameter=name) for name in bound),
            "persistence is at its bound of 1" if persistence > 1 - _AT_BOUND else "",
        ),
    )
    return estimate, float(max(omega + persistence * backcast, LEAST_VARIANCE) * spread**2)


def _search(standard: Floats, backcast: float) -> Peak:
    """The highest peak from several starts. A long window with no still stretch seldom has two."""
    peaks: list[Peak] = []
    enough = 2 if len(standard) >= 900 else 3 if len(standard) >= 500 else len(STARTS)
    plain = True
    for start in STARTS:
        peak, on_floor = _climb_from(to_box(start), standard, backcast)
        peaks.append(peak)
        agrees = abs(peak.loglik - peaks[0].loglik) < _SAME_LOGLIK
        plain = plain and agrees and peak.converged and not on_floor
        if plain and len(peaks) == enough:
            break
    return max(peaks, key=lambda peak: (peak.converged, peak.loglik))


def _climb_from(point: Floats, standard: Floats, backcast: float) -> tuple[Peak, bool]:
    """A local peak, and whether the variance there is near its floor on any day.

    The floor puts creases in the likelihood, on which Newton's steps would stall. So its corner is
    rounded at first, and then sharpened by degrees for as long as some day is near it.
    """
    for rounding in _ROUNDINGS:
        sample = packed(standard, backcast, rounding)
        peak = climb(box_loglik, sample, point, _LOWER, _UPPER)
        point = peak.point
        if least_raw_variance(from_box(point), sample) >= LEAST_VARIANCE + rounding:
            break
    return peak, rounding < _ROUNDINGS[0]


def _standard_errors(values: Floats, sample: Floats, days: int) -> Floats:
    scores = np.empty((days, len(values)))
    hessian = loglik(values, sample, scores)[2]
    try:
        inverse = np.linalg.inv(hessian)
    except np.linalg.LinAlgError:
        return np.full(len(values), np.nan)
    # Not BLAS, whose sums change with the number of threads.
    influence = np.einsum("ij,tj->it", inverse, scores)
    variances = len(scores) * influence.var(axis=1, ddof=1)
    return np.sqrt(np.where(variances > 0, variances, np.nan))
