"""What the measures of a book read from the warehouse."""

from collections.abc import Sequence
from datetime import date

from duckdb import DuckDBPyConnection

from tickvar.book.history import History
from tickvar.book.holdings import Book
from tickvar.errors import TickvarError, UsageError
from tickvar.market.calendar import FIRST_DAY, Calendar
from tickvar.settings.portfolio import Portfolio
from warehouse import market_data
from warehouse.frames import query
from warehouse.results.planning import newest_day


def chosen_day(
    connection: DuckDBPyConnection, portfolio: Portfolio, calendar: Calendar, day: date | None
) -> date:
    """The last trading day up to `day`; by default the newest with data."""
    day = day or newest_day(connection, [portfolio])
    if day is None:
        raise TickvarError("The warehouse holds no data: run `tickvar ingest` first.")
    if not FIRST_DAY <= day < date(date.max.year, 1, 1):
        raise UsageError(f"There is no book to measure on {day}: check the year.")
    return day if calendar.is_open(day) else calendar.before(day, 1)[0]


def held_on(portfolio: Portfolio, calendar: Calendar, day: date) -> date:
    """The day whose book is "today's": that of the portfolio's leading forecast."""
    return calendar.after(day) if portfolio.daily else day


def read_history(
    connection: DuckDBPyConnection, book: Book, calendar: Calendar, day: date
) -> History:
    quarantined = query(
        connection,
        """SELECT symbol, trade_date FROM day_bars
        WHERE quarantined AND symbol IN (SELECT unnest($symbols::VARCHAR[]))""",
        symbols=list(book.symbols),
    )
    bars = market_data.read_daily(connection, book.symbols, FIRST_DAY, day)
    return History.of(book.symbols, bars, quarantined, calendar, day)


def data_digests(
    connection: DuckDBPyConnection, symbols: Sequence[str], days: Sequence[date]
) -> dict[tuple[str, date], str]:
    """For each symbol and day, a hash of all its daily data up to then; absent if it has none."""
    rows = query(
        connection,
        """WITH sums AS (
            SELECT symbol, trade_date,
                sum((md5_number(trade_date::VARCHAR || digest) >> 64)::HUGEINT)
                    OVER (PARTITION BY symbol ORDER BY trade_date) AS total
            FROM symbol_days
            WHERE kind = 'daily' AND symbol IN (SELECT unnest($symbols::VARCHAR[]))
        ), wanted AS (
            FROM (SELECT unnest($symbols::VARCHAR[]) AS symbol),
                (SELECT unnest($days::DATE[]) AS day)
        )
        SELECT wanted.symbol, day, total::VARCHAR AS total
        FROM wanted ASOF JOIN sums ON wanted.symbol = sums.symbol AND day >= trade_date""",
        symbols=list(symbols),
        days=list(days),
    )
    return {(symbol, day): total for symbol, day, total in rows.rows()}
