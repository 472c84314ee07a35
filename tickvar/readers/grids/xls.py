"""Excel's binary workbooks, in any code page. xlrd reads them, since calamine garbles some."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from tickvar.errors import ReadError
from tickvar.messages.phrase import phrase
from tickvar.readers.content import Content

# From Excel 97 on, text is Unicode whatever code page the file names.
_UNICODE_VERSION = 80
# Chinese programs write these, or none, above text in GBK.
_WESTERN_CODE_PAGES = (None, 367, 1252, 32769)


def sheet_names(content: Content) -> list[str]:
    with _opened(content) as book:
        return book.sheet_names()


def read_sheet(content: Content) -> tuple[list[list[str]], bool]:
    """The sheet's cells as text, and whether the workbook counts its days from 1904."""
    with _opened(content) as book:
        sheet = book.sheet_by_index(content.sheet or 0)
        rows = [[_text(cell, book.datemode) for cell in row] for row in sheet.get_rows()]
        return rows, bool(book.datemode)


@contextmanager
def _opened(content: Content) -> Iterator[Any]:
    import xlrd

    options = {
        "file_contents": content.start(content.size),
        "logfile": io.StringIO(),
        "on_demand": True,
        "ragged_rows": True,
        # Some exporters let two streams share a sector, which Excel accepts.
        "ignore_workbook_corruption": True,
    }
    try:
        book = xlrd.open_workbook(**options, encoding_override="latin-1")
        if book.biff_version < _UNICODE_VERSION:
            chinese = book.codepage in _WESTERN_CODE_PAGES
            book = xlrd.open_workbook(**options, encoding_override="gb18030" if chinese else None)
        yield book
    # On damaged bytes xlrd raises whatever its parsing runs into.
    except Exception as error:
        cause = str(error).partition("\n")[0][:120] or type(error).__name__
        raise ReadError(
            phrase(
                "The workbook is damaged or has a password ({cause}): save it again.", cause=cause
            )
        ) from None


def _text(cell: Any, date_mode: int) -> str:
    import xlrd

    if cell.ctype == xlrd.XL_CELL_DATE and 0 <= cell.value < 1e6:
        moment = xlrd.xldate_as_datetime(cell.value, date_mode)
        return str(moment.time() if cell.value < 1 else moment)
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return xlrd.error_text_from_code[cell.value]
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return "true" if cell.value else "false"
    if isinstance(cell.value, float):
        return f"{cell.value:.0f}" if cell.value.is_integer() else f"{cell.value:.15g}"
    return str(cell.value)
