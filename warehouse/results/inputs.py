"""The market data and the stored fits that a batch of requests reads."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta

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
        waiting = list(reversed(self.symbols))
        while waiting:
            group: dict[str, IntradayRows] = {}
            with self.connect() as connection:
                bar_days = market_data.days_read_from_bars(
                    connection, waiting, self.start, self.end
                )
                if self.kept:
                    self.kept.look(connection, waiting, self.start, self.end)
                size = 0
                while waiting and size < _TRADES_AT_ONCE:
                    symbol = waiting.pop()
                    rows = group[symbol] = self._read(connection, symbol, bar_days.get(symbol))
                    size += len(rows.trades) + (0 if rows.bars is None else 2 * len(rows.bars))
            yield group

    def _read(
        self, connection: DuckDBPyConnection, symbol: str, bar_days: list[date] | None
    ) -> IntradayRows:
        own = [request for request in self.requests if symbol in request.window.book.weights]
        if self.kept and own and bar_days is None:
            wanted = {request.intraday.threshold_ticks for request in own if request.intraday}
            paths = {t: path for t in wanted if (path := self.kept.read(symbol, t))}
            if all(recalled(paths, request, symbol) for request in own):
                first = min(request.window.fit_span[1] for request in own) + timedelta(1)
                trades = market_data.read_ticks(connection, symbol, first, self.end)
                return IntradayRows(trades, paths=paths)
        trades = market_data.read_ticks(connection, symbol, self.start, self.end)
        if bar_days is None:
            return IntradayRows(trades)
        bars = market_data.read_intraday_bars(connection, symbol, self.start, self.end)
        return IntradayRows(trades, bars.filter(pl.col("ended_at").dt.date().is_in(bar_days)))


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
