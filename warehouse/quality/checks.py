"""The checks. Each observes one number per symbol-day, which passes up to its threshold.

A check that does not apply to a day observes null. An error is for faults that would reach a model.
"""

from dataclasses import dataclass, replace
from typing import Literal

import polars as pl

from tickvar.market.limits import (
    LIMITS_BEGAN,
    WIDEST_LIMIT,
    above_limit,
    below_limit,
    index_limit,
    off_grid,
    wider_than_band,
)
from tickvar.market.returns import previous
from tickvar.settings.quality import Quality

# Rounded adjusted prices put a day at its limit this far past it.
_ADJUSTED_ROUNDING = 0.005


@dataclass(frozen=True)
class Check:
    """`words` describes a failure, with `{}` for the observed value."""

    name: str
    severity: Literal["error", "warning"]
    observed: pl.Expr
    threshold: float
    words: str
    kind: str = "ticks"


def all_checks(quality: Quality) -> list[Check]:
    ticks = _intraday(quality)
    minutes = [
        replace(
            check, name=f"minute_{check.name}", kind="minutes", words=f"minute bars: {check.words}"
        )
        for check in (*ticks, *_minute_bars())
    ]
    daily = [
        replace(check, kind="daily")
        for check in (*_daily_bars(quality), *_bar_limits(quality), *_returns(quality))
    ]
    return [*ticks, *_trades(quality), *minutes, *daily]


def observe(checks: list[Check], intraday: pl.DataFrame, daily: pl.DataFrame) -> pl.DataFrame:
    """One row per symbol, day and kind, and one column per check."""
    frames = {
        "ticks": intraday.filter(kind="ticks"),
        "minutes": intraday.filter(kind="minutes"),
        "daily": daily.with_columns(kind=pl.lit("daily")),
    }
    return pl.concat(
        (
            days.select(
                "symbol",
                "trade_date",
                "kind",
                # Great Expectations would take NaN for a missing value, and pass it.
                *(
                    check.observed.cast(pl.Float64).fill_nan(float("inf")).alias(check.name)
                    for check in checks
                    if check.kind == kind
                ),
            )
            for kind, days in frames.items()
        ),
        how="diagonal",
    )


def _apart(first: str, second: str) -> pl.Expr:
    return (pl.col(first) / pl.col(second) - 1).abs()


def _index_width(high: pl.Expr, low: pl.Expr) -> pl.Expr:
    """How far an index's range exceeds what any previous close would allow."""
    return high / low * (1 - index_limit()) - (1 + index_limit())


def _intraday(quality: Quality) -> list[Check]:
    """For trades and minute bars alike."""
    high, low, reference = pl.col("high"), pl.col("low"), pl.col("reference")
    complete, source = ~pl.col("provisional"), pl.col("reference_source")
    priced = (pl.col("not_positive") == 0) & pl.col("close").is_not_null()
    limited = priced & (pl.col("price_basis") == "raw") & pl.col("limit").is_not_null()
    above, below = above_limit(high, reference), below_limit(low, reference)
    # An unknown dividend lowers the reference, so it can explain a low price but never a high one.
    # Nor does it explain a price that only a jump within the day put below the limit.
    jump = pl.col("jump")
    leapt_below = pl.when((jump > quality.spike) & (jump > below)).then(below)
    proven = (
        pl.when(source == "previous_close")
        .then(pl.max_horizontal(above, below))
        .when(source == "vendor_return")
        .then(pl.max_horizontal(above, below) - quality.limit_slack)
        .when("trusted")
        .then(pl.max_horizontal(above, leapt_below) - quality.limit_slack)
    )
    width = wider_than_band(high, low)
    past_limit = (
        pl.when(limited & pl.col("limits_apply"))
        .then(pl.max_horizontal(width, proven))
        .when(priced & (pl.col("price_basis") == "index"))
        .then(pl.max_horizontal(_index_width(high, low), jump - index_limit()).clip(lower_bound=0))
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
            "price_spike", "error", pl.col("spike"), quality.spike,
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
            "long_gap", "warning", pl.when(active).then(silence / 60), quality.gap_minutes,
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


def _daily_bars(quality: Quality) -> list[Check]:
    """For a vendor's bar. A derived one was judged by its rows."""
    close, gain = pl.col("vendor_close"), pl.col("vendor_return")
    given = pl.col("vendor_path").is_not_null()
    high, low = pl.col("vendor_high"), pl.col("vendor_low")

    def outside(price: pl.Expr) -> pl.Expr:
        excess = pl.max_horizontal(price / high, low / price, low / high) - 1
        return pl.when(close.fill_null(1) > 0).then(excess.clip(lower_bound=0))

    sound = (close.is_finite() & (close > 0)).fill_null(True) & (
        gain.is_finite() & (gain > -1)
    ).fill_null(True)
    odd = pl.col("unsound_fields") + (pl.col("vendor_volume") < 0).fill_null(False)
    return [
        Check(
            "bar_positive", "error", pl.when(given).then(~sound), 0,
            "the daily close is not a positive number, or the return is -100% or less",
        ),
        Check(
            "bar_fields", "warning", odd, 0,
            "negative volumes, or prices left out of the daily bar as not positive: {:.0f}",
        ),
        Check(
            "bar_close_in_range", "error", outside(close), quality.close_outside_range,
            "the daily close lies {:.1%} outside the high and low",
        ),
        Check(
            "bar_range", "warning",
            pl.max_horizontal(outside(pl.col("vendor_open")), outside(close)),
            quality.range_tolerance, "the daily open or close lies {:.2%} outside the high and low",
        ),
        Check(
            "bar_tick_grid", "warning",
            pl.when(pl.col("vendor_basis") == "raw").then(off_grid(close)),
            0, "the daily close is off the tick grid, in a file of raw prices",
        ),
        Check(
            "bar_repeated", "error", pl.col("repeat_distance"), 0,
            "one file has this day twice, with closes {:.2%} apart",
        ),
        Check(
            "bar_vendors", "warning", pl.col("vendor_distance"), quality.vendor_tolerance,
            "two files differ by {:.2%} on the daily close",
        ),
    ]  # fmt: skip


def _bar_limits(quality: Quality) -> list[Check]:
    """A vendor's high and low feed the range measure, so they are held to the limit too."""
    index = pl.col("price_basis") == "index"
    high = pl.max_horizontal("vendor_high", "vendor_close")
    low = pl.min_horizontal("vendor_low", "vendor_close")
    close, reference = pl.col("vendor_close"), pl.col("previous_close")

    def above(price: pl.Expr) -> pl.Expr:
        of_index = price / reference - 1 - index_limit()
        return pl.when(index).then(of_index).otherwise(above_limit(price, reference))

    def below(price: pl.Expr) -> pl.Expr:
        of_index = 1 - price / reference - index_limit()
        return pl.when(index).then(of_index).otherwise(below_limit(price, reference))

    width = pl.when(index).then(_index_width(high, low)).otherwise(wider_than_band(high, low))
    either = pl.max_horizontal(above(high), below(low))
    close_past = pl.max_horizontal(above(close), below(close), 0) > 0
    # One bad close must not condemn the day after it too.
    sound_before = pl.col("trusted") & ~previous(close_past)
    # With only closes to go by, a share's close past the limit may be a corporate action.
    proven = (
        pl.when(pl.col("return_source").is_in(["vendor_return", "previous_close"]))
        .then(either)
        .when(sound_before & index)
        .then(either)
        .when(sound_before & ~close_past)
        .then(above(high))
    )
    # Adjusting by subtraction, or rounding a small adjusted price, widens a day.
    slack = (
        pl.when(pl.col("price_basis") == "adjusted")
        .then(quality.corporate_action_margin)
        .otherwise(quality.limit_slack)
    )
    sound = close.is_finite() & (close > 0)
    excess = (pl.max_horizontal(width, proven) - slack).clip(lower_bound=0)
    unproven = pl.max_horizontal(width, pl.when(~close_past).then(either)).clip(lower_bound=0)
    return [
        Check(
            "bar_limit", "error", pl.when(sound & pl.col("limits_apply")).then(excess), 0,
            "a price of the daily bar lies at least {:.1%} outside the day's limit",
        ),
        Check(
            "bar_band", "warning", pl.when(sound).then(unproven), _ADJUSTED_ROUNDING,
            "the daily high or low lies {:.1%} outside the usual limit",
        ),
    ]  # fmt: skip


def _returns(quality: Quality) -> list[Check]:
    used = pl.col("log_return").is_not_null()
    move = pl.col("growth") - 1
    index = pl.col("price_basis") == "index"
    bounded = pl.col("limit").is_not_null() | (index & (pl.col("trade_date") >= LIMITS_BEGAN))
    # An index has no limit of its own, but most of its members have 10%.
    limits = move.abs() / pl.col("limit").fill_null(0.10)
    from_vendor = pl.col("return_source").is_in(["vendor_return", "previous_close"])
    calm_before = previous(limits).fill_null(0) <= quality.impossible_move_limits
    provable = (from_vendor | calm_before) & pl.col("limits_apply")
    widest = pl.when(index).then(index_limit()).fill_null(WIDEST_LIMIT)
    past = pl.col("past_limit").fill_null((move.abs() - widest).clip(lower_bound=0))
    # A dividend makes the true return exceed that of the closes; nothing makes it fall short.
    by_closes = pl.col("close") / previous("close") - 1
    comparable = (
        from_vendor
        & (pl.col("missing_days") == 0)
        & pl.col("follows")
        & (pl.col("price_basis") == previous("price_basis"))
    )
    shortfall = pl.when(index).then((by_closes - move).abs()).otherwise(by_closes - move)
    return [
        Check(
            "impossible_move", "error", pl.when(used & bounded & provable).then(limits),
            quality.impossible_move_limits, "the day's return is {:.1f} times the price limit",
        ),
        Check(
            "daily_move", "warning", pl.when(used).then(past), _ADJUSTED_ROUNDING,
            "the day's return goes {:.1%} past the usual limit, and is used as it is",
        ),
        Check(
            "corporate_action", "warning",
            pl.when("corporate_action").then(move.abs()).when(used).then(0), 0,
            "a move of {:.1%}, well past the limit, is taken for a corporate action and not used "
            "as a return (smaller dividends go unseen until a file with returns or previous "
            "closes is loaded)",
        ),
        Check(
            "return_matches_closes", "warning",
            pl.when(comparable).then(shortfall.clip(lower_bound=0)), quality.daily_bar_tolerance,
            "the vendor's return is {:.1%} away from that of the closes",
        ),
        Check(
            "missing_days", "warning", pl.col("missing_days"), 0,
            "trading days with no data since the day before (a share's suspension, "
            "an index's gap): {:.0f}",
        ),
        Check(
            "weekday", "warning", pl.col("trade_date").dt.weekday() > 5, 0,
            "the date is a Saturday or Sunday",
        ),
    ]  # fmt: skip
