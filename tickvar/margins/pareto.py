"""One generalized Pareto tail: P(excess > y) = (1 + shape y / scale) ^ (-1 / shape)."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import boxcox, inv_boxcox

from tickvar.arrays import Floats
from tickvar.estimation.estimate import Estimate
from tickvar.estimation.likelihood import Parameter
from tickvar.estimation.newton import compiled_likelihood, maximize_compiled
from tickvar.estimation.statistics import sorted_median
from tickvar.messages.phrase import joined, phrase

_TAIL_SHARE = 0.1
# ES is infinite at a shape of 1, and its simulation has no variance beyond a half.
_LEAST_SHAPE, _MOST_SHAPE = -0.25, 0.5
# Penalties that steady a tail of a few points and fade in a long one. The shape is drawn toward
# that of a t with about five degrees of freedom, and the scale toward the whole sample's.
_USUAL_SHAPE, _SHAPE_DOUBT = 0.1, 0.15
_SCALE_WEIGHT = 8  # in observations
_LEAST_SCALE = 0.1  # of the usual scale
# A Pareto tail has a tenth of its points within a tenth of its scale of the threshold.
_CROWD_WIDTH, _CROWD_SHARE, _CROWD_SIZE = 0.1, 1 / 3, 3


@dataclass(frozen=True)
class Tail:
    """An upper tail, which holds `mass` of the whole law beyond `threshold`."""

    threshold: float
    mass: float
    scale: float
    shape: float

    def survival(self, x: Floats) -> Floats:
        excess = np.maximum(x - self.threshold, 0) / self.scale
        ended = self.shape * excess <= -1
        return np.where(ended, 0.0, self.mass * inv_boxcox(-excess, -self.shape))

    def density(self, x: Floats) -> Floats:
        return self.mass / self.scale * (self.survival(x) / self.mass) ** (1 + self.shape)

    def quantile(self, survival: Floats) -> Floats:
        return self.threshold - self.scale * boxcox(survival / self.mass, -self.shape)


def fit_tail(ordered: Floats, usual_scale: float) -> tuple[Tail, int, Estimate]:
    """The upper tail of an ascending sample, the number of points beyond it, and its fit."""
    beyond = nominal = int(_TAIL_SHARE * len(ordered))
    # A crowd of near-equal residuals at the threshold belongs to the body: in the tail it would
    # shrink the scale, and with it the real moves.
    crowd = int(np.sum(ordered[-beyond:] - ordered[-beyond - 1] < _CROWD_WIDTH * usual_scale))
    if max(_CROWD_SIZE, _CROWD_SHARE * beyond) <= crowd < beyond:
        beyond -= crowd
    threshold = float(ordered[-beyond - 1])
    excess = (ordered[-beyond:] - threshold) / usual_scale
    start = (beyond * sorted_median(excess) / np.log(2) + _SCALE_WEIGHT) / (beyond + _SCALE_WEIGHT)
    parameters = [
        Parameter("scale", np.log(start), np.log(_LEAST_SCALE), 50.0),
        Parameter("shape", _USUAL_SHAPE, _LEAST_SHAPE, _MOST_SHAPE, 0.3),
    ]
    found = maximize_compiled(_penalized_loglik, excess, parameters, beyond + _SCALE_WEIGHT)
    scale, shape = usual_scale * float(np.exp(found.params["scale"])), found.params["shape"]
    # The chance that a new residual passes the (k + 1)th largest of n is (k + 1) / (n + 1).
    tail = Tail(threshold, (beyond + 1) / (len(ordered) + 1), scale, shape)
    moved = phrase("starts at {part:.1%}, past a crowd of near-equal residuals", part=tail.mass)
    estimate = replace(
        found,
        params={"threshold": threshold, "scale": scale, "shape": shape},
        std_errors=found.std_errors
        | {"threshold": np.nan, "scale": scale * found.std_errors["scale"]},
        note=joined("; ", [moved if beyond < nominal else "", found.note]),
    )
    return tail, beyond, estimate


@compiled_likelihood
def _penalized_loglik(point: Floats, excess: Floats, gradient: Floats, hessian: Floats) -> float:
    """Of ascending excesses, at the log of the scale and the shape."""
    scale, shape = math.exp(point[0]), point[1]
    if shape * excess[-1] / scale <= -1:
        return -math.inf
    # The hazard is the sum of log(1 + shape y) / shape. Near a shape of zero, its series serves.
    nearly_exponential = abs(shape) * excess[-1] / scale < 1e-4
    hazard = by_shape = by_shape_twice = ratios = squares = 0.0
    for y in excess:
        y /= scale
        ratio = y / (1 + shape * y)
        ratios += ratio
        squares += ratio**2
        if nearly_exponential:
            hazard += y - shape * y**2 / 2 + shape**2 * y**3 / 3
            by_shape += 2 * shape * y**3 / 3 - y**2 / 2
            by_shape_twice += 2 * y**3 / 3
        else:
            hazard += math.log1p(shape * y) / shape
    if not nearly_exponential:
        by_shape = (ratios - hazard) / shape
        by_shape_twice = -(squares + 2 * by_shape) / shape
    doubt, weight = (shape - _USUAL_SHAPE) / _SHAPE_DOUBT, len(excess) + _SCALE_WEIGHT
    gradient[0] = (1 + shape) * ratios + _SCALE_WEIGHT / scale - weight
    gradient[1] = -by_shape - ratios - doubt / _SHAPE_DOUBT
    hessian[0, 0] = -(1 + shape) * (ratios - shape * squares) - _SCALE_WEIGHT / scale
    hessian[0, 1] = hessian[1, 0] = ratios - (1 + shape) * squares
    hessian[1, 1] = squares - by_shape_twice - 1 / _SHAPE_DOUBT**2
    return -weight * point[0] - (1 + shape) * hazard - _SCALE_WEIGHT / scale - doubt**2 / 2
