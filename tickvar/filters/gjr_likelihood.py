"""The log-likelihood of GJR-GARCH with Hansen's skewed t, and its derivatives.

Returns have unit variance. With z = (r - mu) / sqrt(h), a day contributes

    constant - log(h) / 2 - (nu + 1) / 2 log(1 + y^2),    y = offset + stretch z

where the constant, and the offset and stretch on each side of the mode, depend on nu and skew.
"""

import math

import numpy as np

from tickvar.arrays import Floats
from tickvar.estimation.newton import compiled_likelihood
from tickvar.estimation.t_constant import log_gamma_ratio
from tickvar.filters.percent import SCALE_FLOOR
from tickvar.kernels import kernel

NAMES = ("mu", "omega", "alpha", "gamma", "beta", "nu", "skew")
_MU, _OMEGA, _ALPHA, _GAMMA, _BETA, _NU, _SKEW = range(7)
_OFFSET, _STRETCH, _CONSTANT = 0, 2, 4  # rows of `_law`; add 1 for the right of the mode

# The least alpha + gamma. In a calm or rising window the likelihood often peaks at zero, barely
# higher than here, and such a fit would hold its VaR still through a crash.
LEAST_LOSS_WEIGHT = 0.03

LEAST_VARIANCE = SCALE_FLOOR**2
_BACKCAST_DAYS, _BACKCAST_DECAY = 75, 0.94

_kernel = kernel(nogil=True, error_model="numpy")


def backcast_variance(standard: Floats) -> float:
    """The variance before the first day, from the first weeks' moves, as arch takes it."""
    moves = standard[:_BACKCAST_DAYS] - standard.mean()
    weights = _BACKCAST_DECAY ** np.arange(len(moves))
    return float(np.sum(weights * moves**2) / weights.sum())


def packed(standard: Floats, backcast: float, rounding: float = 0.0) -> Floats:
    """The `sample` that the kernels take. `rounding` smooths the floor's corner: see `_floor`."""
    return np.concatenate([[backcast, rounding], standard])


def least_raw_variance(params: Floats, sample: Floats) -> float:
    """The lowest that the recursion asks for, before the floor."""
    return float(_variances(params, sample)[0].min())


@_kernel
def _law(nu: float, skew: float) -> Floats:
    """Offsets, stretches and the constant, by row: the value, and its slopes in nu and skew."""
    ratio, ratio_by_nu, _ = log_gamma_ratio(nu)
    log_c = ratio - math.log(math.pi * (nu - 2)) / 2
    log_c_by_nu = ratio_by_nu - 0.5 / (nu - 2)
    # Hansen's a and b.
    a_by_skew = 4 * math.exp(log_c) * (nu - 2) / (nu - 1)
    a = skew * a_by_skew
    a_by_nu = a * (log_c_by_nu + 1 / (nu - 2) - 1 / (nu - 1))
    b = math.sqrt(1 + 3 * skew**2 - a**2)
    b_by_nu, b_by_skew = -a * a_by_nu / b, (3 * skew - a * a_by_skew) / b
    law = np.empty((5, 3))
    for row in range(_CONSTANT):
        value, by_nu, by_skew = (a, a_by_nu, a_by_skew) if row < 2 else (b, b_by_nu, b_by_skew)
        sign = 1 if row % 2 else -1
        width = (1 + sign * skew) * math.sqrt(nu - 2)
        law[row, 0] = value / width
        law[row, 1] = (by_nu - value / (2 * (nu - 2))) / width
        law[row, 2] = (by_skew - value * sign / (1 + sign * skew)) / width
    law[_CONSTANT, 0] = math.log(b) + log_c
    law[_CONSTANT, 1] = b_by_nu / b + log_c_by_nu
    law[_CONSTANT, 2] = b_by_skew / b
    return law


@_kernel
def _variances(params: Floats, sample: Floats) -> tuple[Floats, Floats, Floats]:
    """Each day's variance before the floor, after it, and the former's slopes in mu to beta."""
    mu, omega, alpha, gamma, beta = params[0], params[1], params[2], params[3], params[4]
    backcast, rounding, returns = sample[0], sample[1], sample[2:]
    raw, floored, slopes = (
        np.empty(len(returns)),
        np.empty(len(returns)),
        np.empty((len(returns), 5)),
    )
    h = omega + (alpha + gamma / 2 + beta) * backcast
    by_mu, by_omega, by_alpha, by_gamma, by_beta = 0.0, 1.0, backcast, backcast / 2, backcast
    for day in range(len(returns)):
        raw[day] = h
        for i, slope in enumerate((by_mu, by_omega, by_alpha, by_gamma, by_beta)):
            slopes[day, i] = slope
        h, passed, _ = _floor(h, rounding)
        floored[day] = h
        move, carried = returns[day] - mu, beta * passed
        fall = (move - abs(move)) / 2
        by_mu = carried * by_mu - 2 * (alpha * move + gamma * fall)
        by_omega = carried * by_omega + 1
        by_alpha = carried * by_alpha + move**2
        by_gamma = carried * by_gamma + fall**2
        by_beta = carried * by_beta + h
        h = omega + alpha * move**2 + gamma * fall**2 + beta * h
    return raw, floored, slopes


@_kernel
def _floor(variance: float, rounding: float) -> tuple[float, float, float]:
    """The floored variance and two derivatives. Within `rounding` of the corner, a parabola."""
    if variance >= LEAST_VARIANCE + rounding:
        return variance, 1.0, 0.0
    excess = variance - LEAST_VARIANCE + rounding
    if excess <= 0:
        return LEAST_VARIANCE, 0.0, 0.0
    return LEAST_VARIANCE + excess**2 / (4 * rounding), excess / (2 * rounding), 0.5 / rounding


@_kernel
def loglik(params: Floats, sample: Floats, scores: Floats) -> tuple[float, Floats, Floats]:
    """The value, gradient and Hessian. If `scores` has rows, each gets its day's gradient.

    Days are taken last first, so that `later`, the slope of all later days' likelihood in the next
    variance, is at hand. It spares a recursion for each second derivative of the variance.
    """
    mu, alpha, gamma, beta = params[_MU], params[_ALPHA], params[_GAMMA], params[_BETA]
    nu, skew = params[_NU], params[_SKEW]
    rounding, returns = sample[1], sample[2:]
    days, law, power = len(returns), _law(nu, skew), (nu + 1) / 2
    raw, variances, slopes = _variances(params, sample)
    mode = -law[_OFFSET, 0] / law[_STRETCH, 0]
    # Against `slopes`, the first seven columns sum to `half`, and the last to the gradient.
    weights = np.empty((days, 8))
    half = np.zeros((7, 7))  # the Hessian is this plus its transpose
    by_law = np.zeros(5)  # the likelihood's slope in each row of `law`
    kernels, gradient, later = np.empty(days), np.zeros(7), 0.0
    per_scales = np.empty(days)
    for day in range(days):  # apart from the next loop, which the processor cannot vectorize
        per_scales[day] = 1 / math.sqrt(variances[day])

    for day in range(days - 1, -1, -1):
        _, passed, bend = _floor(raw[day], rounding)
        move, per_scale = returns[day] - mu, per_scales[day]
        z, precision = move * per_scale, per_scale**2
        side = int(z >= mode)
        offset, stretch = _OFFSET + side, _STRETCH + side
        y = law[offset, 0] + law[stretch, 0] * z
        kernels[day] = 1 + y * y

        # The day's derivatives in y, then in z, then in h.
        shrink = 1 / kernels[day]
        pull = -y * shrink
        by_y, by_yy = 2 * power * pull, 2 * power * (2 * pull**2 - shrink)
        by_z, by_zz = by_y * law[stretch, 0], by_yy * law[stretch, 0] ** 2
        y_by_nu = law[offset, 1] + law[stretch, 1] * z
        y_by_skew = law[offset, 2] + law[stretch, 2] * z
        by_z_nu = (by_yy * y_by_nu + pull) * law[stretch, 0] + by_y * law[stretch, 1]
        by_z_skew = by_yy * y_by_skew * law[stretch, 0] + by_y * law[stretch, 2]
        by_h = -(by_z * z + 1) * precision / 2
        by_hh = ((by_zz * z + 3 * by_z) * z + 2) * precision**2 / 4

        onward, z_by_raw = by_h + beta * later, -z * precision * passed / 2
        curvature = (by_hh * passed**2 + onward * bend) / 2
        for i in range(5):
            weights[day, i] = curvature * slopes[day, i]
        weights[day, _MU] += (by_zz * z + by_z) * precision * per_scale * passed / 2
        weights[day, _BETA] += later * passed
        weights[day, _NU], weights[day, _SKEW] = by_z_nu * z_by_raw, by_z_skew * z_by_raw
        weights[day, 7] = by_h * passed

        half[_MU, _MU] += by_zz * precision / 2 + later * (alpha + gamma * (move < 0))
        half[_ALPHA, _MU] -= later * 2 * move
        half[_GAMMA, _MU] -= later * (move - abs(move))
        half[_NU, _MU] -= by_z_nu * per_scale
        half[_SKEW, _MU] -= by_z_skew * per_scale
        half[_NU, _NU] += (by_yy * y_by_nu / 2 + pull) * y_by_nu
        half[_SKEW, _NU] += (by_yy * y_by_nu + pull) * y_by_skew
        half[_SKEW, _SKEW] += by_yy * y_by_skew**2 / 2
        gradient[_MU] -= by_z * per_scale
        by_law[offset] += by_y
        by_law[stretch] += by_y * z
        later = onward * passed

        if len(scores):
            for i in range(5):
                scores[day, i] = by_h * passed * slopes[day, i]
            scores[day, _MU] -= by_z * per_scale
            scores[day, _NU] = law[_CONSTANT, 1] + by_y * y_by_nu - math.log(kernels[day]) / 2
            scores[day, _SKEW] = law[_CONSTANT, 2] + by_y * y_by_skew

    sums = np.dot(slopes.T, weights)  # too small a result for BLAS to share among threads
    for j in range(5):
        gradient[j] += sums[j, 7]
        for i in range(7):
            half[i, j] += sums[j, i]
    log_kernels = _sum_of_logs(kernels)
    gradient[_NU] -= log_kernels / 2
    by_law[_CONSTANT] = days
    _add_law_terms(gradient, half, by_law, nu, skew)
    for i in range(7):
        for j in range(i + 1):
            half[i, j] = half[j, i] = half[i, j] + half[j, i]
    value = days * law[_CONSTANT, 0] - _sum_of_logs(variances) / 2 - power * log_kernels
    return value, gradient, half


@_kernel
def _sum_of_logs(values: Floats) -> float:
    """From products of sixteen, since a logarithm costs as much as the rest of a day's work."""
    total, product = 0.0, 1.0
    for day in range(len(values)):
        product *= values[day]
        if day % 16 == 15:
            total, product = total + math.log(product), 1.0
    return total + math.log(product)


@_kernel
def _add_law_terms(gradient: Floats, half: Floats, by_law: Floats, nu: float, skew: float) -> None:
    """The chain rule through `_law`, whose second derivatives are differences of its first."""
    nu_step, skew_step = 1e-5 * (nu - 2), 1e-5
    law, more_nu, less_nu = _law(nu, skew), _law(nu + nu_step, skew), _law(nu - nu_step, skew)
    more_skew, less_skew = _law(nu, skew + skew_step), _law(nu, skew - skew_step)
    for row in range(5):
        slope = by_law[row]
        gradient[_NU] += slope * law[row, 1]
        gradient[_SKEW] += slope * law[row, 2]
        half[_NU, _NU] += slope * (more_nu[row, 1] - less_nu[row, 1]) / (4 * nu_step)
        half[_SKEW, _NU] += slope * (more_nu[row, 2] - less_nu[row, 2]) / (2 * nu_step)
        half[_SKEW, _SKEW] += slope * (more_skew[row, 2] - less_skew[row, 2]) / (4 * skew_step)


@_kernel
def from_box(point: Floats) -> Floats:
    """The parameters at a point of the search, which sees the constraints as plain bounds.

    In gamma's place the point holds the share that it takes of its range, from the least loss
    weight to a persistence of 1. In beta's, the share that it takes of the persistence still
    left. In nu's it holds 1 / nu, in which the likelihood is better curved.
    """
    params = point.copy()
    span = 2 - LEAST_LOSS_WEIGHT - point[_ALPHA]
    params[_GAMMA] = LEAST_LOSS_WEIGHT - point[_ALPHA] + point[_GAMMA] * span
    params[_BETA] = point[_BETA] * (1 - point[_GAMMA]) * span / 2
    params[_NU] = 1 / point[_NU]
    return params


def to_box(params: Floats) -> Floats:
    """The inverse of `from_box`."""
    mu, omega, alpha, gamma, beta, nu, skew = params
    loss_share = (alpha + gamma - LEAST_LOSS_WEIGHT) / (2 - LEAST_LOSS_WEIGHT - alpha)
    return np.array([mu, omega, alpha, loss_share, beta / (1 - alpha - gamma / 2), 1 / nu, skew])


@compiled_likelihood
def box_loglik(point: Floats, sample: Floats, gradient: Floats, hessian: Floats) -> float:
    """`loglik` at `from_box(point)`, with derivatives in the point's own terms."""
    params = from_box(point)
    value, slopes, curvature = loglik(params, sample, np.empty((0, 7)))
    span, rest, share = 2 - LEAST_LOSS_WEIGHT - point[_ALPHA], 1 - point[_GAMMA], point[_BETA]
    jacobian = np.zeros((7, 7))
    for i in range(7):
        jacobian[i, i] = 1.0
    jacobian[_GAMMA, _ALPHA], jacobian[_GAMMA, _GAMMA] = rest - 2, span
    jacobian[_BETA, _ALPHA], jacobian[_BETA, _GAMMA] = -share * rest / 2, -share * span / 2
    jacobian[_BETA, _BETA], jacobian[_NU, _NU] = rest * span / 2, -(params[_NU] ** 2)

    hessian[_GAMMA, _ALPHA] = slopes[_BETA] * share / 2 - slopes[_GAMMA]
    hessian[_BETA, _ALPHA] = -slopes[_BETA] * rest / 2
    hessian[_BETA, _GAMMA] = -slopes[_BETA] * span / 2
    hessian[_NU, _NU] = slopes[_NU] * 2 * params[_NU] ** 3
    for i in range(7):
        for k in range(7):
            if jacobian[k, i] != 0:
                gradient[i] += jacobian[k, i] * slopes[k]
                for j in range(i + 1):
                    for m in range(7):
                        hessian[i, j] += jacobian[k, i] * curvature[k, m] * jacobian[m, j]
        for j in range(i):
            hessian[j, i] = hessian[i, j]
    return value
