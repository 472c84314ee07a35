"""Array type names, and the ways to work on a grid column by column."""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
Times = NDArray[np.datetime64]
# Holdings worked on at once. A grid of the whole market's history takes 100 MB or more.
_BLOCK = 500


def weighted_sum(columns: Floats | Flags, weights: Floats) -> Floats:
    """Column by column: a matrix product's last bit can depend on how many rows there are."""
    total = np.zeros(len(columns))
    for column, weight in zip(columns.T, weights, strict=True):
        total += weight * column
    return total


def blocks(count: int) -> Iterator[slice]:
    """Cuts so many holdings into parts whose temporary arrays stay small."""
    return (slice(start, start + _BLOCK) for start in range(0, max(count, 1), _BLOCK))


def by_blocks(columnwise: Callable[..., Floats], *grids: np.ndarray) -> Floats:
    """A function that treats each column alone, over grids whose last axis is the holdings."""
    whole = np.empty(grids[0].shape)
    for part in blocks(grids[0].shape[1]):
        whole[:, part] = columnwise(*(grid[..., part] for grid in grids))
    return whole
