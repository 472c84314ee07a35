"""The regular vine: pyvinecopulib picks the trees (Dissmann's method) and each pair's family."""

from dataclasses import dataclass

import numpy as np
import pyvinecopulib as pv

from tickvar.arrays import Floats
from tickvar.copulas.fitted import FittedCopula
from tickvar.copulas.sample import inside, noted, prepare
from tickvar.copulas.sobol import sobol_draws
from tickvar.copulas.vine_structure import Edge
from tickvar.copulas.vines import MINIMUM_SAMPLE
from tickvar.estimation.estimate import Diagnostic, Estimate
from tickvar.estimation.likelihood import standard_errors
from tickvar.messages.phrase import phrase

_WHAT = "The regular vine"
# Each family's name here, and those of its parameters.
_FAMILIES = {
    pv.BicopFamily.indep: ("independent", ()),
    pv.BicopFamily.gaussian: ("gaussian", ("rho",)),
    pv.BicopFamily.student: ("t", ("rho", "nu")),
    pv.BicopFamily.clayton: ("clayton", ("theta",)),
    pv.BicopFamily.gumbel: ("gumbel", ("theta",)),
    pv.BicopFamily.frank: ("frank", ("theta",)),
}
_AT_BOUND = 1e-3


@dataclass(frozen=True)
class RegularVine(FittedCopula):
    """`model` is pyvinecopulib's JSON. Parameters read `t_rho_1,2` or `gumbel180_theta_2,3|1`."""

    model: str

    def log_density(self, uniforms: Floats) -> Floats:
        vine = pv.Vinecop.from_json(self.model)
        return np.array(vine.logpdf(inside(uniforms, _WHAT, vine.dim).T))

    def draw(self, count: int, seed: int) -> Floats:
        vine = pv.Vinecop.from_json(self.model)
        # The last asset in its order is drawn first, so it gets the first Sobol dimension.
        dimension_of = np.argsort(vine.order[::-1])

        def transform(points: Floats) -> Floats:
            return vine.inverse_rosenblatt(points[dimension_of].T).T

        return sobol_draws(transform, count, seed, dimensions=vine.dim, assets=vine.dim)


def fit(uniforms: Floats, seed: int = 0) -> RegularVine:
    sample, notes = prepare(uniforms, MINIMUM_SAMPLE, _WHAT)
    controls = pv.FitControlsVinecop(family_set=list(_FAMILIES), selection_criterion="bic")
    vine = pv.Vinecop.from_data(sample.T, controls)
    # Each asset given some others, as a uniform.
    series = {(asset, frozenset[int]()): row for asset, row in enumerate(sample)}
    params: dict[str, float] = {}
    errors: dict[str, float] = {}
    taus = []
    pairs = _pairs(vine)
    wanted = {name for edge, _ in pairs for name in edge.inputs}
    for edge, pair in pairs:
        data = np.array([series[name] for name in edge.inputs]).T
        for output, conditional in zip(edge.outputs, (pair.hfunc2, pair.hfunc1), strict=True):
            if output in wanted:
                series[output] = conditional(data)
        family, symbols = _FAMILIES[pair.family]
        family += str(pair.rotation or "")
        taus.append(Diagnostic(f"{family}_tau_{edge.name}", float(pair.tau)))
        if not symbols:
            continue
        names, values = [f"{family}_{s}_{edge.name}" for s in symbols], pair.parameters.ravel()
        lower, upper = pair.parameters_lower_bounds.ravel(), pair.parameters_upper_bounds.ravel()
        free = np.minimum(values - lower, upper - values) > _AT_BOUND
        spread = np.full(len(values), np.nan)
        if free.any():
            spread[free] = standard_errors(len(data) * pair.hessian(data)[np.ix_(free, free)])
        params |= zip(names, values.tolist(), strict=True)
        errors |= zip(names, spread.tolist(), strict=True)
        notes += [
            phrase("{parameter} is at its bound", parameter=name)
            for name, ok in zip(names, free, strict=True)
            if not ok
        ]
    loglik = float(vine.loglik())
    estimate = Estimate(
        params, errors, loglik, sample.shape[1], bool(np.isfinite(loglik)), diagnostics=tuple(taus)
    )
    return RegularVine(noted(estimate, notes), vine.to_json())


def _pairs(vine: pv.Vinecop) -> list[tuple[Edge, pv.Bicop]]:
    """Tree by tree, each with its two assets in the order of the pair copula's arguments."""
    matrix = vine.matrix.astype(int) - 1
    return [
        (
            Edge(asset - 1, int(matrix[tree, place]), frozenset(matrix[:tree, place].tolist())),
            vine.get_pair_copula(tree, place),
        )
        for tree in range(vine.dim - 1)
        for place, asset in enumerate(vine.order[: vine.dim - 1 - tree])
    ]
