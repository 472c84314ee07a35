"""The likelihood of a whole vine of t pairs, with its exact gradient."""

import numpy as np

from tickvar.arrays import Floats
from tickvar.copulas.t_pair import TPair, spread
from tickvar.copulas.tables import REACH, t_quantile, t_quantile_by_nu
from tickvar.copulas.vine_structure import Series, Structure, unconditional

_SATURATED = REACH - 1e-6


def climb(
    structure: Structure, scores: Floats, rho: Floats, nu: Floats
) -> tuple[Floats, list[TPair], dict[Series, Floats]]:
    """Up the trees: each row's log density, each edge's pair, and every conditional series."""
    series, pairs = unconditional(scores), []
    rows = np.zeros(scores.shape[1])
    for index, edge in enumerate(structure.edges):
        pair = TPair(series[edge.inputs[0]], series[edge.inputs[1]], nu[index])
        rows += pair.log_density(rho[index])
        for side, output in structure.passed_on(edge):
            series[output] = pair.conditional(side, rho[index])
        pairs.append(pair)
    return rows, pairs, series


def loglik_and_slopes(
    structure: Structure, scores: Floats, rho: Floats, nu: Floats
) -> tuple[float, Floats]:
    """The log-likelihood, and each row's derivatives in (rho, 1 / nu) of every edge in turn.

    One pass back down the trees carries how the later pairs depend on each conditional series,
    so the gradient costs as much as a few likelihoods, however many parameters there are.
    """
    rows, pairs, series = climb(structure, scores, rho, nu)
    by_series = {name: np.zeros(len(rows)) for name in series}
    slopes = np.empty((len(pairs), 2, len(rows)))
    for index in reversed(range(len(pairs))):
        edge, pair, r, v = structure.edges[index], pairs[index], rho[index], nu[index]
        by_rho, by_nu, by_values = pair.by_rho(r), pair.by_nu(r), list(pair.by_values(r))
        for side, output in structure.passed_on(edge):
            own, other, score = pair.values[side], pair.values[1 - side], series[output]
            scale = spread(other, r, v)
            standard = (own - r * other) / scale
            by_standard = by_series[output] / t_quantile(v + 1).derivative()(score)
            by_standard[np.abs(score) > _SATURATED] = 0.0
            by_own = by_standard / scale
            by_other = -r * by_own - by_standard * standard * other / (v + other**2)
            by_values[side] += by_own
            by_values[1 - side] += by_other
            by_rho += by_standard * standard * r / (1 - r**2) - by_own * other
            by_nu += by_own * pair.values_by_nu[side] + by_other * pair.values_by_nu[1 - side]
            by_nu -= by_standard * (
                standard / 2 * (1 / (v + other**2) - 1 / (v + 1)) + t_quantile_by_nu(v + 1)(score)
            )
        if edge.given:
            by_score = t_quantile(v).derivative()
            for name, by_value in zip(edge.inputs, by_values, strict=True):
                by_series[name] += by_value * by_score(series[name])
        slopes[index] = by_rho, -by_nu * v**2
    return float(rows.sum()), slopes.reshape(-1, len(rows))
