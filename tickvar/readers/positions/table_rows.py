"""The rows under the header of a table of positions, with dates and amounts parsed."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta

import numpy as np
import polars as pl

from tickvar.errors import ReadError
from tickvar.messages.phrase import phrase
from tickvar.readers.body import Body
from tickvar.readers.grids.protocol import Block, Grid
from tickvar.readers.parsing.dates import EPOCH
from tickvar.readers.parsing.numbers import NumberParser
from tickvar.readers.positions import limits
from tickvar.readers.positions.cells import COUNTED, count_unit
from tickvar.readers.positions.columns import QUANTITIES, Columns
from tickvar.readers.positions.statement import Security
from tickvar.settings.reading import Hints

# A fault in these refuses the file. The keys are the names that `Body` parses them under.
_ESSENTIAL = {
    "date": "date",
    "symbol": "symbol",
    "shares": "shares",
    "shares held long": "long_shares",
    "shares held short": "short_shares",
    "weight": "weight",
}
_PERHAPS_GROUPED = re.compile(r"-?[1-9][0-9]{0,2}\.[0-9]00$")
_QUARTER = r"^\s*([0-9]{4}) ?(?:年第?|Q)([1-4])(?:季.*)?$"
_QUARTER_ENDS = {"1": "-03-31", "2": "-06-30", "3": "-09-30", "4": "-12-31"}

Numbers = list[float | None]


@dataclass(slots=True, eq=False)
class Row:
    """A row that holds a security. The steps of `read_table` fill it in."""

    at: int  # its place in the columns of the `Table`
    line: int
    date: date | None
    security: Security
    name: str | None
    short: bool = False  # by a column of sides
    shares: float | None = None
    weight: float | None = None
    value: float | None = None
    currency: str | None = "CNY"  # of the value
    cash: bool = False
    doubt: str | None = None  # a sentence without its full stop, which the line will complete


@dataclass
class Table:
    """Every cell of the rows of data, by column. A missing cell or number is None."""

    columns: Columns
    hints: Hints
    lines: list[int]
    dates: list[date | None]
    cells: list[pl.Series]
    parsed: dict[int, Numbers]  # by position
    notes: list[str] = field(default_factory=list)

    def texts(self, field: str) -> list[str | None]:
        if field not in self.columns.positions:
            return [None] * len(self.lines)
        return self.cells[self.columns.positions[field]].to_list()

    def numbers(self, field: str) -> Numbers:
        if field not in self.columns.positions:
            return [None] * len(self.lines)
        return self.numbers_at(self.columns.positions[field])

    def numbers_at(self, position: int) -> Numbers:
        """In no unit but the file's own. A cell that is no number is None."""
        if position not in self.parsed:
            self.parse([position])
        return self.parsed[position]

    def parse(self, positions: Sequence[int]) -> None:
        """Parses columns together, so that each helps to tell the others' decimal mark."""
        texts = {f"amount {at}": _bare_counts(self.cells[at]) for at in positions}
        numbers, _ = NumberParser(self.hints.decimal_comma).parse(texts, np.array(self.lines))
        self.parsed |= {at: _optional(numbers[f"amount {at}"]) for at in positions}

    def counted_in(self, position: int) -> list[float | None]:
        """The unit that each cell states, as `5手` and `1.2万股` do."""
        texts = self.cells[position].to_list()
        if not re.search("[手万亿]", "".join(filter(None, texts))):
            return [None] * len(texts)
        return [count_unit(text or "") for text in texts]


class _Essentials:
    """A grid that shows `Body` blocks that are read already, with `200股` as `200`."""

    def __init__(self, grid: Grid, columns: Columns, blocks: Sequence[Block]) -> None:
        self.head, self.separator = grid.head, grid.separator
        self.from_1904 = getattr(grid, "from_1904", False)
        self._columns, self._blocks = columns, blocks

    def blocks(self, first_line: int, positions: Sequence[int], width: int) -> Iterator[Block]:
        located = self._columns.positions
        for block in self._blocks:
            cells = {position: block.cells[position] for position in positions}
            for position in (located[name] for name in QUANTITIES if name in located):
                cells[position] = _bare_counts(cells[position])
            if "date" in located and self._columns.form == "fund holdings":
                cells[located["date"]] = _quarter_ends(cells[located["date"]])
            misshapen = block.misshapen
            if misshapen is not None and self._columns.form == "JoinQuant":
                # Its rows have a cell near the end that its header does not name.
                widths = np.array([len(block.row(row)) for row in range(len(block.lines))])
                misshapen = misshapen & (widths != width + 1)
            yield replace(block, cells=cells, misshapen=misshapen)


def read_rows(grid: Grid, line: int, columns: Columns, hints: Hints) -> Table:
    """The rows under the header on `line`. Raises ReadError for one that is broken."""
    blocks = list(_within_limits(grid, line, columns))
    essential = {
        key: columns.positions[f] for key, f in _ESSENTIAL.items() if f in columns.positions
    }
    numeric = [key for key in essential if key not in ("date", "symbol")]
    view = _Essentials(grid, columns, blocks)
    body = Body(
        view, columns.header, essential, line + 1, hints, numeric=numeric, quotes_rows=False
    )
    batches = list(body)
    body.check_complete()
    # A broker exports an empty account as a header alone, but a copy that failed looks the same.
    if not batches:
        raise ReadError(phrase("It has a header and no rows."))
    lines = np.concatenate([rows.lines for rows in batches])
    days = np.concatenate([rows.days for rows in batches]).tolist()
    dates = {day: EPOCH + timedelta(day) for day in set(days) if day >= 0}
    parsed = {
        essential[key]: _optional(np.concatenate([rows.numbers[key] for rows in batches]))
        for key in numeric
    }
    cells = _cells_on(lines, blocks)
    table = Table(columns, hints, lines.tolist(), list(map(dates.get, days)), cells, parsed)
    table.parse([at for name, at in columns.positions.items() if name in ("price", "value")])
    if hints.decimal_comma is None:
        _check_points(table)
    return table


def _within_limits(grid: Grid, line: int, columns: Columns) -> Iterator[Block]:
    """Counts the rows while they are still compact, so that a huge file is refused quickly."""
    width, dated = len(columns.header), columns.positions.get("date")
    most = min(limits.ROWS, limits.CELLS // width)
    on_date: Counter[str | None] = Counter()
    rows = 0
    for block in grid.blocks(line + 1, range(width), width):
        rows += len(block.lines)
        if rows > most:
            raise ReadError(
                phrase(
                    "It is past the limit of {most:,} rows for a position file of {width} "
                    "columns: split it into a folder of files, by date.",
                    most=most,
                    width=width,
                )
            )
        if dated is None:
            on_date[""] = rows
        else:
            on_date.update(block.cells[dated].drop_nulls().to_list())
        if max(on_date.values(), default=0) > limits.ROWS_ON_A_DATE:
            raise ReadError(
                phrase(
                    "It is past the limit of {limit:,} rows for one date: check that it lists "
                    "the holdings of one fund.",
                    limit=limits.ROWS_ON_A_DATE,
                )
            )
        yield block


def _cells_on(lines: np.ndarray, blocks: Sequence[Block]) -> list[pl.Series]:
    cells = [column for _, column in sorted(blocks[0].cells.items())]
    if len(blocks) > 1:
        cells = [pl.concat([block.cells[at] for block in blocks]) for at in range(len(cells))]
    if len(cells[0]) == len(lines):
        return cells
    kept = pl.Series(np.searchsorted(np.concatenate([block.lines for block in blocks]), lines))
    return [column.gather(kept) for column in cells]


def _bare_counts(cells: pl.Series) -> pl.Series:
    counted = re.search("[股手份张万亿]", "".join(filter(None, cells.to_list())))
    return cells.str.replace(COUNTED.pattern, "$1") if counted else cells


def _quarter_ends(cells: pl.Series) -> pl.Series:
    """`2024年4季度股票投资明细` as `2024-12-31`. Any other cell stays."""
    ends = cells.str.extract(_QUARTER, 1) + cells.str.extract(_QUARTER, 2).replace(_QUARTER_ENDS)
    return ends.zip_with(ends.is_not_null(), cells)


def _check_points(table: Table) -> None:
    """Refuses `5.000` shares where other cells suggest that the point groups thousands."""
    counts, shares = table.texts("shares"), table.numbers("shares")
    doubtful = [
        at
        for at, text in enumerate(counts)
        if text and _PERHAPS_GROUPED.match(text) and abs(shares[at] or 0) < 1000
    ]
    if doubtful and (
        any(re.fullmatch("-?[1-9][0-9]*", text or "") for text in counts)
        or any(re.search(",[0-9]{1,2}$", text or "") for text in table.texts("value"))
    ):
        raise ReadError(
            phrase(
                "Line {line}: the shares {text!r} may have a point for decimals or for "
                "thousands: write it without one.",
                line=table.lines[doubtful[0]],
                text=counts[doubtful[0]],
            )
        )


def _optional(numbers: np.ndarray) -> Numbers:
    return [number if number - number == 0 else None for number in numbers.tolist()]
