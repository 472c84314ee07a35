"""A book's standard deviation under a factor structure: a cheap guide to its simulated VaR."""

import numpy as np

from tickvar.arrays import Floats
from tickvar.kernels import kernel


@kernel(nogil=True)
def variances(
    weights: Floats, scale: Floats, loadings: Floats, specific: Floats
) -> tuple[Floats, Floats]:
    """By step, the book's exposure to each factor, and its specific variance.

    In plain loops, so that a step's bits do not depend on how many steps there are.
    """
    exposures, own = np.zeros((len(scale), loadings.shape[1])), np.zeros(len(scale))
    for step in range(len(scale)):
        for asset in range(len(weights)):
            size = weights[asset] * scale[step, asset]
            own[step] += size * size * specific[asset]
            for factor in range(loadings.shape[1]):
                exposures[step, factor] += size * loadings[asset, factor]
    return exposures, own


def deviation(weights: Floats, scale: Floats, loadings: Floats, specific: Floats) -> Floats:
    """The book's standard deviation on each step."""
    exposures, own = variances(weights, scale, loadings, specific)
    return np.sqrt(np.cumsum(exposures**2, axis=1)[:, -1] + own)


def variance_parts(weights: Floats, scale: Floats, loadings: Floats, specific: Floats) -> Floats:
    """By step and asset, its Euler share of the book's variance. Each step's add up to one."""
    exposures, _ = variances(weights, scale, loadings, specific)
    sizes = weights * scale
    parts = sizes * sizes * specific
    for exposure, column in zip(exposures.T, loadings.T, strict=True):
        parts += sizes * exposure[:, None] * column
    return parts / np.cumsum(parts, axis=1)[:, -1:]
