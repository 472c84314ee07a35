"""Coverage tracking: a factor that grows after each breach and shrinks a little after each pass."""

import math

import numpy as np
from scipy.special import stdtr, stdtrit

from tickvar.arrays import Floats
from tickvar.kernels import kernel

# The factor wanders by about sqrt(GAIN / 6), and that noise costs quantile loss. On simulated days
# 0.02 holds coverage through a regime change as well as 0.05 does, at a lower loss.
GAIN = 0.02
# A window holds few daily breaches, so more of their count is chance.
DAILY_GAIN = 0.005
# A next-day loss counts as part of a breach within this fraction of VaR on either side of it. With
# whole breaches, a small trade that tips one past day over the line would make VaR jump.
DAILY_RAMP = 0.3
# Outside this band the model underneath is off, and the run says so.
BAND = (2 / 3, 1.5)
# Without a stop, a long spell of zero returns would steer VaR towards nothing.
_FURTHEST = math.log(3)
# Where one size of move holds two levels' quantiles, the higher level's VaR is still the larger.
_APART = 1.001
_RAMP_POINTS = 32


@kernel(nogil=True)
def tracking_factors(
    path: Floats, realized: Floats, tails: Floats, gain: float, var: Floats, ramp: float = 0.0
) -> Floats:
    """The factor on each level of `var`, which is VaR on the last steps of `path`.

    Each comes from how `path` fared against the outcomes before that step. `tails` are the mean
    counts to steer towards, which are the tail probabilities unless there is a `ramp`.
    """
    factors, scratch = np.ones_like(var), np.ones(len(tails))
    logs, first = np.zeros(len(tails)), len(path) - len(var)
    for step in range(len(path)):
        if step >= first:
            _in_order(logs, var[step - first], factors[step - first])
        _in_order(logs, path[step], scratch)
        for level in range(len(tails)):
            tracked = scratch[level] * path[step, level]
            if not (math.isnan(realized[step]) or math.isnan(tracked)):
                count = _breach(-realized[step], tracked, ramp)
                moved = logs[level] + gain * (count - tails[level])
                logs[level] = min(max(moved, -_FURTHEST), _FURTHEST)
    return factors


def ramped_tails(tails: Floats, ramp: float, degrees: float) -> Floats:
    """The mean count of a right VaR, for returns that follow a Student t."""
    across = 1 + ramp * (np.arange(_RAMP_POINTS) * 2 + 1 - _RAMP_POINTS) / _RAMP_POINTS
    return stdtr(degrees, stdtrit(degrees, tails)[:, None] * across).mean(axis=1)


@kernel(nogil=True)
def _breach(loss: float, var: float, ramp: float) -> float:
    """0 or 1, but rising evenly from one to the other across the ramp."""
    if ramp * var <= 0:
        return 1.0 if loss > var else 0.0
    return min(max(0.5 + (loss - var) / (2 * ramp * var), 0.0), 1.0)


@kernel(nogil=True)
def _in_order(logs: Floats, var: Floats, factors: Floats) -> None:
    """One step's factors, each raised where its VaR would not clear that of the level below."""
    below = -np.inf
    for level in range(len(logs)):
        factor = math.exp(logs[level])
        if var[level] <= 0:
            factor = 1.0
        elif factor * var[level] < below:
            factor = below / var[level]
        factors[level] = factor
        below = _APART * factor * var[level]
