"""Many quantiles of a law whose CDF has no quick inverse."""

from dataclasses import dataclass

import numpy as np

from tickvar.arrays import Floats

# Dense where a unit-scale law has its mass, and out to 3e8, where a t(2) tail is 1e-17.
NODES = np.sinh(np.sinh(np.linspace(-3.7, 3.7, 4097)))

# Even steps of log odds, so that a look-up needs no search, out to a probability of 1e-16.
_REACH = 37.0
_STEP = 1 / 256
_LOG_ODDS = np.arange(-_REACH, _REACH + 2 * _STEP, _STEP)


@dataclass(frozen=True)
class QuantileTable:
    """Quantiles at even steps of log odds. They never cross, and are good to about five digits."""

    quantiles: Floats

    @classmethod
    def from_tails(cls, nodes: Floats, below: Floats, above: Floats) -> "QuantileTable":
        """`below` and `above` are given apart, since `1 - below` is lost far out."""
        kept = np.minimum(below, above) > 1e-300
        log_odds = np.maximum.accumulate(np.log(below[kept]) - np.log(above[kept]))
        # Against asinh(x), a power tail is a straight line.
        return cls(np.sinh(np.interp(_LOG_ODDS, log_odds, np.arcsinh(nodes[kept]))))

    def ppf(self, uniforms: Floats) -> Floats:
        """Finite at 0 and 1. NaN stays NaN."""
        uniforms = np.asarray(uniforms, dtype=np.float64)
        with np.errstate(divide="ignore"):
            log_odds = np.log(uniforms / (1 - uniforms))
        place = (np.clip(log_odds, -_REACH, _REACH) + _REACH) / _STEP
        index = np.fmax(place, 0).astype(np.int64)
        return self.quantiles[index] + (place - index) * np.diff(self.quantiles)[index]
