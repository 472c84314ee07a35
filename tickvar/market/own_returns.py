"""The returns that the rules for shares would get wrong: of options, yields and coupon days.

Each function takes the days of `returns.with_returns`, and replaces what it gave for one kind.
"""

from itertools import pairwise

import polars as pl

from tickvar.market.instruments import coupon_steps
from tickvar.market.limits import has_kind, is_kind
from tickvar.market.returns import SYMBOL_DAY, previous

# The log return of a price that falls to zero. Its simple return rounds to -100% exactly.
TOTAL_LOSS = -40.0
_FACE_VALUE = 100


def with_own_returns(days: pl.DataFrame, securities: pl.DataFrame | None) -> pl.DataFrame:
    """`securities` may have each symbol's `coupon_schedule`."""
    if has_kind(days, "option"):
        days = _with_option_returns(days)
    if has_kind(days, "yield"):
        days = _with_yield_changes(days)
    if has_kind(days, "convertible") and securities is not None and "coupon_schedule" in securities:
        days = _with_coupons(days, securities)
    return days


def _with_option_returns(days: pl.DataFrame) -> pl.DataFrame:
    """The return of one contract's value: its settlement, or else its close, times its multiplier.

    On the fund's ex-date the multiplier rises and the price falls to match. A file with no
    multipliers shows this only in the previous settlement that it states.
    """
    mark, settled = pl.coalesce("settlement", "close"), pl.col("settlement").is_not_null()
    units = (pl.col("multiplier") / previous("multiplier")).fill_null(1.0)
    own = pl.when("follows").then(previous(mark) / units)
    by_settlement = settled | previous(settled).fill_null(False)
    stated = pl.when(by_settlement).then("previous_settlement").otherwise("vendor_previous_close")
    reference = pl.when(units != 1).then(pl.coalesce(own, stated)).otherwise(stated.fill_null(own))
    growth = pl.when(reference > 0).then(mark / reference).when(mark == reference).then(1.0)
    source = (
        pl.when(by_settlement)
        .then(pl.lit("settlements"))
        .when((units == 1) & stated.is_not_null())
        .then(pl.lit("previous_close"))
        .otherwise(pl.lit("closes"))
    )
    log_return = (
        pl.when((growth >= 0) & ~pl.col("stale")).then(growth).log().clip(lower_bound=TOTAL_LOSS)
    )
    return _replaced(days, is_kind("option"), log_return, reference, source)


def _with_yield_changes(days: pl.DataFrame) -> pl.DataFrame:
    """A yield moves by differences. A change over a missing trading day is no one day's."""
    reference = pl.when(pl.col("follows") & (pl.col("missing_days") == 0)).then(previous("close"))
    change = (pl.col("close") - reference).round(12)
    return _replaced(days, is_kind("yield"), change, reference, pl.lit("closes"))


def _with_coupons(days: pl.DataFrame, securities: pl.DataFrame) -> pl.DataFrame:
    """Takes a coupon off the previous close, as the exchanges do, where a file has closes alone."""
    schedules = securities.select("symbol", "coupon_schedule").drop_nulls().rows()
    coupons = pl.DataFrame(
        [
            (symbol, paid_on, _FACE_VALUE * rate)
            for symbol, steps in ((symbol, coupon_steps(text)) for symbol, text in schedules)
            for (_, rate), (paid_on, _) in pairwise(steps)
        ],
        schema={"symbol": pl.String, "trade_date": pl.Date, "coupon": pl.Float64},
        orient="row",
    ).sort(SYMBOL_DAY)
    latest = days.select(SYMBOL_DAY).join_asof(
        coupons.with_columns(paid_on="trade_date"),
        on="trade_date",
        by="symbol",
        check_sortedness=False,
    )
    due = pl.lit(latest["paid_on"]) > previous("trade_date")
    reference = previous("close") - pl.lit(latest["coupon"])
    blind = is_kind("convertible") & due & (pl.col("return_source") == "closes")
    return _replaced(days, blind, (pl.col("close") / reference).log(), reference, pl.lit("closes"))


def _replaced(
    days: pl.DataFrame, rows: pl.Expr, log_return: pl.Expr, reference: pl.Expr, source: pl.Expr
) -> pl.DataFrame:
    days = days.with_columns(own_return=log_return, own_rows=rows)
    move = pl.col("own_return")
    figures = {
        "log_return": move,
        "growth": move.exp(),
        "previous_close": pl.when(move.is_not_null()).then(reference),
        "return_source": pl.when(move.is_not_null()).then(source),
    }
    return days.with_columns(
        pl.when("own_rows").then(value).otherwise(name).alias(name)
        for name, value in figures.items()
    ).drop("own_return", "own_rows")
