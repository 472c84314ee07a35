"""What every reader yields, whatever the vendor's layout."""

from collections import Counter
from collections.abc import Iterator
from enum import StrEnum
from typing import Protocol

import polars as pl

from tickvar.market.factor_series import DAILY_TERMS
from tickvar.market.term_columns import TERM_COLUMNS

# Raise it when a file that was loaded would now be read differently: users are then told.
READER_VERSION = 4


class Kind(StrEnum):
    TRADES = "trades"  # one row per trade
    SNAPSHOTS = "snapshots"  # 3-second ticks and quotes, turned into trades
    MINUTE_BARS = "minute_bars"  # of one minute or more
    DAILY_BARS = "daily_bars"
    FACTORS = "adjustment_factors"  # in a file of their own, with no prices
    SECURITIES = "securities"  # names, industries and listing dates
    SHARE_FIGURES = "share_figures"  # market values and ratios, with no prices
    INDEX_WEIGHTS = "index_weights"
    COMPANION = "companion"  # orders, descriptions and the like: skipped with a note


INTRADAY_KINDS = (Kind.TRADES, Kind.SNAPSHOTS, Kind.MINUTE_BARS)

# Prices are in yuan, volumes in shares, times in exchange time with no zone.
# Values that are merely implausible (a negative price) are kept, for the quality gate to judge.
TRADES = pl.Schema(
    {
        "symbol": pl.String(),
        "trade_date": pl.Date(),
        "traded_at": pl.Datetime("us"),
        "price": pl.Float64(),
        "volume": pl.Int64(),
        "sequence": pl.Int64(),  # the exchange's number for the trade, where the file has one
        "line": pl.Int64(),  # where the row stands in the file, from 1
    }
)
MINUTE_BARS = pl.Schema(
    {
        "symbol": pl.String(),
        "trade_date": pl.Date(),
        "ended_at": pl.Datetime("us"),
        "open": pl.Float64(),
        "high": pl.Float64(),
        "low": pl.Float64(),
        "close": pl.Float64(),
        "volume": pl.Float64(),
        "line": pl.Int64(),
    }
)
_FIGURES = {
    "traded_yuan": pl.Float64(),
    "market_value": pl.Float64(),  # in yuan: of all shares, else of those that can trade
    "turnover_rate": pl.Float64(),  # as a fraction
    "book_to_price": pl.Float64(),
}
# Beyond the symbol, the date and the line, a column is null where the file lacks it.
DAILY_BARS = pl.Schema(
    {
        "symbol": pl.String(),
        "trade_date": pl.Date(),
        "open": pl.Float64(),
        "high": pl.Float64(),
        "low": pl.Float64(),
        "close": pl.Float64(),
        "volume": pl.Float64(),
        "previous_close": pl.Float64(),
        "adjusted_close": pl.Float64(),
        "simple_return": pl.Float64(),  # the vendor's, as a fraction
        "settlement": pl.Float64(),
        "previous_settlement": pl.Float64(),
        **dict.fromkeys(DAILY_TERMS, pl.Float64()),
        "stated_volume": pl.Float64(),  # as the file has it, where `volume` is null for its unit
        "mean_price": pl.Float64(),  # turnover over volume, in the file's own units
        "adjustment_factor": pl.Float64(),
        "stated_adjusted": pl.Boolean(),  # the file says that its prices are adjusted
        "subtracts": pl.Boolean(),  # its vendor is one that adjusts by subtracting dividends
        "st_flag": pl.Boolean(),  # the file flags the day as under special treatment
        "st_name": pl.Boolean(),  # the name in the row has ST in it
        **_FIGURES,
        "line": pl.Int64(),
    }
)
FACTORS = pl.Schema(
    {
        "symbol": pl.String(),
        "trade_date": pl.Date(),  # the factor holds from this day on
        "factor": pl.Float64(),  # cumulative: it multiplies a raw price
        "previous_factor": pl.Float64(),  # where the row itself tells it
        "scale": pl.String(),  # equal in files whose factors compare; null if no other's do
        "ex_dated": pl.Boolean(),  # the vendor lists ex-dates, and not every day
        "line": pl.Int64(),
    }
)
SHARE_FIGURES = pl.Schema(
    {
        "symbol": pl.String(),
        "trade_date": pl.Date(),
        "stated_volume": pl.Float64(),
        **_FIGURES,
        "line": pl.Int64(),
    }
)
INDEX_WEIGHTS = pl.Schema(
    {
        "index_symbol": pl.String(),
        "trade_date": pl.Date(),
        "symbol": pl.String(),
        "weight": pl.Float64(),  # a day's add up to about 1, or to about 100
        "line": pl.Int64(),
    }
)
SECURITIES = pl.Schema(
    {
        "symbol": pl.String(),
        "name": pl.String(),
        "industry": pl.String(),
        "listed_on": pl.Date(),
        "former_symbol": pl.String(),
        **pl.Schema({name: term.type for name, term in TERM_COLUMNS.items()}),
        "line": pl.Int64(),
    }
)


class Table(Protocol):
    """One recognised file. All but `layout` is final only after the last batch."""

    layout: str
    kind: Kind
    rows_read: int
    skipped: Counter[str]  # rows by reason; the rest of `rows_read` were yielded
    notes: list[str]  # what was decided for the user, such as which market a code belongs to
    suspensions: list[pl.DataFrame]  # symbol, trade_date and line of the days skipped as suspended
    bar_minutes: int | None  # the length of its bars, if they are within the day
    newest_first: bool  # rows that share a timestamp then trade in falling order of `line`
    # What the path, a companion file or the settings contributed; '' when the content says it all.
    # Two files are the same file when `sha256` and `context` are both equal.
    context: str

    def batches(self) -> Iterator[pl.DataFrame]:
        """Rows in file order and in the kind's schema. Raises ReadError with line and cause."""


class Source(Protocol):
    """One file or archive member, readable until `discover` moves on to the next."""

    path: str  # a member reads `folder/archive.zip/member.csv`
    sha256: str  # of the content

    def open(self) -> Table:
        """Raises ReadError when the file is unknown, ambiguous, damaged or past a limit."""
