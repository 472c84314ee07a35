"""Position files as statements, as a Polars frame, and in words."""

import os
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from pathlib import Path

import polars as pl

from tickvar.errors import ReadError
from tickvar.messages.phrase import joined, phrase
from tickvar.readers.discovery import Found, find
from tickvar.readers.grids.choice import open_grid
from tickvar.readers.grids.protocol import Grid
from tickvar.readers.positions.cells import heading, masked_message, masked_path, plain
from tickvar.readers.positions.columns import OtherTableError, nearest_header
from tickvar.readers.positions.futures_statement import is_futures_statement, read_futures_statement
from tickvar.readers.positions.statement import Holding, Statement
from tickvar.readers.positions.table import read_table
from tickvar.readers.positions.valuation import header_row, read_sheet
from tickvar.settings.reading import POSITION_FIELDS, Reading

_SCHEMA = {
    "symbol": pl.String,
    "name": pl.String,
    "shares": pl.Float64,
    "weight": pl.Float64,
    "value": pl.Float64,
    "covered": pl.Boolean,
    "kind": pl.String,
}
_DOCUMENT = re.compile(r"(readme|说明)(\.txt)?|.*\.(md|pdf|docx?|rtf|md5|log|toml|ok)", re.I)
_HOLDINGS_SHOWN = 10


def read_positions(
    path: str | os.PathLike[str],
    *,
    columns: Mapping[str, str] | None = None,
    reading: Reading | None = None,
) -> pl.DataFrame:
    """The holdings in a position file, or in a folder with a file for each day.

    Parameters:
        path: A plain table, a broker's or a platform's export, a futures statement, a fund's or
            an index's holdings, a valuation sheet, or a folder or archive of them.
        columns: Headings that tickvar does not know, by field, like `{"shares": "Units"}`.
        reading: The `[reading]` settings, for dates, decimals and units that a file leaves open.

    Returns:
        `date, symbol, name, shares, weight, value, covered, kind, unknown_size`, in order of date
        and symbol. The date is the file's own, and null if it has none. Futures and options are
        in contracts, and bonds in units of 100 of face value. Shorts are negative, and a figure
        that the file does not give is null. `covered` is false for what tickvar cannot model,
        whatever prices and terms are loaded. Cash and accruals are no rows. `value` is the file's
        own, so an export may give that of a Hong Kong share or a B share in its own currency.

    Raises:
        ReadError: if a file cannot be read with certainty, or does not add up.

    >>> import pathlib, tickvar
    >>> rows = "date,symbol,side,shares\\n2020-08-24,IC2009,short,2\\n"
    >>> _ = pathlib.Path("book.csv").write_text(rows)
    >>> tickvar.read_positions("book.csv").select("symbol", "shares", "covered").rows()
    [('IC2009.CFX', -2.0, True)]
    """
    reading = (reading or Reading()).with_options(columns=columns and dict(columns))
    statements = read_statements(path, reading=reading)
    holdings = [holding for statement in statements for holding in statement.holdings]
    dates = [statement.date for statement in statements for _ in statement.holdings]
    fields = {field: [getattr(holding, field) for holding in holdings] for field in _SCHEMA}
    return pl.DataFrame(
        {"date": dates, **fields, "unknown_size": [holding.unknown_size for holding in holdings]},
        {"date": pl.Date, **_SCHEMA, "unknown_size": pl.Boolean},
    )


def read_statements(
    path: str | os.PathLike[str], *, reading: Reading | None = None
) -> list[Statement]:
    """A statement for each date at `path`, oldest first; or one with no date. Raises ReadError."""
    return in_order(statements_in(Path(path), reading), Path(path))


def statements_in(
    path: Path, reading: Reading | None = None, *, named: bool = True
) -> list[Statement]:
    """Those at `path`, unchecked against each other. A file of a folder is not `named`."""
    reading = reading or Reading()
    if not path.exists():
        raise ReadError(phrase("{path} does not exist.", path=masked_path(str(path))))
    statements: list[Statement] = []
    files_read = set()
    summarised = set()
    others: dict[str, str] = {}
    for found in find([path], reading, named=named):
        # The sheets after a futures statement's first list the same positions, trade by trade.
        workbook = found.content and found.content.sheet is not None and os.path.dirname(found.path)
        if workbook and workbook in summarised:
            continue
        try:
            statements += (read := _read(found, reading))
            files_read.add(_file_of(found.path))
            if read and read[0].form == "futures statement":
                summarised.add(workbook)
        except OtherTableError as error:
            others.setdefault(_file_of(found.path), _complaint(found, error))
        except ReadError as error:
            raise ReadError(_complaint(found, error)) from None
    # A file that was passed over could be a day's book, and the day before would stand in for it.
    for file, complaint in others.items():
        if file not in files_read:
            raise ReadError(complaint)
    return statements


def in_order(statements: Sequence[Statement], path: Path) -> list[Statement]:
    """All those at `path`, oldest first. Raises ReadError unless each day has one book."""
    if not statements:
        raise ReadError(phrase("{path} holds no table.", path=masked_path(str(path))))
    _check_dates(statements)
    return sorted(statements, key=lambda statement: statement.held_from or date.min)


def describe(path: str | os.PathLike[str], *, reading: Reading | None = None) -> str:
    """How the positions at `path` are read, in lines for a person. Raises ReadError."""
    statements = read_statements(path, reading=reading)
    latest = statements[-1]
    lines = [f"{latest.source}: positions ({latest.form})"]
    if len(statements) > 1:
        lines.append(f"{len(statements):,} dates from {statements[0].date}. The latest:")
    if latest.date:
        when = "The book at the close of" if latest.at_close else "Held from the open of"
        lines.append(f"{when} {latest.date}.")
    if latest.net_asset_value:
        lines.append(f"Net asset value: {latest.net_asset_value:,.2f} yuan.")
    lines += [*_coverage(latest), *latest.notes]
    largest = sorted(latest.holdings, key=lambda h: -abs(h.value or h.weight or h.shares or 0))
    # A file of legs must name a swap by its symbol, however small its value is.
    swaps = (held for held in largest[_HOLDINGS_SHOWN:] if held.kind in ("swap", "derivative"))
    shown = [*largest[:_HOLDINGS_SHOWN], *swaps]
    lines += map(_line, shown)
    if len(largest) > len(shown):
        lines.append(f"  and {len(largest) - len(shown):,} more")
    return "\n  ".join(lines)


def _read(found: Found, reading: Reading) -> list[Statement]:
    if _is_document(found):
        return []
    grid, hints = _grid(found), reading.for_positions(found.path)
    _check_named_columns(grid, reading.required_columns(found.path, POSITION_FIELDS))
    if (place := header_row(grid)) is not None:
        return [read_sheet(grid, place, found.path, hints)]
    if is_futures_statement(grid):
        return read_futures_statement(grid, found.path, hints)
    return read_table(grid, found.path, hints)


def _check_named_columns(grid: Grid, required: Sequence[str]) -> None:
    """A mistyped heading in the settings must not leave another column to be read in its place."""
    for column in required:
        present = (heading(cell)[0] for _, cells in grid.head for cell in cells)
        if heading(column)[0] not in present and not is_futures_statement(grid):
            listed = ", ".join(filter(None, map(plain, nearest_header(grid)[1])))
            raise OtherTableError(
                phrase(
                    "It has no column {column!r}. The columns are: {listed}.",
                    column=column,
                    listed=listed,
                )
            )


def _grid(found: Found) -> Grid:
    if found.content is None:
        raise ReadError(found.problem)
    return open_grid(found.content)


def _is_document(found: Found) -> bool:
    named = found.content is not None and found.content.alone
    return not named and bool(_DOCUMENT.fullmatch(os.path.basename(found.path)))


def _file_of(path: str) -> str:
    """The workbook that holds a sheet, or the archive that holds a member; else the path itself."""
    inner = re.match(r"(.*\.(xls[xm]?|zip))/", path, re.I)
    undated = inner and not re.search("[0-9]{4}", path[inner.end() :])
    return inner[1] if inner and (undated or inner[2].lower() != "zip") else path


def _complaint(found: Found, error: ReadError) -> str:
    return joined(": ", [masked_path(found.path), masked_message(error)])


def _check_dates(statements: Sequence[Statement]) -> None:
    seen: dict[object, Statement] = {}
    for statement in statements:
        if statement.date is None and len(statements) > 1:
            raise ReadError(
                phrase(
                    "{source} has no date, and is one of {count} such tables: put the date in "
                    "its name, or keep one.",
                    source=statement.source,
                    count=len(statements),
                )
            )
        for key in (("dated", statement.date), ("held", statement.held_from)):
            if (other := seen.setdefault(key, statement)) is not statement:
                raise ReadError(
                    phrase(
                        "{other} and {source} both give the book for {day}: keep one.",
                        other=other.source,
                        source=statement.source,
                        day=key[1],
                    )
                )


def _coverage(statement: Statement) -> Iterator[str]:
    def counts(holdings: Sequence[Holding]) -> str:
        kinds = Counter(holding.kind for holding in holdings)
        return ", ".join(f"{kind} {count:,}" for kind, count in kinds.most_common()) or "none"

    risky = [holding for holding in statement.holdings if not holding.cash]
    covered = [holding for holding in risky if holding.covered]
    yield f"Covered: {counts(covered)}." + " A run also needs their market data." * bool(covered)
    if cash := len(statement.holdings) - len(risky):
        yield f"Money-market funds, which are cash: {cash:,}."
    if uncovered := [h for h in risky if not (h.covered or h.unknown_size)]:
        weights = [abs(holding.weight) for holding in uncovered if holding.weight is not None]
        share = f", {sum(weights):.1%} of its value" if len(weights) == len(uncovered) else ""
        yield f"Not covered: {counts(uncovered)}{share}."
    if unknown := [holding for holding in statement.of_unknown_size if not holding.covered]:
        yield f"Not covered, and of unknown size: {counts(unknown)}."


def _line(holding: Holding) -> str:
    shares = "" if holding.shares is None else f"{holding.shares:,.2f}".removesuffix(".00")
    weight = "" if holding.weight is None else f"{holding.weight:.2%}"
    currency = "yuan" if holding.currency == "CNY" else holding.currency or ""
    value = "" if holding.value is None else f"{holding.value:,.0f} {currency}"
    return (
        f"  {holding.symbol:<12}{shares:>14}{weight:>9}{value:>20}  {holding.name or ''}".rstrip()
    )
