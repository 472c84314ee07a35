"""The whole daily history of some books' symbols, from which each book takes its own."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from tickvar.market.futures import with_contract_histories
from tickvar.market.panel import Panel, State
from tickvar.market.symbols import is_future


@dataclass(frozen=True, eq=False)
class History:
    """`panel` ends with the day measured. `contract_bars` are those that its futures can borrow."""

    panel: Panel
    contract_bars: pl.DataFrame

    def of(self, held: Sequence[str], read: Sequence[str]) -> Panel:
        """Of all that a book reads, from the first day of any."""
        own = self.panel.select(read)
        begun = np.append(~own.where(State.UNLISTED)[:-1].all(axis=1), True)
        own = own.select(read, slice(int(begun.argmax()), None))
        if not any(map(is_future, held)):
            return own
        bars = self.contract_bars.filter(pl.col("symbol").is_in(read))
        return with_contract_histories(own, held, bars, own.date_of(-1))
