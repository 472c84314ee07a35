"""Prices from which a vendor subtracted dividends, which inflates their returns.

Between two ex-dates, the traded price is `scale * (price + offset)`. An adjustment by a factor
leaves the offset at zero. Turnover over volume is the traded price, up to the file's units, from
which `offset_filter` finds the offset. Everything here reads a series' rows up to the day, and none
after.
"""

import polars as pl

from tickvar.market.limits import is_kind, of_venue, tick_at
from tickvar.market.venues import HONG_KONG

# The rows of one symbol in one file have one number in this column, and their `age` counts from 0.
SERIES = "series_number"
_PRICES = ("open", "high", "low", "close")
# Turnover may include block trades, and is rounded.
_TURNOVER_SLACK = 0.005
# Without a high and low, a day's mean price lies about this near its close and the one before.
_UNSEEN_RANGE = 0.04
# A day's mean price lies about this part of its range from the mean of its four prices.
_NOISE_PER_RANGE = 0.1
# The offset is used once its standard error is this small a part of the price.
_PRECISE, _DAYS_IN_DOUBT = 0.05, 60
# An offset under this part of the price proves nothing, and one under the second is none.
_SLIGHT, _NEGLIGIBLE = 0.015, 0.002
# No share is listed below its par value, in yuan.
_PAR = 1.0
_SIGNS, _SIGN_DAYS = 3, 500
# Prices were shifted off the tick grid once so many of the last ten days look it.
_OF_TEN = 8


def earlier(values: str | pl.Expr, rows: int = 1) -> pl.Expr:
    """The value so many rows back in the same series."""
    values = pl.col(values) if isinstance(values, str) else values
    return pl.when(pl.col("age") >= rows).then(values.shift(rows))


def turnover_agrees() -> pl.Expr:
    """Whether turnover over volume lies within the day's prices, in some unit. Null if unknown."""
    low, high = _day_range()
    mean = pl.col("mean_price")
    mean = mean / _nearest_power_of_ten(mean / pl.col("close").abs())
    # A few lots are rounded far from the shares that they stand for.
    slack = _TURNOVER_SLACK + 100 / pl.coalesce("volume", 100 * pl.col("stated_volume"))
    agrees = mean.is_between(low * (1 - slack), high * (1 + slack))
    return pl.when(_is_share_or_fund() & (pl.col("close") != 0)).then(agrees)


def with_subtraction(rows: pl.DataFrame) -> pl.DataFrame:
    """Adds `adjustment`, which is null unless the series has shown that dividends were subtracted.

    - `recovered`: the offset is added back to the day's prices and its previous close.
    - `subtracted`: the prices stand as given, and their returns are inflated.
    - `unusable`: the same, and they have come so near zero that their returns mean nothing.
    """
    rows = _with_shifts(_with_limit_signs(rows))
    rows = rows.hstack(_from_turnover(rows))
    offset = pl.col("offset")
    # Turnover that agrees with the prices clears them, whatever the title or the limits suggest.
    cleared = pl.col("turnover_agrees").fill_null(False) & ~pl.col("shown")
    habit = (
        pl.col("subtracts").fill_null(False)
        & pl.col("adjusted")
        & ~(offset.abs() < _SLIGHT * pl.col("close")).fill_null(False)
    )
    suggested = (
        habit
        | pl.col("was_near_zero")
        | (pl.any_horizontal("past_limits", "shifted") & offset.is_null())
    )
    subtracted = _is_share_or_fund() & (pl.col("shown") | (suggested & ~cleared))
    reference = pl.coalesce("previous_close", earlier("close"))
    recoverable = pl.min_horizontal(*_PRICES, reference) + offset > 0
    adjustment = (
        pl.when(~subtracted)
        .then(None)
        .when(recoverable)
        .then(pl.lit("recovered"))
        .when("near_zero")
        .then(pl.lit("unusable"))
        .otherwise(pl.lit("subtracted"))
    )
    rows = rows.with_columns(adjustment=adjustment)
    recovered = pl.col("adjustment").eq_missing("recovered")
    if not rows.select(recovered.any()).item():
        return rows
    # The day after a recovered one must not start from a close that has the offset in it.
    rows = rows.with_columns(
        previous_close=pl.when(earlier(recovered) | recovered)
        .then(reference)
        .otherwise("previous_close")
    )
    mended = {name: (pl.col(name) + offset).round(6) for name in (*_PRICES, "previous_close")}
    mended |= dict.fromkeys(("simple_return", "adjusted_close"), pl.lit(None, pl.Float64))
    return rows.with_columns(
        pl.when(recovered).then(value).otherwise(name).alias(name) for name, value in mended.items()
    )


def _is_share_or_fund() -> pl.Expr:
    return is_kind("share", "fund", "other")


def _nearest_power_of_ten(values: pl.Expr) -> pl.Expr:
    return (values.log10().round() * 2.302585092994046).exp().round_sig_figs(1)


def _day_range() -> tuple[pl.Expr, pl.Expr]:
    ends = (pl.col("close"), earlier("close"))
    reach = pl.when(pl.col("age") > 0).then(_UNSEEN_RANGE).otherwise(0.2)
    return (
        pl.col("low").fill_null(pl.min_horizontal(ends) * (1 - reach)),
        pl.col("high").fill_null(pl.max_horizontal(ends) * (1 + reach)),
    )


def _with_shifts(rows: pl.DataFrame) -> pl.DataFrame:
    """Adds `shifted`, for Hong Kong, where there is no limit to give a subtraction away.

    It leaves a day's prices off the tick grid, but whole ticks apart. A factor does not.
    """
    if not rows.select(of_venue(HONG_KONG).any()).item():
        return rows.with_columns(shifted=False)
    close, tick = pl.col("close"), pl.col("step")

    def whole(steps: pl.Expr) -> pl.Expr:
        return (steps - steps.round()).abs() < 0.005

    apart = pl.all_horizontal(whole((pl.col(name) - close) / tick) for name in _PRICES[:3])
    # Prices that were rounded to the cent are whole cents apart, whatever was done to them.
    telling = ~whole(close / 0.01) | (tick >= 0.05)
    sign = of_venue(HONG_KONG) & pl.col("off_grid") & (pl.col("high") > pl.col("low"))
    sign = (sign & apart & telling & (tick > pl.col("tick"))).fill_null(False).cast(pl.Int64)
    lately = pl.sum_horizontal(earlier("shift_sign", back) for back in range(10))
    return (
        rows.with_columns(step=tick_at(close))
        .with_columns(shift_sign=sign)
        .with_columns(shifted=lately >= _OF_TEN)
        .with_columns(pl.col("shifted").cum_max().over(SERIES))
    )


def _with_limit_signs(rows: pl.DataFrame) -> pl.DataFrame:
    """Adds what the prices alone show: `past_limits`, `near_zero` and `was_near_zero`.

    No dividend explains a gain past the limit, and no listing explains any such move under par.
    Prices that were near zero stay so until they have kept their limits for two years.
    """
    close, limit, half_tick = pl.col("close"), pl.col("limit") + 0.005, pl.col("tick") / 2
    first = pl.col("age") == 0
    before = pl.when(first).then("previous_close").otherwise(earlier("close"))
    days_apart = (pl.col("trade_date") - earlier("trade_date")).dt.total_days()
    monday = pl.col("trade_date").dt.weekday() == 1
    rows = rows.with_columns(
        before=before, next_day=first | (days_apart == 1) | ((days_apart == 3) & monday)
    )
    before, next_day = pl.col("before"), pl.col("next_day")
    rows = rows.with_columns(
        rise=(next_day & (close - half_tick > (before + half_tick) * (1 + limit))).fill_null(False),
        fall=(next_day & (close + half_tick < (before - half_tick) * (1 - limit))).fill_null(False),
    )
    rise, fall = pl.col("rise"), pl.col("fall")
    # A placeholder such as 0 or -1 stands still, and a price moves.
    moving = (close != before) | (pl.col("high") > pl.col("low"))
    low_share = (pl.col("tick") == 0.01) & ~pl.col("symbol").str.ends_with(".BJ")
    under_par = low_share & (pl.max_horizontal(close, before) < _PAR) & moving
    below_zero = (close <= 0) & (pl.col("high") > pl.col("low")) & (pl.col("high") < _PAR)
    below_zero &= (low_share | of_venue(HONG_KONG)) & (pl.col("low") < 0)
    rows = rows.with_columns(
        zero_sign=((under_par & ((rise & ~first) | fall)) | below_zero)
        .fill_null(False)
        .cast(pl.Int64),
        # The rise after a wrong low close only undoes it.
        limit_sign=(rise & ~earlier(fall) & (pl.col("age") > 5) & _is_share_or_fund())
        .fill_null(False)
        .cast(pl.Int64),
    )

    def count(sign: str, since: pl.Expr) -> pl.Expr:
        return pl.col(sign).cum_sum() - (pl.col(sign).cum_sum() - pl.col(sign)).gather(since)

    lately = pl.max_horizontal("start", pl.int_range(pl.len()) - _SIGN_DAYS)
    rows = rows.with_columns(
        was_near_zero=(pl.col("zero_sign") > 0) | (count("zero_sign", pl.col("start")) >= _SIGNS),
        past_limits=count("limit_sign", lately) >= _SIGNS,
    )
    still = (count("zero_sign", lately) > 0) | pl.col("past_limits")
    return rows.with_columns(near_zero=pl.col("was_near_zero") & still)


def _from_turnover(rows: pl.DataFrame) -> pl.DataFrame:
    """For each row, its `offset` where that is known well, and whether turnover has `shown` one."""
    offset = pl.Series("offset", dtype=pl.Float64).clear(rows.height)
    shown = pl.repeat(False, rows.height, eager=True).alias("shown")
    days = _suspect_days(rows)
    if days.is_empty():
        return pl.DataFrame([offset, shown])
    days = _with_estimates(days)
    price = pl.col("price") + pl.col("estimate")
    size, error = pl.col("estimate").abs() / price, pl.col("error") / price
    proven = pl.col("factor_rose") & (size > _SLIGHT) & (size > 4 * error)
    # Whole ticks are left as whole ticks, so that in a short file a plain case need not wait.
    plain = pl.col("odd_on_grid") & (size > 0.25) & (size > 10 * error)
    whole_ticks = (pl.col("estimate") / pl.col("tick")).round() * pl.col("tick")
    days = days.select(
        "row",
        shown=(pl.col("doubted") & (proven | plain)).fill_null(False).cum_max().over(SERIES),
        offset=pl.when((price > 0) & (error < _PRECISE))
        .then(pl.when(size < _NEGLIGIBLE).then(0.0).otherwise(whole_ticks))
        # An offset changes slowly, so it outlasts the days in doubt after an ex-date.
        .forward_fill(_DAYS_IN_DOUBT)
        .over(SERIES),
    )
    # A day with no turnover takes the findings of the last that has one.
    latest = pl.when("measured").then(pl.int_range(pl.len())).forward_fill()
    return rows.select(
        "start",
        offset.scatter(days["row"], days["offset"]),
        shown.scatter(days["row"], days["shown"]),
        measured=pl.repeat(False, rows.height, eager=True).scatter(days["row"], True),
    ).select(
        pl.when(latest >= pl.col("start")).then(pl.col("offset").gather(latest)),
        ((latest >= pl.col("start")) & pl.col("shown").gather(latest))
        .fill_null(False)
        .alias("shown"),
    )


def _suspect_days(rows: pl.DataFrame) -> pl.DataFrame:
    """The days with turnover, of the series from which anything may have been subtracted."""
    doubted = pl.col("mean_price").is_not_null() & (pl.col("adjusted") | pl.col("was_near_zero"))
    suspects = rows.filter(doubted)[SERIES].unique()
    if suspects.is_empty():
        return rows.clear()
    low, high = _day_range()
    ranged = pl.col("high").is_not_null() & pl.col("low").is_not_null()
    start = pl.coalesce("open", earlier("close"))
    unseen = (pl.col("close") - start).abs().fill_null(0) + _UNSEEN_RANGE * pl.col("close").abs()
    days = (
        rows.select(
            *(SERIES, "was_near_zero", "past_limits", "shifted", "subtracts", "tick"),
            odd_on_grid=~pl.col("off_grid") & ~pl.col("turnover_agrees").fill_null(False),
            row=pl.int_range(pl.len()),
            doubted=doubted,
            traded="mean_price",
            price=pl.when(ranged)
            .then(pl.mean_horizontal(_PRICES))
            .otherwise(pl.mean_horizontal("close", start)),
            width=pl.when(ranged).then((high - low).abs()).otherwise(unseen),
            shares=pl.coalesce("volume", 100 * pl.col("stated_volume")),
            low=low,
            high=high,
        )
        .filter(
            pl.col(SERIES).is_in(suspects.implode()),
            pl.col("traded") > 0,
            pl.all_horizontal(pl.col("traded", "price", "width").is_finite()),
            pl.col("tick").is_not_null(),
        )
        .with_columns(factor_rose=_factor_rose())
    )
    # Most series that were adjusted by a factor show none of these, and need no estimate.
    signs = pl.any_horizontal("factor_rose", "past_limits", "shifted", "subtracts", "odd_on_grid")
    return days.filter((signs & (pl.col("doubted") | pl.col("factor_rose"))).any().over(SERIES))


def _with_estimates(days: pl.DataFrame) -> pl.DataFrame:
    """Adds the offset's `estimate` and its standard `error`."""
    from tickvar.market.offset_filter import follow_offset  # numba is slow to import

    # Prices are rounded to the tick, and volumes to lots.
    rounding = 0.0005 + (50 / pl.col("shares")).fill_null(0).clip(0, 1)
    noise = _NOISE_PER_RANGE * pl.col("width") + 0.3 * pl.col("tick")
    inputs = days.select(
        pl.col(SERIES).is_first_distinct(),
        *("traded", "price"),
        noise=noise + rounding * pl.col("price").abs(),
    )
    estimate, error = follow_offset(*(column.to_numpy(writable=True) for column in inputs))
    return days.with_columns(
        pl.Series("estimate", estimate, nan_to_null=True),
        pl.Series("error", error, nan_to_null=True),
    )


def _factor_rose() -> pl.Expr:
    """Whether the traded price has gained on the file's, which no adjustment by a factor allows."""
    traded, rounding = pl.col("traded"), pl.col("tick") / 2
    least = traded / (pl.col("high") + rounding)
    most = pl.when(pl.col("low") > rounding).then(traded / (pl.col("low") - rounding))
    # Medians of three days, so that no single wrong row counts.
    floor = least.rolling_median(3).over(SERIES)
    lowest = most.rolling_median(3).cum_min().over(SERIES)
    return (floor > lowest * (1 + _TURNOVER_SLACK)) | pl.col("was_near_zero")
