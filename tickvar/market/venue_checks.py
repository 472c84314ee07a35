"""The checks of daily bars that only Hong Kong, exchange rates or funds' values need."""

from dataclasses import replace

import polars as pl

from tickvar.market import currencies
from tickvar.market.check import Check
from tickvar.market.limits import of_currency, of_venue
from tickvar.market.returns import previous, unchanged
from tickvar.market.venues import CURRENCIES, HONG_KONG, OFF_EXCHANGE

# Moves that are rare even with no limit: of a Hong Kong share, and of an index or a fund.
_LARGE_FOR_A_SHARE, _LARGE_FOR_A_BASKET = 0.30, 0.15
# No rate has moved by so many of its currency's wide moves in a day.
_IMPOSSIBLE_WIDE_MOVES = 2.5


def venue_checks() -> list[Check]:
    return [*_unlimited(), *(replace(check, only=("currency",)) for check in _rates())]


def _unlimited() -> list[Check]:
    """For prices that have no limit to be held to."""
    unlimited, used = of_venue(HONG_KONG, OFF_EXCHANGE), pl.col("log_return").is_not_null()
    size, kind = (pl.col("growth") - 1).abs(), pl.col("instrument_kind")
    large = size > pl.when(kind == "share").then(_LARGE_FOR_A_SHARE).otherwise(_LARGE_FOR_A_BASKET)
    untraded = (pl.col("vendor_volume") == 0) & (pl.col("vendor_high") == pl.col("vendor_low"))
    return [
        Check(
            "changed_units", "warning",
            pl.when(unlimited & (used | pl.col("corporate_action")))
            .then(size * pl.col("corporate_action")), 0,
            "a move of {:.1%} is taken for a split or a consolidation and not used as a return (a "
            "file of adjusted prices or of factors would give the day's return)",
        ),
        Check(
            "large_move", "warning",
            pl.when(unlimited & used).then(size * (large | pl.col("unexplained"))), 0,
            "a move of {:.1%} is counted as a return, since no price limit applies: if it is a "
            "payout or a split, load a file that is adjusted for it",
        ),
        Check(
            "price_without_volume", "warning",
            pl.when(of_venue(HONG_KONG) & (kind != "index")).then(untraded), 0,
            "the price moved with no volume on a full session, so part of the day's true move may "
            "be in the next day's return",
        ),
        Check(
            "doubtful_payout", "warning", pl.col("doubtful_payout"), 0,
            "after days with no value, the unit value is {:.2%} lower than the stated growth "
            "gives, which is counted as a loss though it may be a payout",
        ),
    ]  # fmt: skip


def _rates() -> list[Check]:
    """A rate is yuan for one unit of its currency."""
    close = pl.when(pl.col("vendor_close") > 0).then("vendor_close")
    early = pl.when(pl.col("trade_date") < currencies.YUAN_STRONGER)
    highest = early.then(of_currency("highest_before")).fill_null(of_currency("highest"))

    def possible(rate: pl.Expr) -> pl.Expr:
        return (rate >= of_currency("lowest")) & (rate <= highest)

    wrong = ~possible(close)
    inverted = wrong & possible(1 / close)
    per_hundred = wrong & ~inverted & possible(close / 100)
    size = (pl.col("growth") - 1).abs()
    wide_move = of_currency("wide_move").fill_null(currencies.WIDE_MOVE)
    wide_moves = size / (wide_move * (1 + pl.col("missing_days")).sqrt())
    impossible = wide_moves > _IMPOSSIBLE_WIDE_MOVES
    # One bad rate must not condemn the day after it too.
    judged = of_venue(CURRENCIES) & ~(wrong | previous(wrong | impossible)).fill_null(False)
    # Files of one day each have no day in common either, and are taken for one source.
    joined = ~unchanged("series") & previous(unchanged("series"))
    bridged = pl.col("bridge_from").eq_missing(previous("trade_date"))
    return [
        Check(
            "rate_inverted", "error", close * inverted, 0,
            "a rate of {:.4f} is quoted the other way round: give yuan for one unit",
        ),
        Check(
            "rate_per_hundred", "error", close * per_hundred, 0,
            "a rate of {:.4f} is for 100 units: give yuan for one unit",
        ),
        Check(
            "rate_level", "error", close * (wrong & ~inverted & ~per_hundred), 0,
            "a rate of {:.4f} is impossible for this currency: check the file's symbol and units",
        ),
        Check(
            "rate_jump", "error", pl.when(judged).then(size * impossible), 0,
            "the rate jumps by {:.1%}, which is far more than this currency moves in a day",
        ),
        Check(
            "rate_move", "warning", pl.when(judged).then(size * (~impossible & (wide_moves > 1))),
            0, "the rate moves by {:.1%}, which is rare for this currency, and is used as it is",
        ),
        Check(
            "rate_sources", "warning",
            pl.when(judged & (pl.col("return_source") == "closes")).then(joined & ~bridged), 0,
            "two files of the rate meet here with no day in common, so any gap between their "
            "sources is in the day's move",
        ),
    ]  # fmt: skip
