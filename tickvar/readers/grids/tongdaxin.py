"""TongDaXin's own files: `.day` for daily bars, `.lc1` and `.lc5` for bars of 1 and 5 minutes.

Each is a run of 32-byte records. A record counts as one line, below a header that it lacks.
"""

from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl

from tickvar.arrays import Floats
from tickvar.errors import ReadError
from tickvar.market.instruments import instrument
from tickvar.market.symbols import SYMBOL, is_future
from tickvar.messages.phrase import phrase
from tickvar.readers import limits
from tickvar.readers.content import Content
from tickvar.readers.grids.protocol import HEAD_ROWS, Block
from tickvar.readers.parsing.dates import days_from_digits
from tickvar.readers.parsing.paths import path_hints

_PRICES = ("open", "high", "low", "close")
_TOTALS = [("amount", "<f4"), ("volume", "<u4"), ("spare", "<u4")]
_DAILY = np.dtype([("date", "<u4"), *((name, "<i4") for name in _PRICES), *_TOTALS])
# Futures, and the other markets of the folder `ds`, have prices in floats and no turnover.
_EXTENDED = np.dtype(
    [
        ("date", "<u4"),
        *((name, "<f4") for name in _PRICES),
        *(("open_interest", "<u4"), ("volume", "<u4"), ("settlement", "<f4")),
    ]
)
_INTRADAY = np.dtype(
    [("date", "<u2"), ("minute", "<u2"), *((name, "<f4") for name in _PRICES), *_TOTALS]
)
_RECORD_BYTES, _MOST_DAYS = 32, 50_000
# The bits of any price in floats read as a larger integer than this, and no price in steps does.
_LEAST_FLOAT = 1 << 29
# Marks a volume too large for 32 bits. It is then in lots, and the last byte has the odd shares.
_OVERFLOW = 0xC3640000
# Repos are quoted as a rate in percent, which is usually under this.
_REPOS, _HIGHEST_REPO_RATE = ("204", "1318"), 8
_LOWEST_FIRST_PRICE = 40
# In powers of ten: a day's own move on top of a change of decimals is at most about 25%.
_LEAP_MARGIN = 0.1


def is_tongdaxin(content: Content) -> bool:
    """The records have no mark of their own, so the name must say so, and the bytes be no text."""
    named = content.path.lower().removesuffix(".gz").endswith((".day", ".lc1", ".lc5"))
    return named and min(content.start(64)) < ord("\t")


class TongdaxinGrid:
    separator: str | None = None

    def __init__(self, content: Content) -> None:
        self._content = content
        self._count, stump = divmod(content.size, _RECORD_BYTES)
        if stump:
            raise ReadError(
                phrase(
                    "It ends {stump} bytes into one of TongDaXin's records of 32: copy it again.",
                    stump=stump,
                )
            )
        hints = path_hints(content.path)
        symbol = f"{hints.code}.{hints.market}"
        self._of_future = is_future(hints.elsewhere or symbol)
        self._layout = _DAILY if ".day" in content.path.lower()[-7:] else _INTRADAY
        steps: Floats | float = 1.0
        if self._layout == _DAILY:
            records = self._records(0, _MOST_DAYS)
            if len(records) < self._count:
                raise ReadError(phrase("It has more daily records than one symbol can have."))
            if records["close"].max(initial=0) > _LEAST_FLOAT:
                self._layout = _EXTENDED
            else:
                steps = _steps_per_yuan(symbol, records)
        self._steps_per_yuan = np.broadcast_to(steps, self._count)
        first = self._read(0, HEAD_ROWS)
        self.head = [(1, first.columns), *enumerate(map(list, first.iter_rows()), 2)]

    def blocks(self, first_line: int, positions: Sequence[int], width: int) -> Iterator[Block]:
        for start in range(0, self._count, limits.CHUNK_ROWS):
            rows = self._read(start, limits.CHUNK_ROWS)
            yield Block(
                {position: rows.to_series(position) for position in positions},
                np.arange(start + 2, start + 2 + rows.height),
                lambda row, rows=rows: list(rows.row(row)),  # type: ignore[misc]
                last=start + rows.height == self._count,
            )

    def _records(self, start: int, count: int) -> np.ndarray:
        self._content.stream.seek(start * _RECORD_BYTES)
        size = min(count, self._count - start) * _RECORD_BYTES
        return np.frombuffer(self._content.stream.read(size), self._layout)

    def _read(self, start: int, count: int) -> pl.DataFrame:
        """As text, so that one set of parsers and messages serves every container."""
        records = self._records(start, count)
        day = records["date"].astype(np.int64)
        if self._layout == _INTRADAY:
            day = (day // 2048 + 2004) * 10_000 + day % 2048
        if not start and days_from_digits(day[:1])[0] < 0:
            raise ReadError(
                phrase("Its name is that of a TongDaXin file, but it begins with no date.")
            )
        columns: dict[str, np.ndarray] = {"date": day}
        if self._layout == _INTRADAY:
            columns["time"] = records["minute"] // 60 * 100 + records["minute"] % 60
        settled = self._layout == _EXTENDED and self._of_future
        for name in (*_PRICES, *["settlement"] * settled):
            # Single precision holds a price of thousands only to its second decimal.
            price = records[name].astype(float) / self._steps_per_yuan[start : start + count]
            columns[name] = np.where(price < 1000, price.round(3), price.round(2))
        columns["volume"] = records["volume"].astype(float)
        if self._layout != _EXTENDED and not self._of_future:
            overflowed = records["spare"] >> 8 == _OVERFLOW >> 8
            in_full = 100 * columns["volume"] + (records["spare"] & 0xFF)
            columns["volume"] = np.where(overflowed, in_full, columns["volume"])
            columns["amount"] = records["amount"].astype(float)
        return pl.DataFrame(columns).cast(pl.String)


def _steps_per_yuan(symbol: str, records: np.ndarray) -> Floats | float:
    """Daily prices are whole fen, or tenths of one where the tick is that fine."""
    if not SYMBOL.fullmatch(symbol):
        raise ReadError(
            phrase(
                "The unit of a TongDaXin price depends on the symbol: keep the file's own "
                "name, like sh600016.day."
            )
        )
    terms = instrument(symbol)
    if symbol.startswith(_REPOS):
        return 10_000 if np.median(records["close"]) > 1000 * _HIGHEST_REPO_RATE else 1000
    if terms.kind in ("convertible", "other"):
        return _bond_steps(records)
    return 1000 if terms.tick == 0.001 else 100


def _bond_steps(records: np.ndarray) -> Floats:
    """A bond's prices have two, three or four decimals, and one file may change between them.

    A change shows as a leap of tenfold. The first price is then put near the face value of 100.
    """
    closes = pl.Series(records["close"].astype(float)).replace(0, None)
    logs = np.log10(closes.forward_fill().backward_fill().fill_null(1e5).abs().to_numpy())
    moves = np.diff(logs, prepend=logs[:1])
    leaps = np.cumsum(np.where(np.abs(moves - moves.round()) < _LEAP_MARGIN, moves.round(), 0))
    decimals = np.clip(np.floor(logs[:1] - np.log10(_LOWEST_FIRST_PRICE)), 2, 4)
    # The tick is 0.001 at the finest, so a fourth decimal is always zero.
    if any((records[name][leaps == 0] % 10).any() for name in _PRICES):
        decimals = np.minimum(decimals, 3)
    return 10.0 ** (decimals + leaps)
