"""The semi-parametric margin: a generalized Pareto law in each 10% tail, a kernel between."""

from dataclasses import dataclass, replace

import numpy as np

from tickvar.arrays import Floats, Ints
from tickvar.estimation.estimate import Estimate
from tickvar.kernels import kernel
from tickvar.margins.pareto import Tail, fit_tail
from tickvar.margins.sample import checked, inside, reported, typical_move
from tickvar.margins.ties import spread_evenly
from tickvar.messages.phrase import joined, phrase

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
        masses = self.lower.mass, self._cell_mass, self.upper.mass
        # Both writable, so that the kernel is compiled for one sort of array.
        u, body = (np.require(array, requirements=["C", "W"]) for array in (u, self.body))
        result, low, high = _body_quantiles(u, body, *masses)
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
    names = {"lower": phrase("lower tail"), "upper": phrase("upper tail")}
    notes = [joined(": ", [names[s], side.note]) for s, side in sides.items() if side.note]
    return replace(law, estimate=reported(estimate, sample, law.cdf(ordered), notes))


def _smooth_quantiles(middle: Floats, count: int) -> Floats:
    """The sample's quantile function under an Epanechnikov kernel, from join to join.

    The kernel's width is in probability, so it narrows where residuals crowd. Mirroring through
    each end keeps the ends, which makes the law continuous at the joins.
    """
    raw = np.interp(np.linspace(0, len(middle) - 1, _CELLS + 1), np.arange(len(middle)), middle)
    width = _CELLS * _BANDWIDTH / np.cbrt(count) * (count + 1) / (len(middle) - 1)
    reach = int(width)
    weights = 1 - (np.arange(-reach, reach + 1) / width) ** 2
    rises = np.diff(raw)
    mirrored = np.concatenate([rises[:reach][::-1], rises, rises[::-1][:reach]])
    rises = np.convolve(mirrored, weights / weights.sum(), "valid")
    # No cell may be flat, or it would have no density and the law no inverse.
    least = 4 * np.spacing(max(abs(raw[0]), abs(raw[-1])))
    rises = np.maximum(rises, least)
    body = raw[0] + np.concatenate([[0], np.cumsum(rises)])
    body[-1] = max(raw[-1], body[-2] + least)
    return body


@kernel(nogil=True, error_model="numpy")
def _body_quantiles(
    uniforms: Floats, body: Floats, lower_mass: float, cell_mass: float, upper_mass: float
) -> tuple[Floats, Ints, Ints]:
    """Straight between the body's quantiles, and the places of the uniforms in either tail."""
    size, last = len(uniforms), len(body) - 2.0
    quantiles, low, high = (
        np.empty(size),
        np.empty(size + 1, np.int64),
        np.empty(size + 1, np.int64),
    )
    lows = highs = 0
    for i in range(size):
        place = (uniforms[i] - lower_mass) / cell_mass
        cell = int(min(place if place > 0 else 0.0, last))
        quantiles[i] = body[cell] + (place - cell) * (body[cell + 1] - body[cell])
        # No branch: draws come in random order, so one would often be mistaken.
        low[lows] = high[highs] = i
        lows += uniforms[i] < lower_mass
        highs += uniforms[i] > 1 - upper_mass
    return quantiles, low[:lows], high[:highs]
