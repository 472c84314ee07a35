"""The semi-parametric margin: a generalized Pareto law in each 10% tail, a kernel between."""

from dataclasses import dataclass, replace

import numpy as np

from tickvar.arrays import Floats
from tickvar.estimation.estimate import Estimate
from tickvar.margins.pareto import Tail, fit_tail
from tickvar.margins.sample import checked, inside, reported, typical_move
from tickvar.margins.ties import spread_evenly
from tickvar.messages.phrase import joined

_CELLS = 512
_BANDWIDTH = 0.35  # in probability, times n ^ (-1/3), the rate that suits a distribution function
# The Pareto scale of normal, t and Laplace tails is about this share of the typical move.
_SCALE_PER_MOVE = 0.55


@dataclass(frozen=True)
class ExtremeValue:
    """`lower` is the upper tail of minus the residual. `body` holds evenly spaced quantiles."""

    estimate: Estimate
    lower: Tail
    upper: Tail
    body: Floats

    def cdf(self, residuals: Floats) -> Floats:
        x = np.asarray(residuals, dtype=float)
        knots = np.linspace(self.lower.mass, 1 - self.upper.mass, len(self.body))
        result = np.asarray(np.interp(x, self.body, knots))
        low, high = x < self.body[0], x > self.body[-1]
        result[low] = self.lower.survival(-x[low])
        result[high] = 1 - self.upper.survival(x[high])
        return inside(result)

    def ppf(self, uniforms: Floats) -> Floats:
        u = np.asarray(uniforms, dtype=float).ravel()
        place = (u - self.lower.mass) / self._cell_mass
        cell = np.fmin(np.fmax(place, 0), len(self.body) - 2).astype(np.intp)
        result = self.body.take(cell) + (place - cell) * np.diff(self.body).take(cell)
        low, high = np.flatnonzero(u < self.lower.mass), np.flatnonzero(u > 1 - self.upper.mass)
        result[low] = -self.lower.quantile(u[low])
        result[high] = self.upper.quantile(1 - u[high])
        return result.reshape(np.shape(uniforms))

    def pdf(self, residuals: Floats) -> Floats:
        x = np.asarray(residuals, dtype=float)
        cell = np.searchsorted(self.body[1:-1], x)
        result = np.asarray((self._cell_mass / np.diff(self.body))[cell])
        low, high = x < self.body[0], x > self.body[-1]
        result[low] = self.lower.density(-x[low])
        result[high] = self.upper.density(x[high])
        result[np.isnan(x)] = np.nan
        return result

    @property
    def _cell_mass(self) -> float:
        return (1 - self.lower.mass - self.upper.mass) / (len(self.body) - 1)


def fit(residuals: Floats, seed: int = 0) -> ExtremeValue:
    sample = np.sort(checked(residuals, "evt"))
    ordered = spread_evenly(sample)
    usual_scale = _SCALE_PER_MOVE * typical_move(sample)
    lower, below, lower_fit = fit_tail(-ordered[::-1], usual_scale)
    upper, above, upper_fit = fit_tail(ordered, usual_scale)
    sides = {"lower": lower_fit, "upper": upper_fit}
    estimate = Estimate(
        params={f"{s}_{name}": v for s, side in sides.items() for name, v in side.params.items()}
        | {"lower_threshold": -lower.threshold},
        std_errors={
            f"{s}_{name}": side.std_errors[name]
            for s, side in sides.items()
            for name in side.params
        },
        loglik=np.nan,
        observations=len(sample),
        converged=lower_fit.converged and upper_fit.converged,
    )
    body = _smooth_quantiles(ordered[below : len(ordered) - above], len(ordered))
    law = ExtremeValue(estimate, lower, upper, body)
    estimate = replace(estimate, loglik=float(np.log(law.pdf(ordered)).sum()))
    notes = [joined(": ", [f"{s} tail", side.note]) for s, side in sides.items() if side.note]
    return replace(law, estimate=reported(estimate, sample, law.cdf(ordered), notes))


def _smooth_quantiles(middle: Floats, count: int) -> Floats:
    """The sample's quantile function under an Epanechnikov kernel, from join to join.

    The kernel's width is in probability, so it narrows where residuals crowd. Mirroring through
    each end keeps the ends, which makes the law continuous at the joins.
    """
    raw = np.interp(np.linspace(0, len(middle) - 1, _CELLS + 1), np.arange(len(middle)), middle)
    width = _CELLS * _BANDWIDTH / np.cbrt(count) * (count + 1) / (len(middle) - 1)
    reach = int(width)
    kernel = 1 - (np.arange(-reach, reach + 1) / width) ** 2
    rises = np.diff(raw)
    mirrored = np.concatenate([rises[:reach][::-1], rises, rises[::-1][:reach]])
    rises = np.convolve(mirrored, kernel / kernel.sum(), "valid")
    # No cell may be flat, or it would have no density and the law no inverse.
    least = 4 * np.spacing(max(abs(raw[0]), abs(raw[-1])))
    rises = np.maximum(rises, least)
    body = raw[0] + np.concatenate([[0], np.cumsum(rises)])
    body[-1] = max(raw[-1], body[-2] + least)
    return body
