"""What is loaded for each symbol and day, arranged for planning many days at once."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import TYPE_CHECKING

import numpy as np

from tickvar.arrays import Flags, Floats, Times
from tickvar.market.calendar import Calendar
from tickvar.market.panel import Evidence, Panel

if TYPE_CHECKING:
    import polars as pl

# The two kinds of data that forecasts read. `TICKS` stands for intraday bars too.
TICKS, DAILY = "ticks", "daily"
# Large odd numbers, which spread a day and a state over all the bits.
_MIXERS = np.uint64(0x9E3779B97F4A7C15), np.uint64(0xD6E8FEB86659FD93)


@dataclass(frozen=True, eq=False)
class Coverage:
    """One kind of data, as grids of trading days by symbols. It holds no prices to forecast from.

    `evidence` has the values of `Evidence`, `contents` a hash of all that a model can read of each
    cell, and `changed_at` when that last changed. `first_days` is NaT for a symbol with no data.
    """

    days: Times
    symbols: tuple[str, ...]
    evidence: np.ndarray
    first_days: Times
    loaded: Flags  # by day, as `Inventory.loaded` has it
    warned: Flags
    contents: np.ndarray
    changed_at: Times
    problems: Mapping[tuple[str, date], str] = field(default_factory=dict)
    known_until: Mapping[tuple[str, date], datetime] = field(default_factory=dict)
    previous_closes: Floats | None = None  # for ticks: the unadjusted close that opens each day
    suspended_before: Flags | None = None
    last_days: Times | None = None
    _panels: dict[bool, Panel] = field(default_factory=dict, init=False)
    _sums: dict[bool, np.ndarray] = field(default_factory=dict, init=False)

    def panel(self, hold: bool) -> Panel:
        """The state of each cell, for a portfolio that does or does not `hold` absent stocks."""
        if hold not in self._panels:
            facts = self.first_days, self.loaded, hold, self.suspended_before, self.last_days
            self._panels[hold] = Panel.of(self.days, self.symbols, self.evidence, *facts)
        return self._panels[hold]

    def hashes(self, hold: bool, symbols: Sequence[str], start: int, stop: int) -> np.ndarray:
        """Of each symbol's cells in some rows, in the same time however many those are.

        Days before its first data add nothing.
        """
        panel = self.panel(hold)
        if hold not in self._sums:
            days = panel.days.astype(np.uint64) * _MIXERS[0]
            # An odd factor for each day loses no bit, and tells one content on two days apart.
            days = ((days ^ (days >> np.uint64(32))) * _MIXERS[1]) | np.uint64(1)
            cells = (self.contents + panel.states.astype(np.uint64)) * days[:, None]
            self._sums[hold] = np.zeros((len(cells) + 1, len(self.symbols)), dtype=np.uint64)
            np.cumsum(cells, axis=0, out=self._sums[hold][1:])
        columns = panel.columns(symbols)
        return self._sums[hold][stop, columns] - self._sums[hold][start, columns]


@dataclass(frozen=True)
class Inventory:
    """What is loaded as a whole: every symbol, and the last day on which any reached the close.

    `spans` has the first and last day by symbol and kind of data, quarantined or not.
    """

    symbols: Sequence[str]
    last_close: date
    spans: Mapping[tuple[str, str], tuple[date, date]] = field(default_factory=dict)

    def first_days(self, symbols: Iterable[str]) -> list[date]:
        """Of those that have daily data."""
        return [self.spans[s, DAILY][0] for s in symbols if (s, DAILY) in self.spans]

    def loaded(self, days: Times, calendar: Calendar) -> Flags:
        """A day with nothing loaded for any symbol is a gap, unless there is only one symbol."""
        traded = np.array(sorted(calendar.traded), dtype="datetime64[D]")
        alone = len(self.symbols) == 1 and len(traded)
        return days <= traded[-1] if alone else np.isin(days, traded)


def coverage_of_bars(
    bars: "pl.DataFrame",
    days: Sequence[date],
    symbols: Sequence[str],
    calendar: Calendar,
    inventory: Inventory,
) -> Coverage:
    """Of accepted daily bars that are in no warehouse, and so have no history of changes."""
    shape, dates = (len(days), len(symbols)), np.array(days, dtype="datetime64[D]")
    evidence = np.zeros(shape, dtype=np.int8)
    evidence[Panel(dates, tuple(symbols), evidence).place(bars)[1]] = Evidence.WHOLE_DAY
    firsts = dict(bars.select("symbol", "trade_date").group_by("symbol").min().rows())
    return Coverage(
        dates,
        tuple(symbols),
        evidence,
        first_days=np.array([firsts.get(symbol) for symbol in symbols], dtype="datetime64[D]"),
        loaded=inventory.loaded(dates, calendar),
        warned=np.zeros(shape, dtype=bool),
        contents=np.zeros(shape, dtype=np.uint64),
        changed_at=np.zeros(shape, dtype="datetime64[us]"),
    )
