"""Summaries and vendors' bars, put together day by day. Nothing here looks at a later day."""

import polars as pl

from tickvar.market.calendar import Calendar
from tickvar.market.limits import at_limit, with_limits
from tickvar.market.returns import missing_days, previous, with_returns
from tickvar.market.sessions import EARLY_CLOSES, seconds_to_close
from tickvar.settings.quality import Quality
from warehouse.ingest.tables import SYMBOL_DAY

# How many of a symbol's earlier days a check may read.
RECENT_DAYS = 20
_GRAINS = ("trades", "snapshots", "minute_bars")
# Even a busy stock can be silent this long before the bell.
_SHORT_SILENCE_SECONDS = 10
# The circuit breaker's last prints came a little before the minute that is on record.
_BREAKER_SECONDS = 180


def intraday_days(summaries: pl.DataFrame, vendor: pl.DataFrame, quality: Quality) -> pl.DataFrame:
    """Adds each summary's price basis and vendor's bar, and whether it is `provisional`."""
    bars = pl.col("kind") == "minutes"
    days = with_limits(summaries).join(vendor, on=SYMBOL_DAY, how="left")
    days = days.with_columns(
        price_basis=pl.when(pl.col("tick").is_null())
        .then(pl.lit("index"))
        .when(bars & (2 * pl.col("off_grid") > pl.col("row_count")))
        .then(pl.lit("adjusted"))
        .otherwise(pl.lit("raw")),
        silence=seconds_to_close(pl.col("last_at")),
        breaker=pl.col("trade_date").is_in(list(EARLY_CLOSES)),
        volume_share=pl.col("volume") / pl.when(pl.col("vendor_volume") > 0).then("vendor_volume"),
    )
    usual_silence = (
        pl.when("breaker")
        .then(_BREAKER_SECONDS)
        .when(bars)
        .then(0)
        .otherwise(
            pl.col("longest_gap_seconds")
            .clip(upper_bound=60 * quality.quiet_close_minutes)
            .fill_null(0)
            .clip(lower_bound=_SHORT_SILENCE_SECONDS)
        )
    )
    all_traded = pl.col("volume_share").is_between(0.999, 1.001) & (
        (pl.col("close") / pl.col("vendor_close") - 1).abs() <= quality.daily_bar_tolerance
    )
    complete = pl.col("close").is_not_null() & (
        (pl.col("silence") <= usual_silence) | pl.col("file_reaches_close") | all_traded
    )
    return days.with_columns(provisional=~complete.fill_null(False))


def daily_days(
    intraday: pl.DataFrame,
    vendor: pl.DataFrame,
    quality: Quality,
    calendar: Calendar,
    held: pl.DataFrame | None = None,
) -> pl.DataFrame:
    """The daily bar of every symbol-day, sorted. `held` lists quarantined days by kind.

    A quarantined source gives nothing to a bar that stands, or to the next day's return.
    """
    held = intraday.clear() if held is None else held
    held = held.select(*SYMBOL_DAY, "kind", held=True)
    best = (
        intraday.join(held, on=[*SYMBOL_DAY, "kind"], how="left")
        .sort(pl.col("held").is_not_null(), "provisional", pl.col("kind") != "ticks")
        .unique(SYMBOL_DAY, keep="first")
        .select(
            *SYMBOL_DAY,
            pl.col(
                "open", "high", "low", "close", "volume", "price_basis", "kind", "held"
            ).name.prefix("intraday_"),
            "prices_hash",
            "realized_variance",
            partial="provisional",
            half_day=~pl.col("breaker")
            & (pl.min_horizontal("morning_rows", "afternoon_rows") == 0),
            smooth=(pl.col("not_positive") == 0) & (pl.col("jump") <= quality.spike),
        )
    )
    days = (
        vendor.join(best, on=SYMBOL_DAY, how="full", coalesce=True)
        .join(held.filter(kind="daily").drop("kind"), on=SYMBOL_DAY, how="left")
        .sort(SYMBOL_DAY)
        .pipe(with_limits)
        .pipe(_with_prices, quality.daily_bar_tolerance)
    )
    days = days.with_columns(missing_days(days, calendar))
    raw = pl.col("price_basis") == "raw"
    # Trading dries up at a limit. A day that stops there has its close, and so has the day that
    # the limit was worked out from, although their data cannot show that they ended.
    pinned = at_limit(pl.col("close"), previous("raw_close"), raw)
    sound = ~pl.col("quarantined") & (pl.col("close").fill_null(1) > 0)
    follows = previous(sound) & (previous(~pl.col("provisional") | pinned) | pinned)
    days = days.with_columns(follows=follows.fill_null(False))
    days = with_returns(days, quality.corporate_action_margin).with_columns(
        # A reference price worked back from a return with a dividend in it can miss the limit by a
        # tick, so a day of one price near the limit counts.
        locked=(pl.col("high") == pl.col("low")).fill_null(False)
        & at_limit(pl.col("close"), pl.col("previous_close"), exact=pl.lit(False))
    )
    whole = ~pl.col("partial") & (~pl.col("half_day") | pl.col("locked"))
    usable = pl.col("intraday_held").is_null() & pl.col("prices_hash").is_not_null()
    return days.with_columns(
        pl.when(usable).then(pl.col("intraday_kind", "prices_hash")),
        realized_variance=pl.when(usable & whole).then("realized_variance"),
    )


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


def with_context(intraday: pl.DataFrame, daily: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Adds what the checks need to know of earlier days, to both frames."""
    raw = pl.col("price_basis") == "raw"
    given = raw & pl.col("return_source").is_in(["vendor_return", "previous_close"])
    calm = pl.col("past_limit").fill_null(0) == 0
    daily = daily.with_columns(
        # A listing's first days and a resumption may have no limit, and neither is announced.
        limits_apply=(pl.int_range(pl.len()).over("symbol") >= pl.col("free_days"))
        & (pl.col("missing_days") == 0),
        # One bad close must not condemn the day after it too.
        trusted=pl.col("follows")
        & previous(calm & ((pl.col("source") == "vendor") | pl.col("smooth"))),
        reference_source=pl.when(given).then("return_source"),
        reference=pl.when(given).then("previous_close").when("follows").then(previous("raw_close")),
    )
    context = daily.select(
        *SYMBOL_DAY, "limits_apply", "trusted", "reference_source", "reference", "locked"
    )
    for grain in _GRAINS:
        counts = intraday.filter(~pl.col("provisional"), grain=grain).select(
            *SYMBOL_DAY, "row_count"
        )
        usual = pl.col("row_count").shift(1).rolling_median(RECENT_DAYS, min_samples=3)
        context = (
            context.join(counts, on=SYMBOL_DAY, how="left", maintain_order="left")
            .with_columns(usual.over("symbol").alias(f"usual_{grain}"))
            .drop("row_count")
        )
    usual_rows = pl.coalesce(pl.when(pl.col("grain") == g).then(f"usual_{g}") for g in _GRAINS)
    return intraday.join(context, on=SYMBOL_DAY).with_columns(usual_rows=usual_rows), daily
