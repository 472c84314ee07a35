"""Judged market data, as the models read it. Date ranges include both ends."""

from collections.abc import Iterable, Sequence
from datetime import date
from itertools import accumulate, groupby

import numpy as np
import polars as pl
from duckdb import DuckDBPyConnection

from tickvar.market.sessions import MINUTE_POINTS, PHASES, trading_seconds
from warehouse.frames import query

# While it is read, a trade takes four times the memory that it does after.
_TRADES_PER_QUERY = 1_000_000
_CHOSEN = "symbol IN (SELECT unnest($symbols::VARCHAR[])) AND trade_date BETWEEN $start AND $end"


def in_parts(part_ids: Iterable[int]) -> str:
    """A filter on `part_id`, as literals so that DuckDB skips the row groups that hold none."""
    ids = sorted({int(part_id) for part_id in part_ids})
    if not ids:
        return "false"
    bounds = f"part_id BETWEEN {ids[0]} AND {ids[-1]}"
    if len(ids) == ids[-1] - ids[0] + 1:
        return bounds
    return f"{bounds} AND part_id IN ({', '.join(map(str, ids))})"


def read_ticks(connection: DuckDBPyConnection, symbol: str, start: date, end: date) -> pl.DataFrame:
    """Accepted trades in trading order: traded_at, price, volume, phase."""
    spans = connection.execute(
        """SELECT part_id, first_position, last_position
        FROM day_spans JOIN symbol_days USING (symbol, trade_date, kind)
        WHERE symbol = ? AND trade_date BETWEEN ? AND ?
            AND kind = 'ticks' AND status <> 'quarantined'
        ORDER BY trade_date, first_position + shift""",
        [symbol, start, end],
    ).fetchall()
    ends = accumulate(last - first + 1 for _, first, last in spans)
    chunks = groupby(zip(spans, ends, strict=True), lambda pair: pair[1] // _TRADES_PER_QUERY)
    frames = [_read_spans(connection, [span for span, _ in chunk]) for _, chunk in chunks]
    return pl.concat(frames or [no_ticks(connection)]).rechunk()


def _read_spans(connection: DuckDBPyConnection, spans: list[tuple[int, ...]]) -> pl.DataFrame:
    rows = query(
        connection,
        f"""SELECT part_id, position, stamped_at AS traded_at, price, volume, phase_code
        FROM trade_rows WHERE {in_parts(span[0] for span in spans)}""",
    )
    # Parts are stored in trading order, so this seldom sorts.
    keys = rows["part_id"].cast(pl.Int64) * 2**32 + rows["position"]
    if not keys.is_sorted():
        order = keys.arg_sort()
        rows, keys = rows[order], keys[order]
    bounds = [(part * 2**32 + first, part * 2**32 + last + 1) for part, first, last in spans]
    edges = np.searchsorted(keys.to_numpy(), np.array(bounds, dtype=np.int64)).tolist()
    rows = pl.concat([rows.clear(), *(rows[begin:stop] for begin, stop in edges)])
    phases = pl.Series("phase", PHASES, dtype=pl.Enum(PHASES)).gather(rows["phase_code"])
    return rows.select("traded_at", "price", "volume", phases)


def no_ticks(connection: DuckDBPyConnection) -> pl.DataFrame:
    """What `read_ticks` gives for a symbol that has none."""
    return _read_spans(connection, [])


def intraday_days(
    connection: DuckDBPyConnection, symbols: Sequence[str], start: date, end: date
) -> dict[tuple[str, str], list[date]]:
    """By symbol and kind, `ticks` or `minutes`: the days on which intraday forecasts read it."""
    days = connection.execute(
        f"""SELECT symbol, kind, list(trade_date) FROM internal.intraday_days
        WHERE status <> 'quarantined' AND {_CHOSEN} GROUP BY symbol, kind""",
        {"symbols": list(symbols), "start": start, "end": end},
    ).fetchall()
    return {(symbol, kind): own for symbol, kind, own in days}


def count_intraday_rows(
    connection: DuckDBPyConnection, symbols: Sequence[str], start: date, end: date
) -> dict[str, int]:
    """The rows of these symbols, by kind: `ticks` or `minutes`."""
    counts = connection.execute(
        f"""SELECT kind, sum(last_position - first_position + 1) FROM day_spans
        WHERE {_CHOSEN} GROUP BY kind""",
        {"symbols": list(symbols), "start": start, "end": end},
    )
    return dict(counts.fetchall())


def read_intraday_bars(
    connection: DuckDBPyConnection, symbols: Sequence[str], start: date, end: date
) -> pl.DataFrame:
    """Accepted bars of any length: symbol, ended_at, minutes, open, high, low, close, volume.

    They come by symbol, and in time order. A day's bars have one length, that of its finest file.
    Their status and digest are those of the kind 'minutes' in `symbol_days`.
    """
    extent = {"symbols": list(symbols), "start": start, "end": end}
    parts = query(
        connection, f"SELECT part_id FROM day_spans WHERE kind = 'minutes' AND {_CHOSEN}", **extent
    )
    return query(
        connection,
        f"""SELECT symbol, stamped_at AS ended_at, coalesce(bar_minutes, 1) AS minutes,
            open, high, low, close, volume
        FROM (FROM minute_rows WHERE {in_parts(parts["part_id"])})
        JOIN day_spans USING (part_id) JOIN symbol_days USING (symbol, trade_date, kind)
        WHERE {_CHOSEN} AND status <> 'quarantined'
            AND position BETWEEN first_position AND last_position
        ORDER BY symbol, ended_at""",
        **extent,
    )


def read_minute_prices(
    connection: DuckDBPyConnection, symbols: Sequence[str], start: date, end: date
) -> pl.DataFrame:
    """The last price at 09:30, 09:31 ... 11:30, 13:01 ... 15:00.

    Points before the day's first trade take its price. Where the data ends before the close, the
    points after its end are NaN.
    """
    days = query(
        connection,
        f"""SELECT symbol, trade_date, prices, provisional, known_until
        FROM (SELECT symbol, trade_date, intraday_kind AS kind FROM daily_bars WHERE {_CHOSEN})
        JOIN (SELECT * FROM day_summaries WHERE {_CHOSEN}) USING (symbol, trade_date, kind)
        JOIN symbol_days USING (symbol, trade_date, kind)
        ORDER BY symbol, trade_date""",
        symbols=list(symbols),
        start=start,
        end=end,
    )
    shape = pl.Array(pl.Float64, MINUTE_POINTS)
    prices = days["prices"].cast(shape).to_numpy().reshape(-1, MINUTE_POINTS).copy()
    known = days.select(
        pl.when("provisional").then(trading_seconds(pl.col("known_until"))).otherwise(np.inf)
    ).to_numpy()
    prices[60 * np.arange(MINUTE_POINTS) > known] = np.nan
    return days.select("symbol", "trade_date").with_columns(pl.Series("prices", prices, shape))
