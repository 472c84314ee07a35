"""Bars of a minute or more within the day."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from tickvar.errors import ReadError
from tickvar.market.sessions import AFTERNOON, MORNING, TRADING_SECONDS
from tickvar.messages.phrase import phrase
from tickvar.readers.body import Rows
from tickvar.readers.contract import MINUTE_BARS
from tickvar.readers.grids.protocol import Integers, Mask
from tickvar.readers.kinds import units
from tickvar.readers.kinds.bars import BarReader, frame_of, numbers
from tickvar.readers.kinds.neighbours import steps_within_days
from tickvar.readers.kinds.running import never_falls
from tickvar.readers.parsing.stamps import DAY, MINUTE

# Minutes after midnight.
_OPEN, _LUNCH, _REOPEN, _CLOSE = (second // 60 for second in (*MORNING, *AFTERNOON))
_TRADING_MINUTES = TRADING_SECONDS // 60
# One-minute bars are taken for longer ones only at odds of under one in so many.
_ODDS = 100
STAMPED_AT_START = "The bars are stamped at their start, and were moved to their end."


class MinuteBarReader(BarReader):
    minutes = 1  # the length of a bar
    _stamped_at_start = _lunch_mislabelled = _running = False

    def batches(self) -> Iterator[pl.DataFrame]:
        for rows in self._body:
            rows = self._priced(rows)
            if not len(rows):
                continue
            symbols = self._identity.symbols(rows, rows.numbers["close"])
            if self._first_batch:
                self._learn_shape(rows, symbols)
            columns = self._columns(rows, symbols)
            self._first_batch = False
            if self._running:
                columns["volume"] = np.full(len(rows), np.nan)
            ends = units.stamp_column(rows.days * DAY + self._ends(rows, symbols) * MINUTE)
            frame = frame_of(columns | {"ended_at": ends}, MINUTE_BARS)
            idle = self._suspended(rows, frame)
            zeros = (rows.numbers["close"] == 0) & (numbers(rows, "volume") == 0)
            self._record_suspended(rows, symbols, idle)
            self._body.skip(rows, zeros & ~idle, "no price")
            if not (idle | zeros).all():
                yield frame.filter(~idle & ~zeros)

    def _priced(self, rows: Rows) -> Rows:
        empty = np.isnan(rows.numbers["close"]) & ~(numbers(rows, "volume") > 0)
        rows = self._body.skip(rows, empty, "no price")
        rows.refuse(np.isnan(rows.numbers["close"]), "close", phrase("is not a number."))
        rows.refuse(
            rows.clocks % MINUTE != 0, _stamp(rows), phrase("is not a whole minute, as a bar's is.")
        )
        return rows

    def _learn_shape(self, rows: Rows, symbols: pl.Series) -> None:
        """The bars' length, which end of them is stamped, and whether volume is a running total."""
        clocks = rows.clocks // MINUTE
        first, second = steps_within_days(symbols, rows.days * DAY + rows.clocks)
        self.minutes = length = _length(clocks, first, second)
        present = set(np.unique(clocks).tolist())
        # Bars stamped at their start have one at 13:00 and none at either bell. So has a part of a
        # day whose 11:30 bar is called 13:00, unless it runs from the open or up to the close.
        late_start = _OPEN + length in present and _OPEN not in present
        at_an_edge = present >= {_OPEN, _LUNCH - length} or _CLOSE - length in present
        self._stamped_at_start = (
            _REOPEN in present and not present & {_LUNCH, _CLOSE} and at_an_edge and not late_start
        )
        self._lunch_mislabelled = _LUNCH not in present and present >= {_LUNCH - length, _REOPEN}
        if self._stamped_at_start:
            self._note(STAMPED_AT_START)
        self._running = never_falls(numbers(rows, "volume"), first, second, rises=30)
        if self._running:
            self._note("The volume is the day's running total, and was left out.")

    def _ends(self, rows: Rows, symbols: pl.Series) -> Integers:
        """The minute of the day at which each bar ends."""
        clocks = rows.clocks // MINUTE
        rows.refuse(
            _trading_minute(clocks) % self.minutes != 0,
            _stamp(rows),
            phrase(
                "does not fit the {minutes}-minute bars above it: keep one length in a file.",
                minutes=self.minutes,
            ),
        )
        if self._stamped_at_start:
            return clocks + self.minutes
        # TongDaXin stamps bars at their end, but calls the morning's last one 13:00.
        mislabelled = clocks == _REOPEN
        if mislabelled.any() and not self._lunch_mislabelled:
            clock, days = pl.col("clock"), ("symbol", "day")
            cut_short = ((clock == _LUNCH - self.minutes).any() & (clock != _LUNCH).all()).over(
                days
            )
            stamps = pl.DataFrame({"symbol": symbols, "day": rows.days, "clock": clocks})
            mislabelled &= stamps.select(cut_short).to_series().to_numpy()
        if mislabelled.any():
            self._note(
                "The bar labelled 13:00 was taken for the morning's last, and moved to 11:30."
            )
        return np.where(mislabelled, _LUNCH, clocks)

    def _suspended(self, rows: Rows, frame: pl.DataFrame) -> Mask:
        """Some vendors fill every bar of a suspended day with the last close, or with zeros."""
        untraded, count = ~(numbers(rows, "volume") > 0), _TRADING_MINUTES // self.minutes
        if "volume" not in rows.numbers or untraded.sum() < count:
            return np.zeros(len(rows), bool)
        prices = [pl.col("close"), pl.col("high").fill_null(pl.col("close"))]
        flat = pl.max_horizontal(prices).max() == pl.min_horizontal("close", "low").min()
        idle = (pl.col("untraded").all() & flat & (pl.len() >= count)).over("symbol", "trade_date")
        return frame.with_columns(untraded=untraded).select(idle).to_series().to_numpy()

    def _note(self, note: str) -> None:
        if note not in self._body.notes:
            self._body.notes.append(note)


def _stamp(rows: Rows) -> str:
    return "time" if "time" in rows.texts else "date"


def _trading_minute(clocks: Integers) -> Integers:
    return clocks.clip(_OPEN, _LUNCH) - _OPEN + clocks.clip(_REOPEN, _CLOSE) - _REOPEN


def _length(clocks: Integers, first: Integers, second: Integers) -> int:
    """The longest bar that ends at every stamp. `first` and `second` pair up successive bars."""
    minutes = _trading_minute(clocks)
    stamps = np.unique(minutes)
    length = int(np.gcd.reduce([*stamps, _LUNCH - _OPEN]))
    steps = minutes[second] - minutes[first]
    steps = steps[steps > 0]
    if not len(steps) or float(length) ** min(len(stamps), 8) < _ODDS:
        length = 1
    usual = int(np.bincount(steps).argmax()) if len(steps) >= 8 else length
    # A thin stock's bars have gaps, but most of them short.
    if usual > length and np.mean(steps == usual) > 0.6:
        raise ReadError(
            phrase(
                "These are {usual}-minute bars, but they do not divide the half-days from "
                "09:30 and 13:00: download bars of 1, 5, 15, 30 or 60 minutes.",
                usual=usual,
            )
        )
    return length
