"""Daily price limits. ST status is unknown, so a symbol gets the widest limit of its board."""

from datetime import date
from typing import NamedTuple

import polars as pl

from tickvar.market.symbols import is_fund, is_index, tick_size

LIMITS_BEGAN = date(1996, 12, 16)
WIDEST_LIMIT = 0.30
_CHINEXT_REFORM = date(2020, 8, 24)
_MAIN_BOARD_REFORM = date(2023, 4, 10)
# Bonds and other instruments that are neither share nor fund are quoted to a tenth of a fen.
_FINEST_TICK = 0.001


class _Board(NamedTuple):
    """The limit before and from `reformed`, when a listing's days with no limit rose to five."""

    limit_before: float | None
    limit_after: float | None
    reformed: date = date.max


def _board(symbol: str) -> _Board:
    code, market = symbol.split(".")
    if is_index(symbol):
        return _Board(None, None)
    if is_fund(symbol):
        # Funds that track STAR or ChiNext move 20%, and their codes do not tell.
        return _Board(0.10, 0.20, _CHINEXT_REFORM)
    if market == "BJ":
        return _Board(0.30, 0.30)
    if market == "SH" and code.startswith(("688", "689")):
        return _Board(0.20, 0.20, date.min)
    if market == "SZ" and code.startswith("30"):
        return _Board(0.10, 0.20, _CHINEXT_REFORM)
    if code.startswith(("60", "900") if market == "SH" else ("00", "20")):
        return _Board(0.10, 0.10, _MAIN_BOARD_REFORM)
    return _Board(None, None)


def with_limits(days: pl.DataFrame) -> pl.DataFrame:
    """Adds `tick` (null for an index), `limit` (null if none) and `free_days` to symbol-days.

    `free_days` is how many of a new listing's first days would have no limit.
    """
    rules = []
    for symbol in days["symbol"].unique():
        board, tick = _board(symbol), tick_size(symbol)
        rules.append((symbol, _FINEST_TICK if tick and not board.limit_after else tick, *board))
    columns = {"symbol": pl.String, "tick": pl.Float64, "before": pl.Float64, "after": pl.Float64}
    boards = pl.DataFrame(rules, schema=columns | {"reformed": pl.Date}, orient="row")
    day = pl.col("trade_date")
    reformed = day >= pl.col("reformed")
    return (
        days.join(boards, on="symbol", how="left", maintain_order="left")
        .with_columns(
            limit=pl.when(reformed).then("after").when(day >= LIMITS_BEGAN).then("before"),
            free_days=pl.when(reformed).then(5).otherwise(1),
        )
        .drop("before", "after", "reformed")
    )


def index_limit() -> pl.Expr:
    """An index has no limit, but cannot outrun its members'. Null before there were limits."""
    day = pl.col("trade_date")
    return (
        pl.when(pl.col("symbol").str.ends_with(".BJ"))
        .then(WIDEST_LIMIT)
        .when(day >= _CHINEXT_REFORM)
        .then(0.20)
        .when(day >= LIMITS_BEGAN)
        .then(0.10)
    )


def limit_price(reference: pl.Expr, move: pl.Expr) -> pl.Expr:
    """The reference price moved by a signed fraction, rounded half up to the `tick`."""
    tick = pl.col("tick")
    # The small term keeps floating point from deciding an exact half.
    return (reference * (1 + move) / tick + 0.5 + 1e-6).floor() * tick


def above_limit(price: pl.Expr, reference: pl.Expr) -> pl.Expr:
    """How far a price lies above the upper limit, as a fraction of the reference; else 0."""
    return _excess(price - limit_price(reference, pl.col("limit")), reference)


def below_limit(price: pl.Expr, reference: pl.Expr) -> pl.Expr:
    """How far a price lies below the lower limit, as a fraction of the reference; else 0."""
    return _excess(limit_price(reference, -pl.col("limit")) - price, reference)


def _excess(distance: pl.Expr, reference: pl.Expr) -> pl.Expr:
    # A reference that was worked out from a rounded return can move the limit by one tick.
    return ((distance - 1.001 * pl.col("tick")) / reference).clip(lower_bound=0)


def wider_than_band(high: pl.Expr, low: pl.Expr) -> pl.Expr:
    """How far a day's range exceeds what any reference price would allow, as a fraction."""
    limit = pl.col("limit")
    return above_limit(high, (low + pl.col("tick")) / (1 - limit))


def at_limit(price: pl.Expr, reference: pl.Expr, exact: pl.Expr) -> pl.Expr:
    """Whether a price stands at the board's limit, or at a narrower one of 10% or 5%.

    Where the prices are not `exact` (adjusted ones), the limit's rounding cannot be redone.
    """
    limit = pl.col("limit")
    slack = pl.when(exact).then(0.51 * pl.col("tick")).otherwise(0.003 * reference + pl.col("tick"))
    return pl.any_horizontal(
        (price - limit_price(reference, sign * limit.clip(upper_bound=width))).abs() <= slack
        for width in (WIDEST_LIMIT, 0.10, 0.05)
        for sign in (1, -1)
    ).fill_null(False)


def off_grid(price: pl.Expr) -> pl.Expr:
    """Whether a price is no multiple of `tick`, allowing for storage in single precision."""
    ticks = price / pl.col("tick")
    return (ticks - ticks.round()).abs() > 0.01 + 1e-7 * ticks
