"""A portfolio's holdings as a function of the date."""

from collections.abc import Callable
from datetime import date

from duckdb import DuckDBPyConnection

from tickvar.book.holdings import Book
from tickvar.settings.portfolio import Portfolio


def books_of(
    connection: DuckDBPyConnection, portfolio: Portfolio
) -> tuple[list[str], Callable[[date], Book]]:
    """Every symbol that it ever holds, and its book on any day."""
    book = Book(portfolio.weights, portfolio.value)
    return list(book.symbols), lambda _day: book
