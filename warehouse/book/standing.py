"""The stored measures of one portfolio-day, at the levels that a summary shows."""

from dataclasses import dataclass
from datetime import date

import polars as pl
from duckdb import DuckDBPyConnection

from warehouse.frames import query

_OF_THE_DAY = "WHERE portfolio = $name AND run_date = $day"


@dataclass(frozen=True)
class BookStanding:
    """Rows of `frozen_holdings` at the highest level, of `book_risk`, and of `book_notices`."""

    frozen: pl.DataFrame
    risk: pl.DataFrame
    notices: pl.DataFrame


def book_standing(connection: DuckDBPyConnection, name: str, day: date) -> BookStanding:
    selects = (
        f"""FROM frozen_holdings {_OF_THE_DAY}
        QUALIFY level = max(level) OVER () ORDER BY share DESC, symbol""",
        f"FROM book_risk {_OF_THE_DAY} ORDER BY measure, horizon DESC, level",
        f"FROM book_notices {_OF_THE_DAY} ORDER BY section, message",
    )
    return BookStanding(*(query(connection, sql, name=name, day=day) for sql in selects))
