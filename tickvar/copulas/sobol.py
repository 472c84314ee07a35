"""Scrambled Sobol points, mapped to a copula block by block."""

import threading
from collections.abc import Callable

import numpy as np
from scipy.stats import qmc

from tickvar.arrays import Floats
from tickvar.errors import UsageError

_BITS = 30
_BLOCK = 2**12  # keeps the work in cache, and 300 assets in memory
_EDGE = 2.0**-53
# SciPy fills a process-wide table of direction numbers on first use, without a lock of its own.
_FIRST_USE = threading.Lock()


def sobol_draws(
    transform: Callable[[Floats], Floats], count: int, seed: int, *, dimensions: int, assets: int
) -> Floats:
    """`count` rows of uniforms. `transform` maps (dimensions, n) points to (assets, n) uniforms.

    Early dimensions are the most even, so each family spends them on what moves all assets.
    Blocks have one size, so a shorter run is exactly the start of a longer one.
    """
    if count < 1:
        raise UsageError(f"The number of draws must be at least 1, not {count}.")
    with _FIRST_USE:
        engine = qmc.Sobol(dimensions, bits=_BITS, rng=np.random.default_rng(seed))
    out = np.empty((count, assets))
    for first in range(0, count, _BLOCK):
        # Half a grid step keeps a point off zero.
        points = np.add(engine.random(_BLOCK).T, 2.0 ** -(_BITS + 1), order="C")
        out[first : first + _BLOCK] = transform(points).T[: count - first]
    return np.clip(out, _EDGE, 1 - _EDGE, out=out)
