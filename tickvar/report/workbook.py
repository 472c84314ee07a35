"""Tables as an Excel workbook, in which text is never taken for a formula, a number or a link."""

import io
import zipfile
from collections.abc import Mapping
from datetime import date, datetime
from pathlib import Path

import polars as pl
import xlsxwriter

from tickvar.errors import TickvarError

_MOST_ROWS = 1_048_575  # under the headings
_TITLE = "tickvar report"
_AS_GIVEN = {
    "in_memory": True,
    "strings_to_formulas": False,
    "strings_to_urls": False,
    "nan_inf_to_errors": True,
}


def workbook(tables: Mapping[str, pl.DataFrame]) -> bytes:
    """A sheet for each table, with its headings frozen and a filter on them."""
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, _AS_GIVEN) as book:
        book.set_properties({"title": _TITLE})
        bold = book.add_format({"bold": True})
        formats = {
            str: book.add_format({"num_format": "@"}),
            date: book.add_format({"num_format": "yyyy-mm-dd"}),
            datetime: book.add_format({"num_format": "yyyy-mm-dd hh:mm:ss"}),
        }
        for name, rows in tables.items():
            if rows.height > _MOST_ROWS:
                raise TickvarError(f"{name} has too many rows for a sheet: choose a --portfolio.")
            sheet = book.add_worksheet(name)
            sheet.write_row(0, 0, rows.columns, bold)
            for line, row in enumerate(rows.iter_rows(), 1):
                for column, value in enumerate(row):
                    # `write` takes text such as {=A1} for a formula, whatever the options say.
                    write = sheet.write_string if isinstance(value, str) else sheet.write
                    write(line, column, value, formats.get(type(value)))
            sheet.freeze_panes(1, 0)
            sheet.autofilter(0, 0, rows.height, rows.width - 1)
            sheet.set_column(0, rows.width - 1, 19)
    return content.getvalue()


def is_report(path: Path) -> bool:
    """Whether `workbook` wrote the file. Any other may be a vendor's data or a valuation sheet."""
    try:
        with zipfile.ZipFile(path) as archive:
            return f">{_TITLE}<".encode() in archive.read("docProps/core.xml")
    except (zipfile.BadZipFile, KeyError):
        return False
