"""Chooses one side's copula by three goodness-of-fit tests, each a Kolmogorov-Smirnov distance.

The p values are nominal: they ignore that the margins and g come from the same sample.
"""

from dataclasses import dataclass

import numpy as np
from scipy.stats import kendalltau, kstwo, rankdata

from tickvar.arrays import Floats
from tickvar.estimation.estimate import Diagnostic
from tickvar.realized.generators import Archimedean, candidates

TESTS = ("kendall_function", "copula_distribution", "klugman_parsa")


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
        distances = (
            _distance(copula.kendall_function(below)),
            _distance(copula.kendall_function(copula.cdf(u, v))),
            _distance(copula.conditional(u, v)),
        )
        scores[name] = sum(distance**2 for distance in distances)
        diagnostics.append(Diagnostic(f"{name}_g", copula.g))
        diagnostics += [
            Diagnostic(f"{name}_{test}", distance, float(kstwo.sf(distance, count)))
            for test, distance in zip(TESTS, distances, strict=True)
        ]
    family = min(scores, key=scores.__getitem__)
    copula = families[family]
    # Tau is a U-statistic, and the delta method carries its error to g.
    tau_error = 2 * float(concordance.std(ddof=1)) / count**0.5
    slope = (copula.parameter(tau - 1e-6) - copula.parameter(tau - 2e-6)) / 1e-6
    error = slope * tau_error if tau_error > 0 else np.nan
    return Choice(family, copula, tau, error, tuple(diagnostics))


def _pair_counts(u: Floats, v: Floats) -> tuple[Floats, Floats]:
    """For each point, the share of the others below it in both, and its own mean concordance."""
    below, concordance = np.empty(len(u)), np.empty(len(u))
    for start in range(0, len(u), 256):  # in blocks, to bound the memory
        block = slice(start, start + 256)
        across, up = np.sign(u[block, None] - u), np.sign(v[block, None] - v)
        below[block] = ((across > 0) & (up > 0)).sum(axis=1)
        concordance[block] = (across * up).sum(axis=1)
    return below / (len(u) - 1), concordance / (len(u) - 1)


def _distance(uniforms: Floats) -> float:
    gaps = np.sort(uniforms) - np.arange(len(uniforms)) / len(uniforms)
    return float(max(gaps.max(), 1 / len(uniforms) - gaps.min()))
