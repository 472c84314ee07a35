"""Any small table with a header, such as dated positions, in any saved form."""

from collections.abc import Collection, Mapping, Sequence
from pathlib import Path

import numpy as np
import polars as pl

from tickvar.errors import ReadError
from tickvar.readers import limits
from tickvar.readers.body import CUT_OFF, Body, Rows
from tickvar.readers.content import Content
from tickvar.readers.discovery import find
from tickvar.readers.grids.choice import open_grid
from tickvar.readers.grids.protocol import filled_width
from tickvar.readers.kinds.units import date_column
from tickvar.readers.layouts import known
from tickvar.readers.layouts.layout import read_heading
from tickvar.readers.layouts.recognition import check_distinct, locate
from tickvar.readers.parsing.numbers import tidy
from tickvar.readers.parsing.symbols import SymbolResolver
from tickvar.settings.reading import Hints, Reading

_USUAL_NAMES = {"date": known.DATE.split(), "symbol": known.SYMBOL.split()}


def read_columns(
    path: Path,
    names: Mapping[str, Sequence[str]],
    *,
    numbers: Collection[str] = (),
    optional: Collection[str] = (),
    reading: Reading | None = None,
) -> pl.DataFrame:
    """One column for each field of `names`, found under its own name or a synonym, and `line`.

    Cells are trimmed text, except that `date` is a date, `symbol` reads like `600016.SH` (a bare
    `000xxx` is the Shenzhen share), and the fields in `numbers` are floats. Those three may not be
    empty unless `optional`; an optional field that the file lacks is left out. A number under a
    heading with a unit, like `数量(手)`, is converted to shares or yuan. Raises ReadError.

        read_columns(path, {"date": [], "symbol": [], "shares": ["数量"]}, numbers=["shares"])
    """
    reading = reading or Reading()
    wanted = {
        field: [read_heading(name)[0] for name in (field, *synonyms, *_USUAL_NAMES.get(field, ()))]
        for field, synonyms in names.items()
    }
    tables, problems = [], []
    for found in find([path], reading):
        try:
            if found.content is None:
                raise ReadError(found.problem)
            hints = reading.for_file(found.path)
            tables.append(_read(found.content, wanted, numbers, optional, hints))
        except _OtherTableError as error:
            problems.append(f"{found.path}: {error}")
        except ReadError as error:
            raise ReadError(f"{found.path}: {error}") from None
    if len(tables) > 1:
        raise ReadError(f"{path} holds {len(tables)} such tables: keep one.")
    if not tables:
        raise ReadError(problems[0] if problems else f"{path} holds no table.")
    return tables[0]


class _OtherTableError(ReadError):
    """A sheet or member without the wanted columns, which may stand beside the right one."""


def _read(
    content: Content,
    wanted: Mapping[str, Sequence[str]],
    numbers: Collection[str],
    optional: Collection[str],
    hints: Hints,
) -> pl.DataFrame:
    grid = open_grid(content)
    required = [field for field in wanted if field not in optional]
    line, header = max(
        grid.head[: limits.TITLE_ROWS + 1],
        key=lambda row: len(locate(row[1], wanted)),
        default=(1, []),
    )
    positions = locate(header, wanted)
    if lacking := [field for field in required if field not in positions]:
        raise _OtherTableError(
            f"No column gives {' or '.join(lacking)}: the header needs {', '.join(required)}."
        )
    check_distinct(header, positions)
    header = header[: filled_width(header)]
    body = Body(grid, header, positions, line + 1, hints, numeric=list(numbers))
    resolver = SymbolResolver(given_market=hints.market, only_shares=True)
    frames = []
    for rows in body:
        columns: dict[str, pl.Series | np.ndarray] = {}
        for field, position in positions.items():
            if field == "date":
                columns[field] = date_column(rows.days)
            elif field == "symbol":
                columns[field] = _symbols(rows, resolver)
            elif field in numbers:
                values = rows.numbers[field]
                rows.refuse(np.isnan(values) & (field in required), field, "is not a number.")
                # A cell with its own percent sign has been converted already.
                signed = tidy(rows.texts[field]).str.contains("%").fill_null(False).to_numpy()
                unit = read_heading(header[position])[1] or 1
                columns[field] = values * np.where(signed, 1, unit)
            else:
                columns[field] = rows.texts[field].str.strip_chars()
        frames.append(pl.DataFrame(columns | {"line": rows.lines}, nan_to_null=True))
    # A market file that is still growing may end in mid-row. A list of holdings may not.
    if body.skipped[CUT_OFF]:
        raise ReadError(body.notes[-1].replace(" and was not read", ""))
    if not frames:
        raise ReadError("It has a header and no rows.")
    return pl.concat(frames)


def _symbols(rows: Rows, resolver: SymbolResolver) -> pl.Series:
    symbols = []
    for line, text in zip(rows.lines, rows.texts["symbol"], strict=True):
        try:
            symbols.append(resolver.resolve(text or ""))
        except ReadError as error:
            raise ReadError(f"Line {line}: {error}") from None
    return pl.Series(symbols)
