"""A Weibull ACD(1,1) fit to 35,000 durations, with standard errors and diagnostics."""

import math

import numpy as np

from benchmarks.baselines import r_figure
from benchmarks.row import Row, best_seconds
from tickvar.arrays import Floats
from tickvar.intraday.acd import fit_acd

_ACDM = """
run <- function() ACDm::acdFit(y, model = "ACD", dist = "weibull", order = c(1, 1), output = FALSE)
fit <- run()
seconds <- min(replicate(3, system.time(run())[["elapsed"]]))
cat(sprintf("\\nACDm's %.3f", fit$goodnessOfFit[1, 1]), seconds)
"""


def measure() -> list[Row]:
    durations = _durations(35_000)
    seconds = best_seconds(lambda: fit_acd(durations, "weibull"))
    baseline, words = r_figure("ACDm", _ACDM, durations)
    note = f"log-likelihood {fit_acd(durations, 'weibull').loglik:.3f}; {words}"
    work, target = "Weibull ACD(1,1), 35,000 durations", "20x, likelihood no lower"
    return [Row(work, seconds, "R ACDm", baseline, target, note)]


def _durations(size: int) -> Floats:
    errors = np.random.default_rng(1).weibull(0.85, size) / math.gamma(1 + 1 / 0.85)
    durations, psi = np.empty(size), 1.0
    for i, error in enumerate(errors):
        durations[i] = psi * error
        psi = 0.04 + 0.07 * durations[i] + 0.89 * psi
    return durations
