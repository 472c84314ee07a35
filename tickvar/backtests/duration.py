"""Has the wait for the next breach no memory? Christoffersen and Pelletier's duration test.

Waits are whole steps, so the law is the discrete Weibull, P(wait > d) = exp(-(rate d)^shape).
The continuous one would reject every right model, given enough data.
"""

import math

import numpy as np
from scipy.special import chdtrc

from tickvar.arrays import Floats
from tickvar.backtests.verdict import Record, Verdict, judged, too_few_breaches, too_short
from tickvar.estimation.likelihood import Parameter, maximize
from tickvar.messages.phrase import joined, phrase

_FEWEST_BREACHES = 5
# In simulations the statistic of k waits averages about 1 + this / k, where chi-square has 1.
_INFLATION = 2


def duration(record: Record) -> Verdict:
    steps, breaches = len(record), record.breaches
    note = too_short(steps, record.alpha, 0) or too_few_breaches(len(breaches), _FEWEST_BREACHES)
    if note or len(breaches) == steps:
        return Verdict("duration", note=note or "every step is a breach")
    count = len(breaches) - 1
    waits, repeats = np.unique(np.diff(breaches), return_counts=True)
    # The waits before the first breach and after the last are cut short: all that is known of
    # them is the calm steps that they outlasted.
    calm = np.append(waits - 1, [breaches[0], steps - 1 - breaches[-1]])
    weights = np.append(repeats, [1, 1]) * (calm > 0)
    mean = (steps - 1) / count
    log_calm, log_waits = np.log(np.maximum(calm, 1) / mean), np.log(waits / mean)

    def likelihood(values: Floats) -> tuple[float, Floats]:
        height, shape = values
        outlasted = np.exp(height + shape * log_calm) * (calm > 0)
        ended = np.exp(height + shape * log_waits)
        last = ended - outlasted[:-2]
        chance = -np.expm1(-last)
        odds = repeats * np.exp(-last) / chance
        by_shape = odds @ (ended * log_waits - (outlasted * log_calm)[:-2])
        slopes = [odds @ last - weights @ outlasted, by_shape - weights @ (outlasted * log_calm)]
        return repeats @ np.log(chance) - weights @ outlasted, np.array(slopes)

    memoryless = math.log(-math.log1p(-1 / mean) * mean)
    parameters = [Parameter("height", memoryless, -30, 30), Parameter("shape", 1, 0.02, 10, 0.5)]
    found = maximize(likelihood, parameters, count)
    statistic = max(2 * (found.loglik - likelihood(np.array([memoryless, 1]))[0]), 0)
    note = phrase("shape {shape:.2f}; below 1, breaches cluster", shape=found.params["shape"])
    if not found.converged:
        doubt = phrase("the fit did not converge, so the statistic may be too low")
        note = joined("; ", [note, doubt])
    return judged("duration", statistic, chdtrc(1, statistic / (1 + _INFLATION / count)), note)
