"""The law of a day's return given Y, from one copula for loss days and one for the others.

With q the share of loss days, G a side's empirical law of |return| and H that of Y on all days:

    P(loss > x | Y = y) = q (1 - dC/dv (G(x), H(y)))    for x >= 0
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.stats import ks_2samp

from tickvar.arrays import Flags, Floats
from tickvar.errors import UsageError
from tickvar.estimation.estimate import Diagnostic, Estimate, require_sample
from tickvar.realized.generators import MOST_TAU, Archimedean
from tickvar.realized.sample import checked, rounded
from tickvar.realized.selection import TESTS, Choice, choose

MINIMUM_SAMPLE = 100
MINIMUM_SIDE = 30
_REJECTED = 0.01


@dataclass(frozen=True)
class ConditionalRisk:
    """One row per Y and one column per level. Losses are positive; NaN where Y is unknown.

    `capped`: the VaR is the window's worst loss, or Y is above all that the window holds. Either
    way the model cannot go higher, and the true risk may.
    """

    var: Floats
    es: Floats
    capped: Flags


@dataclass(frozen=True)
class Side:
    """`sizes` are the side's absolute returns, ascending."""

    family: str
    copula: Archimedean
    sizes: Floats

    def below(self, v: float) -> Floats:
        """P(|return| <= each size | V = v), with G at i / (n + 1)."""
        u = np.arange(1, len(self.sizes) + 1) / (len(self.sizes) + 1)
        return np.maximum.accumulate(self.copula.conditional(u, np.array([v])))


@dataclass(frozen=True)
class TwoSidedCopula:
    """`measures` are the window's Y, ascending."""

    estimate: Estimate
    loss: Side
    gain: Side
    measures: Floats

    def risk(self, measure: Floats, levels: Sequence[float] | Floats) -> ConditionalRisk:
        """VaR and ES given each Y. The law is linear between the window's own returns."""
        tails = 1 - np.asarray(levels, dtype=np.float64)
        if tails.ndim != 1 or not ((tails > 0) & (tails < 1)).all():
            raise UsageError(f"Levels must be a list of numbers between 0 and 1, not {levels}.")
        measure = rounded(np.atleast_1d(np.asarray(measure, dtype=np.float64)))
        if measure.ndim != 1 or (measure < 0).any():
            raise UsageError("Y must be one series of values, none of them negative.")
        distinct, counts = np.unique(self.measures, return_counts=True)
        ranks = (np.cumsum(counts) - (counts - 1) / 2) / (len(self.measures) + 1)
        losses = np.concatenate([self.loss.sizes[::-1], [0.0], -self.gain.sizes])
        share = self.estimate.params["loss_day_share"]
        var, es = np.full((2, len(measure), len(tails)), np.nan)
        for row in np.flatnonzero(~np.isnan(measure)):
            v = float(np.interp(measure[row], distinct, ranks))
            worse = share * (1 - self.loss.below(v)[::-1])
            beyond = np.concatenate([worse, [share], share + (1 - share) * self.gain.below(v)])
            var[row], es[row] = _var_and_es(losses, beyond, tails)
        return ConditionalRisk(var, es, (var >= losses[0]) | (measure > distinct[-1])[:, None])


def fit_two_sided(returns: Floats, measure: Floats) -> TwoSidedCopula:
    """Fits the days that have both figures. A zero return counts among the gains."""
    returns, measure = checked(returns, measure)
    known = ~np.isnan(returns + measure)
    returns, measure = returns[known], measure[known]
    require_sample(np.column_stack([returns, measure]), MINIMUM_SAMPLE, "The two-sided copula")
    lost = returns < 0
    share = float(lost.mean())
    params = {"loss_day_share": share}
    errors = {"loss_day_share": math.sqrt(share * (1 - share) / len(returns))}
    sides, diagnostics, notes = [], [], []
    for name, days in (("loss", lost), ("gain", ~lost)):
        sizes = np.abs(returns[days])
        pairs = np.column_stack([sizes, measure[days]])
        require_sample(pairs, MINIMUM_SIDE, f"The copula for {name} days")
        choice = choose(sizes, measure[days])
        sides.append(Side(choice.family, choice.copula, np.sort(sizes)))
        params[f"{name}_{choice.family}_g"] = choice.copula.g
        errors[f"{name}_{choice.family}_g"] = choice.std_error
        diagnostics.append(Diagnostic(f"{name}_tau", choice.tau))
        diagnostics += [replace(test, name=f"{name}_{test.name}") for test in choice.diagnostics]
        notes += _doubts(name, choice)
    pooling = ks_2samp(measure[lost], measure[~lost], method="asymp")
    diagnostics += [
        Diagnostic("same_measure_law", float(pooling.statistic), float(pooling.pvalue)),
        Diagnostic("mean_measure", float(measure.mean())),
    ]
    # Moments, not likelihood, give these estimates, and the power family has no density.
    estimate = Estimate(
        params, errors, math.nan, len(returns), True, "; ".join(notes), tuple(diagnostics)
    )
    return TwoSidedCopula(estimate, sides[0], sides[1], np.sort(measure))


def _doubts(side: str, choice: Choice) -> list[str]:
    doubts = []
    if abs(choice.tau) > MOST_TAU:
        doubts.append(f"tau on {side} days is {choice.tau:.3f}, and is held at its bound")
    p_values = {test.name: test.p_value or 0.0 for test in choice.diagnostics}
    if min(p_values[f"{choice.family}_{test}"] for test in TESTS) < _REJECTED:
        doubts.append(f"even the best family for {side} days, {choice.family}, fails a test at 1%")
    return doubts


def _var_and_es(losses: Floats, beyond: Floats, tails: Floats) -> tuple[Floats, Floats]:
    """`losses` descend, and `beyond` is the chance of each or worse. The ends hold what is left."""
    var = np.interp(tails, beyond, losses)
    # ES is VaR plus the integral of `beyond` over the losses past VaR, over the tail's mass.
    areas = np.append(0.0, np.cumsum(-np.diff(losses) * (beyond[1:] + beyond[:-1]) / 2))
    last = np.maximum(np.searchsorted(beyond, tails, side="right") - 1, 0)
    excess = areas[last] + np.maximum(losses[last] - var, 0) * (beyond[last] + tails) / 2
    return var, var + excess / tails
