"""The return panel: days by holdings, with a state for each cell.

This is the one place that tells a suspension from a missing file. Runs, studies, stress tests and
the library all read it. It imports no frame library, so that `status` stays quick.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from enum import IntEnum
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from tickvar.arrays import Flags, Floats, Ints, Times
from tickvar.market.evidence import Evidence
from tickvar.market.instruments import instrument
from tickvar.market.landing import Landing
from tickvar.market.symbols import SYMBOL, is_future
from tickvar.market.venues import venue_of

if TYPE_CHECKING:
    import polars as pl

# No ordinary day on the main boards moves further, and most first days do.
LISTING_LEAP = 0.105
# A price that more than doubles or halves in a day has come back from years of suspension. Taken
# whole, that one move of a small holding would set the risk of the book for months.
_WIDEST_LEARNT = np.log(2)
# No file is this late: the stock has been delisted, or is in a long suspension.
_ENDED_AFTER = np.timedelta64(30, "D")


class State(IntEnum):
    """What a cell means for a forecast."""

    UNLISTED = 0  # before its first data
    TRADED = 1
    PROVISIONAL = 2  # its data ends before the close
    QUARANTINED = 3
    MISSING = 4  # it traded, or may have: its return is unknown
    SUSPENDED = 5  # it did not trade: its return is zero


class Source(IntEnum):
    """Whose return a cell has. Only a future's is ever another's."""

    OWN = 0
    EARLIER_CONTRACT = 1
    INDEX = 2


def can_be_suspended(symbol: str) -> bool:
    """A day that an index, a future or a rate lacks is always a gap in the data."""
    stocks = ("share", "fund", "convertible", "other")
    return not SYMBOL.fullmatch(symbol) or instrument(symbol).kind in stocks


@dataclass(frozen=True, eq=False)
class Panel:
    """One row per trading day and one column per symbol.

    `figures` are columns of the daily bars, NaN where there is no accepted bar. A future's
    borrowed history counts as traded, and the figure `source` marks it. With a `landing`, a
    series that has days of its own counts as traded, at no move, while its venue is closed.
    """

    days: Times
    symbols: tuple[str, ...]
    states: np.ndarray
    figures: Mapping[str, Floats] = field(default_factory=dict)
    landing: Landing | None = None

    @classmethod
    def of(
        cls,
        days: Times,
        symbols: Sequence[str],
        evidence: np.ndarray,
        first_days: Times,
        loaded: Flags,
        hold: bool,
        suspended_before: Flags | None = None,
        last_days: Times | None = None,
        landing: Landing | None = None,
    ) -> "Panel":
        """Decides each cell's state.

        A stock with no data is suspended where a vendor says so. On a day that is `loaded` for its
        market, it also is if the vendor's last word on it said so, if its data ended for good a
        month before, or if the portfolio is to `hold` it.

        `first_days` and `last_days` have each symbol's first and last day with data, or NaT.
        `suspended_before` marks those whose last word before the first day was a suspension.
        """
        absent, declared = evidence == Evidence.NOTHING, evidence == Evidence.SUSPENSION
        closed, loaded = evidence == Evidence.CLOSED, loaded.reshape(len(days), -1)
        spoken = ~absent & ~closed
        presumed = absent if hold else absent & _still_true(declared, spoken, suspended_before)
        if last_days is not None:
            presumed = presumed | (absent & (days[:, None] > last_days + _ENDED_AFTER))
        stocks = np.array([can_be_suspended(symbol) for symbol in symbols], dtype=bool)
        states = np.full(evidence.shape, State.MISSING, dtype=np.int8)
        states[(declared | (presumed & loaded)) & stocks] = State.SUSPENDED
        if landing is not None:
            still_away = _still_true(states == State.SUSPENDED, ~closed, None)
            states[closed] = np.where(still_away[closed], State.SUSPENDED, State.TRADED)
            states[(evidence == Evidence.EARLIER_SESSIONS) & loaded & hold] = State.TRADED
        states[~(days[:, None] >= first_days)] = State.UNLISTED
        states[evidence == Evidence.WHOLE_DAY] = State.TRADED
        states[evidence == Evidence.PART_DAY] = State.PROVISIONAL
        states[evidence == Evidence.QUARANTINED] = State.QUARANTINED
        return cls(days, tuple(symbols), states, landing=landing)

    def select(self, symbols: Sequence[str], rows: slice = slice(None)) -> "Panel":
        """Some of its holdings, over some of its days."""
        if rows == slice(None) and tuple(symbols) == self.symbols:
            return self
        figures = {n: self.of_symbols(grid[rows], symbols) for n, grid in self.figures.items()}
        states = self.of_symbols(self.states[rows], symbols)
        return Panel(self.days[rows], tuple(symbols), states, figures, self.landing)

    def of_symbols(self, grid: np.ndarray, symbols: Sequence[str]) -> np.ndarray:
        """Their columns of a grid like its own. Where those are all of them, it is no copy."""
        return grid if tuple(symbols) == self.symbols else grid.take(self.columns(symbols), axis=1)

    def with_bars(self, bars: "pl.DataFrame", *names: str) -> "Panel":
        """With these columns of the daily bars as its figures."""
        bars, cells = self.place(bars if self.landing is None else self._landed(bars, names))
        figures = {name: np.full(self.states.shape, np.nan) for name in names}
        for name, grid in figures.items():
            grid[cells] = bars[name].cast(float).to_numpy()
        if self.landing is not None and "log_return" in figures:
            idle = self.where(State.TRADED) & self._own_days
            idle[cells] = False
            figures["log_return"][idle] = 0.0
        return replace(self, figures=figures)

    def _landed(self, bars: "pl.DataFrame", names: Sequence[str]) -> "pl.DataFrame":
        """The bars on the fund's days. Those that land on one day make one bar."""
        import polars as pl

        assert self.landing is not None
        symbols = [symbol for symbol, own in zip(self.symbols, self._own_days, strict=True) if own]
        bars, is_own = bars.select("symbol", "trade_date", *names), pl.col("symbol").is_in(symbols)
        own = bars.filter(is_own).sort("trade_date")
        columns = own["symbol"].cast(pl.Enum(symbols)).to_physical().to_numpy()
        rows = self.landing.rows(symbols, columns, own["trade_date"].to_numpy())
        own = own.with_columns(trade_date=self.landing.days[rows]).filter(rows >= 0)
        moves = pl.col("log_return")
        together = {
            "log_return": pl.when(~moves.has_nulls()).then(moves.cum_sum().last()),
            "range": pl.when(~pl.col("range").has_nulls()).then(
                pl.col("range").pow(2).cum_sum().last().sqrt()
            ),
        }
        each = (together.get(name, pl.col(name).last()).alias(name) for name in names)
        own = own.group_by("symbol", "trade_date").agg(each)
        return pl.concat([bars.remove(is_own), own], how="vertical_relaxed")

    def place(self, rows: "pl.DataFrame") -> tuple["pl.DataFrame", tuple[Ints, Ints]]:
        """Those of the rows (with symbol and trade_date) that have a cell, and their cells."""
        import polars as pl

        column = pl.col("symbol").cast(pl.Enum(self.symbols), strict=False).to_physical()
        rows = rows.with_columns(column=column).filter(
            pl.col("column").is_not_null(),
            pl.col("trade_date").is_in(pl.Series(self.days).implode()),
        )
        places = np.searchsorted(self.days, rows["trade_date"].to_numpy())
        return rows, (places, rows["column"].to_numpy())

    def columns(self, symbols: Sequence[str]) -> Ints:
        return np.array([self._places[symbol] for symbol in symbols], dtype=np.int64)

    def row_of(self, day: date) -> int:
        """The day's row, or that of the next trading day."""
        return int(np.searchsorted(self.days, np.datetime64(day)))

    def date_of(self, row: int | np.integer) -> date:
        return self.days[row].item()

    def where(self, *states: State) -> Flags:
        """The cells that are in any of these states."""
        found = self.states == int(states[0])
        for state in states[1:]:
            found |= self.states == int(state)
        return found

    def days_by_symbol(self, cells: Flags) -> Iterator[tuple[str, Times]]:
        """Each symbol that has any of these cells, and their days. They start at the first row."""
        days = self.days[: len(cells)]
        for column in np.flatnonzero(cells.any(axis=0)):
            yield self.symbols[column], days[cells[:, column]]

    @cached_property
    def traded(self) -> Flags:
        """It has accepted data, whether or not that reaches the close."""
        return self.where(State.TRADED, State.PROVISIONAL)

    @cached_property
    def sources(self) -> Floats:
        """The `Source` of each cell."""
        return self.figures.get("source", np.broadcast_to(float(Source.OWN), self.states.shape))

    @cached_property
    def suspended(self) -> Flags:
        return self.where(State.SUSPENDED)

    @cached_property
    def unknown(self) -> Flags:
        """It may have moved, and the data does not say how far."""
        return self.where(State.PROVISIONAL, State.QUARANTINED, State.MISSING)

    @cached_property
    def reopening(self) -> Flags:
        """It traded, but not on the day before, so its return may span many days."""
        return self.traded & ~np.vstack([self.traded[:1], self.traded[:-1]])

    @cached_property
    def returns(self) -> Floats:
        """The log returns that models may learn from. NaN where there is none."""
        moves = np.clip(self._log_returns, -_WIDEST_LEARNT, _WIDEST_LEARNT)
        moves[self.before_returns] = np.nan
        return moves

    @cached_property
    def before_returns(self) -> Flags:
        """Before a holding's first return that is not, or may not be, a gain on an issue price."""
        known = np.isfinite(self._log_returns)
        first = np.argmax(np.vstack([known, np.ones_like(known[:1])]), axis=0)
        new = self.states[0] == State.UNLISTED
        opening = np.vstack([self._log_returns, np.zeros(len(first))])[first, range(len(first))]
        leap = (np.abs(np.expm1(opening)) > LISTING_LEAP) & (new | (first == 0))
        stocks = np.array(list(map(can_be_suspended, self.symbols)), dtype=bool)
        dropped = stocks & (leap | (new & (first > first.min())))
        return (np.arange(len(self.days))[:, None] < first + dropped) & (new | dropped)

    @cached_property
    def moves(self) -> Floats:
        """Each holding's simple return as an outcome: zero until it has a price to move from.

        A future's is its own or none: it is listed at a reference price, and is never idle. A
        series of another venue that has no price yet has more likely not been loaded.
        """
        unlisted = self.where(State.UNLISTED)
        unpriced = unlisted | np.vstack([unlisted[:1], unlisted[:-1]])
        unpriced &= ~np.array(list(map(is_future, self.symbols)), dtype=bool)
        moves = np.expm1(self._log_returns)
        moves[self.sources != Source.OWN] = np.nan
        moves[self.suspended | unpriced] = 0.0
        moves[unpriced & self._own_days] = np.nan
        return moves

    @cached_property
    def _log_returns(self) -> Floats:
        # Rounded, so that the unit of prices cannot reach a fit through the last bits.
        return np.where(self.where(State.TRADED), np.round(self.figures["log_return"], 10), np.nan)

    @cached_property
    def _own_days(self) -> Flags:
        return np.array([venue_of(symbol).own_days for symbol in self.symbols], dtype=bool)

    @cached_property
    def _places(self) -> dict[str, int]:
        return {symbol: column for column, symbol in enumerate(self.symbols)}


def _still_true(facts: Flags, spoken: Flags, before: Flags | None) -> Flags:
    """Down each column, the fact of the latest cell that is `spoken`, and at first `before`."""
    start = np.zeros(facts.shape[1], dtype=bool) if before is None else before
    rows = np.arange(1, len(facts) + 1, dtype=np.int32)[:, None]
    latest = np.maximum.accumulate(np.where(spoken, rows, 0), axis=0)
    return np.take_along_axis(np.vstack([start, facts]), latest, axis=0)
