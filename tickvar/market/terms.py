"""What each symbol is: from its code where that tells, else from the loaded tables of terms."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from tickvar.market.instruments import Instrument, instrument
from tickvar.market.symbols import SYMBOL


@dataclass(frozen=True, eq=False)
class Terms:
    """`loaded` has, by symbol, the fields of `Instrument` that a file gave."""

    loaded: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    _known: dict[str, Instrument] = field(default_factory=dict, init=False)

    def of(self, symbol: str) -> Instrument:
        """It takes any name, since the columns of a table of returns need not be symbols."""
        if symbol not in self._known:
            coded = instrument(symbol) if SYMBOL.fullmatch(symbol) else Instrument(symbol, "other")
            given = self.loaded.get(symbol)
            self._known[symbol] = replace(coded, **given) if given else coded
        return self._known[symbol]
