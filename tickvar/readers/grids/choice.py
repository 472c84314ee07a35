"""Picks the container by its first bytes: file names lie."""

from tickvar.errors import ReadError
from tickvar.messages.phrase import phrase
from tickvar.readers.content import Content
from tickvar.readers.grids.delimited import DelimitedGrid
from tickvar.readers.grids.parquet import ParquetGrid
from tickvar.readers.grids.protocol import Grid
from tickvar.readers.grids.tongdaxin import TongdaxinGrid, is_tongdaxin
from tickvar.readers.grids.workbook import is_workbook, open_sheet

_UNREAD = {b"Rar!": "RAR", b"7z\xbc\xaf": "7z", b"\x28\xb5\x2f\xfd": "Zstandard"}


def open_grid(content: Content) -> Grid:
    start = content.start(512)
    if not start:
        raise ReadError(phrase("The file is empty."))
    if start.startswith(b"PAR1"):
        return ParquetGrid(content)
    if is_workbook(content):
        return open_sheet(content)
    if is_tongdaxin(content):
        return TongdaxinGrid(content)
    packing = next((name for magic, name in _UNREAD.items() if start.startswith(magic)), None)
    if packing or start[257:262] == b"ustar":
        raise ReadError(
            phrase(
                "{packing} archives are not read: unpack it, or use zip or gzip.",
                packing=packing or "Tar",
            )
        )
    return DelimitedGrid(content)
