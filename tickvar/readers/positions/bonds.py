"""How many bonds of 100 face value a quantity stands for.

Files count bonds (张), lots of ten (手), or face value in yuan or in 10,000, and seldom say which.
"""

import math

from tickvar.market.instruments import instrument
from tickvar.readers.positions.statement import Security

_LOT, _FACE_YUAN = 10.0, 0.01
# A price for 100 of face value is at least this. A lower one is for one yuan of it, or is unsound.
_LOWEST_PRICE = 5
# A bond is worth less than the first, and a lot more. Few convertibles have passed the second.
_DEAREST_BOND, _DEAREST_CONVERTIBLE = 300, 600


def bond_count(
    security: Security, quantity: float | None, price: float | None, value: float | None
) -> float | None:
    """By the value that the file gives the holding. The quantity of any other kind stays."""
    if security.kind != "bond" or not security.covered or not (quantity and value):
        return quantity
    return round(quantity * _bonds_in_a_unit(security.symbol, abs(value / quantity), price), 6)


def _bonds_in_a_unit(symbol: str, worth: float, price: float | None) -> float:
    """`worth` is the value of one unit of the file's quantity."""
    # A bond in default may be priced as low as a yuan of another's face value.
    distressed = price and abs(worth / price - 1) < 0.1 and not 0.8 < price < 1.3
    if worth < 2 and not distressed:
        return _FACE_YUAN
    if instrument(symbol).kind != "convertible":
        return 10.0 ** max(math.ceil(math.log10(worth / _DEAREST_BOND)), 0)
    if price and price >= _LOWEST_PRICE:
        return _LOT if worth > price * _LOT / 2 else 1.0
    # Only Shanghai counts convertibles in lots.
    return _LOT if worth > _DEAREST_CONVERTIBLE and symbol.endswith(".SH") else 1.0
