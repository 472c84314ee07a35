"""A book as one file states it for one date."""

import datetime
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from tickvar.market.symbols import SYMBOL
from tickvar.market.venues import MAINLAND, venue_of

Form = Literal[
    "plain table", "broker export", "futures statement", "JoinQuant", "rqalpha", "index weights",
    "fund holdings", "valuation sheet",
]  # fmt: skip
Kind = Literal[
    "share", "fund", "index", "future", "b_share", "hong_kong", "bond",
    "option", "swap", "derivative", "other",
]  # fmt: skip
# The value of these says nothing of their exposure. A `derivative` is one of no known sort.
UNKNOWN_SIZE: tuple[Kind, ...] = ("option", "swap", "derivative")


class Security(NamedTuple):
    """`symbol` is tickvar's where the file tells it, and else the file's own code."""

    symbol: str
    kind: Kind
    covered: bool = False

    @property
    def is_domestic(self) -> bool:
        """Whether it is a mainland share, listed fund, index or index future that trades in yuan.

        A file must state such a holding exactly. Files vary more in how they state the others.
        """
        plain = self.kind not in ("b_share", "bond", "option")
        return self.covered and plain and venue_of(self.symbol) is MAINLAND


class Holding(NamedTuple):
    """One security in a book. Amounts are negative for a short, and None where not given."""

    symbol: str
    kind: Kind
    covered: bool
    name: str | None
    shares: float | None  # contracts of a future or an option; bonds of 100 face value
    weight: float | None  # a fraction of the book's value; None where the size is unknown
    value: float | None  # in `currency`; of a future: its notional
    currency: str | None = "CNY"  # None where the file does not show which
    cash: bool = False  # a money-market fund
    leg_of: str = ""  # the swap or other opaque holding that it stands behind

    @property
    def key(self) -> tuple[str, str]:
        """That of the position which it makes."""
        return self.symbol, self.leg_of

    @property
    def unknown_size(self) -> bool:
        return self.kind in UNKNOWN_SIZE


class UnitValue(NamedTuple):
    """A sheet's net asset value for one unit, the same with past payouts added back, and in all."""

    unit: float
    cumulative: float | None
    net_assets: float | None


@dataclass(frozen=True)
class Statement:
    """The whole book on one date. With no date, it is held throughout."""

    date: datetime.date | None  # the file's own
    at_close: bool  # the book at that day's close; if not, it is held from that day's open
    holdings: tuple[Holding, ...]  # in order of symbol, one for each, and none of size zero
    unit: Literal["shares", "weight"]  # the field that sizes the covered holdings
    form: Form
    source: str  # the file's path, with anything like an account number masked in its name
    net_asset_value: float | None = None
    notes: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()  # those of the notes that a run repeats as warnings
    # Only a valuation sheet gives these. Amounts are in yuan.
    unit_value: UnitValue | None = None
    cash: float | None = None  # bank deposits that can be drawn at once
    settlement_reserve: float | None = None
    debts: float | None = None  # all its liabilities
    # By symbol, the part of the holding that may not be sold.
    restricted: Mapping[str, float] = field(default_factory=dict, hash=False)

    @property
    def held_from(self) -> datetime.date | None:
        """The first calendar day whose return this book earns."""
        return self.date + datetime.timedelta(1) if self.date and self.at_close else self.date

    @property
    def modelled(self) -> tuple[Holding, ...]:
        """The covered holdings but cash, and any other symbol that a plain table asks for."""
        asked, risky = self.form == "plain table", (h for h in self.holdings if not h.cash)
        return tuple(h for h in risky if h.covered or (asked and SYMBOL.fullmatch(h.symbol)))

    @property
    def of_unknown_size(self) -> tuple[Holding, ...]:
        return tuple(holding for holding in self.holdings if holding.unknown_size)


def netted(holdings: Iterable[Holding]) -> tuple[Holding, ...]:
    """One holding for each security, however many accounts or sides it stands in."""
    book: dict[tuple[str, Kind], Holding] = {}
    for holding in holdings:
        key = holding.symbol, holding.kind
        if earlier := book.get(key):
            alike = earlier.currency == holding.currency
            holding = earlier._replace(
                covered=earlier.covered and holding.covered,
                shares=_sum(earlier.shares, holding.shares),
                weight=_sum(earlier.weight, holding.weight),
                value=_sum(earlier.value, holding.value) if alike else None,
            )
        book[key] = holding
    return tuple(book[key] for key in sorted(book) if _is_held(book[key]))


def _sum(first: float | None, second: float | None) -> float | None:
    return None if first is None or second is None else first + second


def _is_held(holding: Holding) -> bool:
    if holding.shares is not None:
        return bool(holding.shares or (holding.value and not holding.covered))
    return holding.weight != 0
