"""A table with a row for each holding: a plain one, a broker's, a platform's or an index's."""

import math
from collections.abc import Iterator, Sequence
from datetime import date
from typing import Literal

from tickvar.errors import ReadError
from tickvar.messages.phrase import phrase
from tickvar.readers.grids.protocol import Grid
from tickvar.readers.positions import headings
from tickvar.readers.positions.amounts import fill_amounts
from tickvar.readers.positions.cells import date_of, masked_path, on_lines, plain, stated_units
from tickvar.readers.positions.columns import QUANTITIES, find_columns, setting
from tickvar.readers.positions.row_securities import rows_of
from tickvar.readers.positions.sides import mark_shorts
from tickvar.readers.positions.statement import Holding, Statement, netted
from tickvar.readers.positions.table_rows import Row, Table, read_rows
from tickvar.settings.reading import Hints

Unit = Literal["shares", "weight"]

# The weights of an index or of a fund's report that add up to more than this are in percent.
_MOST_AS_FRACTIONS = 1.5


def read_table(grid: Grid, path: str, hints: Hints) -> list[Statement]:
    """A statement for each date in the table. Raises ReadError."""
    line, columns = find_columns(grid, hints)
    titles = [cells for at, cells in grid.head if at < line]
    table = read_rows(grid, line, columns, hints)
    if "date" not in columns.positions:
        day, note = date_of(titles, path, hints)
        table.dates = [day] * len(table.lines)
        table.notes.append(note)
    if columns.form == "plain table" and columns.signs_of_broker:
        table.notes.append(
            "It has a plain table's headings, so it is held from the open of each date. If it is "
            "a broker's export at the close, head the quantity `股票余额`."
        )
    if columns.source and columns.source.name != columns.form:
        table.notes.append(f"It has the headings of {columns.source.name}.")
    _check_one_fund(table)
    rows = rows_of(table)
    mark_shorts(table, rows)
    fill_amounts(table, rows, stated_units(titles))
    counted = any(n is not None for field in QUANTITIES for n in table.numbers(field))
    unit: Unit = "shares" if counted or "weight" not in columns.positions else "weight"
    by_date: dict[date | None, list[Row]] = {day: [] for day in table.dates}
    for row in _without_repeats(table, rows):
        by_date[row.date].append(row)
    indices = table.texts("index")
    for listed in by_date.values():
        _weights_as_fractions(table, listed, {plain(indices[row.at]) for row in listed} - {""})
    return [_statement(table, day, listed, unit, path) for day, listed in by_date.items()]


def _check_one_fund(table: Table) -> None:
    funds = {plain(code) for code in set(table.texts("fund"))} - {""}
    if len(funds) > 1 and table.columns.form == "fund holdings":
        raise ReadError(
            phrase("It has the holdings of {count:,} funds: keep one.", count=len(funds))
        )


def _without_repeats(table: Table, rows: Sequence[Row]) -> Iterator[Row]:
    """Raises ReadError for a security that stands twice on one date, side and account."""
    columns = table.columns
    places = [at for at, name in columns.unused.items() if name in headings.OWNERS]
    places += [columns.positions[field] for field in ("account",) if field in columns.positions]
    owners = [table.cells[at].to_list() for at in places]
    seen: dict[object, Row] = {}
    for row in rows:
        short = row.short or (columns.is_exported and (row.shares or 0) < 0)
        place = row.date, row.security.symbol, short, *(owner[row.at] for owner in owners)
        first = seen.setdefault(place, row)
        if first is row:
            yield row
        # A fund's half-year report lists the largest holdings of its quarterly report again.
        elif columns.form != "fund holdings" or (row.shares, row.weight) != (
            first.shares,
            first.weight,
        ):
            when = phrase(" on {date}", date=row.date) if row.date else ""
            raise ReadError(
                phrase(
                    "Lines {first} and {line} repeat {symbol}{when}: keep one if they are one "
                    "holding. If a column tells two accounts apart, name it with {setting}.",
                    first=first.line,
                    line=row.line,
                    symbol=row.security.symbol,
                    when=when,
                    setting=setting("account"),
                )
            )


def _weights_as_fractions(table: Table, rows: Sequence[Row], indices: set[str]) -> None:
    """Converts the weights of an index or of a fund's report on one date, if they are percent."""
    columns = table.columns
    if columns.form not in ("index weights", "fund holdings") or table.hints.weight_unit:
        return
    if len(indices) > 1:
        if not columns.at_close:  # a plain table that says which index each holding is in
            return
        raise ReadError(
            phrase(
                "It has the weights of {count} indices on one date: keep one.", count=len(indices)
            )
        )
    if math.fsum(row.weight or 0 for row in rows) > _MOST_AS_FRACTIONS:
        for row in rows:
            row.weight = row.weight and row.weight / 100


def _statement(
    table: Table, day: date | None, rows: Sequence[Row], unit: Unit, path: str
) -> Statement:
    doubted: dict[str, list[int]] = {}
    for row in rows:
        if getattr(row, unit) is None:
            raise ReadError(
                phrase("Line {line} gives no {unit}: write 0 for none.", line=row.line, unit=unit)
            )
        if row.doubt:
            doubted.setdefault(row.doubt, []).append(row.line)
    doubts = tuple(f"{doubt} {on_lines(lines)}." for doubt, lines in doubted.items())
    # With a value and a quantity of 0, a holding can be named and not modelled.
    for row in (row for row in rows if row.shares == 0 and not row.security.is_domestic):
        row.security = row.security._replace(covered=False) if row.value else row.security
    holdings = (
        Holding(*row.security, row.name, row.shares, row.weight, row.value, row.currency, row.cash)
        for row in rows
    )
    return Statement(
        day,
        at_close=table.columns.at_close,
        holdings=netted(holdings),
        unit=unit,
        form=table.columns.form,
        source=masked_path(path),
        notes=(*table.notes, *doubts),
        doubts=doubts,
    )
