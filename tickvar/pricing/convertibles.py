"""The curve along which a convertible's price follows its stock. It needs NumPy alone.

    price = k x C^a x (C^p + H^p)^((1 - a) / p)

C is the conversion value, H is the turning point, and a change in k is a move of the premium. Far
above H the bond moves one for one with its stock, and far below by the small fraction a. The
constants were fitted to 54 bonds in 2018 and 2019, by `python -m benchmarks.convertible_curve`.
"""

from typing import NamedTuple

import numpy as np

from tickvar.arrays import Floats


class Curve(NamedTuple):
    """`least_delta` is a, and `sharpness` is p. H is `over_floor` times the bond floor, at most.

    An issuer can call at a conversion value of 130 however high the floor is, so the turning point
    never lies above `highest_turn`.
    """

    least_delta: float
    sharpness: float
    over_floor: float
    highest_turn: float

    def equity_part(self, conversion_value: Floats | float, floor: Floats | float) -> Floats:
        """Where a bond stands on the curve: 0 for a bond, 1 for a share. A floor may be NaN."""
        turn = np.fmin(self.over_floor * floor, self.highest_turn)
        return 1 / (1 + (turn / conversion_value) ** self.sharpness)

    def delta(self, equity_part: float) -> float:
        """The bond's return for a small return of one in its stock."""
        return self.least_delta + (1 - self.least_delta) * equity_part

    def growth(self, equity_part: Floats | float, stock_growth: Floats) -> Floats:
        """What the bond's price is multiplied by, when its stock's is multiplied by so much."""
        mixed = 1 + equity_part * (stock_growth**self.sharpness - 1)
        return stock_growth**self.least_delta * mixed ** ((1 - self.least_delta) / self.sharpness)


CURVE = Curve(least_delta=0.11, sharpness=6.2, over_floor=1.47, highest_turn=115.0)
# Prices, conversion values and floors are all for this much face value.
FACE_VALUE = 100.0


def premium_symbol(bond: str) -> str:
    """The factor series of what the curve leaves of a bond's returns."""
    return f"{bond}.PRM"
