"""How many bonds of 100 face value a quantity stands for.

Files count bonds (张), lots of ten (手) or yuan of face value, and seldom say which.
"""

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
    each, convertible = abs(value / quantity), instrument(security.symbol).kind == "convertible"
    if convertible and price and price >= _LOWEST_PRICE:
        in_lots = each > price * _LOT / 2
    elif convertible:  # Only Shanghai counts them in lots.
        in_lots = each > _DEAREST_CONVERTIBLE and security.symbol.endswith(".SH")
    else:
        in_lots = each > _DEAREST_BOND
    # A bond in default may be priced as low as a yuan of another's face value.
    distressed = price and abs(each / price - 1) < 0.1 and not 0.8 < price < 1.3
    unit = _LOT if in_lots else _FACE_YUAN if each < 2 and not distressed else 1.0
    return round(quantity * unit, 6)
