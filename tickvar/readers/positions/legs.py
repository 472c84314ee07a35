"""A file of legs: the exposure in yuan behind each swap or other opaque holding, by date."""

import datetime
import math
import re
from collections import defaultdict
from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path
from typing import NamedTuple

from tickvar.errors import ReadError, UsageError
from tickvar.market.symbols import SYMBOL, resolve_bare
from tickvar.messages.phrase import joined, phrase
from tickvar.readers.discovery import find
from tickvar.readers.grids.choice import open_grid
from tickvar.readers.grids.protocol import Grid
from tickvar.readers.parsing.dates import EPOCH
from tickvar.readers.parsing.numbers import NumberParser
from tickvar.readers.parsing.stamps import StampParser
from tickvar.readers.positions.cells import masked_message, masked_path, plain
from tickvar.readers.positions.securities import identify
from tickvar.readers.positions.statement import Holding, Security
from tickvar.settings.reading import Hints, Reading

COLUMNS = ("date", "holding", "symbol", "value")


class Legs(NamedTuple):
    """All that stands behind one holding at the close of a day. Each has a `value` alone."""

    date: datetime.date
    holdings: tuple[Holding, ...]

    @property
    def held_from(self) -> datetime.date:
        return self.date + timedelta(1)


def read_legs(path: Path, reading: Reading | None = None) -> dict[str, list[Legs]]:
    """By the holding, in capitals, and oldest first. Raises ReadError."""
    reading = reading or Reading()
    try:
        if not path.is_file():
            raise ReadError(phrase("It is no file: check `look_through` in the settings."))
        tables = list(find([path], reading, named=True))
        if len(tables) != 1:
            raise ReadError(
                phrase(
                    "It must hold one table, with the columns {columns}.",
                    columns=", ".join(COLUMNS),
                )
            )
        [found] = tables
        if found.content is None:
            raise ReadError(found.problem)
        return _by_holding(open_grid(found.content), reading.for_positions(found.path))
    except ReadError as error:
        raise ReadError(joined(": ", [masked_path(str(path)), masked_message(error)])) from None


def _by_holding(grid: Grid, hints: Hints) -> dict[str, list[Legs]]:
    listed: dict[tuple[str, date], list[Holding]] = defaultdict(list)
    lines: dict[tuple[str, date, str], int] = {}
    for line, day, holding, code, value in _rows(grid, hints):
        legs = listed[holding, day]
        if not (code or value):  # The holding has no exposure left.
            continue
        security = _security(code, line)
        if (first := lines.setdefault((holding, day, security.symbol), line)) != line:
            raise ReadError(
                phrase(
                    "Lines {first} and {line} repeat {symbol} for one holding on {day}: keep "
                    "one, with the net value.",
                    first=first,
                    line=line,
                    symbol=security.symbol,
                    day=day,
                )
            )
        legs += [Holding(*security, None, None, None, value)] if value else []
    found: dict[str, list[Legs]] = defaultdict(list)
    for holding, day in sorted(listed):
        found[holding].append(Legs(day, tuple(sorted(listed[holding, day]))))
    return dict(found)


def _rows(grid: Grid, hints: Hints) -> Iterator[tuple[int, date, str, str, float]]:
    """Line, date, holding, symbol and value. A line that is still to be filled in is none."""
    first, header = grid.head[0] if grid.head else (0, [])
    names = [plain(cell).lower() for cell in header]
    if any(names.count(name) != 1 for name in COLUMNS):
        raise ReadError(
            phrase(
                "Its first line must name the columns {columns}, each once.",
                columns=", ".join(COLUMNS),
            )
        )
    places = [names.index(name) for name in COLUMNS]
    stamps = StampParser(hints.date_order, from_1904=getattr(grid, "from_1904", False))
    numbers = NumberParser(hints.decimal_comma)
    for block in grid.blocks(first + 1, sorted(places), len(header)):
        columns = [block.cells[place] for place in places]
        days = stamps.parse(columns[0], block.lines, dates=True)[0].tolist()
        values = numbers.parse({"value": columns[-1]}, block.lines)[0]["value"].tolist()
        for at, cells in enumerate(zip(*columns, strict=True)):
            line, (dated, holding, code, stated) = int(block.lines[at]), map(plain, cells)
            misshapen = block.misshapen is not None and block.misshapen[at]
            if misshapen and any(map(plain, block.row(at))):
                raise ReadError(
                    phrase(
                        "Line {line} does not have the header's {width} cells.",
                        line=line,
                        width=len(header),
                    )
                )
            if not (code or stated) or (dated, holding, code, stated) == COLUMNS:
                continue
            if days[at] < 0:
                raise ReadError(
                    phrase(
                        "Line {line}: the date {dated!r} is no date like 2025-03-27.",
                        line=line,
                        dated=dated,
                    )
                )
            if not holding:
                raise ReadError(phrase("Line {line} names no holding.", line=line))
            if not math.isfinite(values[at]) or re.search("[%％]", stated):
                raise ReadError(
                    phrase(
                        "Line {line}: the value {stated!r} is no amount in yuan.",
                        line=line,
                        stated=stated,
                    )
                )
            yield line, EPOCH + timedelta(days[at]), holding.upper(), code.upper(), values[at]


def _security(code: str, line: int) -> Security:
    """A swap is often on an index, so a bare `000905` is not taken for the share."""
    try:
        if re.fullmatch(r"(?!0[0-9]{4}$)[0-9.]+", code):
            code = resolve_bare(code)
    except UsageError as error:
        raise ReadError(phrase("Line {line}: {cause}", line=line, cause=str(error))) from None
    if security := identify(code):
        return security
    if SYMBOL.fullmatch(code):
        return Security(code, "other", covered=True)
    raise ReadError(
        phrase(
            "Line {line}: {code!r} is not a symbol like 600016.SH or 00700.HK.",
            line=line,
            code=code,
        )
    )
