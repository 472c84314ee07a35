"""What the holdings of a statement in shares are worth on a day, in yuan."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from tickvar.arrays import Flags, Floats
from tickvar.book.closes import Closes, Marks
from tickvar.market.symbols import is_future
from tickvar.readers.positions.statement import Holding, Statement

# How far two values of one holding can be apart if they are taken at different times of a day.
A_DAYS_MOVE = 0.12
# A value this close to shares times price, with no exchange rate, is in the holding's own currency.
_SAME_VALUE = 0.01


@dataclass(frozen=True, eq=False)
class Sizes:
    """Each holding in `yuan`, with the prices `now`, and `then`, when the statement was made.

    A `stated` holding has the file's own market value, grown by its returns since. Any other has
    its shares times its price. `gaps` are shares times the price then, over the file's value, less
    one; NaN where either is unknown. `moves_left_out` marks returns that the growth lacks.
    """

    yuan: Floats
    now: Marks
    then: Marks
    stated: Flags
    gaps: Floats
    moves_left_out: Flags


def sizes_on(statement: Statement, held: Sequence[Holding], closes: Closes, day: date) -> Sizes:
    """At the last close before the day. Raises NoticeError if a holding has no price.

    A file of a day's close knows its values best, since a vendor's closes may be adjusted.
    """
    now, listed = closes.required([holding.symbol for holding in held], day), statement.held_from
    then = closes.before(now.symbols, listed) if listed and listed < day else now
    shares = np.array([holding.shares for holding in held], dtype=float)
    values = np.copysign(np.array([h.value or None for h in held], dtype=float), shares)
    gaps = shares * then.worth / values - 1
    # A future's price is never adjusted, so a value that is far from it is no notional.
    futures = np.array([is_future(symbol) for symbol in now.symbols], dtype=bool)
    credible = np.where(futures, np.abs(gaps) <= A_DAYS_MOVE, np.isfinite(gaps))
    # Only a valuation sheet is sure to give a foreign holding's value in yuan.
    if statement.form != "valuation sheet":
        b_shares = np.array([holding.kind == "b_share" for holding in held], dtype=bool)
        unconverted = (then.rates != 1) & (np.abs((1 + gaps) / then.rates - 1) < _SAME_VALUE)
        gaps[b_shares | unconverted], credible[b_shares | unconverted] = np.nan, False
    stated = credible & bool(listed and statement.at_close)
    growth, moves_left_out = closes.growth(then, now)
    yuan = np.where(stated, values * growth, shares * now.worth)
    return Sizes(yuan, now, then, stated, gaps, moves_left_out & stated)
