"""A futures broker's or CFMMC's daily statement (结算单): several tables, one under another."""

import re
from collections.abc import Iterator
from dataclasses import replace

from tickvar.errors import ReadError
from tickvar.messages.phrase import phrase
from tickvar.readers.grids.protocol import Grid
from tickvar.readers.grids.workbook import SheetGrid
from tickvar.readers.positions import limits
from tickvar.readers.positions.cells import date_of, masked_path, plain
from tickvar.readers.positions.columns import OtherTableError
from tickvar.readers.positions.statement import Statement, netted
from tickvar.readers.positions.table import read_table
from tickvar.settings.reading import Hints

_TITLE = re.compile(r"交易结算单|交易[结核]算[日月]报|Settlement Statement", re.I)
_TITLE_ROWS = 12
_SUMMARY = re.compile(r"(期货|期权|证券)?持仓汇总( *Positions)?", re.I)
_TOTAL = re.compile(r"合计|总计|共 *[0-9]+ *条")

Line = tuple[int, list[str]]


def is_futures_statement(grid: Grid) -> bool:
    return any(_TITLE.search(" ".join(cells)) for _, cells in grid.head[:_TITLE_ROWS])


def read_futures_statement(grid: Grid, path: str, hints: Hints) -> list[Statement]:
    """The book in its summaries of positions, for futures and for options. Raises ReadError."""
    lines = list(_lines(grid))
    starts = [at for at, (_, cells) in enumerate(lines) if _SUMMARY.fullmatch("".join(cells))]
    if not starts:
        return _without_summary(grid, path, hints)
    if len({"".join(lines[at][1]) for at in starts}) < len(starts):
        raise ReadError(
            phrase("It has several statements, one after another: give each its own file.")
        )
    day, dating = date_of([cells for _, cells in lines[: starts[0]][:_TITLE_ROWS]], path, hints)
    dated = hints.model_copy(update={"date": day})
    tables = (_table(lines[at][0], lines[at + 1 :]) for at in starts)
    parts = [part for table in tables if table for part in read_table(table, "", dated)]
    if not parts:
        raise ReadError(phrase("Its summary of positions (持仓汇总) has no rows."))
    doubts = tuple(doubt for part in parts for doubt in part.doubts)
    holdings = netted(holding for part in parts for holding in part.holdings)
    whole = replace(parts[0], date=day, at_close=True, form="futures statement")
    return [
        replace(
            whole,
            source=masked_path(path),
            holdings=holdings,
            notes=(dating, *doubts),
            doubts=doubts,
        )
    ]


def _without_summary(grid: Grid, path: str, hints: Hints) -> list[Statement]:
    """One table under a statement's title, such as the sheet of open trades (持仓明细)."""
    try:
        return read_table(grid, path, hints)
    except OtherTableError:
        raise OtherTableError(
            phrase(
                "This futures statement has no summary of positions (持仓汇总). If the "
                "account holds nothing, write a table with one row of 0 shares."
            )
        ) from None


def _lines(grid: Grid) -> Iterator[Line]:
    """Every row with a word or a number in it. Text statements draw their tables with `|`."""
    for block in grid.blocks(1, [0], 1):
        if block.lines[-1] > limits.ROWS_ON_A_DATE:
            raise ReadError(
                phrase(
                    "It is past the limit of {limit:,} rows for one date.",
                    limit=limits.ROWS_ON_A_DATE,
                )
            )
        for at, line in enumerate(block.lines.tolist()):
            cells = block.row(at)
            if (text := (grid.separator or "").join(cells).strip()).startswith("|"):
                cells = text.split("|")
            if re.search(r"\w", text):
                yield line, list(map(plain, cells))


def _table(title_line: int, lines: list[Line]) -> SheetGrid | None:
    """The table that these lines begin with, on its own lines. None if it has no rows."""
    kept: list[Line] = []
    for line, cells in lines:
        filled = [cell for cell in cells if cell]
        if _TOTAL.fullmatch(filled[0] if filled else "") or len(filled) < 3:
            break
        # The header is repeated in English.
        if len(kept) != 1 or re.search("[0-9]", "".join(cells)):
            kept.append((line, cells))
    else:
        raise ReadError(
            phrase(
                "Line {line}: this table has no total: the file may be incomplete.", line=title_line
            )
        )
    if len(kept) < 2:
        return None
    by_line = dict(kept)
    return SheetGrid.of_rows([by_line.get(line, []) for line in range(1, kept[-1][0] + 1)])
