"""Coverage tracking: a factor that grows after each breach and shrinks a little after each pass."""

import math

import numpy as np
from numba import njit

from tickvar.arrays import Floats

# The factor wanders by about sqrt(GAIN / 6), and that noise costs quantile loss. On simulated days
# 0.02 holds coverage through a regime change as well as 0.05 does, at a lower loss.
GAIN = 0.02
# Outside this band the model underneath is off, and the run says so.
BAND = (2 / 3, 1.5)
# Without a stop, a long spell of zero returns would steer VaR towards nothing.
_FURTHEST = math.log(3)


@njit(cache=True, nogil=True)
def tracking_factors(var: Floats, realized: Floats, tails: Floats, gain: float) -> Floats:
    """The factor on each step's VaR and level, from earlier outcomes alone.

    A level's factor is raised where its VaR would otherwise fall under the level below.
    """
    factors = np.ones_like(var)
    logs = np.zeros(len(tails))
    for step in range(len(var)):
        below = -np.inf
        for level in range(len(tails)):
            factor = math.exp(logs[level])
            if var[step, level] <= 0:
                factor = 1.0
            elif factor * var[step, level] < below:
                factor = below / var[step, level]
            factors[step, level] = factor
            below = factor * var[step, level]
            if not (math.isnan(realized[step]) or math.isnan(below)):
                moved = logs[level] + gain * ((realized[step] < -below) - tails[level])
                logs[level] = min(max(moved, -_FURTHEST), _FURTHEST)
    return factors
