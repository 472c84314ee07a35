"""Finds the header of a file and the layout that fits it."""

import io
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np
import polars as pl

from tickvar.errors import ReadError
from tickvar.market.symbols import market_of_code, split_symbol
from tickvar.market.term_columns import TERM_COLUMNS
from tickvar.messages.phrase import phrase
from tickvar.readers import limits
from tickvar.readers.content import Content
from tickvar.readers.contract import INTRADAY_KINDS, Kind
from tickvar.readers.grids.delimited import DelimitedGrid
from tickvar.readers.grids.protocol import Grid, filled_width
from tickvar.readers.layouts import known
from tickvar.readers.layouts.curves import curve_match
from tickvar.readers.layouts.headings import field_of, in_known_words, locate, looks_like_date
from tickvar.readers.layouts.layout import Layout, has_signs, read_heading
from tickvar.readers.layouts.match import Match
from tickvar.readers.layouts.parity import CENTRAL_PARITY
from tickvar.readers.layouts.refusal import known_names, why_unknown
from tickvar.readers.layouts.stacked import unstack
from tickvar.readers.layouts.vendor_terms import HEADINGS
from tickvar.readers.parsing.dates import BAD
from tickvar.readers.parsing.stamps import MINUTE, StampParser, Stamps

_VALUE = re.compile(r"['\"=]*[-+]?\.?\d[-+\d\s:./,TeE]*\"?")
_CLOSES = {name for name, field in field_of().items() if field in ("close", "price", "settlement")}


def count_values(cells: Sequence[str]) -> int:
    """How many cells look like numbers, dates or times."""
    return sum(map(_is_value, cells))


def _is_value(cell: str) -> bool:
    return _VALUE.fullmatch(cell.strip()) is not None


def companion_by_name(path: str) -> str | None:
    name = path.rpartition("/")[2]
    patterns = known.COMPANION_NAMES.items()
    return next((what for pattern, what in patterns if re.fullmatch(pattern, name, re.I)), None)


def recognise(grid: Grid, content: Content, mapping: Mapping[str, str]) -> Match | str:
    """The layout of a file, or what it is when it is a companion."""
    try:
        match = _under_one_header(grid, content, mapping)
    except ReadError:
        if (stacked := _under_several_headers(grid, content, mapping)) is None:
            raise
        match = stacked
    if isinstance(match, str):
        return match
    return replace(
        match, title=" ".join(c for _, cells in grid.head[: match.titles] for c in cells)
    )


def _under_several_headers(
    grid: Grid, content: Content, mapping: Mapping[str, str]
) -> Match | str | None:
    table = unstack(grid.head, content.path.rpartition("/")[2])
    if table is None or isinstance(table, str):
        return table
    match = _by_header(table.header, table.first_line, table.sample, mapping)
    if match is None:
        return None
    if table.spread:
        name = "wide-" + match.layout.name.removeprefix("plain-")
        name = CENTRAL_PARITY if table.spread.quotes else name
        unit = table.return_unit or match.layout.return_unit
        match = replace(match, layout=replace(match.layout, name=name, return_unit=unit))
    notes = (table.note,) if table.note else ()
    return replace(match, titles=table.rows_above - 1, spread=table.spread, notes=notes)


def _under_one_header(grid: Grid, content: Content, mapping: Mapping[str, str]) -> Match | str:
    nearest: tuple[int, list[str]] | None = None
    for index, (line, cells) in enumerate(grid.head[: limits.TITLE_ROWS + 1]):
        below = [row for _, row in grid.head[index + 1 :]]
        if count_values(cells) >= 3:
            if match := _headerless(content, line, [cells, *below[:20]]):
                return replace(match, titles=index)
            if filled_width(cells) >= max(map(filled_width, below), default=0):
                break
            continue
        names = {read_heading(cell)[0] for cell in cells}
        for period in filter(None, map(known.PERIOD_SIGNS.get, names)):
            raise ReadError(
                phrase("This table is {period}: download the daily one.", period=period)
            )
        for signs, what in known.COMPANION_SIGNS.items():
            if has_signs(names, signs):
                return what
        if match := _by_header(cells, line + 1, below, mapping):
            return replace(match, titles=index) if below else "a header with no rows"
        if not nearest or known_names(cells) > known_names(nearest[1]):
            nearest = line, cells
    if len(grid.head) == 1 and re.search(r"S[HZ]L2_[A-Z]+\.\w+$", content.path):
        return "a header with no rows"
    if content.sheet is not None and all(count_values(cells) < 2 for _, cells in grid.head):
        return "a sheet with no table"
    raise ReadError(why_unknown(grid, nearest, mapping))


def check_distinct(header: Sequence[str], positions: Mapping[str, int]) -> None:
    headings = [read_heading(cell)[0] for cell in header]
    for position in positions.values():
        if headings.count(headings[position]) > 1:
            raise ReadError(
                phrase("Two columns are named {name!r}: remove one.", name=header[position].strip())
            )


def _by_header(
    header: list[str], first_line: int, below: list[list[str]], mapping: Mapping[str, str]
) -> Match | None:
    sample = [row for row in below[:32] if any(map(_is_value, row))]
    mapped = {key: [read_heading(name)[0]] for key, name in mapping.items()}
    headings = in_known_words(header, sample, [name for (name,) in mapped.values()])
    names = {read_heading(cell)[0] for cell in headings}
    mapped = {key: name for key, name in mapped.items() if name[0] in names}
    # The last column may have no name.
    header = header[: max(filled_width(header), min(map(filled_width, sample), default=0))]
    priced = names & _CLOSES or "close" in mapped
    if not priced and (curves := curve_match(headings[: len(header)], first_line, sample)):
        check_distinct(headings, curves.positions)
        return curves
    for layout in known.LAYOUTS:
        if not has_signs(names, layout.signs):
            continue
        bars = layout.kind in (Kind.MINUTE_BARS, Kind.DAILY_BARS)
        if bars and "price" in mapped and "close" not in mapped:
            continue
        own = {k: v for k, v in mapped.items() if k in layout.names or k in ("time", "type")}
        positions = locate(headings, own | {k: v for k, v in layout.names.items() if k not in own})
        rounded = positions.pop("rounded_return", None)
        if is_rounded := rounded is not None and "return" not in positions:
            positions["return"] = rounded
        if "previous_close" in positions and not layout.return_unit and "return" not in own:
            positions.pop("return", None)  # A plain table's return is rounded.
        match = Match(layout, header, positions, first_line, sample)
        match = replace(match, headings=tuple(headings), rounded_return=is_rounded)
        if layout.kind == Kind.SECURITIES:
            return _as_securities(match)
        if _has_fields(layout, positions) and (fitted := _with_stamps(match)):
            if layout.kind == Kind.DAILY_BARS and not _is_daily(fitted, names):
                continue
            check_distinct(headings, positions)
            return _of_either_exchange(fitted)
    return None


def _is_daily(match: Match, names: set[str]) -> bool:
    """A column `price` is the close beside an open, high or low, or where there is no more."""
    fields = match.positions.keys()
    if match.of_fund_values:
        return True
    if "close" not in fields and match.has_signs(known.NET_ASSET_VALUES):
        return False  # Its returns are those of a fund's value.
    if match.layout.name != "price-daily-bars":
        priced = names & set(known.PRICE.split()) and "adjusted_close" not in fields
        return "close" in fields or not priced
    stamps = match.column("date") + match.column("time")
    timed = any(re.search(r"(0?9|1[0-4]):\d", stamp) for stamp in stamps)
    alone = "volume" not in fields and not fields >= {"date", "time"}
    return "close" in fields and not timed and (alone or bool(fields & {"open", "high", "low"}))


def _has_fields(layout: Layout, positions: Mapping[str, int]) -> bool:
    kind, fields = layout.kind, positions.keys()
    if not fields & {"date", "time"} and not layout.dated_by_path:
        return False
    if kind == Kind.FACTORS:
        return "adjustment_factor" in fields
    if kind == Kind.INDEX_WEIGHTS:
        return fields >= {"index", "symbol", "weight"}
    if kind == Kind.SHARE_FIGURES:
        return bool(fields & known.FIGURES.keys())
    if kind == Kind.DAILY_BARS:
        return bool(fields & known.DAILY_PRICES)
    return "close" in fields if kind == Kind.MINUTE_BARS else fields >= {"price", "volume"}


def _as_securities(match: Match) -> Match | None:
    """Symbols with facts about them, or with names and nothing else; and no trading days."""
    positions = dict(match.positions)
    # Elsewhere than at JoinQuant, this is when a share joined an index or an industry.
    if match.heading("listed_on")[0] == "startdate" and not match.has_signs("display_name"):
        start = positions.pop("listed_on")
        if positions.keys() & {"maturity", "end_date"}:
            positions.setdefault("value_date", start)
    # Only RiceQuant heads a name `symbol`.
    if match.heading("name")[0] == "symbol" and not match.has_signs("order_book_id"):
        del positions["name"]
    # Tushare's `maturity` is a number of years, beside the date.
    if "end_date" in positions and not any(map(looks_like_date, match.column("maturity"))):
        positions.pop("maturity", None)
    fields = positions.keys()
    named = "name" in fields and sum(bool(cell.strip()) for cell in match.header) == len(fields)
    facts = {"industry", "listed_on", "former_symbol", *TERM_COLUMNS, *HEADINGS}
    described = named or fields & facts - {"call_put"}
    dated = match.has_signs(known.DATE.replace(" ", "|"))
    return (
        replace(match, positions=positions)
        if "symbol" in fields and described and not dated
        else None
    )


def _of_either_exchange(match: Match) -> Match:
    """With a header, the two exchanges' snapshots look alike, so neither settles a market."""
    if match.layout.family.endswith("TAQ"):
        return replace(match, layout=replace(match.layout, name="csmar-snapshots", market=None))
    return match


def _with_stamps(match: Match) -> Match | None:
    """Looks at what the date and time columns hold; None if that rules the layout out."""
    days, clocks, unreadable = np.empty(0, np.int64), np.empty(0, np.int64), False
    for field in ("date", "time"):
        if texts := match.column(field):
            day, clock = _stamp_shapes(tuple(texts), field == "date")
            unreadable |= bool(((day == BAD) | (clock == BAD)).any())
            days = np.concatenate((days, day[(day >= 0) | ((day == BAD) & (clock >= 0))]))
            clocks = clock[clock >= 0] if (clock > 0).any() else clocks
    distinct = np.unique(clocks)
    in_session = ((distinct > 9 * 60 * MINUTE) & (distinct < 15 * 60 * MINUTE)).any()
    intraday = in_session and (len(distinct) > 1 or len(np.unique(days)) <= 1)
    kind = match.layout.kind
    if not match.positions.keys() & {"date", "time"}:
        return replace(match, dated=False)
    if match.sample and not len(clocks) and kind in INTRADAY_KINDS:
        undecided = unreadable and "time" in match.positions
        if not undecided or (kind == Kind.MINUTE_BARS and "date" not in match.positions):
            return None
    elif kind == Kind.MINUTE_BARS and not intraday and not match.layout.signs:
        return None
    dated = "date" in match.positions or len(days) > 0 or not len(clocks)
    return replace(match, dated=dated)


@lru_cache(maxsize=4)
def _stamp_shapes(texts: tuple[str, ...], dates: bool) -> Stamps:
    """Only the shape matters here, so a date in any order will do."""
    return StampParser("dmy").parse(pl.Series(texts), np.zeros(len(texts), np.int64), dates=dates)


def _headerless(content: Content, line: int, rows: list[list[str]]) -> Match | None:
    named = re.search(r"S[HZ]L2_[A-Z]+", content.path.rpartition("/")[2].upper())
    family = named[0] if named else ""
    width = Counter(map(len, rows)).most_common(1)[0][0]
    if header := _companion_header(content, family):
        match = _by_header(header, line, rows, {})
        if match is None or len(header) > width:
            raise ReadError(
                phrase(
                    "The header in the companion file GTA_{family}.csv does not fit it.",
                    family=family,
                )
            )
        padded = header + ["?"] * (width - len(header))
        return replace(match, header=padded, headings=(), borrowed=f"header={','.join(header)}")
    for layout in known.LAYOUTS:
        order = layout.order.split()
        if not order or width < len(order) or not _fits(layout, rows):
            continue
        borrowed = ""
        if layout.kind == Kind.SNAPSHOTS:
            # The cells cannot tell the exchanges apart; the code can, or else the name.
            code = (split_symbol(rows[0][0]) or ("",))[0]
            market = market_of_code(code)
            if market != layout.market if market else family != layout.family:
                continue
            borrowed = "" if market else f"market={layout.market}"
        header = order + ["?"] * (width - len(order))
        match = Match(layout, header, locate(order, layout.names), line, rows, borrowed=borrowed)
        return _with_stamps(match)
    return None


def _fits(layout: Layout, rows: list[list[str]]) -> bool:
    """Half of the rows suffice, so that a damaged one is refused later, by its line."""
    marks = [(at, re.compile(pattern, re.I)) for at, pattern in layout.marks.items()]
    whole = [row for row in rows if len(row) > max(layout.marks)]
    fitting = sum(all(mark.fullmatch(row[at].strip()) for at, mark in marks) for row in whole)
    return fitting > 0 and fitting >= len(whole) / 2


def _companion_header(content: Content, family: str) -> list[str] | None:
    for name in (f"GTA_{family}.csv", f"{family}.csv") if family else ():
        if data := content.beside(name):
            head = DelimitedGrid(replace(content, stream=io.BytesIO(data), size=len(data))).head
            if head and not count_values(head[0][1]):
                return head[0][1][: filled_width(head[0][1])]
    return None
