"""Net asset values of funds off the exchanges, as daily bars that have only a close."""

import numpy as np
import polars as pl

from tickvar.arrays import Floats
from tickvar.readers.body import Rows
from tickvar.readers.grids.protocol import Integers
from tickvar.readers.kinds.bars import numbers
from tickvar.readers.kinds.daily_bars import DailyBarReader
from tickvar.readers.kinds.neighbours import before

# Values have three or four decimals, so their differences are this near the truth.
_ROUNDING = 0.00151
# No day's move parts the two values by this much of the unit value.
_PLAIN_PAYOUT = 0.05
_UNIT_VALUES_ALONE = (
    "It has unit values alone, so a payout counts as a loss: add the daily growth, or the adjusted "
    "or the cumulative value."
)


class FundValueReader(DailyBarReader):
    def _with_returns(
        self, rows: Rows, columns: dict[str, Floats | pl.Series], earlier: Integers
    ) -> dict[str, Floats | pl.Series]:
        """The growth as it is stated, for `market.fund_values` to judge; else a payout's."""
        if self._first_batch and not rows.numbers.keys() - {"close"}:
            self._body.notes.append(_UNIT_VALUES_ALONE)
        stated = self._returns(rows, earlier)
        unsaid = np.isnan(stated) & np.isnan(numbers(rows, "adjusted_close"))
        return {"simple_return": np.where(unsaid, _payout_returns(rows, earlier), stated)}


def _payout_returns(rows: Rows, earlier: Integers) -> Floats:
    """The return on days when the cumulative value gains on the unit value, and else NaN.

    After a change of units the two part a little on every day, which is no payout.
    """
    unit = numbers(rows, "close")
    paid, eve = numbers(rows, "cumulative_value") - unit, before(unit, earlier)
    payout = paid - before(paid, earlier)
    steady = ~(np.abs(before(payout, earlier)) > _ROUNDING)
    shown = (payout > _ROUNDING) & (unit < eve) & (steady | (payout > _PLAIN_PAYOUT * eve))
    return np.divide(unit + payout, eve, out=np.full(len(rows), np.nan), where=shown) - 1
