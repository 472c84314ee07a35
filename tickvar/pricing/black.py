"""Black's formula for a European option on a forward, and its inverse.

Values are not discounted. A `deviation` is that of the log of the forward at expiry: the
volatility times the square root of the time left. A `side` is 1 for a call and -1 for a put.
"""

import numpy as np

from tickvar.arrays import Floats

Numbers = Floats | float
# No price tells a smaller deviation from none, and no market has a larger one.
_LEAST_DEVIATION, _MOST_DEVIATION = 1e-9, 5.0
_MOST_STEPS, _CLOSE_ENOUGH = 100, 1e-12


def black_value(forward: Numbers, strike: Numbers, deviation: Numbers, side: Numbers) -> Floats:
    """With no deviation it is the payoff.

    >>> round(float(black_value(100, 100, 0.2, 1)), 4)
    7.9656
    """
    deviation = np.maximum(deviation, _LEAST_DEVIATION)
    upper = _upper(forward, strike, deviation)
    in_the_money = _normal(np.multiply(side, upper - deviation))
    return side * (forward * _normal(np.multiply(side, upper)) - strike * in_the_money)


def black_delta(forward: Numbers, strike: Numbers, deviation: Numbers, side: Numbers) -> Floats:
    """The slope of the value in the forward."""
    return side * _normal(np.multiply(side, _upper(forward, strike, deviation)))


def black_vega(forward: Numbers, strike: Numbers, deviation: Numbers) -> Floats:
    """The slope of the value in the deviation, for a call and a put alike."""
    return forward * np.exp(-(_upper(forward, strike, deviation) ** 2) / 2) / np.sqrt(2 * np.pi)


def implied_deviation(value: Numbers, forward: Numbers, strike: Numbers, side: Numbers) -> Floats:
    """The deviation that gives each value. It is NaN for a value that breaks a bound.

    Newton's method starts where the value is steepest, from where it cannot overshoot.
    """
    value, forward, strike, side = np.broadcast_arrays(
        *map(np.atleast_1d, (value, forward, strike, side))
    )
    time_value = value - np.maximum(side * (forward - strike), 0)
    # The option that is out of the money has the same time value, with no rounding to lose it in.
    side = np.where(forward > strike, -1, 1)
    possible = (time_value > _CLOSE_ENOUGH * forward) & (
        time_value < black_value(forward, strike, _MOST_DEVIATION, side)
    )
    start = np.maximum(np.sqrt(2 * np.abs(np.log(forward / strike))), _LEAST_DEVIATION)
    deviation, rows = np.where(possible, start, np.nan), np.flatnonzero(possible)
    for _ in range(_MOST_STEPS):
        terms = forward[rows], strike[rows], deviation[rows]
        step = (time_value[rows] - black_value(*terms, side[rows])) / black_vega(*terms)
        deviation[rows] += step
        if not len(rows := rows[np.abs(step) > _CLOSE_ENOUGH]):
            break
    return deviation


def _upper(forward: Numbers, strike: Numbers, deviation: Numbers) -> Floats:
    """The d1 of the textbooks. A forward that has fallen to zero gives minus infinity."""
    with np.errstate(divide="ignore"):
        return np.asarray(np.log(np.divide(forward, strike)) / deviation + deviation / 2)


def _normal(values: Floats) -> Floats:
    from scipy.special import ndtr  # `status` of a book with no options does without SciPy.

    return ndtr(values)
