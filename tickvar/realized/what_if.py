"""VaR if the day's own Y turns out to be y. That is not known in advance: these are no forecasts.

Both curves take `two_sided.fit_two_sided(returns, measure)`, and give the columns measure, level,
var, es and capped.
"""

from collections.abc import Sequence

import numpy as np
import polars as pl

from tickvar.arrays import Floats
from tickvar.realized.two_sided import TwoSidedCopula

_POINTS = 60


def var_against_measure(
    fit: TwoSidedCopula,
    levels: Sequence[float] = (0.95,),
    measures: Sequence[float] | Floats | None = None,
) -> pl.DataFrame:
    """By default, Y runs from the window's 1% to its 99% quantile."""
    if measures is None:
        low, high = np.quantile(fit.measures, [0.01, 0.99])
        measures = np.linspace(low, high, _POINTS)
    return _curve(fit, np.asarray(measures, np.float64), np.asarray(levels, np.float64))


def var_against_level(
    fit: TwoSidedCopula,
    measure: float | None = None,
    levels: Sequence[float] | Floats | None = None,
) -> pl.DataFrame:
    """By default, at the window's mean Y, for levels from 90% to 99.9%."""
    levels = 1 - np.geomspace(0.1, 0.001, _POINTS) if levels is None else levels
    given = fit.measures.mean() if measure is None else measure
    return _curve(fit, np.array([given], np.float64), np.asarray(levels, np.float64))


def _curve(fit: TwoSidedCopula, measures: Floats, levels: Floats) -> pl.DataFrame:
    risk = fit.risk(measures, levels)
    return pl.DataFrame(
        {
            "measure": np.repeat(measures, len(levels)),
            "level": np.tile(levels, len(measures)),
            "var": risk.var.ravel(),
            "es": risk.es.ravel(),
            "capped": risk.capped.ravel(),
        }
    )
