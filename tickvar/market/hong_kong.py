"""Hong Kong's trading rules: its sessions, its price steps, and how a split shows in raw prices."""

from datetime import date, timedelta
from functools import cache

import polars as pl

from tickvar.market.calendar import FIRST_DAY, Calendar, OtherMarket
from tickvar.market.closures import published
from tickvar.market.venues import HONG_KONG

_CALENDAR = str(HONG_KONG.calendar)
# A share's price step up to each price, and then above the last.
_STEPS_UP_TO = [0.25, 0.5, 10.0, 20.0, 50.0, 100.0, 200.0, 500.0, 1000.0, 2000.0, 5000.0]
_STEPS = [0.001, 0.005, 0.01, 0.02, 0.05, 0.05, 0.1, 0.2, 0.5, 1.0, 2.0, 5.0]
# The exchange began to narrow them on this day. The steps of both its phases are allowed from then.
_NARROWED = date(2025, 8, 4)
_NARROWER_STEPS = [0.001, 0.005, 0.005, 0.01, 0.02, *_STEPS[5:]]
# A day that lies wholly outside these multiples of the last close may follow a change of units.
_FAR_BELOW, _FAR_ABOVE = 0.6, 1.75
_USUAL_RATIOS = (2, 2.5, 3, 4, 5, 6, 8, 10, 12, 15, 16, 20, 25, 30, 40, 50, 80, 100, 200)
# Beside a change of units, the day's own move and its range are within these.
_OWN_MOVE, _OWN_RANGE = 0.15, 0.25
# A takeover bid can double a price, but trades this many times the value of the day before.
_SURGE = 6
# No bid or rally multiplies a price by this much for a whole day.
_BEYOND_ANY_BID = 3.5
# With closes alone, a smaller ratio than this may as well be a real move.
_PLAIN_RATIO = 2.7


@cache
def sessions() -> Calendar:
    """The published calendar of the exchange."""
    listed = published(_CALENDAR)
    days = (FIRST_DAY + timedelta(n) for n in range((listed.end - FIRST_DAY).days + 1))
    held = frozenset(day for day in days if day.weekday() < 5) - listed.closures
    return OtherMarket(name=_CALENDAR, time_zone="Asia/Hong_Kong", sessions=held, end=listed.end)


def half_days() -> frozenset[date]:
    """The eves of holidays on which it closes at noon."""
    return published(_CALENDAR).half_days


def price_step(price: pl.Expr) -> pl.Expr:
    """A share's tick at a price, on the row's `trade_date`."""
    band = pl.lit(pl.Series(_STEPS_UP_TO)).search_sorted(price.fill_null(0) * (1 - 1e-6))
    band = band + len(_STEPS) * (pl.col("trade_date") >= _NARROWED).cast(pl.UInt32)
    return pl.lit(pl.Series(_STEPS + _NARROWER_STEPS)).gather(band)


def leaps() -> pl.Expr:
    """Whether the whole day lies far from the close before. It reads `growth`, `high` and `low`."""
    high, low = ((pl.col(end) / pl.col("close")).fill_null(1) for end in ("high", "low"))
    return (pl.col("growth") * high < _FAR_BELOW) | (pl.col("growth") * low > _FAR_ABOVE)


def shows_new_units(volume_ratio: pl.Expr) -> pl.Expr:
    """Whether a day that `leaps` is a split or a consolidation, given its volume over the last.

    There is no limit to go by. A crash has a wide range, and a bid has a surge of trading.
    """
    growth, spread = pl.col("growth"), pl.col("high") / pl.col("low") - 1
    ratio = pl.max_horizontal(growth, 1 / growth)
    usual = pl.min_horizontal((ratio / k).log().abs() for k in _USUAL_RATIOS) < _OWN_MOVE
    calm = pl.when(spread > 0).then(spread < _OWN_RANGE).otherwise(ratio > _PLAIN_RATIO)
    bid = ((growth > 1) & (volume_ratio * growth > _SURGE)).fill_null(False)
    return (growth > _BEYOND_ANY_BID) | (usual & calm & ~bid)
