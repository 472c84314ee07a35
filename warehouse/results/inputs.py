"""The market data and the stored fits that a batch of requests reads."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import accumulate

import polars as pl
from duckdb import DuckDBPyConnection

from tickvar.catalogue import REALIZED
from tickvar.estimation import storage
from tickvar.estimation.fitter import PORTFOLIO, StoredFits
from tickvar.estimation.identity import MODEL_VERSION
from tickvar.pipeline.market import IntradayRows, MarketData, recalled
from tickvar.planning.coverage import DAILY, TICKS
from tickvar.planning.window import Request
from warehouse import market_data
from warehouse.connection import Connect
from warehouse.results.bars import read_bars
from warehouse.results.paths import KeptPaths

# About 200 MB.
_TRADES_AT_ONCE = 8_000_000
_BARS_A_DAY = 241


@dataclass(frozen=True)
class TickReader:
    """Gives the symbols' ticks and bars a few at a time, and holds no connection in between.

    Where `kept` has a symbol's path for all the `requests`, it reads only the days after those.
    """

    connect: Connect
    symbols: Sequence[str]
    start: date
    end: date
    requests: Sequence[Request] = ()
    kept: KeptPaths | None = None

    def __iter__(self) -> Iterator[dict[str, IntradayRows]]:
        waiting = list(self.symbols)
        while waiting:
            with self.connect() as connection:
                group = dict(self._read_some(connection, waiting))
            waiting = waiting[len(group) :]
            yield group

    def _read_some(
        self, connection: DuckDBPyConnection, symbols: Sequence[str]
    ) -> Iterator[tuple[str, IntradayRows]]:
        """The first of the symbols, and as many more as there is room for."""
        days = market_data.intraday_days(connection, symbols, self.start, self.end)
        if self.kept:
            self.kept.look(connection, symbols, self.start, self.end)
        most = accumulate(_BARS_A_DAY * len(days.get((s, "minutes"), ())) for s in symbols)
        symbols = symbols[: max(1, sum(_size(0, count) <= _TRADES_AT_ONCE for count in most))]
        barred = {s: days[s, "minutes"] for s in symbols if (s, "minutes") in days}
        bars, size = self._bars(connection, barred), 0
        no_ticks = market_data.no_ticks(connection)
        for symbol in symbols:
            if symbol not in bars:
                rows = self._ticks(connection, symbol)
            elif (symbol, "ticks") in days:
                trades = market_data.read_ticks(connection, symbol, self.start, self.end)
                rows = IntradayRows(trades, bars[symbol])
            else:
                rows = IntradayRows(no_ticks, bars[symbol])
            yield symbol, rows
            size += _size(len(rows.trades), 0 if rows.bars is None else len(rows.bars))
            if size >= _TRADES_AT_ONCE:
                return

    def _bars(
        self, connection: DuckDBPyConnection, days: Mapping[str, Sequence[date]]
    ) -> dict[str, pl.DataFrame]:
        """Each symbol's, on its own days. A query costs far more than a month of one's bars."""
        if not days:
            return {}
        bars = market_data.read_intraday_bars(connection, list(days), self.start, self.end)
        read = pl.DataFrame({"symbol": list(days), "day": list(days.values())}).explode("day")
        key = [pl.col("symbol"), pl.col("ended_at").dt.date()]
        bars = bars.join(
            read, left_on=key, right_on=["symbol", "day"], how="semi", maintain_order="left"
        )
        parts = bars.partition_by("symbol", include_key=False, as_dict=True)
        return {symbol: parts.get((symbol,), bars.clear().drop("symbol")) for symbol in days}

    def _ticks(self, connection: DuckDBPyConnection, symbol: str) -> IntradayRows:
        own = [request for request in self.requests if symbol in request.window.book.weights]
        if self.kept and own:
            wanted = {request.intraday.threshold_ticks for request in own if request.intraday}
            paths = {t: path for t in wanted if (path := self.kept.read(symbol, t))}
            if all(recalled(paths, request, symbol) for request in own):
                first = min(request.window.fit_span[1] for request in own) + timedelta(1)
                trades = market_data.read_ticks(connection, symbol, first, self.end)
                return IntradayRows(trades, paths=paths)
        return IntradayRows(market_data.read_ticks(connection, symbol, self.start, self.end))


def _size(trades: int, bars: int) -> int:
    """The memory that they take, counted in trades."""
    return trades + 2 * bars


def fits_at_once(connection: DuckDBPyConnection, requests: Sequence[Request]) -> bool:
    """Whether there is room for all the ticks and bars that the requests read."""
    if not (intraday := [request for request in requests if request.window.kind == TICKS]):
        return True
    rows = market_data.count_intraday_rows(connection, *_extent(intraday))
    return _size(rows.get("ticks", 0), rows.get("minutes", 0)) <= _TRADES_AT_ONCE


def read_market(
    connect: Connect, requests: Sequence[Request], kept: KeptPaths | None = None
) -> MarketData:
    """Bars and fits now, and ticks when they are asked for."""
    daily, intraday = ([r for r in requests if r.window.kind == k] for k in (DAILY, TICKS))
    ticks = TickReader(connect, *_extent(intraday), intraday, kept) if intraday else ()
    if not daily:
        return MarketData(ticks)
    extent = _extent(daily)
    realized = [request for request in requests if set(REALIZED) & set(request.models)]
    with connect() as connection:
        return MarketData(
            ticks,
            read_bars(connection, *extent),
            market_data.read_minute_prices(connection, *_extent(realized)) if realized else None,
            _stored_fits(connection, extent[0], {r.window.fit_span[1] for r in daily}),
        )


def _extent(requests: Sequence[Request]) -> tuple[list[str], date, date]:
    windows = [request.window for request in requests]
    symbols = sorted({symbol for window in windows for symbol in window.symbols})
    return symbols, min(w.first_day for w in windows), max(w.day for w in windows)


def _stored_fits(connection: DuckDBPyConnection, symbols: list[str], ends: set[date]) -> StoredFits:
    rows = connection.execute(
        """SELECT subject, fit_id, state FROM fits JOIN internal.fit_states USING (fit_id)
        WHERE list_contains(?, window_end) AND subject IN (SELECT unnest(?))
            AND model_version = ?""",
        [sorted(ends), [*symbols, PORTFOLIO], MODEL_VERSION],
    ).fetchall()
    fits: dict[str, dict[str, object]] = defaultdict(dict)
    for subject, fit_id, state in rows:
        fits[subject][fit_id] = storage.loads(state)
    return dict(fits)
