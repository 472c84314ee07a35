"""A forecast's risk by market and by currency."""

from collections.abc import Iterable
from typing import NamedTuple

from tickvar.messages.language import N_, _

_MARKETS = {
    "mainland": N_("Mainland"),
    "hong_kong": N_("Hong Kong"),
    "off_exchange": N_("Funds off the exchanges"),
    "currencies": N_("Currencies"),
}


class Part(NamedTuple):
    """The holdings of one market, or those priced in one currency, in fractions of value."""

    name: str
    exposure: float
    var: float
    es: float


class Breakdown(NamedTuple):
    """Each list has the largest part of VaR first, and is empty unless the book has several."""

    markets: tuple[Part, ...] = ()
    currencies: tuple[Part, ...] = ()


def several(parts: Iterable[Part]) -> tuple[Part, ...]:
    """A split into one part says nothing."""
    ordered = tuple(sorted(parts, key=lambda part: (-part.var, part.name)))
    return ordered if len(ordered) > 1 else ()


def market_name(market: str) -> str:
    """In the language spoken."""
    return _(_MARKETS[market])
