"""`filter+margin+dependence`: joins the assets' laws, and simulates the portfolio's tail."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache, partial
from typing import Generic, TypeVar

import numpy as np

from tickvar import catalogue
from tickvar.arrays import Floats
from tickvar.copulas.protocol import DynamicDependence
from tickvar.estimation.fitter import Fit, Fitter
from tickvar.estimation.identity import digest
from tickvar.risk.exposure import Exposure, Forecast
from tickvar.risk.marginals import Marginal
from tickvar.risk.tail import TailRisk, tail_risk

# 2^17 Sobol points match the error of the paper's 200 x 5,000 fresh draws.
DRAWS = 2**17
# Past this many assets, half as many draws keep memory in bounds.
_MANY_ASSETS = 16
# Window steps only warm up coverage tracking, and are not stored.
_WINDOW_DRAWS = 2**13
# A law that changes at every step is drawn afresh; a study has over a thousand such steps.
_STUDY_DRAWS = 2**14
_SCENARIOS = 2**12

Value = TypeVar("Value")


@dataclass(frozen=True)
class _Work(Generic[Value]):
    """Equal when `key` is. A daily fit serves every day until the next refit, so much recurs."""

    key: object
    do: Callable[[], Value] = field(compare=False)

    def __call__(self) -> Value:
        return self.do()


_remembered_draws = lru_cache(maxsize=8)(_Work.__call__)
_remembered_window = lru_cache(maxsize=32)(_Work.__call__)


def joint_forecast(
    exposure: Exposure,
    model: str,
    marginals: Sequence[Marginal],
    fitter: Fitter,
    *,
    member: bool = False,
) -> Forecast:
    """A `member` of the headline also covers the window, and gives each asset's share."""
    steps = exposure.steps
    dependence, uniforms = _fit_dependence(exposure, model, marginals, fitter)
    mean = np.column_stack([m.prediction.mean for m in marginals])
    scale = np.column_stack([m.prediction.scale for m in marginals])
    dynamic = dependence is not None and isinstance(dependence.fitted, DynamicDependence)

    recurs = exposure.compound and not dynamic and len(marginals) <= _MANY_ASSETS
    fits = (*(f for m in marginals for f in m.fits), *([dependence] if dependence else []))

    def points(count: int, step: int) -> Floats:
        if dependence is None:
            return np.arange(1, count + 1)[:, None] / (count + 1)
        law = dependence.fitted
        if dynamic:
            law = law.given(uniforms[:step][steps.joint[:step]])
        return law.draw(count, dependence.seed)

    def draw(count: int, step: int) -> Floats:
        if not recurs:
            return _residuals(marginals, points(count, step), step)
        key = (*(fit.fit_id for fit in fits), count)
        # A filter's own law changes from day to day, and only the copula's points recur.
        if marginals[0].margin is None:
            same = _remembered_draws(_Work(key, partial(points, count, step)))
            return _residuals(marginals, same, step)
        return _remembered_draws(
            _Work(key, lambda: _residuals(marginals, points(count, step), step))
        )

    def risk(draws: Floats, rows: slice, shares: bool = False) -> TailRisk:
        return tail_risk(
            draws,
            mean[rows],
            scale[rows],
            exposure.weights,
            exposure.levels,
            compound=exposure.compound,
            contributions=shares,
        )

    first, end = steps.first_forecast, len(mean)
    count = DRAWS if len(marginals) <= _MANY_ASSETS else DRAWS // 2
    if (dynamic or marginals[0].margin is None) and end - first > 1:
        parts = [risk(draws := draw(_STUDY_DRAWS, t), slice(t, t + 1)) for t in range(first, end)]
    else:
        draws = draw(count, end - 1)
        parts = [risk(draws, slice(first, end), shares=member)]
    if member and first > 0:
        stride = count // _WINDOW_DRAWS
        coarse = draws[stride - 1 :: stride] if dependence is None else draws[:_WINDOW_DRAWS]
        window, since = slice(0, min(steps.window, first)), slice(steps.window, first)
        given = (coarse, mean[window], scale[window], exposure.weights, exposure.levels)
        work = partial(risk, coarse, window)
        parts[:0] = [
            _remembered_window(_Work(digest(*given), work)) if recurs else work(),
            risk(coarse, since),
        ]
    return Forecast(
        var=np.concatenate([part.var for part in parts]),
        es=np.concatenate([part.es for part in parts]),
        var_shares=parts[-1].var_shares,
        es_shares=parts[-1].es_shares,
        fits=fits,
        scenarios=np.expm1(mean[-1] + scale[-1] * draws[:_SCENARIOS]) if dependence else None,
    )


def _residuals(marginals: Sequence[Marginal], points: Floats, step: int) -> Floats:
    """Asset by asset in memory, as `tail_risk` wants them: a copy for 300 assets is 160 MB."""
    residuals = np.empty(points.shape[::-1])
    for row, marginal, column in zip(residuals, marginals, points.T, strict=True):
        row[:] = marginal.residuals(np.ascontiguousarray(column), step)
    return residuals.T


def _fit_dependence(
    exposure: Exposure, model: str, marginals: Sequence[Marginal], fitter: Fitter
) -> tuple[Fit | None, Floats]:
    """None for one asset, which needs no copula."""
    steps = exposure.steps
    uniforms = np.column_stack([m.uniforms for m in marginals])
    if len(marginals) == 1:
        return None, uniforms
    part = catalogue.DEPENDENCES[model.rpartition("+")[2]]
    sample = uniforms[: steps.window][steps.joint[: steps.window]]
    fit = fitter.fit("dependence", model, part.fit, sample)
    if isinstance(fit.fitted, DynamicDependence):
        # The last step's own outcome, if it has one, bears on no step here.
        seen = steps.joint[:-1]
        paths = fit.fitted.paths(uniforms[:-1][seen])
        earlier = np.concatenate([[0], np.cumsum(seen)])
        by_step = {f"rho {pair}": path[earlier] for pair, path in paths.items()}
        fit = replace(fit, paths=by_step, dates=steps.trade_date)
    return fit, uniforms
