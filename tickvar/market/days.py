"""Each symbol's daily bars, put together day by day. Nothing here looks at a later day."""

from dataclasses import dataclass, field

import polars as pl

from tickvar.market.calendar import Calendar
from tickvar.market.factors import factor_steps
from tickvar.market.fund_values import with_payouts
from tickvar.market.limits import at_limit, is_kind, of_kind, with_limits
from tickvar.market.own_returns import with_own_returns
from tickvar.market.returns import (
    STATED_SOURCES,
    SYMBOL_DAY,
    days_between,
    missing_days,
    previous,
    run_length,
    unchanged,
    with_returns,
)
from tickvar.market.special_treatment import with_special_treatment
from tickvar.settings.quality import Quality

# After so many repeats of a close, a file of closes alone may be filling in a suspension.
FILLED_DAYS = 4
# A contract that trades no more than this can have the same bar on two days by chance.
_FEW_CONTRACTS = 100
# Realized variance is of 5-minute returns, which longer bars do not have.
_VARIANCE_MINUTES = 5
_SYMBOL_DAYS = pl.Schema({"symbol": pl.String(), "trade_date": pl.Date()})
_DERIVED = pl.Schema(
    {
        **{f"intraday_{name}": pl.Float64() for name in ("open", "high", "low", "close", "volume")},
        **dict.fromkeys(("intraday_price_basis", "intraday_kind", "prices_hash"), pl.String()),
        **dict.fromkeys(("intraday_held", "partial", "half_day", "smooth"), pl.Boolean()),
        "realized_variance": pl.Float64(),
        "bar_minutes": pl.Int32(),
    }
)


@dataclass(frozen=True)
class Market:
    """What bears on a symbol's days, besides its prices."""

    quality: Quality = field(default_factory=Quality)
    calendar: Calendar = field(default_factory=Calendar)
    listings: pl.DataFrame | None = None  # symbol, listed_on, name, coupon_schedule
    suspensions: pl.DataFrame | None = None  # symbol, trade_date
    factors: pl.DataFrame | None = None  # from `factor_changes`


def daily_days(
    vendor: pl.DataFrame,
    market: Market,
    derived: pl.DataFrame | None = None,
    held: pl.DataFrame | None = None,
) -> pl.DataFrame:
    """The daily bar of every symbol-day, sorted, with all that the checks observe.

    `vendor` is from `merged_bars` and `derived` from `derived_bars`. `held` lists the symbol-days
    whose daily bar is quarantined. A quarantined source gives nothing to a bar that stands, or to
    the next day's return.
    """
    if derived is None or derived.is_empty():
        days = vendor.with_columns(pl.lit(None, kind).alias(n) for n, kind in _DERIVED.items())
    else:
        days = vendor.join(derived, on=SYMBOL_DAY, how="full", coalesce=True).sort(SYMBOL_DAY)
    held = _SYMBOL_DAYS.to_frame() if held is None else held
    days = (
        days.join(
            held.select(*SYMBOL_DAY, held=True), on=SYMBOL_DAY, how="left", maintain_order="left"
        )
        .pipe(with_limits)
        .pipe(_with_prices, market.quality.daily_bar_tolerance)
        .pipe(_with_repeats)
        .pipe(_with_gaps, market)
    )
    # Trading dries up at a limit. A day that stops there has its close, and so has the day that
    # the limit was worked out from, although their data cannot show that they ended.
    pinned = pl.lit(False)
    if days["provisional"].any():
        pinned = at_limit(pl.col("close"), previous("raw_close"), pl.col("price_basis") == "raw")
    # A stale bar is held back, but its close is still the last that was made.
    sound = (~pl.col("quarantined") | pl.col("stale")) & (
        (pl.col("close").fill_null(1) > 0) | is_kind("option", "yield")
    )
    follows = previous(sound) & (previous(~pl.col("provisional") | pinned) | pinned)
    days = days.with_columns(factor_steps(days, market.factors), follows=follows.fill_null(False))
    days = with_payouts(days, market.calendar)
    days = with_returns(days, market.quality.corporate_action_margin).with_columns(
        # A reference price worked back from a return with a dividend in it can miss the limit by a
        # tick, so a day of one price near the limit counts.
        locked=(pl.col("high") == pl.col("low")).fill_null(False)
        & at_limit(pl.col("close"), pl.col("previous_close"), exact=pl.lit(False))
    )
    days = with_own_returns(days, market.listings)
    days = with_special_treatment(days, market.listings)
    return _with_reference(_with_realized(days))


def _with_prices(days: pl.DataFrame, tolerance: float) -> pl.DataFrame:
    """The vendor's prices, filled in from a complete day of trades that agrees on the close."""
    derived = pl.col("vendor_close").is_null() & pl.col("intraday_kind").is_not_null()
    intact = pl.col("intraday_held").is_null() & ~pl.col("partial")
    agrees = (
        intact
        & (pl.col("intraday_price_basis") == pl.col("vendor_basis"))
        & ((pl.col("intraday_close") / pl.col("vendor_close") - 1).abs() <= tolerance)
    )

    def merged(name: str) -> pl.Expr:
        ours, theirs = pl.col(f"intraday_{name}"), pl.col(f"vendor_{name}")
        if name in ("high", "low"):  # The official close need not be a price that traded.
            enclose = pl.max_horizontal if name == "high" else pl.min_horizontal
            filled = pl.when(agrees & ours.is_not_null()).then(enclose(ours, "vendor_close"))
        else:
            filled = pl.when(agrees).then(ours)
        return pl.when(derived).then(ours).otherwise(theirs.fill_null(filled)).alias(name)

    days = days.with_columns(
        *map(merged, ("open", "high", "low", "close", "volume")),
        price_basis=pl.when(derived).then("intraday_price_basis").otherwise("vendor_basis"),
        source=pl.when(derived).then("intraday_kind").otherwise(pl.lit("vendor")),
        provisional=derived & pl.col("partial"),
        quarantined=pl.col("held").is_not_null()
        | (derived & pl.col("intraday_held").is_not_null()),
    )
    return days.with_columns(
        raw_close=pl.when(pl.col("price_basis") == "raw")
        .then("close")
        .when(intact & (pl.col("intraday_price_basis") == "raw"))
        .then("intraday_close")
    )


def _with_repeats(days: pl.DataFrame) -> pl.DataFrame:
    """Adds `stale`, for a bar that is proven to be a copy of the one before, and `repeats`.

    `repeats` counts the days in a row whose prices are copies, where no volume says more.
    """
    close, volume = pl.col("vendor_close"), pl.coalesce("vendor_volume", "stated_volume")
    same_prices = unchanged("vendor_close") & pl.all_horizontal(
        pl.col(name).eq_missing(previous(name))
        for name in ("vendor_open", "vendor_high", "vendor_low", "settlement")
    )
    gain = pl.coalesce("vendor_return", close / pl.col("vendor_previous_close") - 1)
    days = days.with_columns(copied=same_prices, gain=gain, traded=volume)
    ranged = pl.col("vendor_high") > pl.col("vendor_low")
    # A close that did not move cannot have moved by as much as the day before.
    moved_again = unchanged("gain") & (pl.col("gain").abs() > 0.001)
    thin = is_kind("option", "treasury_future", "commodity_future")
    stale = pl.col("copied") & (
        (unchanged("traded") & (pl.col("traded") > _FEW_CONTRACTS * thin.cast(pl.Int32)) & ranged)
        | (moved_again & pl.col("traded").eq_missing(previous("traded")) & ~thin)
    )
    telling = (pl.col("vendor_open") != close).fill_null(pl.col("vendor_high").is_null())
    silent = pl.col("copied") & pl.col("traded").is_null() & telling & ~is_kind("option", "yield")
    return days.with_columns(
        stale=stale.fill_null(False), repeats=run_length(silent).clip(upper_bound=FILLED_DAYS)
    ).drop("copied", "gain", "traded")


def _with_gaps(days: pl.DataFrame, market: Market) -> pl.DataFrame:
    """Adds `missing_days`, those of them that are `unaccounted` for, and whether limits applied.

    A day is `unbounded` if it is a listing's or a reopening's, which may have no limit, and
    `limits_apply` where they surely did. With no listing date, the first day of data is taken for
    the listing; but the symbol is `newly_listed` only once a wide day has borne that out.
    """
    days = days.with_columns(missing_days(days, market.calendar))
    suspended = _suspended_before(days, market.suspensions)
    days = days.with_columns(
        unaccounted=(pl.col("missing_days") - suspended).clip(lower_bound=0),
        listed_days=_days_listed(days, market),
    )
    reopens = (pl.col("missing_days") > 0) | previous(
        pl.col("stale") | (pl.col("repeats") == FILLED_DAYS)
    ).fill_null(False)
    earlier_days = run_length(previous("trade_date").is_not_null())
    days = days.with_columns(
        earlier_days=earlier_days,
        wide_days=(pl.col("high") / pl.col("low") > 1 + pl.col("limit")).fill_null(False).cum_sum(),
    )
    young = pl.coalesce("listed_days", "earlier_days") < pl.col("free_days")
    eve = pl.int_range(pl.len()) - pl.col("earlier_days") - 1
    wide_days = pl.col("wide_days")
    was_wide = previous(wide_days) > pl.when(eve >= 0).then(wide_days.gather(eve)).otherwise(0)
    return days.with_columns(
        unbounded=(reopens | young) & ~of_kind("always_limited"),
        newly_listed=(young & (pl.col("listed_days").is_not_null() | was_wide)).fill_null(False),
        limits_apply=~reopens & (pl.col("earlier_days") > 0) & ~young,
    ).drop("earlier_days", "wide_days")


def _suspended_before(days: pl.DataFrame, suspensions: pl.DataFrame | None) -> pl.Expr:
    """How many days of suspension lie between each row and the symbol's previous one."""
    if suspensions is None or suspensions.is_empty():
        return pl.lit(0)
    rows = days.select(SYMBOL_DAY).with_row_index("row")
    counts = (
        suspensions.select(SYMBOL_DAY)
        .unique()
        .sort(SYMBOL_DAY)
        .join_asof(
            rows.with_columns(next_day="trade_date"),
            on="trade_date",
            by="symbol",
            strategy="forward",
            check_sortedness=False,
        )
        .filter(pl.col("next_day") > pl.col("trade_date"))["row"]
        .value_counts()
    )
    return pl.lit(pl.zeros(days.height, pl.Int64, eager=True).scatter(*counts.sort("row")))


def _days_listed(days: pl.DataFrame, market: Market) -> pl.Series:
    """Trading days from the listing to each day, so 0 on its first; null where that is unknown."""
    unknown = pl.repeat(None, days.height, dtype=pl.Int64, eager=True)
    if market.listings is None or not market.listings["listed_on"].count():
        return unknown
    dated = days.select(SYMBOL_DAY).join(
        market.listings.select("symbol", "listed_on"),
        on="symbol",
        how="left",
        maintain_order="left",
    )
    day, listed = dated["trade_date"], dated["listed_on"]
    # No count beyond the first week matters, so none needs a calendar of more than a month.
    since = dated.select(
        pl.max_horizontal("listed_on", pl.col("trade_date") - pl.duration(days=30))
    )
    counts = days_between(since.to_series(), day, market.calendar) + (day > listed).cast(pl.Int64)
    return counts.zip_with((day >= listed).fill_null(False), unknown)


def _with_realized(days: pl.DataFrame) -> pl.DataFrame:
    """Keeps the minute prices and the realized variance of days whose rows can give them."""
    whole = ~pl.col("partial") & (~pl.col("half_day") | pl.col("locked"))
    usable = pl.col("intraday_held").is_null() & pl.col("prices_hash").is_not_null()
    minutes = pl.col("bar_minutes").fill_null(1)
    return days.with_columns(
        pl.when(usable & (minutes == 1)).then(pl.col("intraday_kind", "prices_hash")),
        realized_variance=pl.when(usable & whole & (_VARIANCE_MINUTES % minutes == 0)).then(
            "realized_variance"
        ),
    )


def _with_reference(days: pl.DataFrame) -> pl.DataFrame:
    """Adds the price that a day's limits run from, and how far it can be trusted."""
    given = (pl.col("price_basis") == "raw") & pl.col("return_source").is_in(STATED_SOURCES)
    calm = pl.col("past_limit").fill_null(0) == 0
    return days.with_columns(
        # One bad close must not condemn the day after it too.
        # Nor do a future's limits run from its close.
        trusted=pl.col("follows")
        & pl.col("third_friday").is_null()
        & previous(calm & ((pl.col("source") == "vendor") | pl.col("smooth"))),
        reference_source=pl.when(given).then("return_source"),
        reference=pl.when(given).then("previous_close").when("follows").then(previous("raw_close")),
    )
