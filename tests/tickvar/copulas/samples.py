"""Copulas with known parameters, and samples made without the code under test."""

import numpy as np
import pyvinecopulib as pv
from scipy import stats

from tickvar.estimation.estimate import Estimate


def known(params):
    return Estimate(params, dict.fromkeys(params, np.nan), 0.0, 1)


def factor_matrix(assets):
    loadings = np.linspace(0.5, 0.85, assets)
    matrix = np.outer(loadings, loadings)
    np.fill_diagonal(matrix, 1.0)
    return matrix


def t_sample(rows, assets, nu=5.0, seed=1):
    law = stats.multivariate_t(shape=factor_matrix(assets), df=nu, seed=seed)
    return stats.t.cdf(law.rvs(rows), nu)


def reference_uniforms(market_data, name):
    return np.loadtxt(market_data / "reference" / f"{name}_uniforms.csv", delimiter=",", skiprows=1)


def pair_name(pair, given):
    return "|".join(",".join(map(str, sorted(group))) for group in (pair, given) if len(group))


def library_vine(shape, order, params):
    """pyvinecopulib's vine with the t pairs that `params` names."""
    kind = pv.CVineStructure if shape == "C" else pv.DVineStructure
    structure = kind([asset + 1 for asset in reversed(order)])
    matrix, trees = structure.matrix.astype(int), []
    for tree in range(len(order) - 1):
        trees.append([])
        for place, asset in enumerate(structure.order[: len(order) - 1 - tree]):
            name = pair_name((asset, matrix[tree, place]), matrix[:tree, place])
            values = np.array([[params[f"rho_{name}"]], [params[f"nu_{name}"]]])
            trees[-1].append(pv.Bicop(pv.BicopFamily.student, parameters=values))
    return pv.Vinecop.from_structure(structure, pair_copulas=trees)
