"""Parses the rows under a header, and tells data from blanks, footers and damage."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from tickvar.arrays import Floats
from tickvar.errors import ReadError
from tickvar.market.symbols import split_symbol, stated_elsewhere
from tickvar.messages.phrase import phrase
from tickvar.readers import limits
from tickvar.readers.grids.protocol import Block, Grid, Integers, Mask, filled_width
from tickvar.readers.layouts.layout import read_heading
from tickvar.readers.layouts.recognition import count_values
from tickvar.readers.parsing.dates import ABSENT, BAD, EPOCH
from tickvar.readers.parsing.numbers import NumberParser
from tickvar.readers.parsing.stamps import StampParser
from tickvar.settings.reading import Hints

CUT_OFF = "cut-off last line"
_TOTAL = re.compile(r"(grand )?totals?\b|sum\b|average|mean\b|合计|总计|小计|平均", re.I)
_MONTH = re.compile(r"(19|20)\d\d[-/.年]?(0?[1-9]|1[0-2])月?")


@dataclass(frozen=True)
class Rows:
    """Parsed rows. Days count from 1970, clocks are microseconds, and a missing number is NaN."""

    lines: Integers
    days: Integers
    clocks: Integers
    numbers: dict[str, Floats]
    texts: dict[str, pl.Series]

    def __len__(self) -> int:
        return len(self.lines)

    def keep(self, rows: Mask) -> "Rows":
        if rows.all():
            return self
        mask = pl.Series(rows)
        return Rows(
            self.lines[rows],
            self.days[rows],
            self.clocks[rows],
            {field: values[rows] for field, values in self.numbers.items()},
            {field: texts.filter(mask) for field, texts in self.texts.items()},
        )

    def refuse(self, rows: Mask, field: str, cause: str) -> None:
        """Raises for the first of `rows`, if there is one."""
        if rows.any():
            row = int(rows.argmax())
            raise ReadError(_complaint(self.lines[row], field, self.texts[field][row], cause))


def _complaint(line: int, field: str, text: str | None, cause: str) -> str:
    name = field.replace("_", " ")
    if not text or not text.strip():
        return phrase("Line {line}: the {name} is empty.", line=line, name=name)
    return phrase(
        "Line {line}: the {name} {text!r} {cause}",
        line=line,
        name=name,
        text=text[:60],
        cause=cause,
    )


class Body:
    """The rows of one file. Fields `date` and `time` are stamps; `numeric` ones are numbers."""

    def __init__(
        self,
        grid: Grid,
        header: Sequence[str],
        positions: Mapping[str, int],
        first_line: int,
        hints: Hints,
        *,
        numeric: Sequence[str],
        timed: bool = False,
        day: date | None = None,
        quotes_rows: bool = True,
    ) -> None:
        """Without `quotes_rows`, no message has a whole row, which may hold an account number."""
        self._quotes_rows = quotes_rows
        self.cut_line: int | None = None
        self.rows_read = 0
        self.skipped: Counter[str] = Counter()
        self.notes: list[str] = []
        self.suspensions: list[pl.DataFrame] = []
        self._grid, self._header, self._positions = grid, header, positions
        self._first_line, self._timed, self._day = first_line, timed, day
        self._numeric = [field for field in numeric if field in positions]
        self._numbers = NumberParser(hints.decimal_comma)
        self._stamps = StampParser(hints.date_order, from_1904=getattr(grid, "from_1904", False))
        self._begun = False
        self._footer: str | None = None  # the complaint, should data follow after all

    def continue_on(self, grid: Grid) -> None:
        """The next iteration gives the rows of `grid`, which follow those read so far."""
        self._grid = grid
        self.notes.clear()

    def check_complete(self) -> None:
        """A market file that is still growing may end in mid-row. A list of holdings may not."""
        if (line := self.cut_line) is not None:
            raise ReadError(
                phrase("Line {line} is cut off: the file may be incomplete.", line=line)
            )

    def skip(self, rows: Rows, unwanted: Mask, reason: str) -> Rows:
        if count := int(np.count_nonzero(unwanted)):
            self.skipped[reason] += count
        return rows.keep(~unwanted)

    def __iter__(self) -> Iterator[Rows]:
        wanted = sorted(self._positions.values())
        for block in self._grid.blocks(self._first_line, wanted, len(self._header)):
            self.rows_read += len(block.lines)
            rows, faults = self._parse(block)
            bad = np.zeros(len(rows), bool) if block.misshapen is None else block.misshapen.copy()
            for mask, _, _ in faults:
                bad |= mask
            blank = _blank(block) if bad.any() or not faults else np.zeros(len(rows), bool)
            if blank.any():
                self.skipped["blank"] += int(blank.sum())
            bad |= blank
            if block.unfinished and not bad[-1] and self._ends_short(block):
                self._skip_cut_off(block.lines[-1])
                blank[-1] = bad[-1] = True
            self._sort_out(block, rows, faults, bad, blank)
            if not bad.all():
                self._begun = True
                yield rows.keep(~bad)

    def _parse(self, block: Block) -> tuple[Rows, list[tuple[Mask, str, str]]]:
        texts = {field: block.cells[position] for field, position in self._positions.items()}
        absent = np.full(len(block.lines), ABSENT)
        days = absent if self._day is None else np.full(len(absent), (self._day - EPOCH).days)
        clocks, faults = absent, list[tuple[Mask, str, str]]()
        if "date" in texts:
            days, clocks = self._stamps.parse(texts["date"], block.lines, dates=True)
            faults.append(((days < 0) | (clocks == BAD), "date", phrase("is not a date.")))
        if "time" in texts:
            own_days, own = self._stamps.parse(texts["time"], block.lines, dates=not self._timed)
            unreadable = (own_days == BAD) | (own == BAD)
            if "date" in texts and not self._timed:
                own_days = absent
            else:
                faults.append((unreadable, "time", phrase("is not a date or a time.")))
            if "date" in texts:
                differs = (own_days >= 0) & (own_days != days)
                faults.append((differs, "time", phrase("is not on the day in the date column.")))
            days, clocks = np.where(own_days >= 0, own_days, days), own
            faults.append((days < 0, "time", phrase("has no date.")))
        if self._timed:
            faults.append(
                (clocks < 0, "time" if "time" in texts else "date", phrase("has no time of day."))
            )
        numbers, bad = self._numbers.parse({f: texts[f] for f in self._numeric}, block.lines)
        faults += [(mask, field, phrase("is not a number.")) for field, mask in bad.items()]
        return Rows(block.lines, days, clocks, numbers, texts), faults

    def _sort_out(
        self, block: Block, rows: Rows, faults: list[tuple[Mask, str, str]], bad: Mask, blank: Mask
    ) -> None:
        """Counts each row that is not data under its reason, or refuses the file for it."""
        good = np.flatnonzero(~bad)
        if self._footer and len(good):
            raise ReadError(self._footer)
        suspects = np.flatnonzero(bad & ~blank).tolist()
        headings = [read_heading(cell)[0] for cell in self._header]
        for row in suspects:
            cells = block.row(row)
            misshapen = block.misshapen is not None and bool(block.misshapen[row])
            field, cause = next(((f, c) for mask, f, c in faults if mask[row]), ("", ""))
            stamped = rows.days[row] >= 0 and (rows.clocks[row] >= 0 or not self._timed)
            code = (rows.texts["symbol"][row] or "") if "symbol" in rows.texts else ""
            named = split_symbol(code) or stated_elsewhere(code)
            # A row of two cells with a mistyped date has as few values as a footer.
            priced = any(np.isfinite(values[row]) for values in rows.numbers.values())
            mistyped = priced and cells[0].strip()[:1].isdigit()
            prose = _is_prose(cells) and (misshapen or not (stamped or named or mistyped))
            data_above = self._begun or (len(good) > 0 and good[0] < row)
            data_below = len(good) > 0 and good[-1] > row
            at_end = block.last and row == suspects[-1] and not data_below
            cut = (
                len(cells) < len(self._header)
                if misshapen
                else block.unfinished and self._is_last(field)
            )

            if [read_heading(cell)[0] for cell in cells[: filled_width(cells)]] == headings:
                self.skipped["repeated header"] += 1
            elif (
                prose and not data_above and not count_values(cells) and self.skipped["header"] < 3
            ):
                self.skipped["header"] += 1
            elif prose and re.match(r"#(?![A-Z]+[/!?])", cells[0]) and data_below:
                self.skipped["comment"] += 1
            elif prose and not data_below and self.skipped["footer"] < limits.FOOTER_ROWS:
                self.skipped["footer"] += 1
                self._footer = self._footer or self._describe(block, row, misshapen, field, cause)
            elif at_end and cut:
                self._skip_cut_off(block.lines[row])
            else:
                raise ReadError(self._describe(block, row, misshapen, field, cause))

    def _describe(self, block: Block, row: int, misshapen: bool, field: str, cause: str) -> str:
        if misshapen:
            cells = block.row(row)
            line, count, width = block.lines[row], len(cells), len(self._header)
            if not self._quotes_rows:
                return phrase(
                    "Line {line}: it has {count} cells where {width} are expected.",
                    line=line,
                    count=count,
                    width=width,
                )
            text = ",".join(cells)[:120]
            return phrase(
                "Line {line}: it has {count} cells where {width} are expected: {text!r}.",
                line=line,
                count=count,
                width=width,
                text=text,
            )
        cell = block.cells[self._positions[field]][row]
        if field in ("date", "time") and _MONTH.fullmatch((cell or "").strip()):
            cause = phrase("is a month: this table is monthly, and daily data is needed.")
        return _complaint(block.lines[row], field, cell, cause)

    def _is_last(self, field: str) -> bool:
        return self._positions[field] == len(self._header) - 1

    def _skip_cut_off(self, line: int) -> None:
        self.skipped[CUT_OFF] += 1
        self.cut_line = line
        self.notes.append(f"Line {line} is cut off and was not read: the file may be incomplete.")

    def _ends_short(self, block: Block) -> bool:
        """Whether the last cell of a file with no final line end falls short of those above it."""
        field = next((field for field in self._positions if self._is_last(field)), None)
        if field is None or len(block.row(len(block.lines) - 1)) > len(self._header):
            return False
        *above, final = [text or "" for text in block.cells[self._positions[field]].tail(200)]
        if not final:
            return all(above)
        if field in self._numeric:
            decimals = {len(text.partition(".")[2]) for text in above}
            padded = any("." in text and text.endswith("0") for text in above)
            if padded and len(decimals) == 1:
                return len(final.partition(".")[2]) < min(decimals)
            if (
                field.startswith("volume")
                and len(above) >= 5
                and all(t.endswith("00") for t in above)
            ):
                return not final.endswith("00")  # Round lots throughout, and then a stump.
            if _is_stump(final, above, price=not field.startswith(("volume", "amount", "return"))):
                return True
            if field != "amount":
                self.notes.append(
                    f"Line {block.lines[-1]} has no line end: its {field} was taken as complete."
                )
            return False
        # An hour's leading zero may be missing, but no more.
        if field == "time" and len(final) < min(map(len, above), default=0) - 1:
            return True
        return field != "name" and len(set(map(len, above))) == 1 and len(final) < len(above[0])


def _is_stump(final: str, above: Sequence[str], *, price: bool) -> bool:
    """Whether a number stops at its point or its leading zeros, or a price within its yuan."""
    if re.fullmatch(r".*\.|-0?(\.0+)?", final):
        return final not in above
    shorter = all(len(text.partition(".")[0]) > len(final) for text in above)
    return price and shorter and any(text.startswith(final) for text in above)


def _blank(block: Block) -> Mask:
    blank = np.ones(len(block.lines), bool) if block.misshapen is None else ~block.misshapen
    for column in block.cells.values():
        blank &= (column.str.strip_chars() == "").fill_null(True).to_numpy()
    return blank


def _is_prose(cells: list[str]) -> bool:
    filled = [cell.strip() for cell in cells if cell.strip()]
    values = count_values(filled)
    return not filled or bool(_TOTAL.match(filled[0])) or (values <= 1 and values < len(filled))
