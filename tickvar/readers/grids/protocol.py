"""What every container offers."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
import polars as pl
from numpy.typing import NDArray

from tickvar.errors import ReadError
from tickvar.messages.phrase import phrase
from tickvar.readers import limits

Mask = NDArray[np.bool_]
Integers = NDArray[np.int64]

HEAD_ROWS = limits.TITLE_ROWS + 30


@dataclass(frozen=True)
class Block:
    """Consecutive rows of the body."""

    cells: dict[int, pl.Series]  # the wanted columns by position; an empty cell is null
    lines: Integers
    row: Callable[[int], list[str]]  # every cell of one row, for those that are not data
    misshapen: Mask | None = None  # rows with too few or too many cells
    last: bool = False
    unfinished: bool = False  # the last row has no line end


class Grid(Protocol):
    head: list[tuple[int, list[str]]]  # the first rows that are not blank, with their lines
    separator: str | None

    def blocks(self, first_line: int, positions: Sequence[int], width: int) -> Iterator[Block]:
        """The rows from `first_line` on, which should each have `width` cells."""


def check_width(columns: int) -> None:
    if columns > limits.COLUMNS:
        raise ReadError(
            phrase(
                "It has {columns:,} columns, past the limit of {limit:,}.",
                columns=columns,
                limit=limits.COLUMNS,
            )
        )


def filled_width(cells: Sequence[str]) -> int:
    """The number of cells, less the empty ones at the end."""
    width = len(cells)
    while width and not cells[width - 1].strip():
        width -= 1
    return width
