"""What a margin is: `fit(residuals, seed)` gives a frozen law with its own location and scale."""

from typing import Protocol

from tickvar.arrays import Floats
from tickvar.estimation.estimate import Fitted


class FittedMargin(Fitted, Protocol):
    def cdf(self, residuals: Floats) -> Floats:
        """Strictly inside (0, 1). NaN stays NaN."""

    def ppf(self, uniforms: Floats) -> Floats:
        """Finite for every uniform inside (0, 1), and quick for 2^17 of them."""

    def pdf(self, residuals: Floats) -> Floats: ...
