"""A share, a fund or an index: a weight on the return of its own price."""

from collections.abc import Mapping
from dataclasses import dataclass

from tickvar.arrays import Floats
from tickvar.market.venues import MAINLAND, venue_of
from tickvar.positions.protocol import Position
from tickvar.positions.scenarios import Scenarios


@dataclass(frozen=True, slots=True)
class Priced(Position):
    """Its price is its one risk factor."""

    @property
    def sensitivities(self) -> Mapping[str, float]:
        return {self.symbol: 1.0}

    @property
    def series(self) -> tuple[str, ...]:
        return (self.symbol,)

    @property
    def within_the_day(self) -> Position | None:
        return self if venue_of(self.symbol) is MAINLAND else None

    def returns(self, scenarios: Scenarios) -> Floats:
        return scenarios.simple_return(self.symbol)
