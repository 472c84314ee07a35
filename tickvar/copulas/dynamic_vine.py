"""A C-vine of t pairs whose correlations move (Han and Yan, 2017; Tse and Tsui's recursion).

rho_t = (1 - a - b) R + a r_(t-1) + b rho_(t-1), where R is the correlation of the fitted
sample's t values and r that of the latest `MEMORY` of them.
"""

from dataclasses import dataclass, field, replace
from itertools import combinations

import numpy as np
from scipy.special import ndtri

from tickvar.arrays import Floats
from tickvar.copulas.correlation import MOST_CORRELATION
from tickvar.copulas.fitted import FittedCopula
from tickvar.copulas.sample import inside, noted, prepare
from tickvar.copulas.t_pair import TPair, inverse_nu, with_nu
from tickvar.copulas.vine_structure import Edge, Structure, strongest_first, unconditional
from tickvar.copulas.vines import StudentVine, combine, fit_in_order, unidentified
from tickvar.estimation.concordance import symmetric
from tickvar.estimation.estimate import Diagnostic, Estimate
from tickvar.estimation.likelihood import Parameter, maximize, with_numeric_gradient
from tickvar.kernels import kernel
from tickvar.messages.phrase import phrase

MINIMUM_SAMPLE = 100
MEMORY = 10
_WHAT = "The dynamic C-vine"
_MOST_PERSISTENCE = 0.999
_LEAST_REACTION = 1e-5
# The likelihood can peak at a short memory and at a long one: (a, a + b) to start from.
_STARTS = [(a, total) for a in (0.005, 0.02, 0.06, 0.15) for total in (0.2, 0.7, 0.92, 0.98, 0.995)]


@dataclass(frozen=True)
class DynamicVine(FittedCopula):
    """Each pair has `rho` (the long-run R), `nu`, `a` and `b`, named like `a_2,3|1`."""

    order: tuple[int, ...]
    alternatives: dict[str, Estimate] = field(default_factory=dict)

    def paths(self, past: Floats) -> dict[str, Floats]:
        structure = Structure("C", self.order)
        series, paths = unconditional(ndtri(inside(past, _WHAT, len(self.order)))), {}
        for edge in structure.edges:
            first, second = (series[name] for name in edge.inputs)
            pair, paths[edge.name] = _run(self.params, edge, first, second)
            for side, output in structure.passed_on(edge):
                series[output] = pair.conditional(side, paths[edge.name][:-1])
        return paths

    def given(self, past: Floats) -> StudentVine:
        params: dict[str, float] = {}
        for name, path in self.paths(past).items():
            params |= {f"rho_{name}": float(path[-1]), f"nu_{name}": self.params[f"nu_{name}"]}
        errors = dict.fromkeys(params, np.nan)
        return StudentVine(
            replace(self.estimate, params=params, std_errors=errors), "C", self.order
        )


def fit(uniforms: Floats, seed: int = 0) -> DynamicVine:
    sample, notes = prepare(uniforms, MINIMUM_SAMPLE, _WHAT)
    scores = ndtri(sample)
    fitted, strengths = {}, []
    for i, j in combinations(range(len(scores)), 2):
        edge = Edge(i, j)
        fitted[edge.name] = _fit_pair(edge, scores[i], scores[j])
        path = _run(fitted[edge.name].params, edge, scores[i], scores[j])[1]
        strengths.append(np.abs(path[:-1]).mean())
    structure = Structure("C", strongest_first(symmetric(np.array(strengths), len(scores))))

    series = unconditional(scores)
    for edge in structure.edges:
        first, second = (series[name] for name in edge.inputs)
        if edge.given:
            fitted[edge.name] = _fit_pair(edge, first, second)
        pair, path = _run(fitted[edge.name].params, edge, first, second)
        for side, output in structure.passed_on(edge):
            series[output] = pair.conditional(side, path[:-1])

    estimate = noted(combine([fitted[edge.name] for edge in structure.edges]), notes)
    static = fit_in_order(sample, "C", structure.order, notes).estimate
    comparison = (Diagnostic("aic_dynamic", estimate.aic), Diagnostic("aic_static", static.aic))
    return DynamicVine(
        replace(estimate, diagnostics=comparison), structure.order, {"static": static}
    )


def _run(
    params: dict[str, float], edge: Edge, first: Floats, second: Floats
) -> tuple[TPair, Floats]:
    level, nu, a, b = (params[f"{name}_{edge.name}"] for name in ("rho", "nu", "a", "b"))
    pair = TPair(first, second, nu)
    return pair, _recursion(*pair.values, level, a, b)


def _fit_pair(edge: Edge, first: Floats, second: Floats) -> Estimate:
    rho_name, nu_name, a_name, b_name = (f"{name}_{edge.name}" for name in ("rho", "nu", "a", "b"))

    def loglik(values: Floats) -> float:
        pair = TPair(first, second, 1 / values[0])
        path = _recursion(*pair.values, _level(pair), values[1], values[2])
        return float(pair.log_density(path[:-1]).sum())

    estimate = unidentified(edge, first, second)
    if estimate is None:
        still = with_numeric_gradient(lambda values: loglik(np.array([values[0], 0.0, 0.0])))
        estimate = with_nu(maximize(still, [inverse_nu(nu_name)], len(first)))
        nu = inverse_nu(nu_name, estimate.params[nu_name])
        a, total = max(_STARTS, key=lambda s: loglik(np.array([nu.start, s[0], s[1] - s[0]])))
        reaction = Parameter(a_name, a, 0.0, _MOST_PERSISTENCE, scale=0.3)
        decay = Parameter(b_name, total - a, 0.0, _MOST_PERSISTENCE)
        moving = maximize(
            with_numeric_gradient(loglik),
            [nu, reaction, decay],
            len(first),
            constraints=[([0.0, 1.0, 1.0], _MOST_PERSISTENCE)],
        )
        # With no reaction b means nothing, and its flat likelihood would spoil every error.
        if moving.params[a_name] > _LEAST_REACTION and moving.loglik > estimate.loglik + 1e-6:
            estimate = with_nu(moving)
            if moving.params[a_name] + moving.params[b_name] > _MOST_PERSISTENCE - 1e-6:
                errors = estimate.std_errors | dict.fromkeys((a_name, b_name), np.nan)
                note = phrase("{parameter} is at its bound", parameter=f"{a_name} + {b_name}")
                estimate = noted(replace(estimate, std_errors=errors), [note])
        else:
            estimate = noted(estimate, [f"the correlation of pair {edge.name} does not move"])

    pair = TPair(first, second, estimate.params[nu_name])
    params = {rho_name: _level(pair), nu_name: pair.nu, a_name: 0.0, b_name: 0.0} | estimate.params
    errors = dict.fromkeys(params, np.nan) | {rho_name: _level_error(pair)} | estimate.std_errors
    return replace(estimate, params=params, std_errors=errors)


def _level(pair: TPair) -> float:
    x, y = pair.values
    return float(np.clip(x @ y / np.sqrt((x @ x) * (y @ y)), -MOST_CORRELATION, MOST_CORRELATION))


def _level_error(pair: TPair) -> float:
    """From each row's influence on R, summed in blocks because a moving correlation persists."""
    x, y = (values / np.sqrt(np.mean(values**2)) for values in pair.values)
    influence = x * y - np.mean(x * y) * (x**2 + y**2) / 2
    blocks = np.add.reduceat(influence, np.arange(0, len(x), int(np.sqrt(len(x)))))
    return float(np.linalg.norm(blocks) / len(x))


@kernel(nogil=True)
def _recursion(x: Floats, y: Floats, level: float, a: float, b: float) -> Floats:
    """Entry t uses the values before t alone, and is `level` until there are enough of them."""
    path = np.full(len(x) + 1, level)
    for t in range(MEMORY, len(x) + 1):
        xy = xx = yy = 0.0
        for s in range(t - MEMORY, t):
            xy += x[s] * y[s]
            xx += x[s] * x[s]
            yy += y[s] * y[s]
        recent = xy / np.sqrt(xx * yy) if xx * yy > 0 else level
        rho = level + a * (recent - level) + b * (path[t - 1] - level)
        path[t] = min(max(rho, -MOST_CORRELATION), MOST_CORRELATION)
    return path
