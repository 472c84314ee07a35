"""A user's own SQL, which may read the warehouse and do nothing else."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Literal

import duckdb
from duckdb import DuckDBPyConnection

from tickvar.errors import UsageError
from warehouse.connection import Warehouse

Kind = Literal["number", "boolean", "timestamp", "nested", "text"]
Row = tuple[str | None, ...]

# A read-only connection is not enough: it lets COPY write over the warehouse's own file.
_READING = re.compile(
    r"\(|(select|from|with|values|table|pivot|unpivot|describe|desc|show|summarize)\b", re.I
)
_EXPLAIN = re.compile(r"explain(\s+analy[sz]e)?\b", re.I)
_NUMBER = re.compile(r"u?(tiny|small|big|huge)int|u?integer|bignum|float|double|decimal")
_NESTED = {"list", "array", "struct", "tuple", "map", "union", "variant"}


@dataclass(frozen=True)
class Answer:
    """Values are DuckDB's own text, so no digit is lost; nested ones are JSON."""

    names: list[str]
    kinds: list[Kind]
    rows: Iterator[Row]


@contextmanager
def user_query(warehouse: Warehouse, sql: str) -> Iterator[Answer]:
    """The rows stream, and the warehouse stays open, until the block ends."""
    with warehouse.read(apart=True) as connection:
        connection.execute(
            """SET enable_progress_bar = false; SET python_enable_replacements = false;
            SET enable_external_access = false; SET lock_configuration = true"""
        )
        try:
            _require_reading(connection, sql)
            result = connection.sql(_without_ending(sql))
            kinds = [_kind(str(column), column.id) for column in result.types]
            cells = [
                f"to_json(#{place})::VARCHAR" if kind == "nested" else f"#{place}::VARCHAR"
                for place, kind in enumerate(kinds, 1)
            ]
            names = result.columns
            connection.execute(result.project(", ".join(cells)).sql_query())
            yield Answer(names, kinds, _rows(connection))
        except duckdb.PermissionException:
            raise UsageError("A query can read the warehouse's tables, but no file.") from None
        except (duckdb.IOException, duckdb.FatalException):
            raise
        except duckdb.Error as error:
            raise UsageError(_sentence(error)) from None


def _require_reading(connection: DuckDBPyConnection, sql: str) -> None:
    try:
        encoded = sql.encode()
    except UnicodeEncodeError:
        raise UsageError("The query is not valid UTF-8: check the terminal's encoding.") from None
    statements = connection.extract_statements(sql)
    if len(statements) != 1:
        raise UsageError(f"Give one SQL statement, not {len(statements)}.")
    start = next(at for at, kind in duckdb.tokenize(sql) if kind != duckdb.token_type.comment)
    text = encoded[start:].decode(errors="replace")
    if explain := _EXPLAIN.match(text):
        _require_reading(connection, text[explain.end() :])
    elif not _READING.match(text):
        raise UsageError(
            f"`tickvar sql` only reads, so it refuses {text.split()[0].upper()}: "
            "use SELECT, or `tickvar export` to write files."
        )


def _without_ending(sql: str) -> str:
    """The statement becomes a subquery, which cannot hold a closing semicolon or comment."""
    encoded = sql.encode()
    for at, kind in reversed(duckdb.tokenize(sql)):
        if kind != duckdb.token_type.comment and encoded[at:].strip(b"; \t\r\n"):
            break
        encoded = encoded[:at]
    return encoded.decode()


def _kind(name: str, family: str) -> Kind:
    if family in _NESTED or name == "JSON":
        return "nested"
    if family.startswith("timestamp"):
        return "timestamp"
    if family == "boolean":
        return "boolean"
    return "number" if _NUMBER.fullmatch(family) else "text"


def _rows(connection: DuckDBPyConnection) -> Iterator[Row]:
    while batch := connection.fetchmany(10_000):
        yield from batch


def _sentence(error: duckdb.Error) -> str:
    """DuckDB's message without its copy of the query or its list of overloads."""
    message = re.split(r"\n\s*(?:LINE \d+:|Candidate functions:)", str(error))[0]
    message = " ".join(message.split()).replace("! ", "; ").rstrip("!")
    return message if message.endswith((".", "?")) else f"{message}."
