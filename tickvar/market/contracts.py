"""Which other symbols speak for a futures contract. It imports no frame library."""

from collections.abc import Iterable
from datetime import date, timedelta
from functools import lru_cache
from typing import NamedTuple

from tickvar.market.instruments import instrument
from tickvar.market.symbols import is_future
from tickvar.market.venues import COMMODITIES, TREASURY_FUTURES, venue_of

# No index future was listed earlier. Other contracts borrow from this year on too.
FIRST_YEAR = 2010
# The farthest contract that trades much expires less than this many months after the nearest.
_MONTHS_LISTED, _COMMODITY_MONTHS_LISTED = 9, 12
# A holiday can put an expiry off into the next month.
_LONGEST_DELAY = timedelta(14)
_LAST_MONTH = 12 * 2099 + 11


class Reference(NamedTuple):
    """A series that a contract follows. Its log return is about `beta` times that one's move."""

    symbol: str
    beta: float


# The government yield nearest to the bond that is usually cheapest to deliver. The betas were
# measured on each product's busiest contract in 2020. TL was not yet listed, and its beta is the
# duration of a 25-year bond.
_TREASURY_REFERENCES = {
    "TS": Reference("GOV-3Y.YLD", -1.5),
    "TF": Reference("GOV-5Y.YLD", -4.0),
    "T": Reference("GOV-7Y.YLD", -6.3),
    "TL": Reference("GOV-30Y.YLD", -17.5),
}


def reference_of(symbol: str) -> Reference | None:
    """An index future's index, or a treasury future's yield. None for anything else."""
    if is_index_future(symbol):
        return Reference(index_of(symbol), 1.0)
    if is_future(symbol) and venue_of(symbol) is TREASURY_FUTURES:
        return _TREASURY_REFERENCES[instrument(symbol).product or ""]
    return None


@lru_cache(maxsize=1024)
def relatives(contract: str, since: date = date.min) -> tuple[str, ...]:
    """Its reference, then its product's other contracts that can trade from `since` to its expiry.

    They follow from the symbol alone, so a run depends on them whether or not they are loaded.

    >>> relatives("IC2009.CFX", date(2020, 8, 24))[:3]
    ('000905.SH', 'IC2008.CFX', 'IC2010.CFX')
    """
    venue, (code, _, market) = venue_of(contract), contract.partition(".")
    first = max(since, date(FIRST_YEAR, 2, 1)) - _LONGEST_DELAY
    listed = _COMMODITY_MONTHS_LISTED if venue is COMMODITIES else _MONTHS_LISTED
    last = min(_month(nominal_expiry(contract)) + listed, _LAST_MONTH)
    others = (
        f"{code[:-4]}{month // 12 % 100}{month % 12 + 1:02}.{market}"
        for month in range(_month(first), last + 1)
        if venue is not TREASURY_FUTURES or month % 3 == 2
    )
    followed = [reference.symbol] if (reference := reference_of(contract)) else []
    return *followed, *(other for other in others if other != contract)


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
    return instrument(contract).coded_expiry or date(2000 + int(digits[:2]), int(digits[2:]), 15)


def is_index_future(symbol: str) -> bool:
    """Whether it is a contract on a stock index, and not on treasury bonds or a commodity."""
    return is_future(symbol) and instrument(symbol).is_index_future


def index_of(symbol: str) -> str:
    """An index future's index. Anything else stands for itself."""
    return (instrument(symbol).underlying if is_index_future(symbol) else None) or symbol


def _month(day: date) -> int:
    return 12 * day.year + day.month - 1
