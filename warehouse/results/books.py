"""A portfolio's holdings as a function of the date."""

from collections.abc import Callable, Sequence
from datetime import date

from duckdb import DuckDBPyConnection

from tickvar.book.holdings import Book
from tickvar.book.positions import SHARES, read_positions
from tickvar.book.valuation import Closes, DatedBooks
from tickvar.errors import ReadError
from tickvar.settings.portfolio import Portfolio
from warehouse.frames import query
from warehouse.market_data import known_symbols


def books_of(
    connection: DuckDBPyConnection, portfolio: Portfolio
) -> tuple[list[str], Callable[[date], Book]]:
    """Every symbol that it ever holds, and its book on any day.

    Raises ReadError for a positions file that is missing or broken. The function needs no
    connection, and raises TickvarError for a day whose shares cannot be valued.
    """
    if portfolio.positions is None:
        book = Book(portfolio.weights, portfolio.value)
        return list(book.symbols), lambda _day: book
    try:
        positions = read_positions(portfolio.positions)
    except ReadError as error:
        raise ReadError(f"Cannot read the positions. {error}") from None
    priced = positions.symbols if positions.unit == SHARES else []
    closes = read_closes(connection, priced, positions.dates[0])
    return positions.symbols, DatedBooks(portfolio, positions, closes)


def read_closes(connection: DuckDBPyConnection, symbols: Sequence[str], since: date) -> Closes:
    """Enough to value shares on any day from `since` on."""
    bars = query(
        connection,
        """SELECT symbol, trade_date, close, previous_close, price_basis FROM daily_bars
        WHERE symbol IN (SELECT unnest($symbols::VARCHAR[])) AND close > 0
        QUALIFY coalesce(lead(trade_date) OVER (PARTITION BY symbol ORDER BY trade_date), $since)
            >= $since
        ORDER BY symbol, trade_date""",
        symbols=list(symbols),
        since=since,
    )
    return Closes(bars, known_symbols(connection))
