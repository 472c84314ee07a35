"""Ticks for a few symbols at a time: those of a large book would not fit in memory together."""

from collections.abc import Sequence
from datetime import date
from weakref import WeakValueDictionary

import polars as pl

from warehouse.connection import Connect
from warehouse.market_data import read_ticks

# Opening the warehouse costs as much as reading a million trades, which take 25 MB.
_TRADES_PER_CONNECTION = 3_000_000


class TickReader:
    """Gives a symbol's ticks. It reads ahead in the order of `symbols`, and keeps no others."""

    def __init__(self, connect: Connect, symbols: Sequence[str], start: date, end: date) -> None:
        self._connect, self._symbols, self._span = connect, symbols, (start, end)
        self._ahead: dict[str, pl.DataFrame] = {}
        self._in_use: WeakValueDictionary[str, pl.DataFrame] = WeakValueDictionary()

    def __call__(self, symbol: str) -> pl.DataFrame:
        if (frame := self._in_use.get(symbol)) is None:
            if symbol not in self._ahead:
                self._read_from(symbol)
            frame = self._in_use[symbol] = self._ahead.pop(symbol)
        return frame

    def _read_from(self, first: str) -> None:
        self._ahead = {}
        with self._connect() as connection:
            for symbol in self._symbols[self._symbols.index(first) :]:
                self._ahead[symbol] = read_ticks(connection, symbol, *self._span)
                if sum(map(len, self._ahead.values())) >= _TRADES_PER_CONNECTION:
                    break
