"""The reference of the tables as Markdown, from the comments in a new warehouse."""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from duckdb import DuckDBPyConnection
from markdown_text import escaped, table

from warehouse.connection import Warehouse
from warehouse.export import public_tables

# They are exported with the public tables, but only the loader gives them a meaning.
_OF_THE_LOADER = ("file_days", "day_spans", "day_summaries")
_HERE = "database_name = current_database() AND schema_name = 'main'"
_COMMENTS = f"""SELECT table_name, comment FROM duckdb_tables() WHERE {_HERE}
    UNION ALL SELECT view_name, comment FROM duckdb_views() WHERE {_HERE}"""
_COLUMNS = f"""SELECT '`' || column_name || '`', lower(data_type), comment FROM duckdb_columns()
    WHERE {_HERE} AND table_name = ? ORDER BY column_index"""


def table_reference() -> str:
    with (
        TemporaryDirectory() as folder,
        Warehouse(Path(folder) / "new.duckdb").write() as connection,
    ):
        return "\n\n".join(_tables(connection))


def _tables(connection: DuckDBPyConnection) -> Iterator[str]:
    comments = dict(connection.execute(_COMMENTS).fetchall())
    for name in public_tables(connection):
        if name not in _OF_THE_LOADER:
            yield f"## `{name}`"
            if comments[name]:
                yield escaped(comments[name].rstrip(".")) + "."
            columns = connection.execute(_COLUMNS, [name]).fetchall()
            yield table(("column", "type", "meaning"), columns)
