"""Says why no layout fits a file, and what would make one fit."""

import re
from collections.abc import Mapping
from functools import cache

from tickvar.messages.phrase import phrase
from tickvar.readers.contract import Kind
from tickvar.readers.grids.protocol import Grid, filled_width
from tickvar.readers.layouts import known
from tickvar.readers.layouts.headings import locate
from tickvar.readers.layouts.layout import read_heading


@cache
def _all_names() -> dict[str, list[str]]:
    names: dict[str, list[str]] = {}
    for layout in reversed(known.LAYOUTS):
        for field, choices in layout.names.items() if layout.kind != Kind.SECURITIES else ():
            names.setdefault(field, []).extend(choices)
    return names


def known_names(cells: list[str]) -> tuple[int, int]:
    """How like a header a row is: its known names, and then its width."""
    return len(locate(cells, _all_names())), filled_width(cells)


def why_unknown(
    grid: Grid, nearest: tuple[int, list[str]] | None, mapping: Mapping[str, str]
) -> str:
    """`nearest` is the row that is most like a header, with its line."""
    if not grid.head:
        return phrase("The file is empty.")
    if any(re.search(r"[\x01-\x08\x0e-\x19]", cell) for _, row in grid.head[:5] for cell in row):
        return phrase("This is neither text, Parquet, a workbook nor a zip or gzip archive.")
    if nearest is None:
        line, cells = grid.head[0]
        return phrase(
            "Line {line}: there is no header, and {cells} does not fit the order of "
            "CSMAR's trade or snapshot files: add a header row.",
            line=line,
            cells=_shorten(cells),
        )
    line, cells = nearest
    mapped = {field: [read_heading(name)[0]] for field, name in mapping.items()}
    fields = locate(cells, _all_names()).keys() | locate(cells, mapped).keys()
    if not fields & {"date", "time"}:
        lack = phrase("no date or time")
    elif not fields & {"price", *known.DAILY_PRICES}:
        lack = phrase("no price or close")
    elif "volume" not in fields:
        lack = phrase("no volume to go with the price")
    else:
        lack = phrase("no time of day for trades, and no close for bars")
    return phrase(
        "Line {line}: no layout fits the columns {cells}: they give {lack}. Name the "
        "columns under [reading.columns] in the settings.",
        line=line,
        cells=_shorten(cells),
        lack=lack,
    )


def _shorten(cells: list[str]) -> str:
    text = ",".join(cell.strip() for cell in cells)
    return repr(text if len(text) <= 160 else text[:160] + "...")
