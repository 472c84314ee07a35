"""Snapshots carry the day's volume so far. A rise in it is a trade."""

from datetime import time

import numpy as np
import polars as pl

from tickvar.arrays import Floats
from tickvar.errors import ReadError
from tickvar.messages.phrase import phrase
from tickvar.readers.body import Body
from tickvar.readers.grids.protocol import Integers

_KEY = ["symbol", "trade_date"]
# A first total later than this covers trades from before the file began.
_OPENING_ENDS = time(9, 35)


def never_falls(volume: Floats, first: Integers, second: Integers, *, rises: int) -> bool:
    """Whether a volume rises at least so often from each `first` row to its `second`, and all but
    never falls, as only a running total does."""
    steps = volume[second] - volume[first]
    risen = int(np.count_nonzero(steps > 0))
    return risen >= rises and int(np.count_nonzero(steps < 0)) <= risen // 50


def turnover_runs(
    amount: Floats, price: Floats, volume: Floats, first: Integers, second: Integers
) -> bool | None:
    """Whether the price is that of the rise in turnover, and not of all of it. None if both fit."""
    with np.errstate(all="ignore"):
        whole = (amount / volume / price)[second]
        rise = (amount[second] - amount[first]) / (volume[second] - volume[first]) / price[second]
    known = np.isfinite(whole) & np.isfinite(rise) & (whole > 0)
    if known.sum() < 2:
        return None
    unit = np.median(whole[known])
    by_whole, by_rise = (float(np.std(ratios[known] / unit)) for ratios in (whole, rise))
    return (
        by_rise < by_whole if max(by_whole, by_rise) > 1e-5 + 10 * min(by_whole, by_rise) else None
    )


class RunningVolume:
    """Takes differences across batches, holding one row for each symbol and day."""

    def __init__(self, body: Body) -> None:
        self._body = body
        self._held: pl.DataFrame | None = None
        self._backward: bool | None = None

    def trades(self, snapshots: pl.DataFrame, newest_first: bool) -> pl.DataFrame:
        """Read forward, the latest row is held as the next batch's base. Read backward, the
        earliest row waits for its own base."""
        if self._backward is None:
            self._backward = newest_first
        frame = snapshots.with_columns(held=False)
        if self._held is not None:
            frame = pl.concat([self._held, frame])
        frame = frame.sort(
            *_KEY, "traded_at", "volume", pl.col("line") * (-1 if self._backward else 1)
        )
        first = (pl.col("symbol").ne_missing(pl.col("symbol").shift())) | (
            pl.col("trade_date") != pl.col("trade_date").shift()
        )
        frame = frame.with_columns(
            first=first,
            last=first.shift(-1, fill_value=True),
            rise=pl.when(~first).then(pl.col("volume").diff()),
        )
        near, far = ("last", "first") if self._backward else ("first", "last")
        if (stray := frame.filter("held", ~pl.col(near))).height:
            raise ReadError(
                phrase(
                    "The snapshots of {symbol} on {day} are out of order after line {line}: sort "
                    "the file by time.",
                    symbol=stray["symbol"][0],
                    day=stray["trade_date"][0],
                    line=stray["line"][0],
                )
            )
        self._held = frame.filter(far).select(*snapshots.columns, held=True)
        return self._rises(frame.filter(~pl.col("first" if self._backward else "held")))

    def finish(self) -> pl.DataFrame | None:
        if not self._backward or self._held is None:
            return None
        return self._rises(self._held.with_columns(rise=pl.lit(None, pl.Int64)))

    def _rises(self, frame: pl.DataFrame) -> pl.DataFrame:
        falls = frame.filter(pl.col("rise") < 0)
        # A rare fall is passed on as a negative volume, for the quality gate to judge.
        if falls.height > max(2, (frame["rise"] > 0).sum() / 4):
            raise ReadError(
                phrase(
                    "Line {line}: the volume falls here and on {count} more lines, so it is "
                    "not the day's running total that this layout has.",
                    line=falls["line"].min(),
                    count=falls.height - 1,
                )
            )
        late = pl.col("traded_at").dt.time() > _OPENING_ENDS
        based = frame.filter(~(pl.col("rise").is_null() & late & (pl.col("volume") > 0)))
        trades = based.with_columns(volume=pl.coalesce("rise", "volume")).filter(
            pl.col("volume") != 0
        )
        self._body.skipped += {
            "first running total of a day under way": frame.height - based.height,
            "no volume": based.height - trades.height,
        }
        return trades.sort("line").drop("held", "first", "last", "rise", strict=False)
