"""Chooses one side's copula by three goodness-of-fit tests, each a Kolmogorov-Smirnov distance.

The p values are nominal: they ignore that the margins and g come from the same sample.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.stats import kendalltau, rankdata

from tickvar.arrays import Floats
from tickvar.estimation.estimate import Diagnostic
from tickvar.estimation.statistics import uniformity
from tickvar.realized.generators import Archimedean, candidates

TESTS = ("kendall_function", "copula_distribution", "klugman_parsa")
_GOLDEN = (5**0.5 - 1) / 2  # its multiples fill the unit interval evenly


@dataclass(frozen=True)
class Choice:
    """`std_error` is the chosen g's. `diagnostics` holds every candidate's g and tests."""

    family: str
    copula: Archimedean
    tau: float
    std_error: float
    diagnostics: tuple[Diagnostic, ...]


def choose(sizes: Floats, measure: Floats) -> Choice:
    """The family with the least sum of squared distances, each at the sample's Kendall's tau."""
    count = len(sizes)
    u, v = rankdata(sizes) / (count + 1), rankdata(measure) / (count + 1)
    tau = float(kendalltau(sizes, measure).statistic)
    below, concordance = _pair_counts(u, v)
    families = candidates(tau)
    diagnostics, scores = [], {}
    for name, copula in families.items():
        results = [uniformity(uniforms) for uniforms in _transforms(copula, u, v, below)]
        scores[name] = sum(result.statistic**2 for result in results)
        diagnostics.append(Diagnostic(f"{name}_g", copula.g))
        diagnostics += [
            replace(result, name=f"{name}_{test}")
            for test, result in zip(TESTS, results, strict=True)
        ]
    family = min(scores, key=scores.__getitem__)
    copula = families[family]
    # Tau is a U-statistic, and the delta method carries its error to g.
    tau_error = 2 * float(concordance.std(ddof=1)) / count**0.5
    slope = (copula.parameter(tau - 1e-6) - copula.parameter(tau - 2e-6)) / 1e-6
    error = slope * tau_error if tau_error > 0 else np.nan
    return Choice(family, copula, tau, error, tuple(diagnostics))


def _transforms(copula: Archimedean, u: Floats, v: Floats, below: Floats) -> list[Floats]:
    """For each test, values that are uniform if the copula is right."""
    joint = copula.cdf(u, v)
    kendall, law = copula.kendall_function(below), copula.kendall_function(joint)
    conditional = copula.conditional(u, v)
    if not copula.has_atom:
        return [kendall, law, conditional]
    # All three jump on the curve C = 0, so even the true family would fail. Points within the
    # ranks' error of that curve are spread evenly over the probability that they share.
    near = np.array([2 / len(u) ** 0.5])
    spread = rankdata(v + u / len(u) ** 2, method="ordinal") * _GOLDEN % 1
    shared = spread * copula.kendall_function(near)
    given_v = spread * np.minimum(copula.steepness(v) / copula.steepness(near), 1)
    return [
        np.where(below > near, kendall, shared),
        np.where(joint > near, law, shared),
        np.where(joint > near, conditional, given_v),
    ]


def _pair_counts(u: Floats, v: Floats) -> tuple[Floats, Floats]:
    """For each point, the share of the others below it in both, and its own mean concordance."""
    below, concordance = np.empty(len(u)), np.empty(len(u))
    for start in range(0, len(u), 256):  # in blocks, to bound the memory
        block = slice(start, start + 256)
        across, up = np.sign(u[block, None] - u), np.sign(v[block, None] - v)
        below[block] = ((across > 0) & (up > 0)).sum(axis=1)
        concordance[block] = (across * up).sum(axis=1)
    return below / (len(u) - 1), concordance / (len(u) - 1)
