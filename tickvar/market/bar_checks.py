"""The checks of daily bars. Each observes one number a day, which passes up to its threshold.

They read the frame of `days.daily_days`. A check that does not apply to a day observes null. An
error is for faults that would reach a model.
"""

from dataclasses import replace
from itertools import chain

import polars as pl

from tickvar.market.check import Check
from tickvar.market.contract_checks import contract_checks
from tickvar.market.days import FILLED_DAYS
from tickvar.market.instruments import LIMITS_BEGAN
from tickvar.market.limits import (
    WIDEST_LIMIT,
    above_limit,
    below_limit,
    index_limit,
    is_kind,
    of_currency,
    of_kind,
    of_venue,
    off_grid,
    out_of_bounds,
    wider_than_band,
)
from tickvar.market.returns import STATED_SOURCES, has_own_reference, previous
from tickvar.market.venue_checks import venue_checks
from tickvar.market.venues import (
    COMMODITIES,
    CURRENCIES,
    HONG_KONG,
    INTERBANK,
    MAINLAND,
    OFF_EXCHANGE,
    YIELDS,
)
from tickvar.settings.quality import Quality

# Rounded adjusted prices put a day at its limit this far past it.
_ADJUSTED_ROUNDING = 0.005
# A volatility is impossible when the moves of more than half of so many days are.
_MOVE_DAYS = 20
# Hong Kong's close follows the quotes, so a thin share's can lie this far from any trade. So can
# a thin commodity future's, where a vendor gives the settlement price as its close.
_NOMINAL_CLOSE = 0.05
_STANDING = (CURRENCIES, OFF_EXCHANGE)
IMPOSSIBLE_PRICE = (
    "a price of {:.3f} is impossible for this kind of instrument: check the file's symbol and units"
)
_SUBTRACTED = "dividends were subtracted from the prices (forward adjustment, 前复权)"
_REMEDY = "load prices that are unadjusted or adjusted by a factor, or add turnover and volume"


def daily_checks(quality: Quality) -> list[Check]:
    """Every check of a daily bar, with its threshold from the settings."""
    groups = [_daily_bars(quality), _bar_limits(quality), _returns(quality), _series()]
    groups += (_kind(), contract_checks(quality), venue_checks())
    return [replace(check, kind="daily") for check in chain(*groups)]


def index_width(high: pl.Expr, low: pl.Expr) -> pl.Expr:
    """How far an index's range exceeds what any previous close would allow."""
    return high / low * (1 - index_limit()) - (1 + index_limit())


def _daily_bars(quality: Quality) -> list[Check]:
    """For a vendor's bar. A derived one was judged by its rows."""
    close, gain = pl.col("vendor_close"), pl.col("vendor_return")
    given = pl.col("vendor_path").is_not_null()
    high, low = pl.col("vendor_high"), pl.col("vendor_low")

    def outside(price: pl.Expr) -> pl.Expr:
        excess = pl.max_horizontal(price / high, low / price, low / high) - 1
        return pl.when(close.fill_null(1) > 0).then(excess.clip(lower_bound=0))

    # An option may end worthless, and a yield has checks of its own.
    may_be_zero = is_kind("option", "yield")
    positive = (close > 0) | is_kind("yield") | (may_be_zero & (close == 0))
    sound = (close.is_finite() & positive).fill_null(True) & (
        may_be_zero | (gain.is_finite() & (gain > -1))
    ).fill_null(True)
    odd = pl.col("unsound_fields") + (pl.col("vendor_volume") < 0).fill_null(False)
    nominal = of_venue(HONG_KONG, COMMODITIES) & (outside(close) <= _NOMINAL_CLOSE)
    # Two sources of a rate differ by what it moved between their hours.
    distance = pl.col("vendor_distance")
    other_hours = (distance <= of_currency("wide_move")).fill_null(False)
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
            "bar_close_in_range", "error", outside(close) * ~nominal,
            quality.close_outside_range, "the daily close lies {:.1%} outside the high and low",
        ),
        Check(
            "bar_range", "warning",
            pl.max_horizontal(outside(pl.col("vendor_open")), outside(close)),
            quality.range_tolerance, "the daily open or close lies {:.2%} outside the high and low",
        ),
        Check(
            "bar_tick_grid", "warning",
            pl.when(pl.col("vendor_basis") == "raw").then(off_grid("vendor_close")),
            0, "the daily close is off the tick grid, in a file of raw prices",
        ),
        Check(
            "bar_repeated", "error", pl.col("repeat_distance"), 0,
            "one file has this day twice, with closes {:.2%} apart",
        ),
        Check(
            "bar_vendors", "warning", distance * ~other_hours, quality.vendor_tolerance,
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

    width = pl.when(index).then(index_width(high, low)).otherwise(wider_than_band(high, low))
    either = pl.max_horizontal(above(high), below(low))
    close_past = pl.max_horizontal(above(close), below(close), 0) > 0
    # One bad close must not condemn the day after it too.
    sound_before = pl.col("trusted") & ~previous(close_past)
    # With only closes to go by, a share's close past the limit may be a corporate action.
    proven = (
        pl.when(pl.col("return_source").is_in(STATED_SOURCES))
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
    used, mainland = pl.col("log_return").is_not_null(), of_venue(MAINLAND)
    move = pl.col("growth") - 1
    index = pl.col("price_basis") == "index"
    bounded = pl.col("limit").is_not_null() | (index & (pl.col("trade_date") >= LIMITS_BEGAN))
    # An index has no limit of its own, but most of its members have 10%.
    limits = move.abs() / pl.col("limit").fill_null(0.10)
    from_vendor = pl.col("return_source").is_in(STATED_SOURCES)
    calm_before = previous(limits).fill_null(0) <= quality.impossible_move_limits
    provable = (from_vendor | calm_before) & pl.col("limits_apply")
    widest = pl.when(index).then(index_limit()).fill_null(WIDEST_LIMIT)
    past = pl.col("past_limit").fill_null((move.abs() - widest).clip(lower_bound=0))
    listing = (pl.col("listed_days") < pl.col("free_days")).fill_null(False)
    limited = mainland & ~is_kind("option") & (bounded | ~is_kind("convertible"))
    # A dividend makes the true return exceed that of the closes; nothing makes it fall short.
    by_closes = pl.col("close") / previous("close") - 1
    comparable = (
        from_vendor
        & ~has_own_reference()
        & (pl.col("missing_days") == 0)
        & pl.col("follows")
        & (pl.col("price_basis") == previous("price_basis"))
    )
    shortfall = pl.when(index).then((by_closes - move).abs()).otherwise(by_closes - move)
    # A rate or a fund's value stands over a few days with none, and may be of any day.
    missing = pl.col("unaccounted")
    standing = pl.any_horizontal(of_venue(v) & (missing <= v.stands) for v in _STANDING)
    return [
        Check(
            "impossible_move", "error", pl.when(used & bounded & provable).then(limits),
            quality.impossible_move_limits, "the day's return is {:.1f} times the price limit",
        ),
        Check(
            "daily_move", "warning",
            pl.when(limited & used & ~pl.col("unexplained") & ~listing).then(past),
            _ADJUSTED_ROUNDING,
            "the day's return goes {:.1%} past the usual limit, and is used as it is",
        ),
        Check(
            "corporate_action", "warning",
            pl.when(~mainland).then(None)
            .when("corporate_action").then(move.abs()).when(used).then(0), 0,
            "a move of {:.1%}, well past the limit, is taken for a corporate action and not used "
            "as a return (smaller dividends go unseen until a file with returns or previous "
            "closes is loaded)",
        ),
        Check(
            "reopening_move", "warning",
            pl.when(~mainland).then(None)
            .when("unexplained").then(move.abs()).when(used & pl.col("unbounded")).then(0), 0,
            "a move of {:.1%} on reopening or listing is counted as a return, though the closes "
            "alone cannot rule out a corporate action (a file with returns or previous closes can)",
        ),
        Check(
            "return_matches_closes", "warning",
            pl.when(comparable).then(shortfall.clip(lower_bound=0)), quality.daily_bar_tolerance,
            "the vendor's return is {:.1%} away from that of the closes",
        ),
        Check(
            "missing_days", "warning", missing * ~standing, 0,
            "trading days with no data since the day before (a share's suspension, "
            "an index's gap): {:.0f}",
        ),
        Check(
            "weekday", "warning",
            pl.when(~of_venue(*_STANDING, YIELDS, INTERBANK))
            .then(pl.col("trade_date").dt.weekday() > 5), 0,
            "the date is a Saturday or Sunday",
        ),
    ]  # fmt: skip


def _series() -> list[Check]:
    """A vendor's bar against those before it."""
    given = pl.when(pl.col("vendor_path").is_not_null())
    adjustment = pl.col("adjustment")
    return [
        Check(
            "bar_stale", "error", given.then("stale"), 0,
            "the daily bar is a copy of the one before, down to its volume or its return",
        ),
        Check(
            "bar_unchanged", "warning", given.then(pl.when(~of_venue(*_STANDING)).then("repeats")),
            FILLED_DAYS - 1,
            "the prices have stood for {:.0f} days or more, which count as returns of zero: if "
            "they fill in a suspension, load a file with volumes",
        ),
        Check(
            "columns_disagree", "warning", given.then("contradicted"), 0,
            "the vendor's previous close, return or adjusted close is on another basis than its "
            "prices, so the return is that of the closes",
        ),
        Check(
            "subtracted_dividends", "warning", given.then(adjustment.eq_missing("subtracted")), 0,
            f"{_SUBTRACTED}, which inflates the return, and no turnover yet shows by how much: "
            f"{_REMEDY}",
        ),
        Check(
            "subtracted_unusable", "error", given.then(adjustment.eq_missing("unusable")), 0,
            f"{_SUBTRACTED} until they came near zero, so their returns mean nothing: {_REMEDY}",
        ),
    ]  # fmt: skip


def _kind() -> list[Check]:
    """A vendor's prices and any day's moves, against the bounds of `instruments.KINDS`."""
    # A known currency has closer bounds of its own.
    judged = pl.col("adjustment").is_null() & of_currency("lowest").is_null()
    price = pl.when(judged).then(pl.coalesce("settlement", "vendor_close"))
    impossible = out_of_bounds(price, adjusted=pl.lit(True))
    # Adjusted prices that were rounded to the tick look raw, so this much is no proof.
    as_traded = out_of_bounds(price, adjusted=pl.col("vendor_basis") != "raw")
    size = (pl.col("growth") - 1).abs()
    odd = (size > 1e-12) & ~size.is_between(of_kind("least_move"), of_kind("most_move"))
    odd = (odd & ~pl.col("adjustment").eq_missing("unusable")).fill_null(False)
    seasoned = previous("trade_date", _MOVE_DAYS - 1).is_not_null()
    return [
        Check("bar_price_level", "error", impossible, 0, IMPOSSIBLE_PRICE),
        Check(
            "bar_price_unadjusted", "warning", as_traded - impossible, 0,
            "no instrument of this kind trades at {:.3f}: unless the prices are adjusted, check "
            "the file's units",
        ),
        Check(
            "volatility", "error",
            pl.when(seasoned).then(odd.cast(pl.Int32).rolling_sum(_MOVE_DAYS)), _MOVE_DAYS // 2,
            "{:.0f} of the last 20 daily moves are too small or too large for this kind of "
            "instrument: check the file's symbol and units",
        ),
    ]  # fmt: skip
