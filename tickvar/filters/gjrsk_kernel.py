"""The GJRSK-M recursion, its likelihood and its gradient, for percent returns."""

import math

import numpy as np

from tickvar.arrays import Floats
from tickvar.kernels import kernel

NAMES = ("m", "a1", "a2", "a3", *(letter + str(lag) for letter in "bgd" for lag in range(4)))

# One shock of 25 SD puts 400,000 into z^4, and the mean feeds s and k back into the next shock.
# Unchecked, the recursion overflows. Within these limits it is the model as written.
MOST_S = 2.0
LEAST_K, MOST_K = 1.0, 9.0
MOST_MEAN = 0.5  # times sqrt(h)

_LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)


@kernel(nogil=True, error_model="numpy")
def recursion(values: Floats, returns: Floats, first: float, least: float) -> Floats:
    """Rows: each step's mean, h, s and k. `first` and `least` are the first h and its floor."""
    m, a1, a2, a3, b0, b1, b2, b3, g0, g1, g2, g3, d0, d1, d2, d3 = values
    states = np.empty((4, len(returns)))
    h, s, k = first, g0 / (1 - g2), d0 / (1 - d2)
    for t in range(len(returns)):
        h, s, k = max(h, least), min(max(s, -MOST_S), MOST_S), min(max(k, LEAST_K), MOST_K)
        root = math.sqrt(h)
        mean = min(max(m + a1 * h + a2 * s + a3 * k, -MOST_MEAN * root), MOST_MEAN * root)
        states[0, t], states[1, t], states[2, t], states[3, t] = mean, h, s, k
        if np.isnan(returns[t]):
            continue
        u = returns[t] - mean
        z = u / root
        down = 1.0 if u < 0 else 0.0
        h = b0 + (b1 + b3 * down) * u * u + b2 * h
        s = g0 + (g1 + g3 * down) * z * z * z + g2 * s
        k = d0 + (d1 + d3 * down) * z * z * z * z + d2 * k
    return states


@kernel(nogil=True, error_model="numpy")
def score(values: Floats, returns: Floats, states: Floats, least: float) -> tuple[float, Floats]:
    """The log-likelihood and its gradient, by one backward pass. No return may be NaN.

    `by_x` is the derivative with respect to x of this day's and all later days' log-likelihood.
    """
    _, a1, a2, a3, _, b1, b2, b3, g0, g1, g2, g3, d0, d1, d2, d3 = values
    gradient = np.zeros(16)
    loglik = by_h = by_s = by_k = 0.0
    for t in range(len(returns) - 1, -1, -1):
        mean, h, s, k = states[0, t], states[1, t], states[2, t], states[3, t]
        root = math.sqrt(h)
        u = returns[t] - mean
        z = u / root
        z2, z3 = z * z, z * z * z
        down = 1.0 if u < 0 else 0.0

        # Through tomorrow's h, s and k.
        for at, by, shock, state in ((4, by_h, u * u, h), (8, by_s, z3, s), (12, by_k, z3 * z, k)):
            gradient[at] += by
            gradient[at + 1] += by * shock
            gradient[at + 2] += by * state
            gradient[at + 3] += by * shock * down
        by_z = by_s * (g1 + g3 * down) * 3 * z2 + by_k * (d1 + d3 * down) * 4 * z3
        by_u = by_h * (b1 + b3 * down) * 2 * u

        # Through today's density.
        he3, he4 = z3 - 3 * z, z2 * z2 - 6 * z2 + 3
        p = 1 + s * he3 / 6 + (k - 3) * he4 / 24
        total = 1 + s * s / 6 + (k - 3) * (k - 3) / 24
        loglik += math.log(p * p / (total * root)) - z2 / 2 - _LOG_ROOT_TWO_PI
        by_z += (s * (z2 - 1) + (k - 3) * he3 / 3) / p - z
        by_h = by_h * b2 - (1 + by_z * z) / (2 * h)
        by_s = by_s * g2 + (he3 / p - s / total) / 3
        by_k = by_k * d2 + (he4 / p - (k - 3) / total) / 12

        # Through today's mean.
        by_mean = -by_u - by_z / root
        if abs(mean) < MOST_MEAN * root:
            gradient[0] += by_mean
            gradient[1] += by_mean * h
            gradient[2] += by_mean * s
            gradient[3] += by_mean * k
            by_h, by_s, by_k = by_h + by_mean * a1, by_s + by_mean * a2, by_k + by_mean * a3
        else:
            by_h += by_mean * mean / (2 * h)

        # A state at its limit does not depend on the past.
        by_h = by_h if h > least else 0.0
        by_s = by_s if abs(s) < MOST_S else 0.0
        by_k = by_k if LEAST_K < k < MOST_K else 0.0
    gradient[8] += by_s / (1 - g2)
    gradient[10] += by_s * g0 / ((1 - g2) * (1 - g2))
    gradient[12] += by_k / (1 - d2)
    gradient[14] += by_k * d0 / ((1 - d2) * (1 - d2))
    return loglik, gradient
