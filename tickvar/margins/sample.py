"""What the margins share: the check of a sample, the report on a fit, and the open interval."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from tickvar.arrays import Floats
from tickvar.errors import FitError
from tickvar.estimation.estimate import Estimate, require_sample
from tickvar.estimation.statistics import sorted_median, uniformity
from tickvar.kernels import kernel
from tickvar.messages.phrase import joined, phrase

MINIMUM = 20
_EDGE = 1e-15  # as near to 1 as a float safely gets; the same at 0, for symmetry
_CROWD_WIDTH = 0.05  # of the typical move; so narrow a range holds 2% of a normal sample
_CROWD_SHARE = 0.3


def checked(residuals: Floats, law: str) -> Floats:
    sample = np.asarray(residuals, dtype=float)
    if sample.ndim != 1:
        raise FitError(f"The {law} margin takes one series, not an array of shape {sample.shape}.")
    require_sample(sample, MINIMUM, f"The {law} margin")
    return sample


def inside(probabilities: Floats) -> Floats:
    return np.clip(probabilities, _EDGE, 1 - _EDGE)


def typical_move(ordered: Floats) -> float:
    """The distance from an ascending sample's median that splits the sum of all distances in half.

    Zeros do not lower it, and the one largest move, cut to the second, does not raise it.
    """
    return _half_way_distance(ordered, sorted_median(ordered))


def reported(
    estimate: Estimate, sample: Floats, uniforms: Floats, notes: Iterable[str] = ()
) -> Estimate:
    """Adds the test of the uniforms, and says when the sample is mostly one value."""
    ordered = np.sort(sample)
    share = _largest_crowd(ordered, _CROWD_WIDTH * typical_move(ordered)) / len(ordered)
    crowd = phrase(
        "{part:.0%} of the residuals are at or near one value, as when a price seldom moves",
        part=share,
    )
    parts = [crowd if share >= _CROWD_SHARE else "", estimate.note, *notes]
    return replace(estimate, note=joined("; ", parts), diagnostics=(uniformity(uniforms),))


@kernel()
def _half_way_distance(ordered: Floats, median: float) -> float:
    distances, low, high = np.empty(len(ordered)), 0, len(ordered) - 1
    for place in range(len(ordered) - 1, -1, -1):  # the farthest point is at one end or the other
        if median - ordered[low] > ordered[high] - median:
            distances[place], low = median - ordered[low], low + 1
        else:
            distances[place], high = ordered[high] - median, high - 1
    if distances[-2] > 0:
        distances[-1] = distances[-2]
    half, running, place = distances.sum() / 2, distances[0], 0
    while running < half:
        place += 1
        running += distances[place]
    return distances[place]


@kernel()
def _largest_crowd(ordered: Floats, width: float) -> int:
    """The most points in any range of this width."""
    most = 0
    for first in range(len(ordered)):
        while first + most < len(ordered) and ordered[first + most] <= ordered[first] + width:
            most += 1
    return most
