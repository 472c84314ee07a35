"""Delimited text. Polars splits a chunk whose rows are all alike; `csv` splits any other."""

import copy
import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import polars as pl

from tickvar.errors import ReadError
from tickvar.messages.phrase import phrase
from tickvar.readers import limits
from tickvar.readers.content import Content
from tickvar.readers.grids.decoding import text_chunks
from tickvar.readers.grids.protocol import HEAD_ROWS, Block, check_width, filled_width

# The comma comes last: where another separator fits as well, commas are part of the numbers.
_SEPARATORS = ("\t", ";", "|", ",")
_HEAD_BYTES = 1 << 15
_TWO_NUMBERS = re.compile(r"\d[\"' ]{0,3}[\s,;|][-+\"' .]{0,4}\d")
# A whole cell in quotation marks, under any separator. It may hold separators and line ends.
_QUOTED = re.compile(r'(?<![^\n\t;|,]) *"[^"]*(?:""[^"]*)*"(?![^\n\t;|,])')
_RECORD = re.compile(rf'((?:[^\n" ]+|{_QUOTED.pattern}|[^\n])*)\n')
_NUMBER = re.compile(r"[-+=\"']*[\d.,:/%-]+\"?")


class DelimitedGrid:
    def __init__(self, content: Content) -> None:
        self._content, self._start_line = content, 1
        lines = _first_lines(content)
        self.separator: str | None = _separator([text for _, text in lines])
        self.head = [(line, self._split_head(text)) for line, text in lines]
        check_width(max((len(cells) for _, cells in self.head), default=0))

    def continued(self, appended: Content, line: int) -> "DelimitedGrid":
        """Over text that was appended to the file, and that begins on this line of it."""
        grid = copy.copy(self)
        grid._content, grid._start_line = appended, line
        return grid

    def _split_head(self, text: str) -> list[str]:
        """TongDaXin separates its header differently from its rows."""
        for separator in (self.separator, *_SEPARATORS):
            if separator and separator != " " and separator in _unquoted(text):
                return _split(text, separator)
        return _split(text, self.separator or " ") if _QUOTED.fullmatch(text) else text.split()

    def blocks(self, first_line: int, positions: Sequence[int], width: int) -> Iterator[Block]:
        blocks = self._blocks(first_line, positions, width)
        return _one_ahead(blocks) if self._content.size > 2 * limits.CHUNK_BYTES else blocks

    def _blocks(self, first_line: int, positions: Sequence[int], width: int) -> Iterator[Block]:
        separator, line, open_quote = self.separator or ",", self._start_line, b""
        for data, last in text_chunks(self._content, limits.CHUNK_BYTES):
            start = 0
            while line < first_line and start < len(data):
                start = (data.find(b"\n", start) + 1) or len(data)
                line += 1
            data = open_quote + data[start:]
            if not data:
                continue
            unfinished = not data.endswith(b"\n")
            if unfinished:
                data += b"\n"
            block = _regular_block(data, separator, positions, width, line, last, unfinished)
            if block is not None:
                line, open_quote = line + len(block.lines), b""
                yield block
                continue
            texts = data.decode().split("\n")[:-1]
            rows, starts, used = _split_rows(texts, separator, width, line, last, unfinished)
            open_quote = "".join(text + "\n" for text in texts[used:]).encode()
            line += used
            if rows:
                yield _irregular_block(rows, starts, positions, width, last, unfinished)


def _one_ahead(blocks: Iterator[Block]) -> Iterator[Block]:
    """Splits the next chunk on a second core while the caller works on this one."""
    with ThreadPoolExecutor(1) as pool:
        coming = pool.submit(next, blocks, None)
        while (block := coming.result()) is not None:
            coming = pool.submit(next, blocks, None)
            yield block


def _first_lines(content: Content) -> list[tuple[int, str]]:
    """The first rows that are not blank, each with its line. A quoted cell may span lines."""
    lines: list[tuple[int, str]] = []
    number = 1
    for data, _ in text_chunks(content, _HEAD_BYTES):
        chunk = data.decode().removesuffix("\n") + "\n"
        for record in _RECORD.finditer(chunk):
            if record[1].strip(' \t,;|"'):
                lines.append((number, record[1]))
                if len(lines) == HEAD_ROWS:
                    return lines
            number += record[0].count("\n")
    return lines


def _unquoted(text: str) -> str:
    """A row without the separators and line ends that stand inside its quoted cells."""
    if '"' not in text:
        return text
    return _QUOTED.sub(lambda cell: re.sub(r'[\n\t;|,"]', "_", cell[0].strip(' "')), text)


def _separator(lines: list[str]) -> str:
    """The one that cuts the most rows of data into the same number of cells."""
    lines = [_unquoted(text) for text in lines]
    data = [text for text in lines if _TWO_NUMBERS.search(text)][-30:] or lines
    widths, rows = {}, {}
    for separator in _SEPARATORS:
        counts = Counter(len(_split(text, separator)) for text in data if separator in text)
        del counts[1]
        if counts:
            widths[separator], rows[separator] = counts.most_common(1)[0]
    most = max(rows.values(), default=0)
    if most < len(data) / 8:
        return " "
    rivals = [separator for separator in rows if rows[separator] >= 0.8 * most]
    if len(rivals) > 1:
        # The header tells, since it has none of the punctuation that the cells under it have.
        words = lines[:1] + [text for text in lines[1:] if not _TWO_NUMBERS.search(text)]
        fits = {s: sum(len(_split(text, s)) == widths[s] for text in words) for s in rivals}
        rivals = [s for s in rivals if fits[s] == max(fits.values())]
        # With no header: a tab that only pads a cell, to keep its zeros, cuts few cells.
        rivals = [s for s in rivals if 2 * widths[s] > max(widths[r] for r in rivals)]
    return rivals[0] if rivals else ","


def _split(text: str, separator: str) -> list[str]:
    if separator == " ":
        return text.split()
    if '"' not in text:
        return text.split(separator)
    try:
        return next(csv.reader([text], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return text.split(separator)


def _regular_block(
    data: bytes,
    separator: str,
    positions: Sequence[int],
    width: int,
    line: int,
    last: bool,
    unfinished: bool,
) -> Block | None:
    """None unless every line has the same, right number of cells: Polars would pad or cut."""
    if separator == " ":
        return None
    raw = np.frombuffer(data, np.uint8)
    ends = np.flatnonzero(raw == 10)
    starts = np.concatenate(([0], ends[:-1] + 1))
    separators = raw == ord(separator)
    quoted = b'"' in data
    if quoted:
        inside = np.logical_xor.accumulate(raw == 34)
        if inside[ends].any():
            return None
        separators &= ~inside
    # Counted modulo 256, which is several times quicker; the total settles the rest.
    counts = np.add.reduceat(separators.view(np.uint8), starts, dtype=np.uint8)
    gaps, remainder = divmod(int(np.count_nonzero(separators)), len(ends))
    if remainder or (counts != gaps % 256).any() or gaps + 1 < width:
        return None
    if (surplus := gaps + 1 - width) and not all(
        separators[ends - back].all() for back in range(1, surplus + 1)
    ):
        return None
    check_width(gaps + 1)
    try:
        frame = pl.read_csv(
            data,
            has_header=False,
            separator=separator,
            quote_char='"' if quoted else None,
            schema={str(position): pl.String for position in range(gaps + 1)},
            columns=sorted(positions),
        )
    except pl.exceptions.PolarsError:
        return None
    if frame.height != len(ends) or (quoted and separator.encode() + b' "' in data):
        return None
    return Block(
        {position: frame.get_column(str(position)) for position in positions},
        np.arange(line, line + len(ends)),
        lambda row: _split(data[starts[row] : ends[row]].decode(), separator),
        last=last,
        unfinished=unfinished,
    )


def _split_rows(
    texts: list[str], separator: str, width: int, line: int, last: bool, unfinished: bool
) -> tuple[list[list[str]], list[int], int]:
    """Rows, the line that each starts on, and the lines used: a quote may outlast the chunk."""
    if separator == " ":
        spaced = [_split_spaced(text, width) for text in texts]
        return spaced, list(range(line, line + len(texts))), len(texts)
    rows: list[list[str]] = []
    starts: list[int] = []
    used = 0
    # The extra line is swallowed exactly when a quote is still open at the end.
    lines = (text + "\n" for text in (*texts, ""))
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    try:
        for cells in reader:
            if reader.line_num > len(texts):
                break
            # Two stray quotes would hide the rows between them inside one cell.
            first, final = texts[used], texts[reader.line_num - 1]
            if reader.line_num > used + 1 and _are_rows(first, final, separator, len(cells)):
                raise _unclosed(line + used)
            rows.append(cells)
            starts.append(line + used)
            used = reader.line_num
    except csv.Error:
        raise ReadError(
            phrase(
                "Line {line}: a cell is too long, or a quotation mark is not closed.",
                line=line + used,
            )
        ) from None
    if last and used < len(texts):
        if not unfinished or used < len(texts) - 1:
            raise _unclosed(line + used)
        rows.append(_split(texts[used], separator)[:-1] or [texts[used]])
        starts.append(line + used)
        used += 1
    return rows, starts, used


def _unclosed(line: int) -> ReadError:
    return ReadError(
        phrase("Line {line}: a quotation mark opens here and is not closed.", line=line)
    )


def _are_rows(first: str, final: str, separator: str, width: int) -> bool:
    """Whether two lines are each a row: both are wide enough, and most of their cells are alike."""
    one, other = (
        [re.sub(r"[^\d.:/-]+", "a", re.sub(r"[\d.]+", "0", cell.strip('" -'))) for cell in cells]
        for cells in (first.split(separator), final.split(separator))
    )
    alike = [a for a, b in zip(one, other, strict=False) if a == b]
    return min(len(one), len(other)) >= width and 2 * len(alike) > len(one)


def _split_spaced(text: str, width: int) -> list[str]:
    """Cells between spaces. In a row with too many, a name like `万  科Ａ` is joined again."""
    cells = text.split()
    if (surplus := len(cells) - width) <= 0:
        return cells
    gaps = [len(gap) for gap in re.findall(r"\s+", text.strip())]
    words = [not _NUMBER.fullmatch(cell) for cell in cells]
    lone = [len(cell) == 1 and not cell.isascii() for cell in cells]
    # The spaces in a name are fewer than those between columns, or stand beside one character.
    widest = sorted(gaps)[surplus - 1] if gaps else 0
    narrow = [at for at, gap in enumerate(gaps) if gap <= widest]
    padded = [at for at in range(len(gaps)) if all(words[at : at + 2]) and any(lone[at : at + 2])]
    for joins in (padded, narrow):
        if len(joins) == surplus and all(words[at] for at in joins):
            for at in reversed(joins):
                cells[at : at + 2] = [" ".join(cells[at : at + 2])]
            break
    return cells


def _irregular_block(
    rows: list[list[str]],
    starts: list[int],
    positions: Sequence[int],
    width: int,
    last: bool,
    unfinished: bool,
) -> Block:
    misshapen = [
        len(row) != width and (filled_width(row) > width or (len(row) < width and any(row)))
        for row in rows
    ]
    cells = {
        position: pl.Series(
            [(row[position] or None) if position < len(row) else None for row in rows],
            dtype=pl.String,
        )
        for position in positions
    }
    return Block(cells, np.array(starts), rows.__getitem__, np.array(misshapen), last, unfinished)
