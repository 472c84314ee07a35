"""Daily returns from whatever a source offers, with corporate actions set aside.

Every function here takes rows that are sorted by symbol and date, and reads no later row.
"""

import numpy as np
import polars as pl

from tickvar.market import hong_kong
from tickvar.market.calendar import Calendar
from tickvar.market.instruments import FUTURES
from tickvar.market.limits import above_limit, below_limit, is_kind, of_venue, off_grid
from tickvar.market.reopening import shows_bonus_issue
from tickvar.market.venues import CURRENCIES, HONG_KONG, MAINLAND, OFF_EXCHANGE

SYMBOL_DAY = ["symbol", "trade_date"]
# The values of `return_source` that rest on a reference price which the vendor states.
STATED_SOURCES = ["vendor_return", "previous_close", "settlements"]
# Beyond the rounding of prices, two figures for one return may differ by this much.
_RETURN_ROUNDING = 0.001
# With a fund's unit values alone, a fall of the first size may be a payout. A move by the second
# factor is a change of units.
_MAY_BE_A_PAYOUT, _NEW_FUND_UNITS = 0.10, 1.4


def previous(column: str | pl.Expr, days: int = 1) -> pl.Expr:
    """The value on the symbol's previous day, or so many of its days back."""
    values = pl.col(column) if isinstance(column, str) else column
    return pl.when(pl.col("symbol") == pl.col("symbol").shift(days)).then(values.shift(days))


def unchanged(column: str) -> pl.Expr:
    """Whether a column has a value, and had the same on the symbol's previous day."""
    return (pl.col(column) == previous(column)).fill_null(False)


def has_own_reference() -> pl.Expr:
    """Whether a row's move is no ratio of closes: a contract's and a yield's are not."""
    return is_kind(*FUTURES, "option", "yield")


def run_length(condition: pl.Expr) -> pl.Expr:
    """For how many rows in a row, up to this one, a condition has held."""
    row = pl.int_range(pl.len())
    return row - pl.when(~condition).then(row).forward_fill().fill_null(-1)


def missing_days(days: pl.DataFrame, calendar: Calendar) -> pl.Series:
    """Sessions between each row and the symbol's previous one; 0 for its first.

    They are Hong Kong's for its symbols, and else those of the `calendar`.
    """
    before = days.select(previous("trade_date").fill_null(pl.col("trade_date"))).to_series()
    day, abroad = days["trade_date"], days.select(of_venue(HONG_KONG)).to_series()
    counts = days_between(day.zip_with(abroad, before), day, calendar)
    if abroad.any():
        counts += days_between(before.zip_with(abroad, day), day, hong_kong.sessions())
    return counts.alias("missing_days")


def days_between(earlier: pl.Series, later: pl.Series, calendar: Calendar) -> pl.Series:
    """The trading days that lie strictly between each pair of dates."""
    end = later.to_numpy()
    start = np.minimum(earlier.to_numpy() + 1, end)
    counts = np.zeros(len(end), np.int64)
    apart = np.flatnonzero(start < end)
    # The calendar is slow to load, and a weekend needs none.
    apart = apart[np.busday_count(start[apart], end[apart]) > 0]
    if len(apart):
        start, end = start[apart], end[apart]
        sessions = calendar.between(start.min().item(), end.max().item())
        open_days = np.array(sessions, dtype="datetime64[D]")
        counts[apart] = np.searchsorted(open_days, end) - np.searchsorted(open_days, start)
    return pl.Series(counts)


def with_returns(days: pl.DataFrame, corporate_action_margin: float) -> pl.DataFrame:
    """Adds `log_return`, `previous_close` and `return_source`, and what the checks ask of them.

    That is `growth` (the move, used or not), `past_limit`, `corporate_action`, `unexplained` (the
    move may be one, and is counted) and `contradicted`. The rows have the columns of
    `vendor_bars.merged_bars` and `limits.with_limits`, and:

    - `close` and `price_basis`; `raw_close`, where an unadjusted close is known;
    - `follows`: whether the previous day's close is fit to start this day's return;
    - `factor_step`, where a file of adjustment factors shows an ex-date;
    - `missing_days`, `newly_listed`, and `unbounded`: whether the day may have had no limit;
    - `stale`: whether the bar is a copy of the one before.
    """
    days = _with_contradictions(days)
    growths = _growths()
    days = days.with_columns(growths.values())
    growth, source = pl.col("growth"), pl.col("return_source")
    names = [value.meta.output_name() for value in growths.values()]
    days = days.with_columns(
        growth=pl.coalesce(names),
        return_source=pl.coalesce(
            pl.when(pl.col(column).is_not_null()).then(pl.lit(name))
            for name, column in zip(growths, names, strict=True)
        ),
    ).drop(names)
    marked = pl.coalesce("settlement", "close")
    # Without a price, a nominal one keeps the tick's rounding out of it.
    price = marked.fill_null(100.0)
    days = days.with_columns(
        past_limit=above_limit(price, price / growth) + below_limit(price, price / growth)
    )
    days = _with_corporate_actions(days, corporate_action_margin)
    usable = ~pl.col("corporate_action") & ~pl.col("stale") & (growth > 0)
    given = pl.coalesce("previous_settlement", "vendor_previous_close")
    reference = pl.when((marked / given / growth - 1).abs() < 1e-3).then(given)
    recovered = pl.col("adjustment").eq_missing("recovered") & (source == "previous_close")
    return days.with_columns(
        log_return=pl.when(usable).then(growth.log()),
        # Rounding undoes the last-digit error of dividing by a ratio of two closes.
        previous_close=pl.when(usable).then(reference.fill_null((marked / growth).round(9))),
        return_source=pl.when(usable & recovered)
        .then(pl.lit("turnover"))
        .when(usable)
        .then(source),
    )


def _with_corporate_actions(days: pl.DataFrame, margin: float) -> pl.DataFrame:
    """Of the moves too far to be taken on trust, some are shown to be a `corporate_action`.

    The others are `unexplained`. Each venue has its own signs of both.
    """
    growth, source = pl.col("growth"), pl.col("return_source")
    # Two downloads of adjusted prices need not share a base, so they prove no more than raw ones.
    unproven = (source == "closes") | ((source == "adjusted_close") & ~unchanged("adjusted_series"))
    # In Hong Kong, a vendor's previous close or return may itself be blind to a split.
    as_traded = (pl.col("price_basis") == "raw") & (source != "adjustment_factor")
    blind = as_traded & ((growth * previous("close") / pl.col("close") - 1).abs() < 0.01)
    volume = pl.coalesce("volume", "stated_volume")
    new_units = pl.max_horizontal(growth, 1 / growth) > _NEW_FUND_UNITS
    signs = {
        MAINLAND: (
            unproven & (pl.col("past_limit") > margin) & is_kind("share", "fund"),
            ~pl.col("unbounded") | shows_bonus_issue(),
        ),
        HONG_KONG: (
            (unproven | blind) & (pl.col("price_basis") != "index") & hong_kong.leaps(),
            (as_traded | ~unchanged("series"))
            & hong_kong.shows_new_units(volume / previous(volume)),
        ),
        OFF_EXCHANGE: (unproven & (new_units | (growth < 1 - _MAY_BE_A_PAYOUT)), new_units),
    }
    held = {MAINLAND.name, *days["venue"].unique()}
    signs = {venue: pair for venue, pair in signs.items() if venue.name in held}
    days = days.with_columns(
        far=pl.any_horizontal(of_venue(v) & far for v, (far, _) in signs.items()).fill_null(False),
        shown=pl.any_horizontal(of_venue(v) & sign for v, (_, sign) in signs.items()),
    )
    far, shown = pl.col("far"), pl.col("shown").fill_null(False)
    return days.with_columns(corporate_action=far & shown, unexplained=far & ~shown).drop(
        "far", "shown"
    )


def _growths() -> dict[str, pl.Expr]:
    """One plus the day's return, by each source that it can come from, best first."""
    basis, trusted = pl.col("price_basis"), ~pl.col("contradicted")
    # Hong Kong has closed for a day of typhoon or rain that no calendar knew of.
    whole = pl.col("missing_days") <= of_venue(HONG_KONG).cast(pl.Int64)
    linked = pl.col("follows") & ((basis != "index") | whole)

    def ratio(column: str) -> pl.Expr:
        return pl.when(linked).then(pl.col(column) / previous(column))

    # Where one file takes over from another, only a file that has both days is sure of its base.
    bridge = pl.when(linked & (pl.col("bridge_from") == previous("trade_date"))).then("bridge")
    rebased = (pl.col("rebased") | previous("rebased")).fill_null(False)
    one_base = bridge.is_not_null() & ~rebased
    # A dividend raises the factor. A later download lowers it, for the days before the dividend.
    factor_holds = (
        (basis == "raw")
        & unchanged("price_basis")
        & bridge.is_null()
        & (ratio("adjusted_close") / ratio("close") > 1 - _RETURN_ROUNDING)
    )
    seam = ~unchanged("series") | (pl.col("adjusted_close").is_not_null() & ~one_base)
    marked = pl.coalesce("settlement", "close")
    growths = {
        "settlements": marked
        / pl.coalesce("previous_settlement", pl.when(linked).then(previous("settlement"))),
        "vendor_return": pl.when(trusted).then(1 + pl.col("vendor_return")),
        "previous_close": pl.when(trusted).then(pl.col("close") / pl.col("vendor_previous_close")),
        "adjusted_close": pl.when(~trusted | of_venue(CURRENCIES))
        .then(None)
        .when(unchanged("adjusted_series") | one_base | factor_holds)
        .then(ratio("adjusted_close"))
        .when(seam & rebased)
        .then(bridge),
        "adjustment_factor": pl.when(basis == "raw").then(
            ratio("raw_close") * pl.col("factor_step")
        ),
        # Sources fix a rate at different hours, so the gap between two is no move.
        "closes": pl.when(of_venue(CURRENCIES) & ~unchanged("series") & bridge.is_not_null())
        .then(bridge)
        .when(unchanged("series") | (unchanged("price_basis") & ((basis != "adjusted") | one_base)))
        .then(ratio("close"))
        .otherwise(ratio("raw_close")),
    }
    # Adjusted minute bars come in many small files, of which no two have a day in common.
    derived = pl.col("vendor_close").is_null() & previous(pl.col("vendor_close").is_null())
    growths["closes"] = growths["closes"].fill_null(
        pl.when(derived & unchanged("price_basis")).then(ratio("close"))
    )
    return {name: value.alias(f"by_{name}") for name, value in growths.items()}


def _with_contradictions(days: pl.DataFrame) -> pl.DataFrame:
    """Adds `contradicted`: the vendor's reference is on another basis than its closes.

    One day on which they differ is a dividend. No stock has one day after day, but a fund may.
    """
    close, given, apart = pl.col("close"), pl.col("vendor_previous_close"), pl.col("apart")
    adjusted = pl.col("price_basis") == "adjusted"
    stated = pl.coalesce(
        1 + pl.col("vendor_return"),
        close / given,
        pl.when(unchanged("adjusted_series")).then(
            pl.col("adjusted_close") / previous("adjusted_close")
        ),
    )
    comparable = (
        (unchanged("price_basis") | unchanged("series"))
        & (pl.col("missing_days") == 0)
        & (close > 0)
        & previous((close > 0) & ~pl.col("stale") & ~pl.col("provisional"))
        & ~pl.col("stale")
        & ~has_own_reference()
        & ~of_venue(OFF_EXCHANGE, CURRENCIES)
        & pl.col("adjustment").is_null()
        & previous("adjustment").is_null()
    )
    lowest = pl.min_horizontal(close, "adjusted_close")
    rounding = _RETURN_ROUNDING + 1.01 * pl.col("tick").fill_null(0) / lowest
    difference = stated * previous("close") / close - 1
    days = days.with_columns(
        apart=pl.when(comparable & (difference.abs() > rounding))
        .then(difference.sign())
        .fill_null(0)
    )
    lately = pl.sum_horizontal(previous(apart.abs(), back) for back in range(1, 5))
    # Adjusted prices have no dividends, so a reference on the tick grid is the traded price.
    ticks = given / pl.col("tick")
    whole_ticks = (ticks - ticks.round()).abs() < 1e-6 * ticks.clip(upper_bound=1000)
    raw_reference = adjusted & whole_ticks & pl.col("vendor_return").is_null()
    persistent = (apart == previous(apart)) | (lately >= 2)
    # A symbol's first bar has no day before it, but its range can show the same.
    astray = (
        previous("trade_date").is_null()
        & off_grid("close")
        & ((given > 1.02 * pl.col("high")) | (given < 0.98 * pl.col("low")))
    )
    contradicted = ((apart != 0) & (persistent | (raw_reference & unchanged("series")))) | (
        raw_reference & astray
    )
    return days.with_columns(contradicted=contradicted.fill_null(False)).drop("apart")
