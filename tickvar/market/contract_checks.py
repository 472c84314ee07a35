"""The checks of daily bars that only futures, options or yields need."""

from dataclasses import replace

import polars as pl

from tickvar.market.check import Check
from tickvar.market.instruments import FUTURES
from tickvar.market.limits import is_kind, of_kind
from tickvar.market.returns import previous
from tickvar.settings.quality import Quality

# An adjustment keeps an option's strike times its multiplier, but for rounding.
_NOTIONAL_ROUNDING = 0.01
# No yield in yuan has been outside these, and one in the wrong unit is a hundred times out.
_SMALLEST_YIELD, _LARGEST_YIELD = 0.001, 0.5
# A day's change in basis points, for terms of a year or more. In 2006-22 the largest was 35.
_RARE_CHANGE, _IMPOSSIBLE_CHANGE = 40, 90
# Shorter terms follow the money market, and the three-month yield has moved by 162 in a day.
_SHORT_TERM_REACH = 3


def contract_checks(quality: Quality) -> list[Check]:
    groups = {
        (*FUTURES, "option"): _contracts(),
        FUTURES: _settlements(quality),
        ("treasury_future", "commodity_future"): _moves(),
        ("option",): _options(),
        ("yield",): _yields(),
    }
    return [replace(check, only=kinds) for kinds, checks in groups.items() for check in checks]


def _contracts() -> list[Check]:
    day, expiry, settlement = pl.col("trade_date"), pl.col("coded_expiry"), pl.col("settlement")
    # Only a holiday moves the expiry, and then to the first day after it.
    expired = (day > expiry) & ((previous(day) >= expiry) | (day > expiry + pl.duration(days=12)))
    # Whole files of other contracts come without settlements, and the file's note says so once.
    expected = is_kind("future") | previous(settlement).is_not_null()
    return [
        Check(
            "settlement_missing", "warning", pl.when(expected).then(settlement.is_null()), 0,
            "the contract has no settlement price, so its close stands in for it",
        ),
        Check(
            "after_expiry", "error", pl.when(expiry.is_not_null()).then(expired.fill_null(False)),
            0, "the contract had expired: its code or the date is wrong",
        ),
    ]  # fmt: skip


def _settlements(quality: Quality) -> list[Check]:
    """Accounts are marked at the settlement price, which on CFFEX is the last hour's mean."""
    settlement, stated = pl.col("settlement"), pl.col("previous_settlement")
    # On its last day a contract settles at the index, wherever it traded itself.
    ordinary = (pl.col("trade_date") < pl.col("coded_expiry")) & pl.col("volume").fill_null(1).gt(0)
    outside = pl.max_horizontal(settlement / pl.col("high"), pl.col("low") / settlement) - 1
    past = pl.when(pl.col("return_source") == "settlements").then("past_limit")
    return [
        Check(
            "settlement_in_range", "error", pl.when(ordinary).then(outside.clip(lower_bound=0)),
            quality.close_outside_range, "the settlement lies {:.1%} outside the high and low",
        ),
        Check(
            "settlement_limit", "error", pl.when("limits_apply").then(past), 0,
            "the settlement lies {:.1%} outside the limit from the one before",
        ),
        Check(
            "settlement_chain", "warning",
            pl.when(_linked()).then((stated / previous(settlement) - 1).abs()),
            quality.vendor_tolerance,
            "the previous settlement differs by {:.2%} from that of the day before",
        ),
    ]  # fmt: skip


def _moves() -> list[Check]:
    """The exchanges change these futures' limits by notice, so wide bounds stand in for them."""
    size = (pl.col("growth") - 1).abs()
    wide_moves = pl.col("growth").log().abs() / (of_kind("most_move") * _root_of_days())
    impossible = wide_moves > 2
    # One bad price must not condemn the day after it too.
    judged = pl.when(~previous(impossible).fill_null(False))
    return [
        Check(
            "contract_jump", "error", judged.then(size * impossible), 0,
            "the price jumps by {:.1%}, which is far past any limit that this contract has had",
        ),
        Check(
            "contract_move", "warning", judged.then(size * (~impossible & (wide_moves > 1))), 0,
            "the price moves by {:.1%}, which is past this contract's usual limit, and is used as "
            "it is",
        ),
    ]  # fmt: skip


def _options() -> list[Check]:
    """An option's price may move by any factor, so only its terms are checked."""
    notional = pl.col("strike") * pl.col("multiplier")
    change = (notional / previous(notional) - 1).abs()
    judged = ~previous(change > _NOTIONAL_ROUNDING).fill_null(False)
    step = (pl.col("previous_settlement") - previous("settlement")).abs()
    unstated = _linked() & pl.col("multiplier").is_null()
    return [
        Check(
            "option_terms", "error", pl.when(judged).then(change), _NOTIONAL_ROUNDING,
            "the strike times the multiplier changes by {:.1%}, which no adjustment does",
        ),
        Check(
            "option_adjusted", "warning", pl.when(unstated).then(step > 1.5 * pl.col("tick")), 0,
            "the previous settlement shows that the contract was adjusted, so the strike and the "
            "multiplier in a table of securities hold on only one side of this day: load bars that "
            "state both for each day",
        ),
    ]  # fmt: skip


def _yields() -> list[Check]:
    level = pl.col("vendor_close")
    wrong = ~level.abs().is_between(_SMALLEST_YIELD, _LARGEST_YIELD)
    short = pl.col("symbol").str.contains(r"-([1-9]|1[01])M\.YLD$")
    change = 1e4 * (level - previous(level)).abs()
    size = change / (pl.when(short).then(_SHORT_TERM_REACH).otherwise(1) * _root_of_days())
    impossible = size > _IMPOSSIBLE_CHANGE
    judged = pl.when(~(wrong | previous(wrong | impossible).fill_null(False)))
    return [
        Check(
            "yield_missing", "error", level.is_null(), 0,
            "the curve has no yield for this term, though it has on other days",
        ),
        Check(
            "yield_level", "error", wrong, 0,
            "the yield is under 0.1% or over 50%: check whether it is in per cent or a fraction",
        ),
        Check(
            "yield_jump", "error", judged.then(change * impossible), 0,
            "the yield jumps by {:.0f} basis points, which is far more than it moves in a day",
        ),
        Check(
            "yield_move", "warning", judged.then(change * (~impossible & (size > _RARE_CHANGE))), 0,
            "the yield moves by {:.0f} basis points, which is rare, and is used as it is",
        ),
    ]  # fmt: skip


def _linked() -> pl.Expr:
    return pl.col("follows") & (pl.col("missing_days") == 0)


def _root_of_days() -> pl.Expr:
    """How much further a series moves over the days since its last bar than in one day."""
    return (1 + pl.col("missing_days")).sqrt()
