"""A share, a listed fund or an index: a weight on the return of its own price."""

from collections.abc import Mapping
from dataclasses import dataclass

from tickvar.arrays import Floats
from tickvar.positions.protocol import Position
from tickvar.positions.scenarios import Scenarios


@dataclass(frozen=True, slots=True)
class Priced(Position):
    """Its price is its one risk factor. Only such positions have forecasts within the day."""

    @property
    def sensitivities(self) -> Mapping[str, float]:
        return {self.symbol: 1.0}

    @property
    def series(self) -> tuple[str, ...]:
        return (self.symbol,)

    def returns(self, scenarios: Scenarios) -> Floats:
        return scenarios.simple_return(self.symbol)
