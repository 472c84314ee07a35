"""Daily returns from whatever a source offers, with corporate actions set aside."""

import numpy as np
import polars as pl

from tickvar.market.calendar import Calendar
from tickvar.market.limits import above_limit, below_limit


def previous(column: str | pl.Expr) -> pl.Expr:
    """The value on the symbol's previous day, in rows sorted by symbol and date."""
    values = pl.col(column) if isinstance(column, str) else column
    return pl.when(pl.col("symbol") == pl.col("symbol").shift(1)).then(values.shift(1))


def missing_days(days: pl.DataFrame, calendar: Calendar) -> pl.Series:
    """Trading days between each row and the symbol's previous one; 0 for its first."""
    day = days["trade_date"].to_numpy()
    before = days.select(previous("trade_date").fill_null(pl.col("trade_date"))).to_series()
    after = np.minimum(before.to_numpy() + 1, day)
    counts = np.busday_count(after, day)
    if counts.any():  # The calendar is slow to load, and a weekend needs none.
        sessions = calendar.between(after.min().item(), day.max().item())
        open_days = np.array(sessions, dtype="datetime64[D]")
        counts = np.searchsorted(open_days, day) - np.searchsorted(open_days, after)
    return pl.Series("missing_days", counts, dtype=pl.Int64)


def with_returns(days: pl.DataFrame, corporate_action_margin: float) -> pl.DataFrame:
    """Adds `log_return`, `previous_close`, `return_source`, `past_limit` and `corporate_action`.

    The rows are sorted by symbol and date, and have `limit`, `tick`, `missing_days`, and:

    - `close` and `price_basis`; `raw_close`, where an unadjusted close is known;
    - `vendor_return`, `vendor_previous_close` and `adjusted_close`, where a vendor gives them;
    - `series` and `adjusted_series`, which are equal on days that come from one file;
    - `follows`: whether the previous day's close is fit to start this day's return.
    """
    close, basis = pl.col("close"), pl.col("price_basis")
    linked = pl.col("follows") & ((basis != "index") | (pl.col("missing_days") == 0))

    def ratio(column: str) -> pl.Expr:
        return pl.when(linked).then(pl.col(column) / previous(column))

    def same(column: str) -> pl.Expr:
        return (pl.col(column) == previous(column)).fill_null(False)

    growths = {
        "vendor_return": 1 + pl.col("vendor_return"),
        "previous_close": close / pl.col("vendor_previous_close"),
        "adjusted_close": ratio("adjusted_close"),
        "closes": pl.when(same("price_basis") | same("series"))
        .then(ratio("close"))
        .otherwise(ratio("raw_close")),
    }
    growth, source = pl.col("growth"), pl.col("return_source")
    days = days.with_columns(
        growth=pl.coalesce(growths.values()),
        return_source=pl.coalesce(
            pl.when(value.is_not_null()).then(pl.lit(name)) for name, value in growths.items()
        ),
    )
    # Without a price, a nominal one keeps the tick's rounding out of it.
    price = close.fill_null(100.0)
    days = days.with_columns(
        past_limit=above_limit(price, price / growth) + below_limit(price, price / growth)
    )
    # Two downloads of adjusted prices need not share a base, so they prove no more than raw ones.
    unproven = (source == "closes") | ((source == "adjusted_close") & ~same("adjusted_series"))
    action = (unproven & (pl.col("past_limit") > corporate_action_margin)).fill_null(False)
    usable = ~action & (growth > 0)
    given = pl.col("vendor_previous_close")
    reference = pl.when((close / given / growth - 1).abs() < 1e-3).then(given)
    return days.with_columns(
        corporate_action=action,
        log_return=pl.when(usable).then(growth.log()),
        # Rounding undoes the last-digit error of dividing by a ratio of two closes.
        previous_close=pl.when(usable).then(reference.fill_null((close / growth).round(9))),
        return_source=pl.when(usable).then(source),
    )
