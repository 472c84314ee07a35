"""How long each holding takes to sell, and how much of a fund can be sold in a few days."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

# Public funds must meet redemptions from what they can sell in seven days.
SELLING_DAYS = (1, 5, 7)
TURNOVERS = {"normal": 1.0, "halved": 0.5}

State = Literal["trading", "suspended", "locked", "restricted", "unknown"]


class Trading(NamedTuple):
    """A symbol's market: means over its latest `days` of trading, and its state on the last day.

    A `volume` that is `assumed` has no known unit. It is taken for shares, the least it can be.
    `price` is the yuan for one share or contract, which is `adjusted` if none traded at it.
    `locked` is 1 or -1 if it stood all day at its upper or lower limit.
    """

    volume: float | None = None
    assumed: bool = False
    traded_yuan: float | None = None
    days: int = 0
    price: float | None = None
    adjusted: bool = False
    suspended: bool = False
    locked: int = 0


@dataclass(frozen=True)
class Sale:
    """Closing all that a book has in one symbol. Amounts are in yuan, and negative if short.

    `owned` is the part that is the fund's own asset, as a future or a swap's leg is not. The
    fund may not sell the `restricted` part of that. `shares` is the count, where one is given.
    """

    symbol: str
    exposure: float
    owned: float
    restricted: float
    shares: float | None
    market: Trading
    participation: float

    @property
    def turnover_source(self) -> str | None:
        """A count of shares needs no price, so it serves whatever a vendor has adjusted."""
        market = self.market
        if market.volume and self.shares and not market.assumed:
            return "volume"
        if market.traded_yuan:
            return "amount"
        if not (market.volume and (self.shares or market.price)):
            return None
        if market.assumed:
            return "assumed_volume"
        return "adjusted_close" if market.adjusted else "close"

    @property
    def turnover(self) -> float | None:
        """The yuan that the whole market trades in a day."""
        market, source = self.market, self.turnover_source
        if source in (None, "amount"):
            return market.traded_yuan
        price = abs(self.exposure / self.shares) if self.shares else market.price
        return (market.volume or 0.0) * (price or 0.0)

    @property
    def state(self) -> State:
        """A lock stops only those who must trade against it: sellers, at the lower limit."""
        if self.market.suspended:
            return "suspended"
        if self.market.locked * self.exposure < 0:
            return "locked"
        if self.exposure > 0 and self.restricted >= self.exposure * (1 - 1e-9):
            return "restricted"
        return "trading" if self.turnover else "unknown"

    @property
    def days_to_sell(self) -> float | None:
        """For the part that is not restricted. None if it cannot be sold, or nothing tells."""
        free = self.exposure - self.restricted if self.exposure > 0 else abs(self.exposure)
        return free / self._daily_sales if self._daily_sales else None

    def raised(self, days: float) -> float:
        """The yuan that selling for so many days of normal turnover brings in."""
        return min(self.owned - self.restricted, days * self._daily_sales)

    @property
    def _daily_sales(self) -> float:
        return self.participation * (self.turnover or 0.0) if self.state == "trading" else 0.0


def saleable(sales: Sequence[Sale]) -> Iterator[tuple[str, int, float]]:
    """For each turnover and number of days, the yuan that the book's own assets can be sold for."""
    for turnover, part in TURNOVERS.items():
        for days in SELLING_DAYS:
            yield turnover, days, math.fsum(sale.raised(days * part) for sale in sales)


def unrestricted(sales: Sequence[Sale], *states: State) -> float:
    """The yuan of the book's own assets that are in these states, less their restricted parts."""
    return math.fsum(sale.owned - sale.restricted for sale in sales if sale.state in states)
