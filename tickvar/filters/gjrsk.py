"""Filter `gjrsk`: variance, skew and kurtosis parameters that all move, and all enter the mean.

With u the shock in percent, z = u / sqrt(h) of Gram-Charlier law, and I = 1 after a negative u:

    r[t] = m + a1 h[t] + a2 s[t] + a3 k[t] + u[t]
    h[t] = b0 + (b1 + b3 I) u[t-1]^2 + b2 h[t-1]
    s[t] = g0 + (g1 + g3 I) z[t-1]^3 + g2 s[t-1]
    k[t] = d0 + (d1 + d3 I) z[t-1]^4 + d2 k[t-1]
"""

from dataclasses import dataclass, replace

import numpy as np

from tickvar.arrays import Floats
from tickvar.estimation.estimate import Diagnostic, Estimate
from tickvar.filters.gjrsk_fit import Search
from tickvar.filters.gjrsk_kernel import LEAST_K, MOST_K, MOST_MEAN, MOST_S, NAMES, recursion
from tickvar.filters.gram_charlier import GramCharlier
from tickvar.filters.percent import (
    PERCENT,
    SCALE_FLOOR,
    fitting_sample,
    floor_note,
    in_percent,
    join_notes,
    residual_diagnostics,
    zero_note,
)
from tickvar.filters.protocol import Prediction, Series

MINIMUM_SAMPLE = 250
_OPENING_WEIGHTS = 0.94 ** np.arange(75)  # the first h is a mean of early squares, as for `gjr`
_OFTEN_LIMITED = 0.05
_NO_WEIGHT = 1e-3

# The law's tails are a normal's. To explain one day of -55%, the fit would bend all 16 parameters
# and leave every other day's forecast absurd. So the fit, but no forecast, sees it at this size.
_WILDEST = 10.0  # SDs, measured without the largest 1% of moves


@dataclass(frozen=True)
class FittedGjrsk:
    """The parameters and both variances are for percent returns."""

    estimate: Estimate
    first_variance: float
    least_variance: float

    def run(self, series: Series) -> Prediction:
        """`mean` and `scale` are r - u and sqrt(h). The return's own moments are in `paths`."""
        location, h, s, k = self.states(in_percent(series.returns))
        mean, scale, law = location / PERCENT, np.sqrt(h) / PERCENT, GramCharlier(s, k)
        shift, variance, skewness, kurtosis = law.moments()
        paths = {
            "h": scale**2,
            "s": s,
            "k": k,
            "true_mean": mean + scale * shift,
            "true_variance": scale**2 * variance,
            "true_skewness": skewness,
            "true_kurtosis": kurtosis,
        }
        return Prediction(mean, scale, law, paths)

    def states(self, percent: Floats) -> Floats:
        """Rows: each step's mean, h, s and k, from the percent returns before it."""
        values = np.array([self.estimate.params[name] for name in NAMES])
        return recursion(values, percent, self.first_variance, self.least_variance)


def fit(series: Series, seed: int = 0) -> FittedGjrsk:
    """Maximum likelihood; it draws nothing, so the seed is not used."""
    whole = fitting_sample(in_percent(series.returns), MINIMUM_SAMPLE, "The gjrsk filter")
    sample, tamed_note = _tamed(whole)
    opening = (sample - sample.mean())[: len(_OPENING_WEIGHTS)]
    first = float(np.average(opening**2, weights=_OPENING_WEIGHTS))
    least = float(SCALE_FLOOR**2 * sample.var())
    estimate = Search(sample, first, least).estimate()
    fitted = FittedGjrsk(estimate, first, least)
    mean, h, s, k = fitted.states(sample)
    limited = (np.abs(s) >= MOST_S) | (k <= LEAST_K) | (k >= MOST_K)
    limited |= np.abs(mean) >= MOST_MEAN * np.sqrt(h)
    diagnostics = (
        *estimate.diagnostics,
        Diagnostic("days_at_a_limit", float(limited.sum())),
        *residual_diagnostics((sample - mean) / np.sqrt(h), GramCharlier(s, k)),
    )
    often = limited.mean() > _OFTEN_LIMITED
    deaf = estimate.params["b1"] + estimate.params["b3"] < _NO_WEIGHT
    note = join_notes(
        estimate.note,
        tamed_note,
        "a loss does not raise the variance" if deaf else "",
        f"the mean, s or k is at its limit on {limited.sum()} days" if often else "",
        floor_note(h, least),
        zero_note(sample),
    )
    return replace(fitted, estimate=replace(estimate, diagnostics=diagnostics, note=note))


def _tamed(sample: Floats) -> tuple[Floats, str]:
    sizes = np.abs(sample)
    usual = np.sqrt(np.mean(sizes[sizes <= np.quantile(sizes, 0.99)] ** 2))
    limit = _WILDEST * max(usual, SCALE_FLOOR * sample.std())
    wild = int(np.sum(sizes > limit))
    note = f"moves beyond {limit:.1f}% ({wild} in all) were fitted at that size" if wild else ""
    return np.clip(sample, -limit, limit), note
