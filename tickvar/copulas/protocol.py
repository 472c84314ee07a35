"""What a dependence is: `fit(uniforms, seed)`, on one column per asset, gives a frozen fit."""

from collections.abc import Mapping
from typing import Protocol, runtime_checkable

from tickvar.arrays import Floats
from tickvar.estimation.estimate import Fitted


class StaticDependence(Fitted, Protocol):
    def draw(self, count: int, seed: int) -> Floats:
        """`count` rows of uniforms strictly inside (0, 1), columns as in the fitted sample.

        They come from scrambled Sobol points, so any leading power of two is a fair sample too.
        """


@runtime_checkable
class DynamicDependence(Fitted, Protocol):
    """Each `past` starts where the fitted sample did, and may go on past its end."""

    def given(self, past: Floats) -> StaticDependence:
        """The law of the step that follows these uniforms."""

    def paths(self, past: Floats) -> Mapping[str, Floats]:
        """Each pair's correlation at every step and the one after: `len(past) + 1` values."""
