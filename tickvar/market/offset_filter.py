"""Follows what a vendor subtracted from a share's prices, one day at a time.

A day's typical price in the file is `scale * traded - offset`, plus noise. Both numbers stand still
between ex-dates, which the file does not mark. So a Kalman filter runs for each of the few most
likely histories of ex-dates, and their estimates are averaged by likelihood. A run of wrong rows
can mislead them all, so a rival set starts afresh now and then, and takes over if it does better.
"""

import math

import numpy as np
from numba import njit

from tickvar.arrays import Flags, Floats
from tickvar.kernels import kernel

# What may happen on a day: its probability; the deviation of the scale, as a part of itself; the
# mean and deviation of the offset's change, as parts of the price; and a factor on the noise.
_EVENTS = np.array(
    [
        (0.96, 0.0, 0.0, 0.0, 1.0),  # nothing
        (0.03, 0.0, 0.0, 0.0, 3.0),  # most of the volume at one end of the range
        (0.001, 0.0, 0.0, 0.0, 100.0),  # a block trade, or a wrong row
        (0.004, 0.0, -0.015, 0.015, 1.0),  # a cash dividend
        (0.0005, 0.5, -0.005, 0.01, 1.0),  # a bonus issue, with or without cash
        (0.00002, 0.5, 0.0, 0.1, 1.0),  # a rights issue, or a special dividend
        (0.0003, 0.5, -0.005, 0.01, 1.0),  # the file's last bonus issue
    ]
)
_LOG_PROBABILITIES = np.log(_EVENTS[:, 0])
# After the last bonus issue, the scale is just the file's units: a power of ten.
_LAST_BONUS = len(_EVENTS) - 1
_HISTORIES = 8
# A history is dropped once another is this much more likely, in logs.
_UNLIKELY = 10.0
# Nothing is taken to happen on a day that is within so many deviations of what a history expects.
_UNSURPRISING = 2.0
# The rival starts anew after so many days, and takes over with this lead in log likelihood.
_RIVAL_DAYS, _RIVAL_LEAD = 120, 12.0
# A history's row: its log likelihood, the two estimates, their variances and their covariance.
_WEIGHT, _SCALE, _OFFSET, _SCALE_VAR, _OFFSET_VAR, _COVARIANCE = range(6)
_inlined = njit(error_model="numpy", forceinline=True)


@kernel(nogil=True, error_model="numpy")
def follow_offset(
    first: Flags, traded: Floats, price: Floats, noise: Floats
) -> tuple[Floats, Floats]:
    """Each day's offset and its standard error, from the days of its series up to it.

    `first` marks the start of each series. `traded` is turnover over volume, in any unit, `price`
    the file's typical price, and `noise` how far that may be from the day's mean.
    """
    offsets, errors = np.empty(len(price)), np.empty(len(price))
    kept, rival = np.zeros((_HISTORIES, 6)), np.zeros((_HISTORIES, 6))
    branches = np.empty((_HISTORIES * len(_EVENTS), 6))
    age, lead = 0, 0.0
    for day in range(len(price)):
        seen = traded[day], price[day], noise[day]
        age = 0 if first[day] else age + 1
        if age == 0:
            _start(kept, traded[day], price[day])
        if age % _RIVAL_DAYS == 0:
            _start(rival, traded[day], price[day])
            lead = 0.0
        lead = max(lead + _advance(rival, branches, seen) - _advance(kept, branches, seen), 0.0)
        if lead > _RIVAL_LEAD:
            kept, rival, lead = rival, kept, 0.0
        offsets[day], errors[day] = _average(kept)
    return offsets, errors


@_inlined
def _start(kept: Floats, traded: float, price: float) -> None:
    """Two histories: with bonus issues to come, and with none."""
    size = abs(price) + 2.0
    unit = 10.0 ** round(math.log10(size / traded))
    for history in range(_HISTORIES):
        state = kept[history]
        state[_WEIGHT] = math.log(0.5) if history < 2 else -np.inf
        state[_SCALE], state[_SCALE_VAR] = unit, unit**2 if history else 0.0
        state[_OFFSET], state[_OFFSET_VAR], state[_COVARIANCE] = 0.0, size**2, 0.0


@_inlined
def _advance(kept: Floats, branches: Floats, seen: tuple[float, float, float]) -> float:
    """Shows the histories a day, and gives its log likelihood."""
    grown = 0
    for state in kept:
        if state[_WEIGHT] == -np.inf:
            break
        for event in range(len(_EVENTS)):
            for field in range(6):
                branches[grown, field] = state[field]
            surprise = _branch(branches[grown], event, *seen)
            grown += 1
            if event == 0 and surprise < _UNSURPRISING:
                break
    return _prune(branches[:grown], kept)


@_inlined
def _branch(state: Floats, event: int, traded: float, price: float, noise: float) -> float:
    """Lets the event happen to a history and shows it the day. Gives how surprising that is."""
    level = max(abs(price + state[_OFFSET]), noise)
    state[_WEIGHT] += _LOG_PROBABILITIES[event]
    state[_SCALE_VAR] += (_EVENTS[event, 1] * state[_SCALE]) ** 2
    state[_OFFSET] += _EVENTS[event, 2] * level
    state[_OFFSET_VAR] += (_EVENTS[event, 3] * level) ** 2
    surprise = _observe(state, traded, -1.0, price, _EVENTS[event, 4] * noise)
    if event == _LAST_BONUS:
        unit = 10.0 ** round(math.log10(level / traded))
        _observe(state, 1 / unit, 0.0, 1.0, 1e-5)
    # The likelihood is to be that of the traded price: else a scale of zero would explain any day.
    state[_WEIGHT] += math.log(max(state[_SCALE], 1e-300))
    return surprise


@_inlined
def _observe(state: Floats, of_scale: float, of_offset: float, seen: float, noise: float) -> float:
    """The Kalman update for `seen = of_scale * scale + of_offset * offset`, plus noise.

    Gives how many deviations `seen` lay from what was expected.
    """
    with_scale = of_scale * state[_SCALE_VAR] + of_offset * state[_COVARIANCE]
    with_offset = of_scale * state[_COVARIANCE] + of_offset * state[_OFFSET_VAR]
    variance = max(of_scale * with_scale + of_offset * with_offset, 0.0) + noise**2
    surprise = seen - of_scale * state[_SCALE] - of_offset * state[_OFFSET]
    state[_WEIGHT] -= (surprise**2 / variance + math.log(variance)) / 2
    state[_SCALE] += with_scale * surprise / variance
    state[_OFFSET] += with_offset * surprise / variance
    state[_SCALE_VAR] -= with_scale**2 / variance
    state[_OFFSET_VAR] -= with_offset**2 / variance
    state[_COVARIANCE] -= with_scale * with_offset / variance
    return abs(surprise) / math.sqrt(variance)


@_inlined
def _prune(branches: Floats, kept: Floats) -> float:
    """Keeps the likeliest branches, with weights that sum to 1, and gives the log of their sum.

    One that is much like a likelier one is added to it.
    """
    best, count = branches[_likeliest(branches), _WEIGHT], 0
    for _ in range(len(branches)):
        place = _likeliest(branches)
        weight, twin = branches[place, _WEIGHT] - best, 0
        if weight < -_UNLIKELY:
            break
        while twin < count and not _alike(kept[twin], branches[place]):
            twin += 1
        if twin < count:
            kept[twin, _WEIGHT] += math.log1p(math.exp(weight - kept[twin, _WEIGHT]))
        elif count < len(kept):
            for field in range(6):
                kept[count, field] = branches[place, field]
            kept[count, _WEIGHT] = weight
            count += 1
        branches[place, _WEIGHT] = -np.inf
    total = 0.0
    for history in range(count):
        total += math.exp(kept[history, _WEIGHT])
    for history in range(_HISTORIES):
        kept[history, _WEIGHT] -= math.log(total) if history < count else np.inf
    return best + math.log(total)


@_inlined
def _likeliest(branches: Floats) -> int:
    place = 0
    for other in range(1, len(branches)):
        if branches[other, _WEIGHT] > branches[place, _WEIGHT]:
            place = other
    return place


@_inlined
def _alike(one: Floats, other: Floats) -> bool:
    """Whether both estimates are within a standard error, and about as certain."""
    for estimate, variance in ((_SCALE, _SCALE_VAR), (_OFFSET, _OFFSET_VAR)):
        least = min(one[variance], other[variance]) + 1e-10 * one[estimate] ** 2
        if (one[estimate] - other[estimate]) ** 2 > least:
            return False
        if max(one[variance], other[variance]) > 2 * least:
            return False
    return True


@_inlined
def _average(kept: Floats) -> tuple[float, float]:
    """The mean and deviation of the offset over the histories."""
    mean = square = 0.0
    for state in kept:
        weight = math.exp(state[_WEIGHT])
        if weight == 0:
            break
        mean += weight * state[_OFFSET]
        square += weight * (state[_OFFSET] ** 2 + state[_OFFSET_VAR])
    return mean, math.sqrt(max(square - mean**2, 0.0))
