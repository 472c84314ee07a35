"""Moves of the risk factors, which every measure makes and every position can value."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tickvar.arrays import Floats


@dataclass(frozen=True, eq=False)
class Scenarios:
    """One row for each scenario, and one column for each factor. NaN is a move that is unknown.

    The `grid` has log moves, or if it is `simple`, those that weights multiply. `days` are the
    calendar days that pass, and the factors in `still` have no column and do not move.
    """

    factors: Sequence[str]
    grid: Floats
    days: float = 0.0
    simple: bool = False
    still: Collection[str] = ()

    @classmethod
    def one(cls, returns: Mapping[str, float], still: Collection[str] = ()) -> "Scenarios":
        """A single scenario of simple returns, in which no time passes."""
        return cls(tuple(returns), np.array([list(returns.values())]), simple=True, still=still)

    def __len__(self) -> int:
        return len(self.grid)

    def move(self, factor: str) -> Floats:
        """The change in the log of the factor's level."""
        return np.log1p(self._column(factor)) if self.simple else self._column(factor)

    def simple_return(self, factor: str) -> Floats:
        """The relative change in the factor's level."""
        return self._column(factor) if self.simple else np.expm1(self._column(factor))

    def _column(self, factor: str) -> Floats:
        if factor not in self._places and factor in self.still:
            return np.zeros(len(self.grid))
        return self.grid[:, self._places[factor]]

    @cached_property
    def _places(self) -> dict[str, int]:
        return {factor: place for place, factor in enumerate(self.factors)}
