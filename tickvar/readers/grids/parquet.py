"""Parquet. The column names count as line 1, so lines are those of the same table as CSV."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
import polars as pl

from tickvar.errors import ReadError
from tickvar.messages.phrase import phrase
from tickvar.readers import limits
from tickvar.readers.content import Content
from tickvar.readers.grids.protocol import HEAD_ROWS, Block, check_width


class ParquetGrid:
    separator: str | None = None

    def __init__(self, content: Content) -> None:
        import pyarrow
        import pyarrow.parquet

        self._errors = (pyarrow.ArrowException, OSError, pl.exceptions.PolarsError)
        try:
            self._file = pyarrow.parquet.ParquetFile(content.stream, pre_buffer=False)
            self._names: list[str] = self._file.schema_arrow.names
        except self._errors as error:
            raise _damaged(error) from None
        check_width(len(self._names))
        self.head = [(1, self._names)]
        for columns in self._batches(range(len(self._names)), HEAD_ROWS):
            self.head += [(row + 2, _row(columns, row)) for row in range(len(columns[0]))]
            break

    def _batches(self, positions: Sequence[int], rows: int) -> Iterator[list[pl.Series]]:
        names = [self._names[position] for position in positions]
        try:
            for batch in self._file.iter_batches(rows, columns=names):
                yield [_as_text(pl.Series(batch.column(name))) for name in names]
        except (*self._errors, KeyError) as error:
            raise _damaged(error) from None

    def blocks(self, first_line: int, positions: Sequence[int], width: int) -> Iterator[Block]:
        line = 2
        for columns in self._batches(positions, limits.CHUNK_ROWS):
            lines = np.arange(line, line + len(columns[0]))
            line += len(lines)
            last = line - 2 == self._file.metadata.num_rows
            cells = dict(zip(positions, columns, strict=True))
            yield Block(cells, lines, partial(_row, columns), last=last)


def _damaged(error: Exception) -> ReadError:
    return ReadError(
        phrase("The Parquet file is damaged or still being copied ({cause}).", cause=str(error))
    )


def _row(columns: list[pl.Series], row: int) -> list[str]:
    return [column[int(row)] or "" for column in columns]


def _as_text(column: pl.Series) -> pl.Series:
    """Text, so that one set of parsers and messages serves every container."""
    if isinstance(column.dtype, pl.Datetime) and column.dtype.time_zone:
        column = column.dt.convert_time_zone("Asia/Shanghai").dt.replace_time_zone(None)
    elif column.dtype == pl.Duration:
        column = column.dt.total_nanoseconds().cast(pl.Time)
    if column.dtype == pl.Time:
        return column.dt.to_string("%H:%M:%S%.6f")
    if column.dtype.is_nested():
        return pl.repeat("[...]", len(column), eager=True)
    return column.cast(pl.String)
