"""Tables of exchange rates with a column for each currency, as the central parity is published."""

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tickvar.arrays import Floats
from tickvar.market.currencies import CURRENCIES
from tickvar.market.venues import rate_symbol

CENTRAL_PARITY = "central-parity"
_CODE_OF_NAME = {name: code for code, known in CURRENCIES.items() for name in known.names.split()}
_PAIR = re.compile(r"(100)?([A-Z]{3})/([A-Z]{3})")


class Quote(NamedTuple):
    """How a column quotes a rate: for so many `units` of the currency, or of yuan if `indirect`."""

    symbol: str
    units: float
    indirect: bool

    def in_yuan(self, quoted: Floats) -> Floats:
        """Yuan for one unit. A figure that is no rate stays as it is, for the checks."""
        rate = quoted / self.units
        return np.divide(1, rate, out=rate, where=rate > 0) if self.indirect else rate


def quotes_in(header: Sequence[str], figures: Floats) -> dict[int, Quote]:
    """By position, the columns that are headed `港元` or `HKD/CNY`, given their first figures."""
    found = {at: _quote(cell, figures[:, at]) for at, cell in enumerate(header)}
    return {at: quote for at, quote in found.items() if quote}


def names_a_rate(cell: str) -> bool:
    return _quote(cell, np.empty(0)) is not None


def _quote(cell: str, figures: Floats) -> Quote | None:
    text = re.sub(r"\s", "", unicodedata.normalize("NFKC", cell)).upper()
    if pair := _PAIR.fullmatch(text):
        hundred, base, counter = pair.groups()
        if (base == "CNY") == (counter == "CNY"):
            return None
        indirect = base == "CNY"
        return Quote(rate_symbol(counter if indirect else base), float(hundred or 1), indirect)
    if not (code := _CODE_OF_NAME.get(text)):
        return None
    # The published table is for 100 units. One that somebody has converted is in yuan for one.
    currency, figures = CURRENCIES[code], figures[figures > 0]
    highest = currency.highest_before or currency.highest
    if len(figures) and currency.lowest <= np.median(figures) <= highest:
        return Quote(rate_symbol(code), 1, False)
    return Quote(rate_symbol(code), 100, currency.indirect)
