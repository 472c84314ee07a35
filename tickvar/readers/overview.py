"""A table's contents in a few lines, for a person."""

import polars as pl

from tickvar.market.factors import factor_changes
from tickvar.market.price_basis import with_price_basis
from tickvar.market.returns import SYMBOL_DAY
from tickvar.market.term_columns import TERM_COLUMNS
from tickvar.readers.contract import Kind, Table
from tickvar.readers.series import adjustment_counts, adjustment_notes, whole_symbols

_LISTED = 60


def describe_table(table: Table, everything: bool = False) -> str:
    """Reads the whole table. Past 60 symbol-days it is summed up by symbol, unless `everything`."""
    notes: list[str] = []
    if table.kind == Kind.SECURITIES:
        listing = _securities(list(table.batches()))
    elif table.kind == Kind.FACTORS:
        listing = _factors(list(table.batches()))
    elif table.kind in (Kind.SHARE_FIGURES, Kind.INDEX_WEIGHTS):
        listing = _figures(list(table.batches()))
    else:
        days, notes = _symbol_days(table)
        listing = _listing(days, everything) if days is not None else []
    if table.kind == Kind.COMPANION:
        return "\n".join(table.notes)
    skipped = sum(table.skipped.values())
    reasons = ", ".join(f"{count:,} {reason}" for reason, count in sorted(table.skipped.items()))
    kind = table.kind.replace("_", " ")
    if table.bar_minutes and table.bar_minutes > 1:
        kind = f"{table.bar_minutes}-{kind}"
    return "\n".join(
        [
            f"Layout: {table.layout} ({kind}{', newest first' if table.newest_first else ''})",
            f"Rows: {table.rows_read:,} read, {table.rows_read - skipped:,} usable, "
            f"{skipped:,} skipped" + (f" ({reasons})" if reasons else ""),
            *(f"Note: {note}" for note in (*table.notes, *notes)),
            *listing,
        ]
    )


def _securities(batches: list[pl.DataFrame]) -> list[str]:
    if not batches:
        return []
    counts = pl.concat(batches).drop("line").select(pl.all().count()).row(0, named=True)
    symbols = counts.pop("symbol")
    counts = {name: n for name, n in counts.items() if n or name not in TERM_COLUMNS}
    return [f"Symbols: {symbols:,}. " + ", ".join(f"{k}: {n:,}" for k, n in counts.items()) + "."]


def _factors(batches: list[pl.DataFrame]) -> list[str]:
    if not batches:
        return []
    rows = pl.concat(batches)
    changes = factor_changes(rows.with_columns(file_id=0, rank=0))
    return [
        *(
            f"{symbol:<12} {day} x {step:.6g}"
            for symbol, day, step in changes.select(*SYMBOL_DAY, "step").head(_LISTED).rows()
        ),
        f"Symbols: {rows['symbol'].n_unique():,}. Changes of a factor: {changes.height:,}. "
        f"Days: {rows['trade_date'].min()!s} to {rows['trade_date'].max()!s}.",
    ]


def _figures(batches: list[pl.DataFrame]) -> list[str]:
    if not batches:
        return []
    rows = pl.concat(batches)
    days, figures = rows["trade_date"], rows.select(pl.col(pl.Float64))
    medians = (f"{own.name}: {own.quantile(0.5, 'linear'):,.4g}" for own in figures if own.count())
    return [
        f"Symbols: {rows['symbol'].n_unique():,}. Days: {days.n_unique():,}, {days.min()!s} to "
        f"{days.max()!s}. Medians of {', '.join(medians) or 'nothing'}."
    ]


def _symbol_days(table: Table) -> tuple[pl.DataFrame | None, list[str]]:
    """One row for each symbol-day, and what the series of daily bars show."""
    if table.kind != Kind.DAILY_BARS:
        parts = [_summarise(batch) for batch in table.batches()]
        return (_combine(pl.concat(parts)) if parts else None), []
    parts, counts, adjusted = [], [], 0
    for rows in whole_symbols(table.batches()):
        parts.append(_summarise(rows))
        judged = with_price_basis(rows.with_columns(file_id=0))
        counts.append(adjustment_counts(judged))
        adjusted += int((judged["price_basis"] == "adjusted").sum())
    if not parts:
        return None, []
    notes = [f"The prices are adjusted on {adjusted:,} symbol-days."] if adjusted else []
    return pl.concat(parts), notes + adjustment_notes(pl.concat(counts))


def _summarise(batch: pl.DataFrame) -> pl.DataFrame:
    prices = [name for name in ("price", "open", "high", "low", "close") if name in batch.columns]
    low, high = pl.min_horizontal(prices), pl.max_horizontal(prices)
    return _combine(
        batch.select("symbol", "trade_date", "volume", rows=pl.lit(1, pl.Int64), low=low, high=high)
    )


def _totals() -> list[pl.Expr]:
    volume = pl.when(pl.col("volume").count() > 0).then(pl.col("volume").sum())
    return [pl.col("rows").sum(), volume.alias("volume"), pl.col("low").min(), pl.col("high").max()]


def _combine(frame: pl.DataFrame) -> pl.DataFrame:
    return frame.group_by("symbol", "trade_date").agg(_totals())


def _listing(days: pl.DataFrame, everything: bool) -> list[str]:
    day = pl.col("trade_date")
    by_symbol = days.height > _LISTED and not everything
    if by_symbol:
        span = pl.format("{} to {}", day.min(), day.max())
        shown = days.group_by("symbol").agg(span.alias("trade_date"), *_totals()).sort("symbol")
    else:
        shown = days.sort("symbol", "trade_date").with_columns(day.cast(pl.String))
    hidden = max(0, shown.height - _LISTED) if by_symbol else 0
    if hidden:
        shown = pl.concat([shown.head(_LISTED // 2), shown.tail(_LISTED // 2)])
    width = max(12, *map(len, shown["symbol"]))
    layout = f"{{:<{width}}} {{:<{24 if by_symbol else 10}}} {{:>10}} {{:>18}} {{:>11}} {{:>11}}"
    lines = [
        layout.format(symbol, dates, f"{rows:,}", _text(volume, ",.0f"), _text(low), _text(high))
        for symbol, dates, rows, volume, low, high in shown.iter_rows()
    ]
    if hidden:
        lines.insert(_LISTED // 2, f"... {hidden:,} more")
    return [
        layout.format("symbol", "dates" if by_symbol else "date", "rows", "volume", "low", "high"),
        *lines,
        f"Symbols: {days['symbol'].n_unique():,}. Days: {days['trade_date'].n_unique():,}, "
        f"{days['trade_date'].min()!s} to {days['trade_date'].max()!s}."
        + (" --all lists each symbol-day." if by_symbol else ""),
    ]


def _text(value: float | None, form: str = ".10g") -> str:
    return "-" if value is None else format(value, form)
