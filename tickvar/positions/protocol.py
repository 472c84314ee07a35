"""What every kind of position provides. Each kind is one file, and one line in `kinds`."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import ClassVar, NamedTuple, Protocol, TypeVar

import numpy as np

from tickvar.arrays import Floats
from tickvar.market.calendar import Calendar
from tickvar.market.instruments import Instrument
from tickvar.messages.notice import Notice, notice
from tickvar.positions.scenarios import Scenarios

T = TypeVar("T")


class Quote(NamedTuple):
    """A price, and the day at whose close it held."""

    day: date
    price: float


class Quotes(Protocol):
    """The market as it was known on the eve of `day`, from whose open a position is held."""

    @property
    def day(self) -> date: ...

    @property
    def eve(self) -> date:
        """The fund's last day before `day`."""

    def has(self, symbol: str) -> bool:
        """Whether it has any daily data by then."""

    def level(self, symbol: str, on: date | None = None) -> float:
        """The latest close or settlement price. Raises NoticeError if there is none.

        `on` asks for that of an earlier day: one of the last month, or that of a `stated` price.
        """

    def latest(self, symbol: str) -> Quote | None:
        """As `level`, with its day. None if there is none."""

    def stated(self, symbol: str) -> Quote | None:
        """The value in yuan of one unit, if the position file has its value, count and date."""

    def once(self, work: Callable[..., T], *arguments: Hashable) -> T:
        """`work(self, *arguments)`, done once for all the positions that share it."""

    def terms(self, symbol: str) -> Instrument:
        """Its terms, with those that its latest bar states, such as that day's strike."""


@dataclass(frozen=True, slots=True)
class Position(ABC):
    """So much of one symbol. `weight` is a fraction of the portfolio's value, negative if short.

    A kind states everything for a weight of one, and holds in its fields all that its profit
    depends on: they are part of the fingerprint. `holding` names the swap or other opaque holding
    that this is a leg of, and is empty for a position that is held directly.
    """

    symbol: str
    weight: float
    holding: str = field(default="", kw_only=True)

    # Whether a day's profit is close to its exposures times the factors' moves. A book of such
    # positions takes the fast kernels, and any other is revalued in every scenario.
    linear: ClassVar[bool] = True
    # Whether its weight is money that the fund has put in, as a future's notional is not.
    funded: ClassVar[bool] = True

    @classmethod
    def quoted(cls, terms: Instrument) -> tuple[str, ...]:
        """The symbols whose levels `opened` asks for. With none, it is the same on every day."""
        return ()

    @classmethod
    def reads(cls, terms: Instrument) -> tuple[str, ...]:
        """Every symbol that can be among its `series` on any day."""
        return (terms.symbol,)

    @classmethod
    def lacks(cls, terms: Instrument, quotes: Quotes) -> Notice | None:
        """What must be loaded, beside its price, before a position file's holding is covered."""
        return None

    @classmethod
    def needs_prices(cls, terms: Instrument, quotes: Quotes) -> bool:
        """Whether it takes bars of its own to cover it. If not, `unit_worth` sizes it."""
        return True

    @classmethod
    def unit_worth(cls, terms: Instrument, quotes: Quotes) -> float:
        """The weight of one unit of it, in yuan. Raises NoticeError."""
        return quotes.level(terms.symbol) * quotes.terms(terms.symbol).multiplier

    @classmethod
    def ended(cls, terms: Instrument, calendar: Calendar, day: date) -> Notice | None:
        """The warning that names it, if it was settled before the day."""
        expiry = terms.expiry_by(calendar)
        if expiry is None or expiry >= day:
            return None
        return notice("warning", "positions.expired", name=terms.symbol, expiry=expiry)

    @classmethod
    def opened(cls, terms: Instrument, weight: float, quotes: Quotes) -> "Position":
        """As it is held from the open of the quotes' day. Raises NoticeError."""
        return cls(terms.symbol, weight)

    @property
    @abstractmethod
    def sensitivities(self) -> Mapping[str, float]:
        """By risk factor, its return for a small move of one. Its main factor comes first."""

    @abstractmethod
    def returns(self, scenarios: Scenarios) -> Floats:
        """Its profit in each scenario, for a weight of one."""

    @property
    def marked_by(self) -> tuple[str, ...]:
        """The symbols whose returns compound into its outcome: its own price, as a rule.

        With none it has no price to follow, and its outcome is its profit from the day's moves.
        """
        return (self.symbol,)

    @property
    def size(self) -> float:
        """Its part of the book's gross exposure, as a fraction of the portfolio's value."""
        return abs(self.weight)

    @property
    def greeks(self) -> Mapping[str, float]:
        """Its sensitivities for a person to read, by name, for a weight of one."""
        return {}

    @property
    def doubts(self) -> tuple[Notice, ...]:
        """What it assumes, and a person should know. Each sentence follows the holding's name."""
        return ()

    @property
    def shared_doubts(self) -> tuple[Notice, ...]:
        """Doubts that many holdings have alike. A book tells each once, with their `symbols`."""
        return ()

    @property
    def within_the_day(self) -> "Position | None":
        """As intraday forecasts take it; None for a next-day holding, which they leave out."""
        return None

    @property
    def key(self) -> tuple[str, str]:
        """No two positions of a book have the same."""
        return self.symbol, self.holding

    @property
    def series(self) -> tuple[str, ...]:
        """The symbols whose daily bars it needs."""
        return tuple(dict.fromkeys([*self.sensitivities, *self.marked_by]))

    def profit(self, scenarios: Scenarios) -> Floats:
        """In each scenario, as a fraction of the portfolio's value."""
        return self.weight * self.returns(scenarios) if self.weight else np.zeros(len(scenarios))

    @classmethod
    def total_profit(cls, positions: Sequence["Position"], scenarios: Scenarios) -> Floats:
        """The sum of the `profit` of positions of this kind, which a kind may work out at once."""
        total = np.zeros(len(scenarios))
        for position in positions:
            total += position.profit(scenarios)
        return total

    def observed_returns(self, observed: Scenarios) -> Floats:
        """What it really returned, for a weight of one. `observed` has the moves of its series."""
        if not self.marked_by:
            return self.returns(observed)
        first, *others = map(observed.simple_return, self.marked_by)
        for other in others:
            first = (1 + first) * (1 + other) - 1
        return first
