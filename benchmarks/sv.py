"""SV-t: the time for 100 effective draws of the slowest parameter, tuning and burn-in included."""

import time

from benchmarks.baselines import percent_returns, r_figure
from benchmarks.row import Row
from tickvar.filters.percent import join_notes
from tickvar.filters.sv import fit_sv

_EFFECTIVE_DRAWS = 100
_SEEDS = (1, 2, 3)
_STOCHVOL = """
set.seed(1)
seconds <- system.time(fit <- stochvol::svtsample(
  y, draws = 20000, priormu = c(0, 10), priorphi = c(20, 1.5), priorsigma = 1, priornu = 0.1,
  keeptime = "last", quiet = TRUE))[["elapsed"]]
draws <- as.matrix(stochvol::para(fit))[, c("mu", "phi", "sigma", "nu")]
cat("\\n", min(coda::effectiveSize(draws)) / seconds)
"""


def measure() -> list[Row]:
    returns = percent_returns(1100)
    returns -= returns.mean()
    fit_sv(returns[:100], draws=20)  # loads compiled code
    started = time.perf_counter()
    fits = [fit_sv(returns, seed) for seed in _SEEDS]
    seconds = time.perf_counter() - started
    slowest = [min(d.statistic for d in fit.diagnostics if d.name.endswith("_ess")) for fit in fits]
    rate = sum(slowest) / seconds
    baseline_rate, absence = r_figure("stochvol", _STOCHVOL, returns)
    return [
        Row(
            f"SV-t, {_EFFECTIVE_DRAWS} effective draws of the slowest parameter, 1,100 returns",
            _EFFECTIVE_DRAWS / rate,
            "R stochvol",
            _EFFECTIVE_DRAWS / baseline_rate if baseline_rate else None,
            "3x",
            join_notes(f"{rate:.0f} effective draws a second", absence),
        )
    ]
