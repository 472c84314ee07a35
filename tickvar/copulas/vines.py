"""C-vines and D-vines of t pairs, fitted tree by tree and then jointly."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import ndtr, ndtri

from tickvar.arrays import Floats
from tickvar.copulas.correlation import MOST_CORRELATION
from tickvar.copulas.fitted import FittedCopula
from tickvar.copulas.sample import inside, noted, prepare
from tickvar.copulas.sobol import sobol_draws
from tickvar.copulas.t_pair import MOST_NU, TPair, inverse_nu, invert_conditional, with_nu
from tickvar.copulas.vine_likelihood import climb, loglik_and_slopes
from tickvar.copulas.vine_structure import (
    Edge,
    Series,
    Shape,
    Structure,
    strongest_first,
    strongest_path,
    unconditional,
)
from tickvar.estimation.concordance import kendall_matrix
from tickvar.estimation.estimate import Diagnostic, Estimate
from tickvar.estimation.likelihood import Parameter, maximize
from tickvar.messages.phrase import joined

if TYPE_CHECKING:
    from tickvar.copulas.regular_vine import RegularVine

MINIMUM_SAMPLE = 50
# From here the outer product of the rows' gradients is a steady estimate of the information,
# and saves four gradients for every pair.
_LONG_SAMPLE = 2_000
# Scores have unit spread, unless the conditioning assets leave nothing of this one to explain.
_DETERMINED_SPREAD = 0.2


@dataclass(frozen=True)
class StudentVine(FittedCopula):
    """`order` lists columns from zero. Parameters read `rho_2,3|1` and `nu_2,3|1`, from one."""

    shape: Shape
    order: tuple[int, ...]
    alternatives: dict[str, Estimate] = field(default_factory=dict)

    def log_density(self, uniforms: Floats) -> Floats:
        scores = ndtri(inside(uniforms, f"The {self.shape}-vine", len(self.order)))
        structure = Structure(self.shape, self.order)
        rho, nu = np.array([self._pair(edge) for edge in structure.edges]).T
        return climb(structure, scores, rho, nu)[0]

    def draw(self, count: int, seed: int) -> Floats:
        assets = len(self.order)
        return sobol_draws(self.transform, count, seed, dimensions=assets, assets=assets)

    def transform(self, points: Floats) -> Floats:
        """The inverse Rosenblatt transform: row k of `points` drives the k-th asset in order."""
        structure = Structure(self.shape, self.order)
        series: dict[Series, Floats] = {}
        for place, asset in enumerate(self.order):
            series[asset, frozenset(self.order[:place])] = ndtri(points[place])
            for edge in reversed([edge for edge in structure.edges if edge.second == asset]):
                (rho, nu), partner = self._pair(edge), series[edge.inputs[0]]
                own = invert_conditional(series[edge.outputs[1]], partner, rho, nu)
                series[edge.inputs[1]] = own
                if (0, edge.outputs[0]) in structure.passed_on(edge):
                    series[edge.outputs[0]] = TPair(partner, own, nu).conditional(0, rho)
        return ndtr(np.array([series[asset, frozenset()] for asset in sorted(self.order)]))

    def _pair(self, edge: Edge) -> tuple[float, float]:
        return self.params[f"rho_{edge.name}"], self.params[f"nu_{edge.name}"]


def fit_cvine(uniforms: Floats, seed: int = 0) -> StudentVine:
    sample, notes = prepare(uniforms, MINIMUM_SAMPLE, "The C-vine")
    return fit_in_order(sample, "C", strongest_first(np.abs(kendall_matrix(sample))), notes)


def fit_dvine(uniforms: Floats, seed: int = 0) -> StudentVine:
    sample, notes = prepare(uniforms, MINIMUM_SAMPLE, "The D-vine")
    return fit_in_order(sample, "D", strongest_path(np.abs(kendall_matrix(sample))), notes)


def fit_rvine(uniforms: Floats, seed: int = 0) -> "RegularVine":
    # Imported late: pyvinecopulib takes long to load, and no other vine needs it.
    from tickvar.copulas.regular_vine import fit

    return fit(uniforms, seed)


def fit_in_order(
    sample: Floats, shape: Shape, order: tuple[int, ...], notes: list[str]
) -> StudentVine:
    scores, structure = ndtri(sample), Structure(shape, order)
    stepwise = _tree_by_tree(structure, scores)
    rho = np.array([stepwise.params[f"rho_{edge.name}"] for edge in structure.edges])
    if np.abs(rho).max() > MOST_CORRELATION - 1e-6:
        joint = noted(stepwise, ["tree by tree only: the joint likelihood has no maximum"])
    else:
        joint = _jointly(structure, scores, stepwise)
    comparison = (Diagnostic("aic_tree_by_tree", stepwise.aic), Diagnostic("aic_joint", joint.aic))
    estimate = replace(noted(joint, notes), diagnostics=comparison)
    return StudentVine(estimate, shape, order, {"tree-by-tree": noted(stepwise, notes)})


def combine(pairs: Sequence[Estimate]) -> Estimate:
    """One estimate from those of the pairs; a vine's log-likelihood is the sum of theirs."""
    return Estimate(
        params={name: value for pair in pairs for name, value in pair.params.items()},
        std_errors={name: value for pair in pairs for name, value in pair.std_errors.items()},
        loglik=sum(pair.loglik for pair in pairs),
        observations=pairs[0].observations,
        converged=all(pair.converged for pair in pairs),
        note=joined("; ", (pair.note for pair in pairs)),
    )


def unidentified(edge: Edge, first: Floats, second: Floats) -> Estimate | None:
    """Independence, for a pair with an asset that the conditioning set already determines."""
    if not edge.given or min(first.std(), second.std()) > _DETERMINED_SPREAD:
        return None
    params = {f"rho_{edge.name}": 0.0, f"nu_{edge.name}": MOST_NU}
    loglik = float(TPair(first, second, MOST_NU).log_density(0.0).sum())
    note = f"pair {edge.name} is held independent: the given assets determine one of the two"
    return Estimate(params, dict.fromkeys(params, np.nan), loglik, len(first), note=note)


def _tree_by_tree(structure: Structure, scores: Floats) -> Estimate:
    series, pairs = unconditional(scores), []
    for edge in structure.edges:
        first, second = (series[name] for name in edge.inputs)
        pairs.append(unidentified(edge, first, second) or _fit_pair(edge, first, second))
        rho, nu = pairs[-1].params.values()
        for side, output in structure.passed_on(edge):
            series[output] = TPair(first, second, nu).conditional(side, rho)
    return combine(pairs)


def _fit_pair(edge: Edge, first: Floats, second: Floats) -> Estimate:
    def likelihood(values: Floats) -> tuple[float, Floats]:
        rho, nu = values[0], 1 / values[1]
        pair = TPair(first, second, nu)
        slopes = [pair.by_rho(rho).sum(), -pair.by_nu(rho).sum() * nu**2]
        return pair.log_density(rho).sum(), np.array(slopes)

    start = np.sin(np.pi / 2 * kendall_matrix(np.array([first, second]))[0, 1])
    parameters = [_correlation(edge, start), inverse_nu(f"nu_{edge.name}")]
    return with_nu(maximize(likelihood, parameters, len(first)))


def _jointly(structure: Structure, scores: Floats, start: Estimate) -> Estimate:
    def row_slopes(values: Floats) -> tuple[float, Floats]:
        return loglik_and_slopes(structure, scores, values[::2], 1 / values[1::2])

    def likelihood(values: Floats) -> tuple[float, Floats]:
        value, slopes = row_slopes(values)
        return value, slopes.sum(axis=1)

    def outer_product(values: Floats) -> Floats:
        slopes = row_slopes(values)[1]
        return -slopes @ slopes.T

    parameters = []
    for edge in structure.edges:
        rho, nu = start.params[f"rho_{edge.name}"], start.params[f"nu_{edge.name}"]
        parameters += [_correlation(edge, rho), inverse_nu(f"nu_{edge.name}", nu)]
    hessian = outer_product if start.observations >= _LONG_SAMPLE else None
    return with_nu(maximize(likelihood, parameters, start.observations, hessian=hessian))


def _correlation(edge: Edge, start: float) -> Parameter:
    scale = max(1 - start**2, 1e-3)
    return Parameter(f"rho_{edge.name}", start, -MOST_CORRELATION, MOST_CORRELATION, scale)
