"""The trading day. Times are seconds after midnight, exchange time."""

from datetime import date

import polars as pl

from tickvar.market.contract_codes import FUTURES_MARKET
from tickvar.market.symbols import is_fund

OPENING_AUCTION = 9 * 3600 + 25 * 60
MORNING = (9 * 3600 + 30 * 60, 11 * 3600 + 30 * 60)
AFTERNOON = (13 * 3600, 15 * 3600)
CLOSING_AUCTION = 14 * 3600 + 57 * 60
AFTER_HOURS = (15 * 3600 + 5 * 60, 15 * 3600 + 30 * 60)
# From the opening auction to the close, in the longest hours that index futures have had.
_FUTURES_DAY = (9 * 3600 + 10 * 60, 15 * 3600 + 15 * 60)
# Real files print up to a few seconds after each bell.
LATE_PRINT_SECONDS = 60
TRADING_SECONDS = 4 * 3600
# 09:30, 09:31 ... 11:30, 13:01 ... 15:00.
MINUTE_POINTS = 241

# The values of `trades.phase`.
PHASES = ("opening_auction", "continuous", "closing_auction", "after_hours", "outside")

# The circuit breaker ended these days early; no calendar library knows.
EARLY_CLOSES = {date(2016, 1, 4): 13 * 3600 + 34 * 60, date(2016, 1, 7): 10 * 3600}


def closing_auction_since(symbol: str) -> date:
    """The first day on which the symbol's continuous trading stopped at 14:57."""
    if symbol.endswith(f".{FUTURES_MARKET}"):
        return date.max
    if symbol.endswith(".SH"):
        return date(2026, 7, 6) if is_fund(symbol) else date(2018, 8, 20)
    return date(2006, 7, 1)


def has_closing_auction(symbol: str, day: date) -> bool:
    """Whether continuous trading stops at 14:57."""
    return day >= closing_auction_since(symbol)


def seconds_of_day(stamp: pl.Expr) -> pl.Expr:
    return stamp.dt.time().cast(pl.Int64) / 1e9


def trading_seconds(stamp: pl.Expr) -> pl.Expr:
    """Seconds of trading since 09:30: the clock stands still at lunch and outside the day."""
    second = seconds_of_day(stamp)
    return second.clip(*MORNING) - MORNING[0] + second.clip(*AFTERNOON) - AFTERNOON[0]


def seconds_to_close(stamp: pl.Expr) -> pl.Expr:
    """Trading seconds from a stamp to the end of its day; 0 at or after the end."""
    bell = stamp.dt.date().replace_strict(EARLY_CLOSES, default=AFTERNOON[1], return_dtype=pl.Int64)
    close = stamp.dt.truncate("1d") + pl.duration(seconds=bell)
    return (trading_seconds(close) - trading_seconds(stamp)).clip(lower_bound=0)


def phase_of() -> pl.Expr:
    """The phase of each row, from the columns `symbol`, `trade_date` and `traded_at`.

    A print up to a minute after a bell belongs to the phase that the bell ended. Futures have no
    closing auction, and their trades of before 2016 outside the shares' hours are `after_hours`.
    """
    symbol, day = pl.col("symbol").cast(pl.String), pl.col("trade_date")
    since = (
        pl.when(~symbol.str.ends_with(".SH"))
        .then(closing_auction_since("000001.SZ"))
        .when(symbol.str.starts_with("5"))
        .then(closing_auction_since("510300.SH"))
        .otherwise(closing_auction_since("600000.SH"))
    )
    second = (pl.col("traded_at") - day.cast(pl.Datetime("us"))).dt.total_seconds()

    def within(start: int, bell: int) -> pl.Expr:
        return second.is_between(start, bell + LATE_PRINT_SECONDS, closed="left")

    def phase(name: str) -> pl.Expr:
        return pl.lit(name, dtype=pl.Enum(PHASES))

    future = symbol.str.ends_with(f".{FUTURES_MARKET}")
    return (
        pl.when(
            ~future & within(CLOSING_AUCTION + LATE_PRINT_SECONDS, AFTERNOON[1]) & (day >= since)
        )
        .then(phase("closing_auction"))
        .when(within(*MORNING) | within(*AFTERNOON))
        .then(phase("continuous"))
        .when(second.is_between(OPENING_AUCTION - LATE_PRINT_SECONDS, MORNING[0], closed="left"))
        .then(phase("opening_auction"))
        .when(future & within(*_FUTURES_DAY) & ~second.is_between(MORNING[1], AFTERNOON[0]))
        .then(phase("after_hours"))
        .when(within(*AFTER_HOURS))
        .then(phase("after_hours"))
        .otherwise(phase("outside"))
        .alias("phase")
    )
