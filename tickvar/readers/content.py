"""The bytes of one file or archive member, and what stands beside it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import IO


@dataclass(frozen=True)
class Content:
    path: str  # absolute; a member or a sheet continues the path of what holds it
    stream: IO[bytes]
    size: int  # when it was hashed: what a writer appends afterwards is not read
    beside: Callable[[str], bytes | None]  # the start of a neighbouring file, by name
    alone: bool = False  # asked for by name, and not one of several in a folder or archive
    sheet: int | None = None  # in a workbook of several

    def start(self, size: int) -> bytes:
        self.stream.seek(0)
        return self.stream.read(min(size, self.size))
