"""The risk factors that all the options on one underlying share, and each contract's part in them.

A contract lives a few months, and these go on. So one that was listed yesterday has a history.
"""

from datetime import date
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from tickvar.arrays import Floats
from tickvar.market.closures import published

# At-the-money volatilities, by their sessions to expiry.
MATURITIES = {"1W": 5, "1M": 21, "3M": 63}
# The volatility at low and at high strikes, as a multiple of that at the money.
WINGS = ("LOW", "HIGH")
POINTS = (*MATURITIES, *WINGS)
# A strike this many deviations from the forward lies wholly in its wing.
_WING_DEVIATIONS = 2.0
# For discounting. A contract's own volatility absorbs any error in it.
INTEREST_RATE = 0.02
# The level of a volatility series is for a year of so many sessions.
SESSIONS_A_YEAR = 244


def volatility_symbol(underlying: str, point: str) -> str:
    """`point` is one of `POINTS`, or `REALIZED` for the underlying's own recent volatility."""
    return f"{underlying}-{point}.VOL"


def basis_symbol(underlying: str) -> str:
    """The forward that put-call parity gives, over the underlying's price."""
    return f"{underlying}-BASIS.FWD"


def forward_symbol(underlying: str, expiry: date) -> str:
    """The forward of one expiry. It values contracts, and is no risk factor."""
    return f"{underlying}-{expiry:%Y%m%d}.FWD"


def option_factors(underlying: str) -> tuple[str, ...]:
    """The underlying, its basis, and the volatility at each of `POINTS`."""
    points = (volatility_symbol(underlying, point) for point in POINTS)
    return underlying, basis_symbol(underlying), *points


def parts_of(factor: str) -> tuple[str, str] | None:
    """The underlying and the point of one of these series; None for any other symbol."""
    name, _, suffix = factor.rpartition(".")
    underlying, _, point = name.rpartition("-")
    return (underlying, point) if underlying and suffix in ("VOL", "FWD") else None


def point_weights(sessions: ArrayLike, moneyness: ArrayLike) -> Floats:
    """How far a contract's log volatility moves with each of `POINTS`, along the last axis.

    `moneyness` is the log of the strike over the forward, in deviations.
    """
    knots, time = np.log(list(MATURITIES.values())), np.log(sessions)
    by_maturity = [np.interp(time, knots, own) for own in np.eye(len(knots))]
    wings = [np.clip(np.multiply(moneyness, side) / _WING_DEVIATIONS, 0, 1) for side in (-1, 1)]
    return np.stack([*by_maturity, *wings], axis=-1)


def sessions_after(day: date | np.ndarray, expiry: date | np.ndarray) -> np.ndarray:
    """The published sessions after a day, up to and with the expiry.

    Options lose their time value by sessions, and hardly at all over a weekend.
    """
    first, last = (np.asarray(edge, dtype="datetime64[D]") + 1 for edge in (day, expiry))
    return np.busday_count(first, last, busdaycal=_sessions())


@cache
def _sessions() -> np.busdaycalendar:
    return np.busdaycalendar(holidays=sorted(published().closures))
