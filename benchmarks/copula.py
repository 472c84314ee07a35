"""Fitting and drawing the t copula."""

import numpy as np
from scipy import stats

from benchmarks.baselines import r_figure
from benchmarks.row import Row, best_seconds
from tickvar.arrays import Floats
from tickvar.copulas import student, tables

_R_FIT = """
u <- matrix(y, ncol = 3, byrow = TRUE)
model <- copula::tCopula(dim = ncol(u), dispstr = "un")
cat(system.time(copula::fitCopula(model, u, method = "ml"))[["elapsed"]])
"""


def measure() -> list[Row]:
    sample = t_sample(1_900, 3)
    r_seconds, note = r_figure("copula", _R_FIT, sample)
    work = "t copula fit, 3 x 1,900, with standard errors"
    rows = [Row(work, _fit_seconds(sample), "R copula", r_seconds, "30x", note)]
    for assets, steps in ((3, 10_000), (10, 900), (50, 900), (300, 900)):
        seconds = _fit_seconds(t_sample(steps, assets), repeats=1 if assets > 50 else 3)
        rows.append(Row(f"t copula fit, {assets} x {steps:,}", seconds))
    fit = student.fit(sample)
    return [*rows, Row("t copula, 2^17 x 3 draws", best_seconds(lambda: fit.draw(2**17, 1)))]


def t_sample(steps: int, assets: int) -> Floats:
    law = stats.multivariate_t(shape=0.45 + 0.55 * np.eye(assets), df=5, seed=1)
    return stats.t.cdf(law.rvs(steps), 5)


def _fit_seconds(sample: Floats, repeats: int = 5) -> float:
    def fit() -> None:
        # A repeat of one fit would find its own tables, which a new sample does not.
        tables.t_quantile.cache_clear()
        tables.t_quantile_by_nu.cache_clear()
        student.fit(sample)

    return best_seconds(fit, repeats)
