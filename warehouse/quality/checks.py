"""The checks. Each observes one number per symbol-day, which passes up to its threshold.

A check that does not apply to a day observes null. An error is for faults that would reach a model.
"""

from dataclasses import replace

import polars as pl

from tickvar.market.bar_checks import IMPOSSIBLE_PRICE, daily_checks, index_width
from tickvar.market.check import Check
from tickvar.market.limits import (
    above_limit,
    below_limit,
    index_limit,
    out_of_bounds,
    wider_than_band,
)
from tickvar.settings.quality import Quality


def all_checks(quality: Quality) -> list[Check]:
    ticks = _intraday(quality)
    minutes = [
        replace(
            check, name=f"minute_{check.name}", kind="minutes", words=f"minute bars: {check.words}"
        )
        for check in (*ticks, *_minute_bars())
    ]
    return [*ticks, *_trades(quality), *minutes, *daily_checks(quality)]


def observe(checks: list[Check], intraday: pl.DataFrame, daily: pl.DataFrame) -> list[pl.DataFrame]:
    """For each kind that has days, one row per symbol-day and one column per check."""
    frames = {
        "ticks": intraday.filter(kind="ticks"),
        "minutes": intraday.filter(kind="minutes"),
        "daily": daily.with_columns(kind=pl.lit("daily")),
    }
    loaded = set(daily["instrument_kind"].unique())
    checks = [check for check in checks if not check.only or loaded.intersection(check.only)]
    return [
        days.lazy()
        .select("symbol", "trade_date", "kind", *(c.value for c in checks if c.kind == kind))
        .collect()
        for kind, days in frames.items()
        if days.height
    ]


def _apart(first: str, second: str) -> pl.Expr:
    return (pl.col(first) / pl.col(second) - 1).abs()


def _intraday(quality: Quality) -> list[Check]:
    """For trades and minute bars alike."""
    high, low, reference = pl.col("high"), pl.col("low"), pl.col("reference")
    complete, source = ~pl.col("provisional"), pl.col("reference_source")
    priced = (pl.col("not_positive") == 0) & pl.col("close").is_not_null()
    limited = priced & (pl.col("price_basis") == "raw") & pl.col("limit").is_not_null()
    above, below = above_limit(high, reference), below_limit(low, reference)
    # Longer bars move further, about as the root of their length.
    minutes = pl.col("bar_minutes").fill_null(1)
    unusual = (minutes == 1) | (pl.col("jump") > quality.jump * minutes.sqrt())
    jump = pl.when(unusual).then("jump").otherwise(0)
    # An unknown dividend lowers the reference, so it can explain a low price but never a high one.
    # Nor does it explain a price that only a jump within the day put below the limit.
    leapt_below = pl.when((jump > quality.spike * minutes.sqrt()) & (jump > below)).then(below)
    proven = (
        pl.when(source == "previous_close")
        .then(pl.max_horizontal(above, below))
        .when(source.is_in(["vendor_return", "settlements"]))
        .then(pl.max_horizontal(above, below) - quality.limit_slack)
        .when("trusted")
        .then(pl.max_horizontal(above, leapt_below) - quality.limit_slack)
    )
    width = wider_than_band(high, low)
    past_limit = (
        pl.when(limited & pl.col("limits_apply"))
        .then(pl.max_horizontal(width, proven))
        .when(priced & (pl.col("price_basis") == "index"))
        .then(pl.max_horizontal(index_width(high, low), jump - index_limit()).clip(lower_bound=0))
    )
    band = pl.when(limited).then(pl.max_horizontal(width, above, below))
    early = pl.when(complete).then(0).otherwise((pl.col("silence") / 60).clip(lower_bound=0.1))
    bar_distance = pl.max_horizontal(_apart(n, f"vendor_{n}") for n in ("high", "low", "close"))
    active = ~pl.col("breaker") & ~pl.col("locked")
    silence = pl.max_horizontal(
        "first_second", "longest_gap_seconds", pl.when(complete).then("silence")
    )
    afternoon_seen = complete | (pl.col("afternoon_rows") > 0)
    empty_halves = (pl.col("morning_rows") == 0).cast(pl.Int8) + (pl.col("afternoon_rows") == 0)
    count = pl.col("row_count") / pl.col("usual_rows")
    comparable = complete & priced & (pl.col("price_basis") == pl.col("vendor_basis"))
    return [
        Check(
            "price_positive", "error", pl.col("not_positive"), 0,
            "prices that are not positive numbers: {:.0f}",
        ),
        Check(
            "price_level", "error",
            out_of_bounds(pl.col("close"), adjusted=pl.col("kind") != "ticks"), 0, IMPOSSIBLE_PRICE,
        ),
        Check(
            "price_limit", "error", past_limit, 0,
            "a price lies at least {:.1%} outside the day's limit",
        ),
        Check(
            "price_band", "warning", band, 0,
            "a price lies {:.1%} outside the usual limit, which only a dividend, a listing, "
            "a resumption or missing days would explain",
        ),
        Check(
            "price_range", "error", pl.when(priced).then(high / low), quality.widest_range,
            "the high is {:.1f} times the low",
        ),
        Check(
            "price_spike", "error", pl.when(minutes == 1).then("spike"), quality.spike,
            "the price jumps {:.1%} and comes straight back",
        ),
        Check(
            "price_jump", "warning", jump, quality.jump,
            "the price moves {:.1%} from one row to the next",
        ),
        Check(
            "trading_hours", "error", pl.col("outside_hours"), quality.outside_hours_rows,
            "{:.0f} rows lie outside trading hours, so the clock or time zone may be wrong",
        ),
        Check(
            "stray_times", "warning", pl.col("outside_hours"), 0,
            "rows outside trading hours, which no model reads: {:.0f}",
        ),
        Check(
            "sequence_unique", "error", pl.col("repeated"), 0,
            "rows with the sequence number or bar time of a different row: {:.0f}",
        ),
        Check(
            "repeated_rows", "warning", pl.col("repeats_dropped"), 0,
            "rows that repeat a row and its sequence number, and are left out: {:.0f}",
        ),
        Check(
            "day_complete", "warning", early, 0,
            "provisional: the data ends {:.1f} trading minutes before the close",
        ),
        Check(
            "long_gap", "warning", pl.when(active).then(silence / 60 - (minutes - 1)),
            quality.gap_minutes,
            "no rows for {:.0f} trading minutes",
        ),
        Check(
            "half_day", "warning", pl.when(active & afternoon_seen).then(empty_halves), 0,
            "a half-day has no rows",
        ),
        Check(
            "row_count", "warning",
            pl.when(active & complete).then(pl.max_horizontal(count, 1 / count)),
            quality.row_count_ratio,
            "the row count differs from that of recent days by a factor of {:.0f}",
        ),
        Check(
            "vendor_prices", "warning", pl.col("price_disagreement"), quality.vendor_tolerance,
            "two files of the same hours differ by {:.2%} in price",
        ),
        Check(
            "vendor_volumes", "warning", pl.col("volume_disagreement"), quality.volume_tolerance,
            "two files of the same hours differ by {:.1%} in volume",
        ),
        Check(
            "daily_bar_prices", "warning",
            pl.when(comparable & (pl.col("price_basis") != "adjusted")).then(bar_distance),
            quality.daily_bar_tolerance,
            "the high, low or close differs by {:.1%} from the vendor's daily bar",
        ),
    ]  # fmt: skip


def _trades(quality: Quality) -> list[Check]:
    share = pl.when(~pl.col("provisional")).then((pl.col("volume_share") - 1).abs())
    return [
        Check(
            "tick_grid", "error", pl.when(pl.col("tick").is_not_null()).then("off_grid"),
            quality.off_grid_rows, "prices off the tick grid: {:.0f}",
        ),
        Check(
            "volume_positive", "error", pl.col("bad_volumes"), 0,
            "trades with no positive volume: {:.0f}",
        ),
        Check(
            "daily_bar_volume", "warning", share, quality.volume_tolerance,
            "the volume differs by {:.1%} from the vendor's daily bar",
        ),
    ]  # fmt: skip


def _minute_bars() -> list[Check]:
    grid = pl.when(pl.col("price_basis") == "raw").then("off_grid")
    return [
        Check(
            "close_in_range", "error", pl.col("broken_bars"), 0,
            "closes outside their bar's high and low: {:.0f}",
        ),
        Check(
            "open_in_range", "warning", pl.col("stray_opens"), 0,
            "opens outside their bar's high and low: {:.0f}",
        ),
        Check("tick_grid", "warning", grid, 0, "closes off the tick grid: {:.0f}"),
        Check("volume", "warning", pl.col("bad_volumes"), 0, "negative volumes: {:.0f}"),
    ]  # fmt: skip
