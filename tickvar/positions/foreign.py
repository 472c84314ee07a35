"""A share or a fund that is priced in another currency: a Hong Kong share, or a B share."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

from tickvar.arrays import Floats
from tickvar.market.instruments import Instrument
from tickvar.market.venues import rate_symbol
from tickvar.messages.notice import Notice, notice
from tickvar.positions.priced import Priced
from tickvar.positions.protocol import Position, Quotes
from tickvar.positions.scenarios import Scenarios


@dataclass(frozen=True, slots=True)
class Foreign(Position):
    """Its weight is in yuan, and it moves with its price and with the exchange `rate`.

    Until that rate is loaded it is not `converted`: it moves with its price alone, and says so.
    """

    rate: str
    converted: bool

    @classmethod
    def reads(cls, terms: Instrument) -> tuple[str, ...]:
        return terms.symbol, rate_symbol(terms.currency)

    @classmethod
    def lacks(cls, terms: Instrument, quotes: Quotes) -> Notice | None:
        if quotes.has(rate := rate_symbol(terms.currency)):
            return None
        return notice("warning", "uncovered.no_rate", currency=terms.currency, rate=rate)

    @classmethod
    def opened(cls, terms: Instrument, weight: float, quotes: Quotes) -> Self:
        rate = rate_symbol(terms.currency)
        return cls(terms.symbol, weight, rate, quotes.has(rate))

    @property
    def marked_by(self) -> tuple[str, ...]:
        return (self.symbol, self.rate) if self.converted else (self.symbol,)

    @property
    def sensitivities(self) -> Mapping[str, float]:
        return dict.fromkeys(self.marked_by, 1.0)

    @property
    def doubts(self) -> tuple[Notice, ...]:
        return () if self.converted else (notice("warning", "currency.no_rate", rate=self.rate),)

    @property
    def within_the_day(self) -> Position | None:
        """No exchange rate is known within the day, so a B share follows its price alone."""
        return Priced(self.symbol, self.weight, holding=self.holding).within_the_day

    def returns(self, scenarios: Scenarios) -> Floats:
        return self.observed_returns(scenarios)
