"""`filter+margin+dependence`: joins the assets' laws, and simulates the portfolio's tail."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from tickvar import catalogue
from tickvar.arrays import Flags, Floats, weighted_sum
from tickvar.copulas.correlation import principal_factors
from tickvar.copulas.factor import FactorCopula
from tickvar.copulas.gaps import whole_rows
from tickvar.copulas.protocol import DynamicDependence
from tickvar.estimation.fitter import Fit, Fitter
from tickvar.filters.steps import Steps
from tickvar.risk import linear
from tickvar.risk.exposure import Exposure, Forecast, MemberForecast
from tickvar.risk.marginals import Marginal
from tickvar.risk.memo import Memo
from tickvar.risk.revalued import drawn_risk
from tickvar.risk.tail import TailRisk, tail_risk

# 2^17 Sobol points match the error of the paper's 200 x 5,000 fresh draws.
DRAWS = 2**17
# Past this many assets, half as many draws keep memory in bounds.
_MANY_ASSETS = 16
# The factor copula gets about this many numbers in all, and never fewer or more draws than these.
_FACTOR_CELLS, _FACTOR_DRAWS = 2**21, (2**12, 2**15)
# A law that changes at every step is drawn afresh; a study has over a thousand such steps.
_STUDY_DRAWS = 2**14
_SCENARIOS = 2**12
# Paper 4 compares the efficient frontiers of these two.
_WITH_SCENARIOS = ("+cvine", "+dynamic-cvine")


@dataclass(frozen=True, eq=False)
class JointModel:
    """Each asset's law at every step, and the dependence that joins them; one asset needs none.

    A `member` of the headline also gives each asset's share, and VaR on the earlier steps.
    """

    name: str
    marginals: tuple[Marginal, ...]
    dependence: Fit | None
    joint: Flags
    member: bool = False
    memo: Memo | None = None  # for one book that asks it again and again

    @property
    def fits(self) -> tuple[Fit, ...]:
        own = (fit for marginal in self.marginals for fit in marginal.fits)
        return (*own, *([self.dependence] if self.dependence else []))

    @property
    def draw_count(self) -> int:
        if self._factor is not None:
            count = 2 ** round(math.log2(_FACTOR_CELLS / len(self.marginals)))
            return int(np.clip(count, *_FACTOR_DRAWS))
        return DRAWS if len(self.marginals) <= _MANY_ASSETS else DRAWS // 2

    def forecast(self, exposures: Sequence[Exposure]) -> list[Forecast]:
        """All the exposures share one set of draws."""
        mean = np.column_stack([marginal.prediction.mean for marginal in self.marginals])
        scale = np.column_stack([marginal.prediction.scale for marginal in self.marginals])
        if self._dynamic or any(marginal.varies for marginal in self.marginals):
            return [self._step_by_step(exposure, mean, scale) for exposure in exposures]
        draws = self.draws()
        return [self._at_once(exposure, draws, mean, scale) for exposure in exposures]

    def draws(self) -> Floats:
        """The assets' residuals at the last step. With a `memo`, they are drawn once."""
        memo = self.memo or Memo()
        if memo.draws is None:
            memo.draws = self.residuals(self.uniforms(self.draw_count), -1)
        return memo.draws

    def uniforms(self, count: int, step: int = -1) -> Floats:
        """Draws from the dependence. Only a dynamic one needs to know the step."""
        if self.dependence is None:
            return np.arange(1, count + 1)[:, None] / (count + 1)
        law = self.dependence.fitted
        if self._dynamic:
            law = law.given(_uniforms_of(self.marginals)[:step][self.joint[:step]])
        return law.draw(count, self.dependence.seed)

    def residuals(self, uniforms: Floats, step: int) -> Floats:
        """Each asset's quantiles at one step, laid out asset by asset as `tail_risk` wants."""
        residuals = np.empty(uniforms.shape[::-1])
        for row, marginal, column in zip(residuals, self.marginals, uniforms.T, strict=True):
            row[:] = marginal.residuals(np.ascontiguousarray(column), step)
        return residuals.T

    @property
    def _dynamic(self) -> bool:
        return self.dependence is not None and isinstance(self.dependence.fitted, DynamicDependence)

    @property
    def _factor(self) -> FactorCopula | None:
        law = self.dependence and self.dependence.fitted
        return law if isinstance(law, FactorCopula) else None

    def _at_once(self, exposure: Exposure, draws: Floats, mean: Floats, scale: Floats) -> Forecast:
        steps, weights = exposure.steps, exposure.weights
        rows = slice(steps.first_forecast, len(steps.made_at))
        curved = not exposure.linear
        by_draws = self.member and (curved or (self._factor is None and len(weights) > 1))
        by_draws &= not exposure.revalued  # Only its total is wanted.
        work_out, moments = (
            partial(_risk, exposure, draws, shares=by_draws),
            (mean[rows], scale[rows]),
        )
        risk = self.memo.risk(*moments, work_out) if self.memo else work_out(*moments)
        if not self.member:
            scenarios = self._scenarios(exposure, draws, mean[rows], scale[rows])
            return Forecast(risk.var, risk.es, scenarios=scenarios)
        if curved:
            return MemberForecast.untracked(risk, steps)
        # Each day after a daily fit is a run of its own, which knows no other's forecast.
        earlier = rows.stop if exposure.compound and rows.start else rows.start
        path = self._guide(exposure, draws, mean, scale, earlier)
        path = np.concatenate([path, risk.var[earlier - rows.start :]])
        if (factor := self._factor) is None:
            return MemberForecast(risk.var, risk.es, risk.var_shares, risk.es_shares, path=path)
        # A few tail draws cannot split risk among hundreds of holdings; the loadings can.
        structure = weights, scale[rows], factor.loadings, factor.specific
        parts = linear.variance_parts(*structure)[:, None]
        crowding = min(len(weights) / factor.estimate.observations, 1)
        least = crowding * np.sqrt(linear.variances(*structure)[1])
        shares = risk.var[..., None] * parts, risk.es[..., None] * parts
        return MemberForecast(risk.var, risk.es, *shares, path=path, least_deviation=least)

    def _guide(
        self, exposure: Exposure, draws: Floats, mean: Floats, scale: Floats, steps: int
    ) -> Floats:
        """VaR on the first steps, cheaply: the same multiple of deviation as just after the fit."""
        anchor, weights = exposure.steps.window, exposure.weights
        if not steps:
            return np.empty((0, len(exposure.levels)))
        if (factor := self._factor) is not None:
            structure = factor.loadings, factor.specific
        else:
            correlation = self.dependence.fitted.correlation if self.dependence else np.ones((1, 1))
            structure = principal_factors(correlation), np.zeros(len(weights))
        rows = slice(max(steps, anchor + 1))
        deviation = linear.deviation(weights, scale[rows], *structure)[:, None]
        drift = weighted_sum(mean[rows], weights)[:, None]
        var = _risk(exposure, draws, mean[anchor : anchor + 1], scale[anchor : anchor + 1]).var
        return ((var + drift[anchor]) / deviation[anchor] * deviation - drift)[:steps]

    def _step_by_step(self, exposure: Exposure, mean: Floats, scale: Floats) -> Forecast:
        """For a filter's own law or a dynamic dependence, which change from step to step."""
        steps = exposure.steps
        count = _STUDY_DRAWS if steps.first_forecast < steps.window else self.draw_count
        fixed = None if self._dynamic else self.uniforms(count)
        risks, scenarios = [], []
        for step in range(steps.first_forecast, len(steps.made_at)):
            draws = self.residuals(self.uniforms(count, step) if fixed is None else fixed, step)
            moments = mean[step : step + 1], scale[step : step + 1]
            risks.append(_risk(exposure, draws, *moments))
            if steps.first_forecast >= steps.window or step == len(steps.made_at) - 1:
                scenarios.append(self._scenarios(exposure, draws, *moments))
        return Forecast(
            np.concatenate([risk.var for risk in risks]),
            np.concatenate([risk.es for risk in risks]),
            scenarios=None if scenarios[0] is None else np.concatenate(scenarios),  # type: ignore[arg-type]
        )

    def _scenarios(
        self, exposure: Exposure, draws: Floats, mean: Floats, scale: Floats
    ) -> Floats | None:
        if not (exposure.compound and self.dependence and self.name.endswith(_WITH_SCENARIOS)):
            return None
        rows = slice(-1 if exposure.steps.first_forecast < exposure.steps.window else 0, None)
        return np.expm1(mean[rows, None] + scale[rows, None] * draws[:_SCENARIOS])


def fit_joint(
    name: str, marginals: Sequence[Marginal], steps: Steps, fitter: Fitter, member: bool = False
) -> JointModel:
    """Fits the dependence of the model `name` to the marginals' window. Raises FitError."""
    seed = fitter.seed("paths", name)
    if len(marginals) == 1:
        return JointModel(name, tuple(marginals), None, steps.joint, member)
    part = catalogue.DEPENDENCES[name.rpartition("+")[2]]
    uniforms = _uniforms_of(marginals)
    sample = uniforms[: steps.window].copy()
    if steps.spanning is not None:
        sample[steps.spanning[: steps.window]] = np.nan
    fit = fitter.fit(
        "dependence", name, part.fit, sample if part.gaps else whole_rows(sample, seed)
    )
    if isinstance(fit.fitted, DynamicDependence):
        # The last step's own outcome, if it has one, bears on no step here.
        seen = steps.joint[:-1]
        paths = fit.fitted.paths(uniforms[:-1][seen])
        earlier = np.concatenate([[0], np.cumsum(seen)])
        by_step = {f"rho {pair}": path[earlier] for pair, path in paths.items()}
        fit = replace(fit, paths=by_step, dates=steps.trade_date)
    return JointModel(name, tuple(marginals), fit, steps.joint, member)


def _uniforms_of(marginals: Sequence[Marginal]) -> Floats:
    return np.column_stack([marginal.uniforms for marginal in marginals])


def _risk(
    exposure: Exposure, draws: Floats, mean: Floats, scale: Floats, shares: bool = False
) -> TailRisk:
    if not exposure.linear:
        return drawn_risk(exposure, draws, mean, scale, shares)
    book = exposure.weights, exposure.levels
    return tail_risk(draws, mean, scale, *book, compound=exposure.compound, contributions=shares)
