"""What is loaded for each symbol and day, arranged for planning many days at once."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from typing import TYPE_CHECKING

import numpy as np

from tickvar.arrays import Flags, Floats, Times
from tickvar.market.calendar import Calendar
from tickvar.market.evidence import Evidence
from tickvar.market.landing import LEAD_DAYS, Landing, days_standing
from tickvar.market.panel import Panel
from tickvar.market.venues import venue_of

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
    loaded: Flags  # by day, as `Inventory.loaded` has it; with a `landing`, by symbol too
    warned: Flags
    contents: np.ndarray
    changed_at: Times
    problems: Mapping[tuple[str, date], str] = field(default_factory=dict)
    known_until: Mapping[tuple[str, date], datetime] = field(default_factory=dict)
    previous_closes: Floats | None = None  # for ticks: the unadjusted close that opens each day
    suspended_before: Flags | None = None
    last_days: Times | None = None
    landing: Landing | None = None  # where some symbol has days of its own
    _panels: dict[bool, Panel] = field(default_factory=dict, init=False)
    _sums: dict[bool, np.ndarray] = field(default_factory=dict, init=False)

    def panel(self, hold: bool) -> Panel:
        """The state of each cell, for a portfolio that does or does not `hold` absent stocks."""
        if hold not in self._panels:
            facts = self.first_days, self.loaded, hold, self.suspended_before, self.last_days
            self._panels[hold] = Panel.of(
                self.days, self.symbols, self.evidence, *facts, self.landing
            )
        return self._panels[hold]

    def landed(self, latest: Times, inventory: "Inventory") -> "Coverage":
        """With the other venues' closures marked. `latest` is the newest own date in each cell."""
        if self.landing is None:
            return self
        evidence, venues = self.evidence.copy(), list(map(venue_of, self.symbols))
        loaded = np.repeat(self.loaded[:, None], len(venues), axis=1)
        for venue in {venue for venue in venues if venue.own_days}:
            columns = np.flatnonzero([own is venue for own in venues])
            traded = (
                inventory.abroad.get(venue.name, ()) if venue.calendar else [inventory.last_close]
            )
            cells, days = evidence[:, columns], np.array(traded, dtype="datetime64[D]")
            loaded[:, columns] = self.landing.judge(venue, cells, latest[:, columns], days)[:, None]
            evidence[:, columns] = cells
        # A series begins on the day that its first value lands.
        rows = self.landing.rows(self.symbols, np.arange(len(venues)), self.first_days)
        firsts = np.where(rows >= 0, self.days[rows], self.first_days)
        return replace(self, evidence=evidence, loaded=loaded, first_days=firsts)

    def may_stand(self, symbols: Sequence[str], stop: int) -> frozenset[str]:
        """Those whose last value would still serve on the row `stop`, if it had none."""
        if self.landing is None:
            return frozenset()
        standing = [symbol for symbol in symbols if venue_of(symbol).stands]
        recent = self.panel(False).of_symbols(self.evidence[:stop][-LEAD_DAYS:], standing)
        ages = days_standing(~np.isin(recent, (Evidence.NOTHING, Evidence.CLOSED)))[-1]
        return frozenset(
            s for s, age in zip(standing, ages, strict=True) if age < venue_of(s).stands
        )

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
    `abroad` has, by the name of an exchange abroad, the days with data for any of its symbols.
    """

    symbols: Sequence[str]
    last_close: date
    spans: Mapping[tuple[str, str], tuple[date, date]] = field(default_factory=dict)
    abroad: Mapping[str, Sequence[date]] = field(default_factory=dict)

    @classmethod
    def of_bars(cls, bars: "pl.DataFrame") -> "Inventory":
        """Of accepted daily bars that are in no warehouse."""
        import polars as pl

        day = pl.col("trade_date")
        rows = bars.group_by("symbol").agg(first=day.min(), last=day.max()).sort("symbol").rows()
        spans = {(symbol, DAILY): (first, last) for symbol, first, last in rows}
        symbols, abroad = [s for s, *_ in rows if not venue_of(s).worked_out], {}
        for venue in {venue for venue in map(venue_of, symbols) if venue.calendar}:
            own = pl.col("symbol").is_in([s for s in symbols if venue_of(s) is venue])
            abroad[venue.name] = bars.filter(own)["trade_date"].unique().sort().to_list()
        return cls(symbols, max(last for _, last in spans.values()), spans, abroad)

    def has(self, symbol: str, before: date) -> bool:
        """Whether it has daily data before a day."""
        return self.spans.get((symbol, DAILY), (date.max,))[0] < before

    def first_days(self, symbols: Iterable[str]) -> list[date]:
        """Of those that have daily data."""
        return [self.spans[s, DAILY][0] for s in symbols if (s, DAILY) in self.spans]

    def loaded(self, days: Times, calendar: Calendar) -> Flags:
        """A day with nothing loaded for any symbol is a gap, unless there is only one symbol."""
        traded = np.array(sorted(calendar.traded), dtype="datetime64[D]")
        alone = len(self.symbols) == 1 and len(traded)
        return days <= traded[-1] if alone else np.isin(days, traded)


def landing_of(
    symbols: Sequence[str], days: Sequence[date], calendar: Calendar, lags: Mapping[str, int]
) -> Landing | None:
    """Over these days and enough before them; None if no symbol has days of its own."""
    if not any(venue_of(symbol).own_days for symbol in symbols):
        return None
    lead = calendar.before(days[0], LEAD_DAYS)
    return Landing(np.array([*lead, *days], dtype="datetime64[D]"), lags)


def coverage_of_bars(
    bars: "pl.DataFrame",
    days: Sequence[date],
    symbols: Sequence[str],
    calendar: Calendar,
    inventory: Inventory,
) -> Coverage:
    """Of accepted daily bars that are in no warehouse, and so have no history of changes."""
    landing = landing_of(symbols, days, calendar, {})
    dates = landing.days if landing else np.array(days, dtype="datetime64[D]")
    shape = len(dates), len(symbols)
    bars = bars.select("symbol", "trade_date", own_date=bars["trade_date"].to_physical())
    blank = Panel(dates, tuple(symbols), np.zeros(shape, dtype=np.int8), landing=landing)
    latest = blank.with_bars(bars, "own_date").figures["own_date"]
    firsts = dict(bars.select("symbol", "trade_date").group_by("symbol").min().rows())
    coverage = Coverage(
        dates,
        tuple(symbols),
        np.where(np.isnan(latest), Evidence.NOTHING, Evidence.WHOLE_DAY).astype(np.int8),
        first_days=np.array([firsts.get(symbol) for symbol in symbols], dtype="datetime64[D]"),
        loaded=inventory.loaded(dates, calendar),
        warned=np.zeros(shape, dtype=bool),
        contents=np.zeros(shape, dtype=np.uint64),
        changed_at=np.zeros(shape, dtype="datetime64[us]"),
        landing=landing,
    )
    return coverage.landed(np.nan_to_num(latest).astype(np.int64).view("M8[D]"), inventory)
