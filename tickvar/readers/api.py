"""Files as Polars frames, with no warehouse."""

import datetime
import os
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import Any, Literal

import polars as pl

from tickvar.errors import ReadError, UsageError
from tickvar.market.daily_bars import GIVEN_COLUMNS
from tickvar.market.days import Market, daily_days
from tickvar.market.factor_series import DAILY_TERMS
from tickvar.market.factors import factor_changes
from tickvar.market.price_basis import with_price_basis
from tickvar.market.returns import SYMBOL_DAY
from tickvar.market.sessions import phase_of
from tickvar.market.term_columns import TERM_COLUMNS, as_fields
from tickvar.market.terms import Terms
from tickvar.market.vendor_bars import merged_bars
from tickvar.market.venues import CURRENCIES, of_venue_sql
from tickvar.readers.contract import Kind
from tickvar.readers.discovery import discover
from tickvar.readers.layouts.parity import CENTRAL_PARITY
from tickvar.settings.reading import Hints, Reading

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
    """Reads the trades in a file, folder or archive. No quality check is run.

    Args:
        path: A file, folder or archive, in any known layout.
        symbol: The symbol of a file that names none. In other files, it selects that symbol.
        date: The day of a file that gives only times. In other files, it selects that day.
        market: "SH", "SZ" or "BJ", for codes such as 000001 that two exchanges use.
        columns: Headings that tickvar does not know, by field, such as `{"price": "Last"}`.
        reading: The `[reading]` settings, for dates, decimals and units that a file leaves open.

    Returns:
        A Polars frame in time order, with `symbol`, `trade_date`, `traded_at`, `price`, `volume`
        in shares, and `phase`. Snapshots are ignored on a day that has trade-by-trade data.

    Raises:
        ReadError: if a file cannot be read with certainty.

    >>> import pathlib, tickvar
    >>> rows = "symbol,timestamp,price,volume\\n600016.SH,2024-06-14 09:30:03,3.81,500\\n"
    >>> _ = pathlib.Path("ticks.csv").write_text(rows)
    >>> tickvar.read_trades("ticks.csv").select("symbol", "price", "phase").rows()
    [('600016.SH', 3.81, 'continuous')]
    """
    options = {"symbol": symbol, "date": date, "market": market, "columns": columns}
    frame, _ = _read(path, (Kind.TRADES, Kind.SNAPSHOTS), "trades", reading, options)
    snapshot = pl.col("table") == Kind.SNAPSHOTS.value
    frame = frame.filter(~snapshot | snapshot.all().over(SYMBOL_DAY))
    numbered = pl.when(pl.col("sequence").is_not_null().all().over(*SYMBOL_DAY, "file"))
    frame = _without_repeated_days(frame.sort(numbered.then("sequence"), "order"))
    again = pl.col("sequence").is_not_null() & ~pl.struct(*_TRADE, "sequence").is_first_distinct()
    start = pl.col("traded_at").min().over(*SYMBOL_DAY, "file")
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
    """Reads the daily bars or the minute bars in a file, folder or archive.

    Args:
        path: A file, folder or archive, in any known layout.
        symbol: As for `read_trades`.
        date: As for `read_trades`.
        market: As for `read_trades`.
        columns: As for `read_trades`.
        kind: "minute" or "daily", to choose where a folder has both.
        reading: As for `read_trades`.

    Returns:
        A Polars frame by symbol and time, with `symbol`, `trade_date`, `open`, `high`, `low`,
        `close` and `volume`. Minute bars add `ended_at`, and their length in `minutes`. Daily bars
        add `previous_close`, `log_return`, `corporate_action`, `realized_variance` (which is null),
        `settlement`, `price_basis` and `return_source`, and then what the file itself said, which
        `tickvar.forecast` checks. They end with the day's `strike`, `multiplier`,
        `conversion_price`, `conversion_value` and `bond_floor`.

    Raises:
        ReadError: if a file cannot be read with certainty.

    >>> import pathlib, tickvar
    >>> rows = "symbol,date,close\\n600016.SH,2024-06-13,4.00\\n600016.SH,2024-06-14,4.04\\n"
    >>> _ = pathlib.Path("bars.csv").write_text(rows)
    >>> tickvar.read_bars("bars.csv")["log_return"].round(5).to_list()
    [None, 0.00995]
    """
    if kind is not None and kind not in _BAR_KINDS:
        raise UsageError(f"kind must be 'minute' or 'daily', not {kind!r}.")
    options = {"symbol": symbol, "date": date, "market": market, "columns": columns}
    kinds = [_BAR_KINDS[kind]] if kind else list(_BAR_KINDS.values())
    kinds += [Kind.FACTORS] * (kind != "minute")
    frame, factors = _read(path, kinds, f"{kind} bars" if kind else "bars", reading, options)
    if frame["table"].n_unique() > 1:
        raise ReadError(f"{path} has minute bars and daily bars: pass kind='minute' or 'daily'.")
    if "ended_at" in frame.columns:
        return _minute_bars(frame)
    # An ex-dividend day is judged against the day before, so a date is selected afterwards.
    return _select(_daily_bars(frame, factors), _hints(options), path)


def read_terms(paths: Iterable[str | os.PathLike[str]], *, reading: Reading | None = None) -> Terms:
    """The terms in some tables of securities. Raises ReadError for a path that has no such table.

    As in the warehouse, each term is from the newest file that states it.
    """
    tables = [
        _read(path, [Kind.SECURITIES], "table of securities", reading, {})[0] for path in paths
    ]
    files = [rows for table in tables for rows in table.partition_by("file")]
    loaded: dict[str, dict[str, Any]] = {}
    for rows in sorted(files, key=lambda rows: _age(rows["file"][0])):
        for row in rows.select("symbol", *TERM_COLUMNS).iter_rows(named=True):
            symbol = row.pop("symbol")
            loaded.setdefault(symbol, {}).update(as_fields(row))
    return Terms({symbol: given for symbol, given in loaded.items() if given})


def _age(path: str) -> tuple[int, str]:
    """Orders files from the oldest. A member of an archive is as old as the archive."""
    on_disk = next(place for place in (Path(path), *Path(path).parents) if place.exists())
    return on_disk.stat().st_mtime_ns, path


def _hints(options: Mapping[str, object]) -> Hints:
    return Reading().with_options(**options).for_file("any")


def _read(
    path: str | os.PathLike[str],
    kinds: Collection[Kind],
    wanted: str,
    reading: Reading | None,
    options: Mapping[str, object],
) -> tuple[pl.DataFrame, list[pl.DataFrame]]:
    """Rows of these kinds, with their `file`, its kind as `table`, and their `order` of trading.

    Adjustment factors come apart, as batches with their `file`.
    """
    factors: list[pl.DataFrame] = []
    frames, seen, others, skipped = [], set(), set(), []
    for source in discover([Path(path)], (reading or Reading()).with_options(**options)):
        try:
            table = source.open()
            batches = list(table.batches()) if table.kind in kinds else []
        except ReadError as error:
            raise ReadError(f"{source.path}: {error}") from None
        if table.kind == Kind.COMPANION:
            skipped += [f" {source.path}: {note}" for note in table.notes]
        if table.kind not in kinds or table.kind == Kind.FACTORS:
            others.add(table.kind.replace("_", " ").replace("companion", "companion files"))
        if table.kind == Kind.FACTORS:
            factors.extend(rows.with_columns(file=pl.lit(source.path)) for rows in batches)
        elif batches and (source.sha256, table.context) not in seen:
            seen.add((source.sha256, table.context))
            frames.append(
                pl.concat(batches).with_columns(
                    file=pl.lit(source.path),
                    table=pl.lit(table.kind.value),
                    official=table.layout == CENTRAL_PARITY,
                    minutes=pl.lit(table.bar_minutes, pl.Int32),
                    order=pl.col("line") * (-1 if table.newest_first else 1),
                )
            )
    if not frames:
        found = f", only {' and '.join(sorted(others))}" if others else ""
        raise ReadError(f"{path} has no {wanted}{found}.{''.join(skipped[:1])}")
    frame, hints = pl.concat(frames, how="diagonal"), _hints(options)
    if "simple_return" in frame.columns:
        hints = hints.model_copy(update={"date": None})
    return _select(frame, hints, path), factors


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
        trades.group_by(*SYMBOL_DAY, "file")
        .agg(
            start=pl.col("traded_at").min(),
            end=pl.col("traded_at").max(),
            rows=pl.struct("traded_at", "price", "volume").hash().sort(),
        )
        .sort(*SYMBOL_DAY, "start", "end", "file")
        .unique([*SYMBOL_DAY, "rows"], keep="first", maintain_order=True)
        .with_columns(pl.col("end", "file").shift().over(SYMBOL_DAY).name.prefix("other_"))
    )
    for clash in spans.filter(pl.col("start") < pl.col("other_end")).iter_rows(named=True):
        raise ReadError(
            f"{clash['other_file']} and {clash['file']} give different trades for "
            f"{clash['symbol']} on {clash['trade_date']}: read one, or let `tickvar ingest` choose."
        )
    return trades.join(spans, [*SYMBOL_DAY, "file"], "semi", maintain_order="left")


def _check_agreement(bars: pl.DataFrame, stamp: str) -> bool:
    """Whether any bar stands twice. Raises unless its copies agree."""
    key = ["symbol", stamp]
    repeated = bars.filter(pl.len().over(key) > 1).sort(*key, "file", "line")
    values = [name for name in (*_PRICES, "simple_return") if name in bars.columns]
    spread = pl.any_horizontal((pl.col(values).max() - pl.col(values).min()).over(key) > 1e-6)
    if (clash := repeated.filter(spread)).height:
        one, other = clash.head(2).iter_rows(named=True)
        raise ReadError(
            f"{one['file']} line {one['line']} and {other['file']} line {other['line']} give "
            f"different bars for {one['symbol']} at {one[stamp]}."
        )
    return not repeated.is_empty()


def _minute_bars(bars: pl.DataFrame) -> pl.DataFrame:
    key = ["symbol", "ended_at"]
    finest = pl.col("minutes") == pl.col("minutes").min().over(SYMBOL_DAY)
    bars = bars.filter(finest).sort(*key, "file", "line")
    if _check_agreement(bars, "ended_at"):
        bars = bars.group_by(key, maintain_order=True).agg(pl.all().drop_nulls().first())
    return bars.select(*SYMBOL_DAY, "ended_at", *_PRICES, "volume", "minutes")


def _changes(factors: pl.DataFrame) -> pl.DataFrame:
    """Where files of factors differ, the one whose name sorts last counts."""
    rank = pl.col("file").rank("dense", descending=True)
    return factor_changes(factors.with_columns(file_id=rank, rank=rank))


def _daily_bars(rows: pl.DataFrame, factors: list[pl.DataFrame]) -> pl.DataFrame:
    """Files' daily rows with their returns, as the warehouse works them out before its checks."""
    rows = with_price_basis(rows.with_columns(file_id=pl.col("file").rank("dense")))
    # Two sources of an exchange rate always differ a little, and the central parity leads.
    _check_agreement(rows.filter(~pl.sql_expr(of_venue_sql(CURRENCIES))), "trade_date")
    market = Market(factors=_changes(pl.concat(factors)) if factors else None)
    rows = rows.with_columns(path="file", rank=pl.col("file_id") * ~pl.col("official"))
    days = daily_days(merged_bars(rows, market.quality.vendor_tolerance), market)
    # The frame must carry all that `tickvar.forecast` needs to reach the same returns.
    by_factor = pl.when(pl.col("return_source") == "adjustment_factor").then("previous_close")
    given = pl.coalesce(by_factor, "vendor_previous_close")
    return days.with_columns(file="vendor_path", vendor_previous_close=given).select(
        *SYMBOL_DAY,
        *_PRICES,
        *("volume", "previous_close", "log_return", "corporate_action", "realized_variance"),
        *("settlement", "price_basis", "return_source", *GIVEN_COLUMNS, *DAILY_TERMS),
    )
