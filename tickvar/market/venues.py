"""Where a series comes from: on which days it has a value, and at what time that is known.

The fund's days are the mainland's trading days. A series of any other venue has days of its own,
and each of its moves lands on the fund's first day from then on. It imports no frame library.
"""

from datetime import time
from typing import NamedTuple


class Venue(NamedTuple):
    """`calendar` is the name in exchange_calendars of its sessions, if it is an exchange abroad.

    With no value for a day, a series that `stands` keeps its last one for so many of the fund's
    days. `indices` are those that its shares follow where they have no returns of their own.
    """

    name: str
    known_at: time
    calendar: str | None = None
    stands: int = 0
    indices: tuple[str, ...] = ()

    @property
    def own_days(self) -> bool:
        """Whether it can have a value when the mainland is closed, or lack one when it is open."""
        return bool(self.calendar or self.stands)


MAINLAND = Venue("mainland", time(15))
HONG_KONG = Venue("hong_kong", time(16), calendar="XHKG", indices=("HSI.HI", "HSTECH.HI"))
# The central parity is set in the morning.
CURRENCIES = Venue("currencies", time(15), stands=5)
# Managers publish net asset values in the evening.
OFF_EXCHANGE = Venue("off_exchange", time(23), stands=5)
# By the part of a symbol after its last dot.
VENUES = {"HK": HONG_KONG, "HI": HONG_KONG, "FX": CURRENCIES, "OF": OFF_EXCHANGE}


def venue_of(symbol: str) -> Venue:
    """It takes any name, since the columns of a table of returns need not be symbols."""
    return VENUES.get(symbol.rpartition(".")[2], MAINLAND)


def rate_symbol(currency: str) -> str:
    """The series of yuan for one unit of a currency."""
    return f"{currency}CNY.FX"


def on_fund_days_sql(column: str = "symbol") -> str:
    """A condition that holds for the symbols of the mainland's exchanges."""
    suffixes = ", ".join(f"'{suffix}'" for suffix in VENUES)
    return f"split_part({column}, '.', -1) NOT IN ({suffixes})"
