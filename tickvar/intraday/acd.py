"""The autoregressive conditional duration model, ACD(p, q).

x_i = psi_i e_i,  psi_i = omega + sum alpha_j x_(i-j) + sum beta_j psi_(i-j),  E e = 1
"""

from dataclasses import dataclass, replace
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import block_diag

from tickvar.arrays import Floats
from tickvar.errors import FitError, UsageError
from tickvar.estimation.estimate import Diagnostic, Estimate, ShowsEstimate, require_sample
from tickvar.estimation.likelihood import Likelihood, Parameter, maximize
from tickvar.estimation.statistics import ljung_box, uniformity
from tickvar.intraday.laws import GeneralizedGamma, Law, find_law
from tickvar.kernels import kernel
from tickvar.messages.phrase import joined, phrase

MINIMUM_DURATIONS = 50
_MOST_PERSISTENCE = 0.9999
_DIAGNOSTIC_LAGS = 30


@dataclass(frozen=True)
class FittedAcd(ShowsEstimate):
    """The first max(p, q) expected durations are `start`, the fitted sample's mean."""

    law: str
    order: tuple[int, int]
    start: float
    estimate: Estimate

    def expected(self, durations: ArrayLike) -> Floats:
        """psi for each duration and for the one to come, each from the durations before it."""
        values = np.array([self.params[name] for name in _names(*self.order)])
        return _expected(np.array(durations, dtype=float), values, self.order[0], self.start)


def fit_acd(
    durations: ArrayLike, law: str = "weibull", order: tuple[int, int] = (1, 1)
) -> FittedAcd:
    """Fits an autoregressive conditional duration (ACD) model by maximum likelihood.

    Args:
        durations: At least 50 positive durations in time order, with the daily pattern removed.
        law: The distribution of the errors: "exponential", "weibull" or "gengamma".
        order: The number of past durations, and of past expected durations, in the recursion.

    Returns:
        The fitted model, with `.params`, `.std_errors`, `.loglik` and `.converged`. The parameters
        are `omega`, `alpha` and `beta` (numbered, as `alpha1`, where there are several), and then
        the distribution's `shape` and `kappa`. Its `.expected(durations)` gives the expected value
        of each duration, and of the next one.

    Raises:
        FitError: if the sample cannot be fitted, as when it is too short.

    >>> import numpy as np, tickvar
    >>> seconds = np.random.default_rng(1).weibull(2.0, size=2000)
    >>> round(tickvar.fit_acd(seconds, law="weibull", order=(1, 1)).params["shape"], 1)
    2.0
    """
    errors_law = find_law(law)
    p, q = _checked_order(order)
    sample = _checked_sample(durations, max(MINIMUM_DURATIONS, 10 * (p + q)))
    mean, names = float(sample.mean()), _names(p, q)
    starts = [0.1 / p] * p + [0.85 / max(q, 1)] * q
    parameters = [
        Parameter("omega", (1 - sum(starts)) * mean, 1e-8 * mean, 10 * mean, scale=0.5 * mean),
        *(Parameter(n, s, 0.0, 1.0, scale=0.5) for n, s in zip(names[1:], starts, strict=True)),
        *errors_law.parameters,
    ]

    def report(values: Floats) -> tuple[dict[str, float], Floats]:
        own, jacobian = errors_law.report(values[len(names) :])
        recursion = dict(zip(names, values.tolist(), strict=False))
        return recursion | own, block_diag(np.eye(len(names)), jacobian)

    persistence = [0.0] + [1.0] * (p + q) + [0.0] * len(errors_law.parameters)
    estimate = maximize(
        acd_likelihood(sample, errors_law, (p, q)),
        parameters,
        len(sample),
        constraints=[(persistence, _MOST_PERSISTENCE)],
        report=report,
    )
    fit = FittedAcd(law, (p, q), mean, estimate)
    residuals = sample / fit.expected(sample)[:-1]
    diagnostics = (
        Diagnostic("residual_mean", float(residuals.mean())),
        Diagnostic("residual_sd", float(residuals.std(ddof=1))),
        ljung_box(residuals, _DIAGNOSTIC_LAGS),
        uniformity(errors_law.cdf(residuals, estimate.params)),
    )
    return replace(fit, estimate=replace(estimate, note=_note(fit), diagnostics=diagnostics))


def acd_likelihood(durations: Floats, law: Law, order: tuple[int, int]) -> Likelihood:
    """Of omega, the alphas, the betas and the law's searched parameters."""
    p, size = order[0], 1 + sum(order)
    start, constant = float(durations.mean()), float(np.log(durations).sum())
    errors, logs = np.empty((2, len(durations)))

    def likelihood(values: Floats) -> tuple[float, Floats]:
        expected = _expected(durations, values[:size], p, start)[:-1]
        # A trial step of the search may leave the stationary region, where psi overflows.
        if not expected[-1] < 1e100 * start:
            return -np.inf, np.zeros(len(values))
        np.log(np.divide(durations, expected, out=errors), out=logs)
        value, slopes, own = law.score(errors, logs, values[size:])
        gradient = _gradient(durations, expected, slopes, values[:size], p)
        return value - constant, np.concatenate([gradient, own])

    return likelihood


def _names(p: int, q: int) -> list[str]:
    lags = [
        name if count == 1 else f"{name}{lag + 1}"
        for name, count in (("alpha", p), ("beta", q))
        for lag in range(count)
    ]
    return ["omega", *lags]


def _checked_order(order: tuple[int, int]) -> tuple[int, int]:
    pair = tuple(order) if isinstance(order, tuple | list) else ()
    whole = len(pair) == 2 and all(isinstance(lags, Integral) for lags in pair)
    if not (whole and pair[0] >= 1 and pair[1] >= 0):
        raise UsageError(f"an ACD order is (p, q), whole, with p >= 1 and q >= 0, not {order!r}.")
    return int(pair[0]), int(pair[1])


def _checked_sample(durations: ArrayLike, minimum: int) -> Floats:
    try:
        sample = np.array(durations, dtype=float)
    except (TypeError, ValueError) as error:
        raise FitError(f"The ACD model needs durations as numbers: {error}.") from error
    if sample.ndim != 1:
        raise FitError(f"The ACD model needs one series of durations, not shape {sample.shape}.")
    require_sample(sample, minimum, "The ACD model")
    if sample.min() <= 0:
        raise FitError(
            f"The ACD model needs positive durations and {np.sum(sample <= 0)} are not: "
            "merge the trades that share a timestamp."
        )
    return sample


def _note(fit: FittedAcd) -> str:
    notes = [fit.estimate.note] if fit.estimate.note else []
    if sum(fit.params[name] for name in _names(*fit.order)[1:]) > _MOST_PERSISTENCE - 1e-7:
        notes.append("persistence is at its bound, so the standard errors are rough")
    if fit.params.get("kappa", 0) > 0.9 * GeneralizedGamma.SMALLEST_Q**-2:
        sigma = fit.params["kappa"] ** -0.5 / fit.params["shape"]
        notes.append(
            phrase("the law is at its log-normal limit, with sigma {sigma:.4f}", sigma=sigma)
        )
    return joined("; ", notes)


@kernel(nogil=True)
def _expected(durations: Floats, values: Floats, p: int, start: float) -> Floats:
    q = len(values) - 1 - p
    expected = np.empty(len(durations) + 1)
    if p == 1 and q == 1:  # the usual order, kept in registers
        omega, alpha, beta = values[0], values[1], values[2]
        expected[0] = psi = start
        for i in range(len(durations)):
            expected[i + 1] = psi = omega + alpha * durations[i] + beta * psi
        return expected
    for i in range(len(expected)):
        psi = start
        if i >= max(p, q):
            psi = values[0]
            for j in range(1, p + 1):
                psi += values[j] * durations[i - j]
            for j in range(1, q + 1):
                psi += values[p + j] * expected[i - j]
        expected[i] = psi
    return expected


@kernel(nogil=True)
def _gradient(
    durations: Floats, expected: Floats, slopes: Floats, values: Floats, p: int
) -> Floats:
    """Runs the recursion backwards: `weight` is the likelihood's whole slope in psi_i."""
    q = len(values) - 1 - p
    gradient = np.zeros(len(values))
    if p == 1 and q == 1:
        beta = values[2]
        weight = by_omega = by_alpha = by_beta = 0.0
        for i in range(len(durations) - 1, 0, -1):
            weight = beta * weight - slopes[i] / expected[i]
            by_omega += weight
            by_alpha += weight * durations[i - 1]
            by_beta += weight * expected[i - 1]
        gradient[0], gradient[1], gradient[2] = by_omega, by_alpha, by_beta
        return gradient
    carried = np.zeros(len(durations))
    for i in range(len(durations) - 1, max(p, q) - 1, -1):
        weight = carried[i] - slopes[i] / expected[i]
        gradient[0] += weight
        for j in range(1, p + 1):
            gradient[j] += weight * durations[i - j]
        for j in range(1, q + 1):
            gradient[p + j] += weight * expected[i - j]
            carried[i - j] += weight * values[p + j]
    return gradient
