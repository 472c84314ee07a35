"""Workbooks in each form that Excel opens: `.xlsx`, `.xls`, a web page and an XML spreadsheet."""

import re
import zipfile
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import polars as pl

from tickvar.errors import ReadError
from tickvar.messages.phrase import phrase
from tickvar.readers import limits
from tickvar.readers.content import Content
from tickvar.readers.grids import markup, xls
from tickvar.readers.grids.protocol import HEAD_ROWS, Block, check_width

_EXTENT = re.compile(rb'<dimension ref="[A-Z]+\d+:([A-Z]+)(\d+)"')
_COMPOUND_FILE, _ZIP = b"\xd0\xcf\x11\xe0", b"PK\x03\x04"
# The first record of a binary sheet that stands in no compound file, from Excel 2 to Excel 97.
_BARE_SHEET = re.compile(rb"\x09(\x00\x04|[\x02\x04]\x06|\x08[\x06\x08\x10])\x00..[\x05\x10]\x00")


def is_workbook(content: Content) -> bool:
    if content.start(4) != _ZIP:
        return _is_binary(content) or markup.is_markup(content)
    with zipfile.ZipFile(content.stream) as archive:
        return "xl/workbook.xml" in archive.namelist()


def sheet_names(content: Content) -> list[str]:
    if content.start(4) == _ZIP:
        return _open(content).sheet_names
    return (xls if _is_binary(content) else markup).sheet_names(content)


def open_sheet(content: Content) -> "SheetGrid":
    """The sheet of a workbook that `content` names, or else its first."""
    if _is_binary(content):
        return SheetGrid.of_rows(*xls.read_sheet(content))
    if content.start(4) != _ZIP:
        return SheetGrid.of_rows(markup.read_sheet(content))
    import fastexcel

    try:
        sheet = _open(content).load_sheet(
            content.sheet or 0, header_row=None, skip_rows=0, dtypes="string"
        )
        return SheetGrid(sheet.to_polars(), _counts_from_1904(content))
    except fastexcel.FastExcelError as error:
        raise _damaged(error) from None


def _is_binary(content: Content) -> bool:
    start = content.start(8)
    if start.startswith(_COMPOUND_FILE):
        return not content.path.lower().endswith((".doc", ".ppt", ".msg"))
    return bool(_BARE_SHEET.match(start))


def _open(content: Content) -> Any:
    import fastexcel

    _check_size(content)
    try:
        return fastexcel.read_excel(content.start(content.size))
    except fastexcel.FastExcelError as error:
        raise _damaged(error) from None


def _damaged(error: Exception) -> ReadError:
    cause = str(error).splitlines()[0]
    return ReadError(
        phrase("The workbook is damaged or has a password ({cause}): save it again.", cause=cause)
    )


def _check_size(content: Content) -> None:
    with zipfile.ZipFile(content.stream) as archive:
        allowed = max(limits.EXPANSION_ALLOWANCE_BYTES, limits.EXPANSION_RATIO * content.size)
        allowed = min(allowed, limits.WORKBOOK_BYTES)
        if sum(member.file_size for member in archive.infolist()) > allowed:
            raise ReadError(
                phrase(
                    "The workbook expands past the limit of {allowed:,} bytes: use CSV.",
                    allowed=allowed,
                )
            )
        for name in archive.namelist():
            if name.startswith("xl/worksheets/"):
                with archive.open(name) as sheet:
                    extent = _EXTENT.search(sheet.read(4096))
                if extent:
                    columns = sum((c - 64) * 26**i for i, c in enumerate(reversed(extent[1])))
                    _check_extent(int(extent[2]), columns)


def _check_extent(rows: int, columns: int) -> None:
    check_width(columns)
    if rows * columns > limits.WORKBOOK_CELLS:
        raise ReadError(
            phrase("A sheet is past the limit of {limit:,} cells.", limit=limits.WORKBOOK_CELLS)
        )


def _counts_from_1904(content: Content) -> bool:
    """Excel for the Mac once numbered its days so. A cell that is formatted as a date is spared."""
    with zipfile.ZipFile(content.stream) as archive, archive.open("xl/workbook.xml") as book:
        return bool(re.search(rb'date1904="(1|true)"', book.read(1 << 16)))


class SheetGrid:
    """A sheet that is held in memory, with a column of text for each of its own."""

    separator: str | None = None

    def __init__(self, frame: pl.DataFrame, from_1904: bool = False) -> None:
        check_width(frame.width)
        self._frame, self.from_1904 = frame, from_1904
        rows = ((row + 1, self._row(row)) for row in range(min(self._frame.height, 10 * HEAD_ROWS)))
        self.head = [(line, cells) for line, cells in rows if any(cells)][:HEAD_ROWS]

    @classmethod
    def of_rows(cls, rows: Sequence[Sequence[str]], from_1904: bool = False) -> "SheetGrid":
        """From rows of any lengths, the first of which is line 1."""
        width = max(map(len, rows), default=0)
        _check_extent(len(rows), width)
        columns = {
            str(at): [(row[at] or None) if at < len(row) else None for row in rows]
            for at in range(width)
        }
        return cls(pl.DataFrame(columns, dict.fromkeys(columns, pl.String)), from_1904)

    def _row(self, row: int) -> list[str]:
        return [cell or "" for cell in self._frame.row(row)]

    def blocks(self, first_line: int, positions: Sequence[int], width: int) -> Iterator[Block]:
        body = self._frame.slice(first_line - 1)
        if body.height:
            yield Block(
                {position: body.to_series(position) for position in positions},
                np.arange(first_line, first_line + body.height),
                lambda row: self._row(first_line - 1 + row),
                last=True,
            )
