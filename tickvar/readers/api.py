"""Files as Polars frames, with no warehouse."""

import datetime
import os
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Literal

import polars as pl

from tickvar.errors import ReadError, UsageError
from tickvar.market.calendar import Calendar
from tickvar.market.limits import off_grid, with_limits
from tickvar.market.returns import missing_days, previous, with_returns
from tickvar.market.sessions import phase_of
from tickvar.readers.contract import Kind
from tickvar.readers.discovery import discover
from tickvar.settings.quality import Quality
from tickvar.settings.reading import Hints, Reading

_SYMBOL_DAY = ["symbol", "trade_date"]
_TRADE = ["symbol", "trade_date", "traded_at", "price", "volume"]
_PRICES = ["open", "high", "low", "close"]
_BAR_KINDS = {"minute": Kind.MINUTE_BARS, "daily": Kind.DAILY_BARS}


def read_trades(
    path: str | os.PathLike[str],
    *,
    symbol: str | None = None,
    date: datetime.date | str | None = None,
    market: str | None = None,
    columns: Mapping[str, str] | None = None,
    reading: Reading | None = None,
) -> pl.DataFrame:
    """The trades in a file, folder or archive, in time order.

    Columns: symbol, trade_date, traded_at, price, volume (shares), phase.

    `symbol` and `date` stand in where a file has none, and select where it has its own. `market`
    settles `000xxx` codes, and `columns` maps fields to headings: `{"price": "Last"}`. A symbol-day
    that has trade-by-trade data ignores snapshots. No quality check is run. Raises ReadError.
    """
    options = {"symbol": symbol, "date": date, "market": market, "columns": columns}
    frame = _read(path, (Kind.TRADES, Kind.SNAPSHOTS), "trades", reading, options)
    snapshot = pl.col("kind") == Kind.SNAPSHOTS.value
    frame = frame.filter(~snapshot | snapshot.all().over(_SYMBOL_DAY))
    numbered = pl.when(pl.col("sequence").is_not_null().all().over(*_SYMBOL_DAY, "file"))
    frame = _without_repeated_days(frame.sort(numbered.then("sequence"), "order"))
    again = pl.col("sequence").is_not_null() & ~pl.struct(*_TRADE, "sequence").is_first_distinct()
    start = pl.col("traded_at").min().over(*_SYMBOL_DAY, "file")
    return (
        frame.filter(~again)
        .sort("traded_at", "symbol", start, maintain_order=True)
        .select(*_TRADE, phase_of())
    )


def read_bars(
    path: str | os.PathLike[str],
    *,
    symbol: str | None = None,
    date: datetime.date | str | None = None,
    market: str | None = None,
    columns: Mapping[str, str] | None = None,
    kind: Literal["minute", "daily"] | None = None,
    reading: Reading | None = None,
) -> pl.DataFrame:
    """The bars in a file, folder or archive, by symbol and time. Arguments as in `read_trades`.

    Minute bars: symbol, trade_date, ended_at, open, high, low, close, volume.
    Daily bars: symbol, trade_date, open, high, low, close, volume, previous_close, log_return,
    corporate_action, and realized_variance, which a daily file cannot give and is null.
    `kind` picks where a folder has both.
    """
    if kind is not None and kind not in _BAR_KINDS:
        raise UsageError(f"kind must be 'minute' or 'daily', not {kind!r}.")
    options = {"symbol": symbol, "date": date, "market": market, "columns": columns}
    kinds = [_BAR_KINDS[kind]] if kind else list(_BAR_KINDS.values())
    frame = _read(path, kinds, f"{kind} bars" if kind else "bars", reading, options)
    if frame["kind"].n_unique() > 1:
        raise ReadError(f"{path} has minute bars and daily bars: pass kind='minute' or 'daily'.")
    if "ended_at" in frame.columns:
        frame = _one_bar_each(frame, "ended_at")
        return frame.select(*_SYMBOL_DAY, "ended_at", *_PRICES, "volume")
    # An ex-dividend day is judged against the day before, so a date is selected afterwards.
    return _select(_daily_returns(_one_bar_each(frame, "trade_date")), _hints(options), path)


def _hints(options: Mapping[str, object]) -> Hints:
    return Reading().with_options(**options).for_file("any")


def _read(
    path: str | os.PathLike[str],
    kinds: Collection[Kind],
    wanted: str,
    reading: Reading | None,
    options: Mapping[str, object],
) -> pl.DataFrame:
    """Rows of these kinds, with their `file`, `kind`, and `order` of trading within the file."""
    frames, seen, others = [], set(), set()
    for source in discover([Path(path)], (reading or Reading()).with_options(**options)):
        try:
            table = source.open()
            if table.kind not in kinds:
                others.add(table.kind.replace("_", " ").replace("companion", "companion files"))
                continue
            batches = list(table.batches())
        except ReadError as error:
            raise ReadError(f"{source.path}: {error}") from None
        if batches and (source.sha256, table.context) not in seen:
            seen.add((source.sha256, table.context))
            frames.append(
                pl.concat(batches).with_columns(
                    file=pl.lit(source.path),
                    kind=pl.lit(table.kind.value),
                    order=pl.col("line") * (-1 if table.newest_first else 1),
                )
            )
    if not frames:
        found = f", only {' and '.join(sorted(others))}" if others else ""
        raise ReadError(f"{path} has no {wanted}{found}.")
    frame, hints = pl.concat(frames, how="diagonal"), _hints(options)
    if "simple_return" in frame.columns:
        hints = hints.model_copy(update={"date": None})
    return _select(frame, hints, path)


def _select(frame: pl.DataFrame, hints: Hints, path: str | os.PathLike[str]) -> pl.DataFrame:
    if hints.symbol:
        frame = frame.filter(pl.col("symbol").str.starts_with(hints.symbol))
    if hints.date:
        frame = frame.filter(trade_date=hints.date)
    if frame.is_empty():
        asked = " on ".join(str(part) for part in (hints.symbol, hints.date) if part)
        raise ReadError(f"{path} has no rows for {asked}.")
    return frame


def _without_repeated_days(trades: pl.DataFrame) -> pl.DataFrame:
    """Files that cover different hours add up. Those that overlap must be equal."""
    spans = (
        trades.group_by(*_SYMBOL_DAY, "file")
        .agg(
            start=pl.col("traded_at").min(),
            end=pl.col("traded_at").max(),
            rows=pl.struct("traded_at", "price", "volume").hash().sort(),
        )
        .sort(*_SYMBOL_DAY, "start", "end", "file")
        .unique([*_SYMBOL_DAY, "rows"], keep="first", maintain_order=True)
        .with_columns(pl.col("end", "file").shift().over(_SYMBOL_DAY).name.prefix("other_"))
    )
    for clash in spans.filter(pl.col("start") < pl.col("other_end")).iter_rows(named=True):
        raise ReadError(
            f"{clash['other_file']} and {clash['file']} give different trades for "
            f"{clash['symbol']} on {clash['trade_date']}: read one, or let `tickvar ingest` choose."
        )
    return trades.join(spans, [*_SYMBOL_DAY, "file"], "semi", maintain_order="left")


def _one_bar_each(bars: pl.DataFrame, stamp: str) -> pl.DataFrame:
    key = ["symbol", stamp]
    bars = bars.sort(*key, "file", "line")
    values = [name for name in (*_PRICES, "simple_return") if name in bars.columns]
    repeated = bars.filter(pl.struct(key).is_duplicated())
    spread = pl.any_horizontal((pl.col(values).max() - pl.col(values).min()).over(key) > 1e-6)
    if (clash := repeated.filter(spread)).height:
        one, other = clash.head(2).iter_rows(named=True)
        raise ReadError(
            f"{one['file']} line {one['line']} and {other['file']} line {other['line']} give "
            f"different bars for {one['symbol']} at {one[stamp]}."
        )
    if repeated.is_empty():
        return bars
    return bars.group_by(key, maintain_order=True).agg(pl.all().drop_nulls().first())


def _daily_returns(bars: pl.DataFrame) -> pl.DataFrame:
    bars = with_limits(bars)
    basis = (
        pl.when(pl.col("tick").is_null())
        .then(pl.lit("index"))
        .when(off_grid(pl.col("close")).mean().over("symbol", "file") > 0.1)
        .then(pl.lit("adjusted"))
        .otherwise(pl.lit("raw"))
    )
    bars = bars.rename(
        {"simple_return": "vendor_return", "previous_close": "vendor_previous_close"}
    ).with_columns(
        missing_days(bars, Calendar(traded=frozenset(bars["trade_date"]))),
        price_basis=basis,
        raw_close=pl.when(basis == "raw").then("close"),
        series="file",
        adjusted_series="file",
        follows=previous(pl.col("close").fill_null(1) > 0).fill_null(False),
    )
    margin = Quality.model_fields["corporate_action_margin"].default
    return with_returns(bars, margin).select(
        *_SYMBOL_DAY,
        *_PRICES,
        *("volume", "previous_close", "log_return", "corporate_action"),
        realized_variance=pl.lit(None, pl.Float64),
    )
