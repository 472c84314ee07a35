"""The price, yield and accrued interest of a bond with fixed coupons, for 100 of face value.

The conventions are the interbank market's. Coupon dates run back from maturity, interest accrues by
actual days over the period's, and a yield compounds once a period, but is simple in the last one.
Time is counted in coupon periods left, so that a price is one closed form however long the bond is.
"""

import math
from bisect import bisect_right
from collections.abc import Sequence
from datetime import date
from functools import lru_cache
from typing import Any, NamedTuple, TypeVar

import numpy as np

from tickvar.arrays import Floats

FACE, BASIS_POINT = 100.0, 1e-4
Yield = TypeVar("Yield", float, Floats)
# QuantLib numbers its days as spreadsheets do.
_SERIAL_ZERO = date(1899, 12, 30).toordinal()
# The annuity formula divides by the yield, and has its limit at this distance from zero.
_NEAR_ZERO = 1e-30
_STEP, _TOLERANCE, _MOST_ROUNDS = 1e-5, 1e-13, 50


class Coupons(NamedTuple):
    """A bond's payments. A discount bond has a `rate` of zero, and one period a year."""

    rate: float
    per_year: int
    maturity: date

    @property
    def each(self) -> float:
        return FACE * self.rate / self.per_year

    def periods_left(self, day: date) -> float:
        """At the day's close, by which a coupon of that day is paid. Zero from maturity on."""
        return _period_on(self.maturity, self.per_year, day)[0] if day < self.maturity else 0.0

    def next_date(self, day: date) -> date:
        """Of the first coupon after a day that is before maturity."""
        return _period_on(self.maturity, self.per_year, day)[1]

    def accrued(self, periods: float) -> float:
        return self.each * (math.ceil(periods) - periods)

    def paid(self, periods: float, later: float) -> float:
        """The coupons and principal that fall due while the periods left go down to `later`."""
        return self.each * (math.ceil(periods) - math.ceil(later)) + (0.0 if later else FACE)

    def price(self, annual: Yield, periods: float) -> Yield:
        """With accrued interest, at one yield or at many."""
        count, rate = math.ceil(periods), annual / self.per_year
        if count <= 1:
            return _in_last_period(self.each, rate, periods, count)
        # Plain floats are several times quicker than NumPy's.
        return _with_coupons(
            self.each, rate, periods, count, np if isinstance(rate, np.ndarray) else math
        )

    def duration(self, annual: float, periods: float) -> float:
        """Modified duration: the fraction of the price that is lost, per unit rise in the yield."""
        lower, higher = self.price(annual - _STEP, periods), self.price(annual + _STEP, periods)
        return math.log(lower / higher) / (2 * _STEP)

    def implied_yield(self, price: float, periods: float) -> float:
        """Of a price with accrued interest."""
        if periods <= 1:
            return ((FACE + self.each) / price - 1) / periods * self.per_year
        # The log price is convex in the log of a period's growth, so Newton's steps are safe.
        annual = self.rate
        for _ in range(_MOST_ROUNDS):
            if abs(gap := math.log(self.price(annual, periods) / price)) < _TOLERANCE:
                break
            grown = self.per_year + annual
            annual += grown * math.expm1(gap / (grown * self.duration(annual, periods)))
        return annual


def prices(bonds: Sequence[Coupons], periods: Floats, annual: Floats) -> Floats:
    """As `Coupons.price`, for many bonds at once. `annual` has a row of yields for each."""
    each, per_year = np.array([(bond.each, bond.per_year) for bond in bonds]).T
    columns = each[:, None], annual / per_year[:, None], periods[:, None], np.ceil(periods)[:, None]
    last, found = periods <= 1, np.empty(annual.shape)
    found[last] = _in_last_period(*(column[last] for column in columns))
    found[~last] = _with_coupons(*(column[~last] for column in columns))
    return found


def _in_last_period(each: Any, rate: Yield, periods: Any, count: Any) -> Yield:
    """`rate` is the yield for a period, and `count` that of the payments left: one or none."""
    price: Yield = count * (FACE + each) / (1 + rate * periods)
    return price


def _with_coupons(each: Any, rate: Yield, periods: Any, count: Any, functions: Any = np) -> Yield:
    growth = functions.log1p(rate := rate + _NEAR_ZERO)
    at_last_coupon = FACE + functions.expm1(-count * growth) * (FACE - each / rate)
    price: Yield = at_last_coupon * functions.exp((count - periods) * growth)
    return price


@lru_cache(maxsize=2**15)
def _period_on(maturity: date, per_year: int, day: date) -> tuple[float, date]:
    """The periods left at the close of a day before maturity, and the end of the one it is in."""
    import QuantLib as ql  # It takes a while to load, and most books have no bond.

    serials, count = _schedule(maturity, per_year, day.year)
    place = bisect_right(serials, serial := day.toordinal() - _SERIAL_ZERO)
    start, end = ql.Date(serials[place - 1]), ql.Date(serials[place])
    years = _day_count().yearFraction(ql.Date(serial), end, start, end)
    # Rounded, so that a whole period is not taken for a little more.
    left = round(count - 1 - place + years * per_year, 12)
    return left, date.fromordinal(serials[place] + _SERIAL_ZERO)


@lru_cache(maxsize=2**14)
def _schedule(maturity: date, per_year: int, year: int) -> tuple[list[int], int]:
    """The coupon dates around a year as serial numbers, and the count of all from those on."""
    import QuantLib as ql

    schedule = ql.Schedule(
        ql.Date(31, 12, year - 3),
        ql.Date(maturity.day, maturity.month, maturity.year),
        ql.Period(12 // per_year, ql.Months),
        ql.NullCalendar(),
        ql.Unadjusted,
        ql.Unadjusted,
        ql.DateGeneration.Backward,
        False,
    )
    wanted = range(min(len(schedule), 4 * per_year + 1))
    return [schedule[place].serialNumber() for place in wanted], len(schedule)


@lru_cache(maxsize=1)
def _day_count() -> Any:
    import QuantLib as ql

    return ql.ActualActual(ql.ActualActual.ISMA)
