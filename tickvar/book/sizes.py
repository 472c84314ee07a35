"""What the holdings of a statement in shares are worth on a day, in yuan."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from tickvar.arrays import Flags, Floats
from tickvar.book.closes import Closes, Marks
from tickvar.book.valuer import Valuer
from tickvar.market.calendar import Calendar
from tickvar.market.symbols import is_future
from tickvar.market.venues import rate_symbol
from tickvar.messages.notice import Notice, notice, some
from tickvar.positions.protocol import Quote
from tickvar.readers.positions.statement import Holding, Statement

# How far two values of one holding can be apart if they are taken at different times of a day.
A_DAYS_MOVE = 0.12
# A value this close to shares times price times the exchange rate is in yuan already.
_SAME_VALUE = 0.02
# A value that is this many times more or less than the count is worth shows a count in other units.
_OTHER_UNITS = 5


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
    # A value that is not known to be yuan gives way to the price, unless it can be converted.
    foreign = np.array([holding.currency != "CNY" for holding in held], dtype=bool)
    unknown = np.array([holding.currency is None for holding in held], dtype=bool)
    unknown |= foreign & (np.abs(shares * then.worth / values - 1) < _SAME_VALUE)
    # Sources differ too much on an option's premium for a file's value of it to say its size.
    unknown |= np.array([holding.kind == "option" for holding in held], dtype=bool)
    values = np.where(unknown, np.nan, np.where(foreign, values * then.rates, values))
    gaps = shares * then.worth / values - 1
    # A future's price is never adjusted, so a value that is far from it is no notional.
    futures = np.array([is_future(symbol) for symbol in now.symbols], dtype=bool)
    credible = np.where(futures, np.abs(gaps) <= A_DAYS_MOVE, np.isfinite(gaps))
    stated = credible & bool(listed and statement.at_close)
    growth, moves_left_out = closes.growth(then, now)
    yuan = np.where(stated, values * growth, shares * now.worth)
    return Sizes(yuan, now, then, stated, gaps, moves_left_out & stated)


def stated_prices(statement: Statement, calendar: Calendar) -> dict[str, Quote]:
    """By symbol, the yuan that the file gives to one unit. A file with no date gives none."""
    if not (eves := calendar.before(statement.held_from, 1) if statement.held_from else []):
        return {}
    return {
        held.symbol: Quote(eves[0], held.value / held.shares)
        for held in statement.holdings
        if held.value and held.shares and held.currency == "CNY"
    }


def worked_out(
    held: Sequence[Holding], valuer: Valuer, day: date
) -> tuple[list[Holding], list[Notice]]:
    """Holdings that need no prices, each with the value in yuan that its kind of position gives."""
    valued, miscounted = [], []
    for holding in held:
        value, stated = (
            (holding.shares or 0.0) * valuer.unit_worth(holding.symbol, day),
            holding.value,
        )
        if (
            stated
            and not holding.unknown_size
            and not 1 / _OTHER_UNITS < value / stated < _OTHER_UNITS
        ):
            value = stated
            miscounted += [holding.symbol] if holding.shares else []
        valued.append(holding._replace(value=value))
    doubt = notice("warning", "positions.other_units", symbols=some(miscounted))
    return valued, [doubt] if miscounted else []


def in_yuan(
    statement: Statement, held: Sequence[Holding], closes: Closes, day: date
) -> tuple[list[Holding], list[Notice]]:
    """Holdings that need not have prices, each with its value in yuan, or with none if unknown."""
    doubtful = [h for h in held if h.currency != "CNY" or (h.covered and h.shares and not h.value)]
    now = closes.before([holding.symbol for holding in doubtful], day)
    priced = [h for h, worth in zip(doubtful, now.worth, strict=True) if np.isfinite(worth)]
    priced = [holding for holding in priced if holding.shares]
    sizes = sizes_on(statement, priced, closes, day).yuan.tolist()
    values: dict[Holding, float | None] = dict(zip(priced, sizes, strict=True))
    notices, assumed = [], []
    for holding, rate in zip(doubtful, now.rates.tolist(), strict=True):
        if holding in values or not holding.value:
            continue
        if holding.currency is None:
            assumed.append(holding.symbol)
        elif np.isfinite(rate):
            values[holding] = holding.value * rate
        else:
            values[holding] = None
            money, series = holding.currency, rate_symbol(holding.currency)
            notices.append(notice("warning", "uncovered.no_rate", currency=money, rate=series))
    if assumed:
        notices.append(notice("warning", "positions.taken_as_yuan", symbols=some(assumed)))
    converted = [h._replace(value=values[h], currency="CNY") if h in values else h for h in held]
    return converted, notices
