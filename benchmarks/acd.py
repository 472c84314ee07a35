"""A Weibull ACD(1,1) fit to 35,000 durations, with standard errors and diagnostics."""

import math
import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.row import Row, best_seconds
from tickvar.arrays import Floats
from tickvar.intraday.acd import fit_acd

_ACDM = """
x <- scan(commandArgs(TRUE)[1], quiet = TRUE)
run <- function() ACDm::acdFit(x, model = "ACD", dist = "weibull", order = c(1, 1), output = FALSE)
fit <- run()
cat(min(replicate(3, system.time(run())[["elapsed"]])), sprintf("%.4f", fit$goodnessOfFit[1, 1]))
"""


def measure() -> list[Row]:
    durations = _durations(35_000)
    seconds = best_seconds(lambda: fit_acd(durations, "weibull"))
    note = f"log-likelihood {fit_acd(durations, 'weibull').loglik:.3f}"
    baseline = _acdm(durations)
    note += f"; ACDm's {baseline[1]:.3f}" if baseline else "; R with ACDm could not be run here"
    work, target = "Weibull ACD(1,1), 35,000 durations", "20x, likelihood no lower"
    return [Row(work, seconds, "R ACDm", baseline[0] if baseline else None, target, note)]


def _durations(size: int) -> Floats:
    errors = np.random.default_rng(1).weibull(0.85, size) / math.gamma(1 + 1 / 0.85)
    durations, psi = np.empty(size), 1.0
    for i, error in enumerate(errors):
        durations[i] = psi * error
        psi = 0.04 + 0.07 * durations[i] + 0.89 * psi
    return durations


def _acdm(durations: Floats) -> tuple[float, float] | None:
    """ACDm's seconds and log-likelihood, where it is installed."""
    if not shutil.which("Rscript"):
        return None
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "durations.txt"
        np.savetxt(path, durations)
        done = subprocess.run(["Rscript", "-e", _ACDM, path], capture_output=True, text=True)
    if done.returncode:
        return None
    seconds, loglik = map(float, done.stdout.split()[-2:])
    return seconds, loglik
