"""What a portfolio holds on a day."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from tickvar.arrays import Floats


@dataclass(frozen=True)
class Book:
    """Weights are fractions of `value`, by symbol in order; a negative one is short."""

    weights: Mapping[str, float]
    value: float | None = None
    warnings: tuple[str, ...] = ()

    @property
    def symbols(self) -> tuple[str, ...]:
        return tuple(self.weights)

    @property
    def vector(self) -> Floats:
        return np.array(list(self.weights.values()), dtype=float)

    def share(self, symbol: str) -> float:
        """The holding's part of the gross exposure."""
        return abs(self.weights[symbol]) / sum(map(abs, self.weights.values()))
