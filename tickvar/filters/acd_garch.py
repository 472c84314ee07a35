"""Filter `acd-garch`: the ACD variance of a step, times a GARCH(1,1) factor for what remains.

    mean_t     = phi r_(t-1)
    base_t     = exp(level + sum of time-of-day effects) (variance rate x expected seconds)^power
    h_t        = 1 - persistence + alpha shock_(t-1)^2 / base_(t-1) + (persistence - alpha) h_(t-1)
    variance_t = base_t h_t

Every parameter but the level has a prior, which carries a short window and fades in a long one.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from tickvar.arrays import Flags, Floats
from tickvar.estimation.estimate import Diagnostic, Estimate, require_sample
from tickvar.estimation.likelihood import Likelihood, Parameter, maximize
from tickvar.estimation.statistics import ljung_box
from tickvar.filters.acd import MINIMUM_STEPS, day_starts, positive, previous_returns
from tickvar.filters.protocol import Prediction, Series
from tickvar.kernels import kernel
from tickvar.market.sessions import AFTERNOON, MORNING
from tickvar.messages.phrase import joined

# Returns are measured in typical sizes: see `_typical_size`.
_DEGREES = 6.0  # of the t likelihood, under which one jump cannot steer the fit
_LEAST_SQUARE = 0.02  # added to each squared shock, so that zeros cannot shrink the scale to nil
_LARGEST_SHOCK = 25.0  # a jump counts for the next variance as five standard deviations at most
_LARGEST_LAG = 4.0  # and for the next mean as four typical sizes
_SCALE_FLOOR = 0.2
_FEW_MOVES = 20
# Of the GARCH factor, in seconds. A few calm days can show no memory at all, and a filter that
# believed them could not follow a change of regime. Alpha's lower bound has the same reason.
_SHORTEST_HALF_LIFE = 3600

# name: (prior mean on a clock, on refresh times and on bars; prior SD, lower, upper).
# Price events come at a set size of move, so on refresh times both the rate and the hour say less.
# A rate from bars is a forecast already, with the time of day in it.
_PRIORS = {
    "phi": (0.0, 0.0, 0.0, 0.07, -0.9, 0.9),
    "alpha": (0.06, 0.06, 0.02, 0.03, 0.02, 0.4),
    "persistence": (0.98, 0.98, 0.98, 1.0, 0.7, 0.999),  # the SD is that of log(1 - persistence)
    "level": (0.0, 0.0, 0.0, np.inf, -10.0, 5.0),
    "power": (0.5, 0.2, 0.9, 0.25, 0.0, 1.5),
    "first_minutes": (1.0, 0.5, 0.0, 0.7, -3.0, 6.0),
    "first_hour": (0.7, 0.2, 0.0, 0.5, -3.0, 4.0),
    "after_lunch": (0.5, 0.2, 0.0, 0.6, -3.0, 4.0),
    "last_minutes": (0.0, 0.0, 0.0, 0.6, -4.0, 4.0),
}
_EFFECTS = len(_PRIORS) - 3  # the terms of the log base variance, from `level` on


@dataclass(frozen=True)
class FittedAcdGarch:
    """`acd_logs` is the least, mean and greatest log ACD variance of the window's steps.

    `spread` turns the likelihood's scale into one whose residuals have a typical size of one.
    """

    estimate: Estimate
    typical: float
    acd_logs: tuple[float, float, float]
    spread: float = 1.0

    def run(self, series: Series) -> Prediction:
        values = np.array([self.estimate.params[name] for name in _PRIORS])
        returns, previous, effects = _inputs(series, self.typical, self.acd_logs)
        variance, factor, _, _ = _recursion(returns, previous, effects, values)
        scale = np.maximum(self.spread * np.sqrt(variance), _SCALE_FLOOR)
        return Prediction(
            self.typical * values[0] * previous,
            self.typical * scale,
            paths={"garch_factor": factor},
        )


def fit(series: Series, seed: int = 0) -> FittedAcdGarch:
    """The mode of the posterior. The log-likelihood reported leaves the priors out."""
    known = ~np.isnan(series.returns)
    sample = series.returns[known]
    require_sample(sample, MINIMUM_STEPS, "The acd-garch filter")
    typical = _typical_size(sample, sample != 0)
    logs = _acd_logs(series)[known]
    acd_logs = (float(logs.min()), float(logs.mean()), float(logs.max()))
    inputs = _inputs(series, typical, acd_logs)
    used = int(np.isfinite(inputs[0]).sum())
    source = 2 if series.from_ranges else 0 if series.on_clock else 1
    means = np.array([prior[source] for prior in _PRIORS.values()])
    parameters = [
        Parameter(name, mean, lower, upper, scale=0.1 if name in ("alpha", "persistence") else 1.0)
        for (name, (*_, lower, upper)), mean in zip(_PRIORS.items(), means, strict=True)
    ]
    step_seconds = positive(series.expected_seconds, "expected length").mean()
    least = float(np.clip(0.5 ** (step_seconds / _SHORTEST_HALF_LIFE), parameters[2].lower, 0.99))
    parameters[2] = replace(parameters[2], lower=least)
    estimate = maximize(_posterior(inputs, means), parameters, used)
    variance, _, loglik, _ = _recursion(*inputs, np.array(list(estimate.params.values())))
    shocks = sample / typical - estimate.params["phi"] * inputs[1][known]
    residuals = shocks / np.sqrt(variance[known])
    moves = int(np.count_nonzero(sample))
    thin = f"the price moved in only {moves} steps" if moves < _FEW_MOVES else ""
    lags = min(30, len(sample) // 4)
    squared = ljung_box(residuals**2, lags)
    estimate = replace(
        estimate,
        loglik=loglik - used * math.log(typical),
        note=joined("; ", [estimate.note, thin]),
        diagnostics=(
            ljung_box(residuals, lags),
            replace(squared, name=f"{squared.name}_squared"),
            Diagnostic("zero_share", 1 - moves / len(sample)),
        ),
    )
    return FittedAcdGarch(estimate, typical, acd_logs, _typical_size(residuals, sample != 0))


def _typical_size(values: Floats, moved: Flags) -> float:
    """The root mean square, with the wildest hundredth of the moves cut down to the rest."""
    sizes = np.abs(values)
    largest = np.quantile(sizes[moved], 0.99, method="lower")
    return float(np.sqrt(np.mean(np.minimum(sizes, largest) ** 2)))


def _posterior(inputs: tuple[Floats, Floats, Floats], means: Floats) -> Likelihood:
    precisions = np.array([prior[3] for prior in _PRIORS.values()]) ** -2.0

    def posterior(values: Floats) -> tuple[float, Floats]:
        _, _, loglik, gradient = _recursion(*inputs, values)
        gaps = values - means
        gaps[2] = math.log((1 - values[2]) / (1 - means[2]))
        slopes = precisions * gaps
        penalty = float(slopes @ gaps) / 2
        slopes[2] /= values[2] - 1
        return loglik - penalty, gradient - slopes

    return posterior


def _acd_logs(series: Series) -> Floats:
    rate = positive(series.variance_rate, "variance per second")
    return np.log(rate * positive(series.expected_seconds, "expected length"))


def _inputs(
    series: Series, typical: float, acd_logs: tuple[float, float, float]
) -> tuple[Floats, Floats, Floats]:
    """Returns and their lags in typical sizes, and the terms of the log base variance."""
    least, mean, greatest = acd_logs
    returns = series.returns / typical
    effects = np.zeros((len(returns), _EFFECTS))
    effects[:, 0] = 1.0
    # The power is trusted only a little way past the range that it was fitted on.
    effects[:, 1] = np.clip(_acd_logs(series), least - 0.5, greatest + 1.5) - mean
    if (start := series.time_of_day) is not None:
        length = positive(series.expected_seconds, "expected length")
        to_close = np.maximum(AFTERNOON[1] - start - length, 0.0)
        effects[:, 2] = _fading(start - MORNING[0], length, 180.0)
        effects[:, 3] = _fading(start - MORNING[0], length, 1800.0)
        effects[:, 4] = _fading(start - AFTERNOON[0], length, 120.0)
        effects[:, 5] = _fading(to_close, length, 180.0)
        if series.on_clock:
            returns[_before_first_move(series)] = np.nan
    previous = np.clip(previous_returns(series) / typical, -_LARGEST_LAG, _LARGEST_LAG)
    return returns, previous, effects


def _fading(since: Floats, length: Floats, seconds: float) -> Floats:
    """The mean of exp(-t / seconds) over a step that starts `since` after a bell; zero before."""
    mean = np.exp(-np.abs(since) / seconds) * -np.expm1(-length / seconds) * seconds / length
    return np.where(since >= 0, mean, 0.0)


def _before_first_move(series: Series) -> Flags:
    """Until its first move of the day an asset may be suspended or locked: neither is calm.

    This also makes a forecast the same whether or not the asset turns out to trade that day.
    """
    steps = np.arange(len(series.returns))
    moved = np.maximum.accumulate(np.where(np.abs(series.returns) > 0, steps, -1))
    return moved < np.maximum.accumulate(np.where(day_starts(series), steps, 0))


@kernel(nogil=True)
def _recursion(
    returns: Floats, previous: Floats, effects: Floats, values: Floats
) -> tuple[Floats, Floats, float, Floats]:
    """Each step's variance and GARCH factor, the log-likelihood, and its gradient."""
    size = len(returns)
    phi, alpha, persistence = values[0], values[1], values[2]
    variance, factor, squares = np.empty(size), np.empty(size), np.empty(size)
    constant = math.lgamma((_DEGREES + 1) / 2) - math.lgamma(_DEGREES / 2)
    constant -= 0.5 * math.log(math.pi * (_DEGREES - 2))
    # The terms under a log are multiplied up, since a log costs as much as the rest of a step.
    h, loglik, factors, ratios = 1.0, 0.0, 1.0, 1.0
    for t in range(size):
        log_base = 0.0
        for k in range(_EFFECTS):
            log_base += values[3 + k] * effects[t, k]
        base = math.exp(log_base)
        variance[t], factor[t] = base * h, h
        if math.isnan(returns[t]):
            continue
        shock = returns[t] - phi * previous[t]
        squares[t] = square = (shock * shock + _LEAST_SQUARE) / base
        loglik += constant - 0.5 * log_base
        factors *= h
        ratios *= 1 + square / (h * (_DEGREES - 2))
        if not (1e-100 < factors < 1e100 and ratios < 1e100):
            loglik -= 0.5 * (math.log(factors) + (_DEGREES + 1) * math.log(ratios))
            factors = ratios = 1.0
        h = 1 - persistence + alpha * min(square, _LARGEST_SHOCK * h) + (persistence - alpha) * h
    loglik -= 0.5 * (math.log(factors) + (_DEGREES + 1) * math.log(ratios))
    return variance, factor, loglik, _gradient(returns, previous, effects, values, factor, squares)


@kernel(nogil=True, error_model="numpy")
def _gradient(
    returns: Floats,
    previous: Floats,
    effects: Floats,
    values: Floats,
    factor: Floats,
    squares: Floats,
) -> Floats:
    """Runs the recursion backwards: `weight` is the likelihood's whole slope in the next h."""
    phi, alpha, persistence = values[0], values[1], values[2]
    gradient = np.zeros(len(values))
    weight = by_phi = by_alpha = by_persistence = 0.0
    for t in range(len(returns) - 1, -1, -1):
        if math.isnan(returns[t]):
            continue
        h, square, shock = factor[t], squares[t], returns[t] - phi * previous[t]
        pull = 0.5 * (_DEGREES + 1) * square / (h * (_DEGREES - 2) + square)
        capped = square > _LARGEST_SHOCK * h
        by_log_square = -pull if capped else weight * alpha * square - pull
        by_phi -= by_log_square * (2 * shock * previous[t] / (shock * shock + _LEAST_SQUARE))
        by_alpha += weight * ((_LARGEST_SHOCK * h if capped else square) - h)
        by_persistence += weight * (h - 1)
        for k in range(_EFFECTS):
            gradient[3 + k] -= (by_log_square + 0.5) * effects[t, k]
        keep = persistence - alpha + (alpha * _LARGEST_SHOCK if capped else 0.0)
        weight = weight * keep + (pull - 0.5) / h
    gradient[0], gradient[1], gradient[2] = by_phi, by_alpha, by_persistence
    return gradient
