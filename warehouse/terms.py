"""What the loaded tables of securities state. Imports no frame library."""

from duckdb import DuckDBPyConnection

from tickvar.market.term_columns import TERM_COLUMNS, as_fields
from tickvar.market.terms import Terms


def read_terms(connection: DuckDBPyConnection) -> Terms:
    columns = ", ".join(TERM_COLUMNS)
    stated = " OR ".join(f"{name} IS NOT NULL" for name in TERM_COLUMNS)
    rows = connection.execute(f"SELECT symbol, {columns} FROM securities WHERE {stated}")
    return Terms(
        {
            symbol: as_fields(dict(zip(TERM_COLUMNS, terms, strict=True)))
            for symbol, *terms in rows.fetchall()
        }
    )
