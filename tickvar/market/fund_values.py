"""The return of a fund off the exchanges, from its unit value and the growth that a file states.

The unit value falls when the fund pays out or splits its units, and the growth does not. But
vendors write a growth of zero for a value at a period's end or after a week with none, and measure
the next one from the last trading day. So the growth is used only where it shows such an event.
"""

import polars as pl

from tickvar.market.calendar import Calendar
from tickvar.market.limits import of_venue
from tickvar.market.returns import previous
from tickvar.market.venues import OFF_EXCHANGE

# Growth in percent with two decimals is this near the truth, with room to spare.
_ROUNDING = 2e-4
# No days that a file lacks move a value by this much, so its units have changed.
_NEW_UNITS = 1.4
# A value that rises this much more than its growth has had its units merged.
_MERGED = 0.95


def with_payouts(days: pl.DataFrame, calendar: Calendar) -> pl.DataFrame:
    """Sets `vendor_return` to the move of the unit value, but for a payout or a change of units.

    Adds `doubtful_payout`: after days with no value, the part of a fall that the growth denies. It
    may be a payout or those days' loss, and is counted as a loss.
    """
    fund = of_venue(OFF_EXCHANGE)
    dates = days.filter(fund)["trade_date"].unique()
    if dates.is_empty():
        return days.with_columns(doubtful_payout=pl.lit(None, pl.Float64))
    shut = pl.Series([day for day in dates if not calendar.is_open(day)], dtype=pl.Date)
    closed = fund & pl.col("trade_date").is_in(shut.implode())
    moved = pl.col("close") / previous("close")
    # The growth runs from the last trading day, whose value a period's end has moved on from.
    since_trading = pl.when(previous(closed) & previous("follows")).then(previous(moved))
    stated = (1 + pl.col("vendor_return")) / since_trading.fill_null(1)
    excess = stated / moved
    # Some vendors measure from the period's end instead.
    agrees = ((1 + pl.col("vendor_return")) / moved - 1).abs() <= _ROUNDING
    paid = (excess > 1 + _ROUNDING) & ~agrees & ~closed
    daily = pl.col("missing_days") == 0
    event = (
        (daily & (paid | (excess < _MERGED))) | (excess > _NEW_UNITS) | (excess < 1 / _NEW_UNITS)
    )
    judged = fund & pl.col("follows") & excess.is_finite()
    doubtful = paid & ~event & (pl.col("vendor_return") != 0)
    return days.with_columns(
        vendor_return=pl.when(judged)
        .then(pl.when(event).then(stated).otherwise(moved) - 1)
        .otherwise("vendor_return"),
        doubtful_payout=pl.when(judged).then(pl.when(doubtful).then(excess - 1).otherwise(0)),
        # A period's end may repeat the whole row before it.
        stale=pl.col("stale") & ~closed,
    )
