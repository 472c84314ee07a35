"""A researcher's table of returns, or bars that were read from files, as daily bars."""

from collections.abc import Sequence
from datetime import time
from typing import Any

import polars as pl

from tickvar.errors import UsageError, suggest
from tickvar.inputs.checks import Doubt, check_fractions, check_periods, filled_in_days
from tickvar.inputs.dates import holds_dates, trading_days
from tickvar.market.calendar import Calendar, OtherMarket
from tickvar.market.contracts import with_relatives
from tickvar.market.daily_bars import accepted_bars
from tickvar.market.panel import LISTING_LEAP
from tickvar.market.returns import SYMBOL_DAY, previous
from tickvar.market.symbols import market_of_code, split_symbol, stated_elsewhere


def symbol_of(name: object, calendar: Calendar) -> str:
    """A vendor's spelling of a symbol as tickvar's. Any other name stays as it is.

    Under another market's calendar, bare digits are that market's code.
    """
    text = str(name)
    if not isinstance(calendar, OtherMarket) and (symbol := stated_elsewhere(text)):
        return symbol
    found = split_symbol(text) if sum(map(str.isdigit, text)) >= 4 else None
    if not found:
        return text
    code, market = found
    if not isinstance(calendar, OtherMarket):
        market = market or market_of_code(code)
    return f"{code}.{market}" if market else text


def bars_of(
    table: Any, symbols: Sequence[str], calendar: Calendar
) -> tuple[pl.DataFrame, list[Doubt]]:
    """Symbol, trade_date, log_return, high, low and locked; and the doubts. Raises UsageError.

    The checks look at `symbols`. A table's other columns are kept too, since they show on which
    days the market was open.
    """
    rows = _as_polars(table)
    if {"symbol", "trade_date"} <= set(rows.columns):
        return _from_bars(rows, symbols, calendar)
    rows, moved = _with_dates(rows, calendar)
    long = _long_returns(rows, symbols, calendar)
    used = pl.col("symbol").is_in(with_relatives(symbols))
    filled, closed = filled_in_days(long.filter(used), rows["trade_date"], calendar)
    real = ~pl.col("trade_date").is_in(filled)
    long = long.filter(real)
    check_fractions(long.filter(used))
    sparse = check_periods(long.filter(pl.col("symbol").is_in(symbols)))
    long = pl.concat([long, _first_closes(long, rows.filter(real)["trade_date"])], how="diagonal")
    unknown = pl.lit(None, pl.Float64)
    bars = long.select(
        *SYMBOL_DAY,
        log_return=(1 + pl.col("simple")).log(),
        **dict.fromkeys(("high", "low", "close", "previous_close", "realized_variance"), unknown),
        locked=False,
    )
    return bars, [*moved, *closed, *sparse]


def _from_bars(
    rows: pl.DataFrame, symbols: Sequence[str], calendar: Calendar
) -> tuple[pl.DataFrame, list[Doubt]]:
    if "ended_at" in rows.columns:
        raise UsageError("These are intraday bars: give daily bars, or a table of returns.")
    if isinstance(calendar, OtherMarket):
        raise UsageError("Bars are checked by the mainland's rules: give a table of returns.")
    if not {"close", "log_return"} & set(rows.columns):
        raise UsageError("Daily bars need symbol, trade_date, and close or log_return.")
    days, moved = trading_days(rows["trade_date"], calendar)
    names = rows["symbol"].cast(pl.String)
    spelt = {name: symbol_of(name, calendar) for name in names.drop_nulls().unique()}
    rows = rows.with_columns(days, names.replace(spelt)).sort(SYMBOL_DAY, maintain_order=True)
    growths = {
        "close": pl.col("close") / previous("close"),
        "log_return": pl.col("log_return").exp(),
    }
    move = pl.coalesce(growth for name, growth in growths.items() if name in rows.columns)
    moves = rows.select(*SYMBOL_DAY, simple=(move - 1).fill_nan(None).fill_null(0))
    held = moves.filter(pl.col("symbol").is_in(symbols))
    filled, closed = filled_in_days(held, days, calendar)
    real = ~pl.col("trade_date").is_in(filled)
    if "close" not in rows.columns:
        check_fractions(held.filter(real))
    sparse = check_periods(held.filter(real))
    return accepted_bars(rows.filter(real)), [*moved, *closed, *sparse]


def _long_returns(rows: pl.DataFrame, symbols: Sequence[str], calendar: Calendar) -> pl.DataFrame:
    """Trade_date, symbol and `simple`, with each symbol's rows together and in order."""
    names = {name: symbol_of(name, calendar) for name in rows.columns[1:]}
    for symbol in symbols:
        found = [name for name, read in names.items() if read == symbol]
        if len(found) != 1:
            hint = suggest(symbol, names) if not found else "keep one."
            raise UsageError(f"The returns have {len(found)} columns for {symbol}: {hint}")
        if not (rows[found[0]].dtype.is_numeric() or rows[found[0]].is_null().all()):
            raise UsageError(f"The returns of {symbol} are {rows[found[0]].dtype}, not numbers.")
    numeric = [name for name in names if rows[name].dtype.is_numeric()]
    return (
        rows.select("trade_date", pl.col(numeric).cast(pl.Float64).fill_nan(None))
        .unpivot(index="trade_date", variable_name="symbol", value_name="simple")
        .drop_nulls()
        .with_columns(pl.col("symbol").replace_strict(names, return_dtype=pl.String))
    )


def _first_closes(long: pl.DataFrame, days: pl.Series) -> pl.DataFrame:
    """An ordinary first return runs from a close on the row before, which is then a bar too."""
    eves = days.sort().to_frame().with_columns(eve=pl.col("trade_date").shift(1))
    firsts = long.sort("trade_date").unique("symbol", keep="first").join(eves, on="trade_date")
    ordinary = firsts.filter(pl.col("simple").abs() <= LISTING_LEAP)
    return ordinary.select("symbol", trade_date="eve").drop_nulls()


def _as_polars(table: Any) -> pl.DataFrame:
    if isinstance(table, pl.DataFrame):
        return table
    import pandas as pd

    if isinstance(table, pd.Series):
        table = table.to_frame()
    if not isinstance(table, pd.DataFrame):
        raise UsageError(f"returns is a {type(table).__name__}: give a pandas or Polars table.")
    if not isinstance(table.index, pd.RangeIndex):
        index = table.index.to_timestamp() if isinstance(table.index, pd.PeriodIndex) else None
        table = table if index is None else table.set_axis(index)
        table = table.reset_index(allow_duplicates=True)
    if len(set(map(str, table.columns))) < len(table.columns):
        raise UsageError("The returns have two columns of one name: keep one.")
    table = table.rename(columns=str)
    # Polars puts stamps with a fixed offset in UTC, and so loses which of them are at midnight.
    for name in table.select_dtypes(exclude="number"):
        column = table[name]
        if len(column) and all(getattr(stamp, "tzinfo", None) for stamp in column):
            if all(stamp.time() == time() for stamp in column):
                table[name] = [stamp.date() for stamp in column]
            else:
                table[name] = pd.to_datetime(column, utc=True)
    return pl.from_pandas(table)


def _with_dates(rows: pl.DataFrame, calendar: Calendar) -> tuple[pl.DataFrame, list[Doubt]]:
    """In order of its dates, which are its first column, `trade_date`."""
    stamps = next(filter(holds_dates, rows.iter_columns()), None)
    if stamps is None:
        raise UsageError("The returns have no dates: give them as the index or as a column.")
    days, doubts = trading_days(stamps, calendar)
    if days.is_duplicated().any():
        raise UsageError("The returns need one row a day: a date stands twice.")
    return days.to_frame().hstack(rows.drop(stamps.name)).sort("trade_date"), doubts
