"""A portfolio's positions. A folder's files are parsed once, and kept beside the warehouse."""

import json
import os
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import date
from functools import lru_cache
from pathlib import Path
from typing import Any

import polars as pl
from duckdb import DuckDBPyConnection

from tickvar import __version__
from tickvar.book.statements import Statements, read_positions
from tickvar.errors import ReadError
from tickvar.estimation.identity import MODEL_VERSION, digest
from tickvar.messages.phrase import dumps, joined, loads, phrase
from tickvar.readers.positions.api import in_order, statements_in
from tickvar.readers.positions.cells import masked_path
from tickvar.readers.positions.legs import read_legs
from tickvar.readers.positions.statement import Holding, Statement, UnitValue
from tickvar.settings.reading import Reading
from warehouse.ingest.scan import scan
from warehouse.scratch import replacing

# One row for each statement. No path is kept, since one may have an account number in it.
_PARSED = pl.Schema(
    {
        "file": pl.String(),
        "date": pl.Date(),
        "at_close": pl.Boolean(),
        "symbols": pl.List(pl.String),
        "unit_value": pl.List(pl.Float64),
        "body": pl.String(),
    }
)
_BODY = (
    *("holdings", "unit", "form", "net_asset_value", "doubts"),
    *("cash", "settlement_reserve", "debts", "restricted"),
)


def positions_at(
    connection: DuckDBPyConnection, path: Path, reading: Reading, legs: Path | None = None
) -> Statements:
    """With the file of `legs`, if there is one. Raises ReadError for a missing or broken file."""
    statements = _statements_at(connection, path, reading)
    try:
        return replace(statements, legs=read_legs(legs, reading)) if legs else statements
    except ReadError as error:
        raise ReadError(joined(" ", [phrase("Cannot read the legs."), str(error)])) from None


def _statements_at(connection: DuckDBPyConnection, path: Path, reading: Reading) -> Statements:
    try:
        if not path.exists():
            raise ReadError(
                phrase("{path} does not exist: check `positions` in the settings.", path=path)
            )
        if not path.is_dir():
            return read_positions(path, reading)
        [(warehouse,)] = connection.execute(
            "SELECT path FROM duckdb_databases() WHERE database_name = current_database()"
        ).fetchall()
        cache = Path(f"{warehouse}.positions", f"{digest(os.fsencode(path))}.parquet")
        return _of_folder(path, cache, reading)
    except ReadError as error:
        raise ReadError(joined(" ", ["Cannot read the positions.", str(error)])) from None


def _of_folder(folder: Path, cache: Path, reading: Reading) -> Statements:
    """Parses only the files that are new or have changed, and checks the dates of them all."""
    # Other settings may read the same bytes as another book.
    reader = digest(__version__, MODEL_VERSION, _BODY, Holding._fields, reading.model_dump_json())
    files = {digest(reader, file.container, file.stamp): file.path for file in scan([folder])}
    kept = _read_cache(cache)
    rows = kept.filter(pl.col("file").is_in(list(files)))
    known = set(rows["file"])
    new = [row for key in files if key not in known for row in _parsed(key, files[key], reading)]
    if new or len(rows) < len(kept):
        rows = pl.concat([rows, pl.DataFrame(new, _PARSED, orient="row")])
        with replacing(cache) as file:
            rows.write_parquet(file)
    rows = rows.sort(pl.col("date") + pl.duration(days=pl.col("at_close").cast(pl.Int32)))
    values = {day: UnitValue(*own) for day, own in rows["date", "unit_value"].drop_nulls().rows()}
    heads = [
        Statement(day, at_close, (), "shares", "plain table", masked_path(files[key]))
        for key, day, at_close in rows.select("file", "date", "at_close").rows()
    ]
    starts = [head.held_from or date.min for head in in_order(heads, folder)]

    @lru_cache(maxsize=4)
    def statement(place: int) -> Statement:
        body = json.loads(rows["body"][place])
        holdings = tuple(map(Holding._make, body["holdings"]))
        doubts = tuple(map(loads, body["doubts"]))
        body |= {"holdings": holdings, "doubts": doubts}
        return replace(heads[place], **body, unit_value=values.get(heads[place].date))

    return Statements(starts, rows["symbols"].to_list(), statement, values)


def _parsed(key: str, path: str, reading: Reading) -> Iterator[tuple[Any, ...]]:
    for statement in statements_in(Path(path), reading, named=False):
        body = {name: getattr(statement, name) for name in _BODY}
        body["doubts"] = list(map(dumps, statement.doubts))
        symbols = [holding.symbol for holding in statement.modelled]
        value = statement.unit_value and list(statement.unit_value)
        yield key, statement.date, statement.at_close, symbols, value, json.dumps(body)


def _read_cache(cache: Path) -> pl.DataFrame:
    """Empty where there is none, or it is damaged."""
    with suppress(OSError, pl.exceptions.PolarsError), cache.open("rb") as file:
        if (rows := pl.read_parquet(file)).schema == _PARSED:
            return rows
    return _PARSED.to_frame()
