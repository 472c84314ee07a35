"""The rows of a market file: long, whatever its shape, rightly dated, and of known symbols."""

import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl

from tickvar.market.calendar import FIRST_DAY
from tickvar.market.factor_series import DAILY_TERMS
from tickvar.readers.body import Body, Rows
from tickvar.readers.contract import Kind
from tickvar.readers.grids.protocol import Block, Grid, Mask
from tickvar.readers.kinds.redating import Redater
from tickvar.readers.layouts.match import Match, Spread
from tickvar.readers.other_markets import OtherMarkets
from tickvar.readers.parsing.dates import EPOCH
from tickvar.readers.parsing.paths import path_hints
from tickvar.readers.parsing.texts import where_text
from tickvar.settings.reading import Hints

_NUMERIC = (
    *("price", "volume", "amount", "open", "high", "low", "close", "previous_close"),
    *("adjusted_close", "adjustment_factor", "return", "settlement", "previous_settlement"),
    *("factor_step", "weight", "cumulative_value", *DAILY_TERMS),
)
_TOTAL = re.compile(r"\s*(小计|合计|总计|(sub|grand )?total)\s*", re.I)


class MarketBody(Body):
    """A wide table's row counts as one for each of its symbols."""

    def __init__(
        self, grid: Grid, match: Match, hints: Hints, path: str, *, timed: bool, day: date | None
    ) -> None:
        header, positions, numeric = match.header, match.positions, list(_NUMERIC)
        if match.of_curves:
            numeric = [field for field in positions if field.startswith("yield")]
        elif match.layout.kind == Kind.SECURITIES:
            numeric = []
        elif spread := match.spread:
            cells = {f"{field} {symbol}": at for (field, symbol), at in spread.cells.items()}
            header, positions = spread.header, {"time": spread.stamp_position, **cells}
            numeric = list(cells)
        super().__init__(
            grid, header, positions, match.first_line, hints, numeric=numeric, timed=timed, day=day
        )
        self.rows_read = self.skipped["title"] = match.titles
        self._spread, self._kind = match.spread, match.layout.kind
        self._others = OtherMarkets(match, path, hints.symbol)
        self._redater = Redater(hints.daily_stamps, path_hints(path).day)
        self._some_known = False

    def __iter__(self) -> Iterator[Rows]:
        for rows in super().__iter__():
            rows = self._of_known_symbols(self._long(rows, self._spread) if self._spread else rows)
            if len(rows):
                self._some_known = True
                yield rows if self._timed else self._redater.redated(rows, self._others.venue(rows))
        self.notes += [*self._redater.notes(), *self._others.notes(alone=not self._some_known)]

    def _parse(self, block: Block) -> tuple[Rows, list[tuple[Mask, str, str]]]:
        rows, faults = super()._parse(block)
        if self._kind != Kind.FACTORS or "date" not in rows.texts:
            return rows, faults
        # Sina dates the factor that has held from the start in 1900.
        from_start = rows.texts["date"].str.starts_with("1900").fill_null(False).to_numpy()
        days = np.where(from_start, (FIRST_DAY - EPOCH).days, rows.days)
        faults = [(bad & ~from_start if f == "date" else bad, f, why) for bad, f, why in faults]
        return replace(rows, days=days), faults

    def _long(self, rows: Rows, spread: Spread) -> Rows:
        fields = list(dict.fromkeys(field for field, _ in spread.cells))
        symbols = list(dict.fromkeys(symbol for _, symbol in spread.cells))
        self.rows_read += len(rows) * (len(symbols) - 1)
        nothing, blank = np.full(len(rows), np.nan), rows.texts["time"].clear(len(rows))
        numbers, texts = {}, {"time": pl.concat([rows.texts["time"]] * len(symbols))}
        for field in fields:
            names = [f"{field} {symbol}" for symbol in symbols]
            columns = [rows.numbers.get(name, nothing) for name in names]
            if spread.quotes:
                columns = [q.in_yuan(c) for q, c in zip(spread.quotes, columns, strict=True)]
            numbers[field] = np.concatenate(columns)
            texts[field] = pl.concat([rows.texts.get(name, blank) for name in names], rechunk=True)
        texts["symbol"] = pl.Series(symbols).gather(np.arange(len(symbols)).repeat(len(rows)))
        lines, days, clocks = np.tile([rows.lines, rows.days, rows.clocks], len(symbols))
        return Rows(lines, days, clocks, numbers, texts)

    def _of_known_symbols(self, rows: Rows) -> Rows:
        if "symbol" in rows.texts and not self._timed:
            totals = where_text(rows.texts["symbol"], _TOTAL.fullmatch)
            rows = self.skip(rows, totals, "total")
        if not len(rows):
            return rows
        rows, reasons = self._others.sorted_out(rows)
        unwanted = np.zeros(len(rows), bool)
        for reason, found in reasons.items():
            self.skipped[reason] += int(found.sum())
            unwanted |= found
        return rows.keep(~unwanted)
