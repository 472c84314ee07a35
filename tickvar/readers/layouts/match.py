"""What recognising a file gives: its layout, and where each field stands."""

from collections.abc import Mapping
from dataclasses import dataclass

from tickvar.messages.phrase import phrase
from tickvar.readers.layouts.known import FUND_VALUES, YIELD_CURVES
from tickvar.readers.layouts.layout import Layout, has_signs, read_heading
from tickvar.readers.layouts.parity import Quote

_COLUMNS_NAMED = 20


@dataclass(frozen=True)
class Spread:
    """How a wide table holds the fields that its `Match` lists as if it were a long one."""

    header: list[str]
    stamp_position: int
    cells: Mapping[tuple[str, str], int]  # the position of each field of each symbol
    log_returns: bool = False
    quotes: tuple[Quote, ...] = ()  # of a table of exchange rates, one for each cell


@dataclass(frozen=True)
class Match:
    layout: Layout
    header: list[str]
    positions: dict[str, int]  # by field
    first_line: int
    sample: list[list[str]]  # the first rows of data
    dated: bool = True  # the rows carry their date
    titles: int = 0  # rows of text above the table
    borrowed: str = ""  # what a file's name or its companion decided
    headings: tuple[str, ...] = ()  # the header in known words, where it was read from the file
    rounded_return: bool = False
    title: str = ""  # the text above the table
    spread: Spread | None = None
    notes: tuple[str, ...] = ()

    @property
    def of_fund_values(self) -> bool:
        return self.layout.name.endswith(FUND_VALUES)

    @property
    def of_curves(self) -> bool:
        return self.layout.name == YIELD_CURVES

    def heading(self, field: str) -> tuple[str, float | None]:
        """The plain name of a field's column, and the unit that it states."""
        if field not in self.positions:
            return "", None
        return read_heading((self.headings or self.header)[self.positions[field]])

    def unit(self, field: str) -> float | None:
        return self.heading(field)[1]

    def has_signs(self, signs: str) -> bool:
        return has_signs({read_heading(cell)[0] for cell in self.headings}, signs)

    def column(self, field: str) -> list[str]:
        at = self.positions.get(field)
        return [] if at is None else [row[at].strip() for row in self.sample if at < len(row)]

    def unused_note(self) -> list[str]:
        """Names the columns that nothing reads, since one of them may change what the rest mean."""
        header, used = self.header, set(self.positions.values())
        if self.spread:
            header = self.spread.header
            used = {self.spread.stamp_position, *self.spread.cells.values()}
        names = [cell.strip() for at, cell in enumerate(header) if at not in used and cell.strip()]
        if not names or not self.headings:
            return []
        more = len(names) - _COLUMNS_NAMED
        listed = ", ".join(names[:_COLUMNS_NAMED]) + (f" and {more:,} more" if more > 0 else "")
        return [phrase("Columns not used: {columns}.", columns=listed)]
