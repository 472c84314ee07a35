"""Tells positions from market data, for a reader that may be given either."""

import re

from tickvar.errors import ReadError
from tickvar.messages.phrase import phrase
from tickvar.readers.grids.protocol import Grid
from tickvar.readers.layouts.headings import field_of
from tickvar.readers.positions import headings
from tickvar.readers.positions.cells import heading
from tickvar.readers.positions.columns import find_columns, nearest_header
from tickvar.readers.positions.futures_statement import is_futures_statement
from tickvar.readers.positions.valuation import header_row
from tickvar.settings.reading import Hints

_OF_HOLDINGS = re.compile(
    "持[仓股有]|仓位|头寸|可[用卖]|余额|成本|盈亏|权重|份额|[账帐][户号]|(?<![总通])市值"
    "|position|holding|weight|shares|units|cost|account|marketvalue"
)


def headed_as_positions(grid: Grid, hints: Hints) -> bool:
    """Whether it is headed as positions are, and as no market data is. It may yet be refused."""
    if header_row(grid) is not None or is_futures_statement(grid):
        return True
    try:
        columns = find_columns(grid, hints)[1]
    except ReadError:
        return False
    # Bars may come with each day's weight in an index.
    closes = any(field_of().get(name) == "close" for name in columns.names)
    weighed = columns.positions.keys().isdisjoint({"shares", "long_shares"})
    return not columns.could_be_market_data and not (weighed and closes)


def refusal_of_either(grid: Grid, hints: Hints, as_market_data: ReadError) -> ReadError:
    """Why a table that is neither market data nor positions is refused, by what it is more like."""
    names = [heading(cell)[0] for cell in nearest_header(grid)[1]]
    fields = {field_of().get(name) for name in names}
    if headings.OTHER_TABLE_SIGNS.intersection(names) or {"date", "close"} <= fields:
        return as_market_data
    try:
        find_columns(grid, hints)
    except ReadError as as_positions:
        if any(map(_OF_HOLDINGS.search, names)):
            return ReadError(
                phrase("It seems to list positions. {as_positions}", as_positions=str(as_positions))
            )
        if "symbol" in fields:
            return ReadError(
                phrase(
                    "{as_market_data} If it lists positions: {as_positions}",
                    as_market_data=str(as_market_data),
                    as_positions=str(as_positions),
                )
            )
    return as_market_data
