"""Where a series comes from: on which days it has a value, and at what time that is known.

The fund's days are the mainland's trading days. A series of any other venue has days of its own,
and each of its moves lands on the fund's first day from then on. It imports no frame library.
"""

from collections.abc import Iterable, Sequence
from datetime import time
from typing import NamedTuple


class Venue(NamedTuple):
    """`calendar` is the name in exchange_calendars of its sessions, if it is an exchange abroad.

    With no value for a day, a series that `stands` keeps its last one for so many of the fund's
    days. `stock_market` names the one that its prices move with, if any, and `indices` are those
    that stand for that market. `usual_move` is a day's standard deviation, for want of any data.
    """

    name: str
    known_at: time
    calendar: str | None = None
    stands: int = 0
    stock_market: str | None = None
    indices: tuple[str, ...] = ()
    usual_move: float = 0.025
    worked_out: bool = False  # Whether its series are factor series, which no file delivers.
    # Whether it is also open on the weekend days that make up for a holiday, as banks are.
    working_weekends: bool = False

    @property
    def own_days(self) -> bool:
        """Whether it can have a value when the mainland is closed, or lack one when it is open."""
        return bool(self.calendar or self.stands or self.working_weekends)

    @property
    def on_mainland_exchange(self) -> bool:
        """Whether its data shows that a day was one of the fund's."""
        return not (self.own_days or self.worked_out)


MAINLAND = Venue("mainland", time(15), stock_market="mainland")
HONG_KONG = Venue(
    "hong_kong", time(16), "XHKG", stock_market="hong_kong", indices=("HSI.HI", "HSTECH.HI")
)
# The central parity is set in the morning.
CURRENCIES = Venue("currencies", time(15), stands=5, usual_move=0.003)
# Managers publish net asset values in the evening.
OFF_EXCHANGE = Venue("off_exchange", time(23), stands=5, stock_market="mainland", usual_move=0.015)
VOLATILITIES = Venue("volatilities", time(15), worked_out=True)
FORWARDS = Venue("forwards", time(15), worked_out=True)
PREMIUMS = Venue("premiums", time(15), usual_move=0.012, worked_out=True)
# ChinaBond publishes its curves in the evening. A yield moves by differences: this is 3 bp.
YIELDS = Venue("yields", time(18), usual_move=0.0003, working_weekends=True)
INTERBANK = Venue("interbank", time(18), usual_move=0.002, working_weekends=True)
TREASURY_FUTURES = Venue("treasury_futures", time(15, 15), usual_move=0.002)
# A night session belongs to the next trading day, so a day's bar is complete in the afternoon.
COMMODITIES = Venue("commodities", time(15), usual_move=0.015)
# By the part of a symbol after its last dot. CFFEX lists index futures too, so there the first
# letter counts as well.
VENUES = {
    "HK": HONG_KONG,
    "HI": HONG_KONG,
    "FX": CURRENCIES,
    "OF": OFF_EXCHANGE,
    "VOL": VOLATILITIES,
    "FWD": FORWARDS,
    "PRM": PREMIUMS,
    "YLD": YIELDS,
    "IB": INTERBANK,
    "T.CFX": TREASURY_FUTURES,
    **dict.fromkeys(("SHF", "DCE", "ZCE", "INE", "GFE"), COMMODITIES),
}


def venue_of(symbol: str) -> Venue:
    """It takes any name, since the columns of a table of returns need not be symbols."""
    _, dot, suffix = symbol.rpartition(".")
    if not dot:
        return MAINLAND
    return VENUES.get(f"{symbol[0]}.CFX" if suffix == "CFX" else suffix, MAINLAND)


def stock_market_of(symbol: str) -> str | None:
    """The stock market that a risk factor moves with. None for one that is no such price."""
    return venue_of(symbol).stock_market


def without_currencies(symbols: Sequence[str]) -> Sequence[str]:
    """Years of an exchange rate are no history of a book, unless it holds nothing else."""
    return [symbol for symbol in symbols if venue_of(symbol) is not CURRENCIES] or symbols


def rate_symbol(currency: str) -> str:
    """The series of yuan for one unit of a currency."""
    return f"{currency}CNY.FX"


def of_venue_sql(venue: Venue) -> str:
    """A condition on the column `symbol` that holds for a venue's symbols."""
    if venue is MAINLAND:
        return f"NOT {_any_of_sql(VENUES)}"
    return _any_of_sql(key for key, own in VENUES.items() if own is venue)


def on_mainland_exchange_sql() -> str:
    """A condition on the column `symbol` that holds where `Venue.on_mainland_exchange` does."""
    others = (key for key, venue in VENUES.items() if not venue.on_mainland_exchange)
    return f"NOT {_any_of_sql(others)}"


def _any_of_sql(keys: Iterable[str]) -> str:
    def matches(key: str) -> str:
        start, _, suffix = key.rpartition(".")
        ends = f"ends_with(symbol, '.{suffix}')"
        return f"(starts_with(symbol, '{start}') AND {ends})" if start else ends

    return f"({' OR '.join(map(matches, keys))})"
