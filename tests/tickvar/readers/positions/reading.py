"""Reads made-up position files as `tickvar inspect` and a run do."""

from tests.tickvar.readers.samples import write
from tickvar.errors import ReadError
from tickvar.readers.discovery import discover
from tickvar.readers.positions.api import read_statements
from tickvar.readers.table import POSITIONS_LAYOUT
from tickvar.settings.reading import Reading


def holds_positions(path, reading=None):
    """Whether the reader of an inbox takes any table at the path for positions."""
    try:
        sources = discover([path], reading or Reading())
        return any(source.open().layout == POSITIONS_LAYOUT for source in sources)
    except ReadError:
        return False


def statement_of(folder, text, **settings):
    path, reading = write(folder, "a.csv", text), Reading(**settings)
    [statement] = read_statements(path, reading=reading)
    assert holds_positions(path, reading)
    return statement


def sizes(statement, field="shares"):
    return {holding.symbol: getattr(holding, field) for holding in statement.holdings}
