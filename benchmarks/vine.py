"""Drawing from the dynamic vine, and how fitting the other dependences grows with assets."""

import time
from functools import partial

import pyvinecopulib as pv

from benchmarks.copula import t_sample
from benchmarks.row import Row, best_seconds
from tickvar.copulas import dynamic_vine
from tickvar.copulas.api import fit_copula

_WINDOW, _DAYS, _DRAWS = 1_000, 318, 10_000


def measure() -> list[Row]:
    rows = [_dynamic_draws()]
    for family in ("mixture", "cvine", "rvine", "dynamic-cvine"):
        for assets in (4, 10):
            fit = partial(fit_copula, t_sample(_WINDOW, assets), family)
            rows.append(Row(f"{family} fit, {assets} x {_WINDOW:,}", best_seconds(fit, repeats=1)))
    return rows


def _dynamic_draws() -> Row:
    sample = t_sample(_WINDOW + _DAYS, 4)
    fit = dynamic_vine.fit(sample[:_WINDOW])

    def forecast_days() -> None:
        for day in range(_DAYS):
            fit.given(sample[: _WINDOW + day]).draw(_DRAWS, day)

    static = pv.Vinecop.from_data(
        sample[:_WINDOW],
        pv.FitControlsVinecop(family_set=[pv.BicopFamily.student]),
        structure=pv.CVineStructure([asset + 1 for asset in reversed(fit.order)]),
    )
    started = time.perf_counter()
    for day in range(_DAYS):
        static.sample(_DRAWS, seeds=[day])
    baseline = time.perf_counter() - started
    work = f"Dynamic 4-asset t vine, {_DAYS} days x {_DRAWS:,} draws"
    return Row(work, best_seconds(forecast_days, 2), "pyvinecopulib's static vine", baseline, "5x")
