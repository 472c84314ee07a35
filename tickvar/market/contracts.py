"""Which other symbols speak for a futures contract. It imports no frame library."""

from collections.abc import Iterable
from datetime import date, timedelta
from functools import lru_cache

from tickvar.market.instruments import FUTURES_MARKET, instrument
from tickvar.market.symbols import is_future
from tickvar.market.venues import stock_market_of, venue_of

# No index future was listed earlier.
FIRST_YEAR = 2010
# The farthest contract on a day expires less than this many months after the nearest.
_MONTHS_LISTED = 9
# A holiday can put an expiry off into the next month.
_LONGEST_DELAY = timedelta(14)
_LAST_MONTH = 12 * 2099 + 11


@lru_cache(maxsize=256)
def relatives(contract: str, since: date = date.min) -> tuple[str, ...]:
    """Its index, then each other contract of its product that can trade from `since` to its expiry.

    They follow from the symbol alone, so a run depends on them whether or not they are loaded.

    >>> relatives("IC2009.CFX", date(2020, 8, 24))[:3]
    ('000905.SH', 'IC2008.CFX', 'IC2010.CFX')
    """
    terms = instrument(contract)
    assert terms.third_friday is not None
    assert terms.underlying is not None
    first = max(since, date(FIRST_YEAR, 2, 1)) - _LONGEST_DELAY
    last = min(_month(terms.third_friday) + _MONTHS_LISTED, _LAST_MONTH)
    others = (
        f"{terms.product}{month // 12 % 100}{month % 12 + 1:02}.{FUTURES_MARKET}"
        for month in range(_month(first), last + 1)
    )
    return terms.underlying, *(other for other in others if other != contract)


def with_relatives(symbols: Iterable[str], since: date = date.min) -> list[str]:
    """The symbols, then all whose daily bars can give one of them a history."""
    own = list(symbols)
    others = (other for symbol in filter(is_future, own) for other in relatives(symbol, since))
    return list(dict.fromkeys([*own, *others, *market_indices(own)]))


def market_indices(symbols: Iterable[str]) -> list[str]:
    """The indices that stand for the stock markets abroad that these symbols are on."""
    return [index for venue in dict.fromkeys(map(venue_of, symbols)) for index in venue.indices]


@lru_cache(maxsize=4096)
def nominal_expiry(contract: str) -> date:
    """About when a contract ends, from its code alone: mid-month, unless its code tells the day."""
    digits = contract.partition(".")[0][-4:]
    return instrument(contract).third_friday or date(2000 + int(digits[:2]), int(digits[2:]), 15)


def is_index_future(symbol: str) -> bool:
    """Whether it is a contract on a stock index, and not on treasury bonds or a commodity."""
    return is_future(symbol) and stock_market_of(symbol) is not None


def index_of(symbol: str) -> str:
    """An index future's index. Anything else stands for itself."""
    return (instrument(symbol).underlying if is_index_future(symbol) else None) or symbol


def _month(day: date) -> int:
    return 12 * day.year + day.month - 1
