"""The daily record of a book's holdings, from their first day up to one day."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from tickvar.arrays import Flags, Floats, Times
from tickvar.market.calendar import Calendar
from tickvar.market.symbols import is_index


@dataclass(frozen=True)
class History:
    """One row per trading day up to `day`, and one column per symbol.

    `closes` and log `returns` are NaN where there is none to use. `continuous` marks adjusted
    prices and indices, which a corporate action does not move.
    """

    day: date
    symbols: tuple[str, ...]
    days: Times
    closes: Floats
    returns: Floats
    traded: Flags
    quarantined: Flags
    provisional: Flags
    locked: Flags
    continuous: Flags

    @classmethod
    def of(
        cls,
        symbols: Sequence[str],
        bars: pl.DataFrame,
        quarantined: pl.DataFrame,
        calendar: Calendar,
        day: date,
    ) -> "History":
        """`bars` are accepted daily bars; `quarantined` lists symbol and trade_date."""
        known = pl.col("trade_date") <= day
        bars, quarantined = bars.filter(known), quarantined.filter(known)
        first = pl.concat([bars["trade_date"], quarantined["trade_date"]]).min()
        sessions = calendar.between(first if isinstance(first, date) else day, day)
        days = np.array(sessions, dtype="datetime64[D]")

        def grid(rows: pl.DataFrame, cell: pl.Expr, empty: float | bool) -> np.ndarray:
            rows = rows.filter(pl.col("trade_date").is_in(pl.Series(days).implode()))
            columns = rows["symbol"].cast(pl.Enum(symbols)).to_physical().to_numpy()
            cells = np.full((len(days), len(symbols)), empty)
            values = rows.with_columns(cell=cell.fill_null(empty))["cell"].to_numpy()
            cells[np.searchsorted(days, rows["trade_date"].to_numpy()), columns] = values
            return cells

        return cls(
            day,
            tuple(symbols),
            days,
            closes=grid(bars, pl.col("close"), np.nan),
            returns=grid(bars, pl.col("log_return"), np.nan),
            traded=grid(bars, pl.lit(True), False),
            quarantined=grid(quarantined, pl.lit(True), False),
            provisional=grid(bars, pl.col("provisional"), False),
            locked=grid(bars, pl.col("locked"), False),
            continuous=grid(bars, pl.col("price_basis") != "raw", False),
        )

    @property
    def listed(self) -> Flags:
        return np.logical_or.accumulate(self.traded, axis=0)

    @property
    def suspended(self) -> Flags:
        """A listed share with no data at all. A day that an index lacks is a gap."""
        shares = np.array([not is_index(symbol) for symbol in self.symbols], dtype=bool)
        return self.listed & ~self.traded & ~self.quarantined & shares

    def date_of(self, row: int | np.integer) -> date:
        return self.days[row].item()
