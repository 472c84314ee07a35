"""The SV-t grid filter: log variance is integrated out on a grid, one day at a time.

It gives the sampler its likelihood and the forecasts their one-step predictive law.
"""

import math
from dataclasses import dataclass

import numpy as np

from tickvar.arrays import Floats
from tickvar.kernels import kernel

# Sums of a normal density over nodes 1.25 SD apart are right to five digits.
_SPACING = 1.25
_WIDEST_SPACING = 0.4  # what the t density needs, as a function of log variance
_STATIONARY_SDS = 5.5
_SHOCK_SDS = 5.0

# The t kernel is tabled against log(y^2) - h: a power per day and node would be most of the cost.
_TABLE_REACH = 20.0
_TABLE_STEP = 0.02
_SQUARES = np.exp(np.arange(-_TABLE_REACH, _TABLE_REACH + 2 * _TABLE_STEP, _TABLE_STEP))


@dataclass(frozen=True)
class Grid:
    """The model at one set of parameters, with log variance h on `nodes`.

    `moves[k, j]` is the chance of reaching node j from node `j + k - len(moves) // 2`.
    """

    nodes: Floats
    first: Floats
    moves: Floats
    nu: float

    def loglik(self, log_squares: Floats) -> float:
        return self._filter(log_squares, np.empty((0, len(self.nodes))))

    def predict(self, log_squares: Floats) -> Floats:
        """Row t holds each node's probability, given the steps before t."""
        probabilities = np.empty((len(log_squares), len(self.nodes)))
        self._filter(log_squares, probabilities)
        return probabilities / probabilities.sum(axis=1, keepdims=True)

    def _filter(self, log_squares: Floats, record: Floats) -> float:
        nu = self.nu
        table = np.maximum((1 + _SQUARES / (nu - 2)) ** (-(nu + 1) / 2), 1e-200)
        peak = math.exp(math.lgamma((nu + 1) / 2) - math.lgamma(nu / 2))
        heights = peak / math.sqrt(math.pi * (nu - 2)) * np.exp(-self.nodes / 2)
        return _forward(log_squares, self.nodes, heights, table, self.first, self.moves, record)


def build_grid(
    mu: float, phi: float, sigma: float, nu: float, limits: tuple[float, float]
) -> Grid | None:
    """Paths that leave `limits` get no weight; None if that is nearly all of them."""
    spread = sigma / math.sqrt(1 - phi**2)
    low = max(limits[0], mu - _STATIONARY_SDS * spread)
    high = min(limits[1], mu + _STATIONARY_SDS * spread)
    if high - low < min(sigma, 1.0):
        return None
    count = math.ceil((high - low) / min(_SPACING * sigma, _WIDEST_SPACING)) + 1
    nodes, spacing = np.linspace(low, high, count, retstep=True)
    longest = (1 - phi) * max(high - mu, mu - low) + _SHOCK_SDS * sigma
    reach = min(int(longest / spacing), count - 1)
    origins = nodes + spacing * np.arange(-reach, reach + 1)[:, None]
    moves = spacing * _normal(nodes - mu - phi * (origins - mu), sigma)
    return Grid(nodes, spacing * _normal(nodes - mu, spread), moves, nu)


def log_squares(deviations: Floats) -> Floats:
    """log(y^2), finite at zero. NaN stays NaN."""
    return 2 * np.log(np.maximum(np.abs(deviations), 1e-100))


def _normal(distance: Floats, sd: float) -> Floats:
    # The cut keeps products of these clear of subnormal numbers, which are slow.
    return np.exp(-np.minimum((distance / sd) ** 2 / 2, 100)) / (sd * math.sqrt(2 * math.pi))


@kernel(nogil=True, fastmath={"contract", "reassoc"}, error_model="numpy")
def _forward(
    log_squares: Floats,
    nodes: Floats,
    heights: Floats,
    table: Floats,
    first: Floats,
    moves: Floats,
    record: Floats,
) -> float:
    count, reach = len(nodes), len(moves) // 2
    predicted = first.copy()
    padded = np.zeros(count + 2 * reach)
    updated = padded[reach : reach + count]
    last_place = len(table) - 2.0
    loglik = 0.0
    for t in range(len(log_squares)):
        if len(record):
            for j in range(count):
                record[t, j] = predicted[j]
        if np.isnan(log_squares[t]):
            continue
        shifted = log_squares[t] + _TABLE_REACH
        total = 0.0
        for j in range(count):
            place = min(max((shifted - nodes[j]) * (1 / _TABLE_STEP), 0.0), last_place)
            index = np.uint32(place)
            below = table[index]
            density = below + (place - index) * (table[index + np.uint32(1)] - below)
            updated[j] = predicted[j] * heights[j] * density
            total += updated[j]
        loglik += math.log(total)
        inverse = 1 / total
        for j in range(count):
            updated[j] *= inverse
            predicted[j] = 1e-60  # no node is ever ruled out for good
        for k in range(len(moves)):
            origins, chances = padded[k : k + count], moves[k]
            for j in range(count):
                predicted[j] += chances[j] * origins[j]
    return loglik
