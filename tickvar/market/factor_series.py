"""Risk factors that no vendor delivers, and that are worked out from the loaded bars.

An implied volatility is one. The panel reads such a series as it reads any symbol's bars. This
module imports no frame library.
"""

from collections.abc import Callable, Sequence
from datetime import timedelta
from typing import TYPE_CHECKING, NamedTuple

from tickvar.market.instruments import Kind
from tickvar.market.terms import Terms

if TYPE_CHECKING:
    import polars as pl

# A day's row rests on no bar older than this, so a new day needs only the latest bars.
LOOKBACK = timedelta(120)
# The terms that can change from day to day, which bars may state.
DAILY_TERMS = ("strike", "multiplier", "conversion_price", "conversion_value", "bond_floor")


class SeriesMaker(NamedTuple):
    """Makes factor series from the instruments of a `kind`. Its `name` is stored with them.

    `make` takes the accepted daily bars of those and of their underlyings, in order of symbol and
    day: `symbol, trade_date, close, log_return, price_basis` and the `DAILY_TERMS`. The close is
    the settlement price where there is one. It gives `symbol, trade_date, level, move`, where a
    move is the change in the level's logarithm since the series' day before, or null.
    """

    name: str
    kind: Kind
    make: Callable[["pl.DataFrame", Terms], "pl.DataFrame"]

    def reads(self, loaded: Sequence[str], terms: Terms) -> list[str]:
        """Those of the loaded symbols that are of its kind, and their underlyings."""
        own = [each for each in map(terms.of, loaded) if each.kind == self.kind]
        underlyings = filter(None, (each.underlying for each in own))
        return sorted({*(each.symbol for each in own), *underlyings})
