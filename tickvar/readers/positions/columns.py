"""Finds the columns of a table of positions, and tells from them who wrote it."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

from tickvar.errors import ReadError
from tickvar.market.symbols import split_symbol
from tickvar.messages.phrase import phrase
from tickvar.readers import limits
from tickvar.readers.grids.protocol import Grid, filled_width
from tickvar.readers.layouts.recognition import check_distinct, count_values
from tickvar.readers.positions import headings
from tickvar.readers.positions.cells import heading, masked, plain
from tickvar.readers.positions.headings import FIELDS, PLAIN, Source, names, source_of
from tickvar.readers.positions.statement import Form
from tickvar.settings.reading import Hints

QUANTITIES = ("shares", "long_shares", "short_shares")
_AMOUNTS = {*QUANTITIES, "weight"}
_NAMEABLE = (*FIELDS, "kind", "account")
_PRICES = frozenset(names("close price last 收盘价 收盘 价格"))
_ALSO_VOLUME = frozenset(names("shares quantity qty 数量"))
_COLUMNS_SHOWN = 30

Named = tuple[tuple[str, str], ...]  # fields, each with the heading that the settings give it


class OtherTableError(ReadError):
    """A sheet or member without the wanted columns, which may stand beside the right one."""


@dataclass(frozen=True)
class Columns:
    """A header, and the position in it of each field that it has."""

    header: tuple[str, ...]
    positions: Mapping[str, int]
    form: Form
    at_close: bool
    signs_of_broker: bool
    source: Source | None
    named: frozenset[str]  # the fields that the settings name a column for, or say there is none

    @cached_property
    def names(self) -> list[str]:
        return [heading(cell)[0] for cell in self.header]

    @cached_property
    def unused(self) -> dict[int, str]:
        """The name of each column that gives no field, by its position."""
        used = set(self.positions.values())
        return {at: name for at, name in enumerate(self.names) if at not in used}

    def unit(self, field: str) -> float | None:
        """The unit that the field's heading states, as in `数量(手)` or `权重(%)`."""
        return heading(self.header[self.positions[field]])[1] if field in self.positions else None

    def name(self, field: str) -> str | None:
        return self.names[self.positions[field]] if field in self.positions else None

    def label(self, position: int) -> str:
        """A column's heading as the file writes it, for a message."""
        return plain(self.header[position])

    @property
    def is_exported(self) -> bool:
        """Whether a program wrote it from an account, which may hold anything."""
        return self.form not in ("plain table", "index weights")

    @property
    def could_be_market_data(self) -> bool:
        """Whether trades, bars or a list of securities have such a header too."""
        if self.signs_of_broker or self.source or self.form in ("JoinQuant", "index weights"):
            return False
        only_volume = self.name("shares") in _ALSO_VOLUME and not (
            self.positions.keys() & {"weight", "value"}
        )
        priced = "date" in self.positions and not _PRICES.isdisjoint(self.names)
        return not headings.OTHER_TABLE_SIGNS.isdisjoint(self.names) or (only_volume and priced)


def setting(field: str, column: str = "HEADING") -> str:
    """How to name a column in the settings, for a message."""
    line = f'`columns = {{ {field} = "{column}" }}`'
    return phrase("{line} under [reading] in the settings", line=line)


def find_columns(grid: Grid, hints: Hints | None = None) -> tuple[int, Columns]:
    """The header's line, and its columns. Raises OtherTableError if no row is such a header."""
    given = hints.columns if hints else {}
    named = tuple((field, heading(given[field])[0]) for field in _NAMEABLE if field in given)
    line, header = nearest_header(grid, named)
    columns = _columns(header, named)
    if not columns.positions.keys() & {*QUANTITIES, "index"} and not columns.source:
        columns = _by_constituent(columns, [row for at, row in grid.head if at > line])
    return line, columns


def nearest_header(grid: Grid, named: Named = ()) -> tuple[int, tuple[str, ...]]:
    """The first row with a symbol and an amount, or else the one that is most like it."""
    best: tuple[int, tuple[str, ...]] = (1, ())
    most = (0, 0)
    for line, cells in grid.head[: limits.TITLE_ROWS + 1]:
        header = tuple(cells[: filled_width(cells)])
        fields = _located(header, named) if 2 * count_values(header) < len(header) else None
        if fields is None:
            continue
        if "symbol" in fields and fields.keys() & _AMOUNTS:
            return line, header
        if (likeness := (len(fields), len(header))) > most:
            best, most = (line, header), likeness
    return best


def _by_constituent(columns: Columns, sample: Sequence[Sequence[str]]) -> Columns:
    """Of two columns of codes, the one that never changes is the index, whatever its heading."""
    rows = [row for row in sample if len(row) >= len(columns.header)]
    index = columns.positions["symbol"]
    if len({row[index] for row in rows}) != 1:
        return columns
    for position, name in columns.unused.items():
        codes = {row[position] for row in rows}
        coded = re.search("code|symbol|ticker|stock|代码", name)
        if coded and len(codes) > 1 and all(map(split_symbol, codes)):
            positions = {**columns.positions, "index": index, "symbol": position}
            return replace(columns, positions=positions, form="index weights", at_close=True)
    return columns


@lru_cache(maxsize=64)
def _located(header: Sequence[str], named: Named) -> dict[str, int]:
    """Each field's position: by the settings, else by its source's headings, else by any other."""
    present = [heading(cell)[0] for cell in header]
    absent = {field for field, name in named if not name}
    positions: dict[str, int] = {}
    for field, name in _choices(set(present), named, positions):
        wanted = field not in positions and field not in absent and name in present
        if wanted and present.index(name) not in positions.values():
            positions[field] = present.index(name)
    # In a list of open trades, this is the day that each was opened.
    if "成交序号" in present and "date" in positions and present[positions["date"]] == "成交日期":
        del positions["date"]
    # Beside both sides a quantity is their sum, and beside a quantity the long side is a part.
    if "long_shares" in positions and "shares" in positions:
        both = "short_shares" in positions and "shares" not in dict(named)
        del positions["shares" if both else "long_shares"]
    return positions


def _choices(
    present: set[str], named: Named, found: Mapping[str, int]
) -> Iterator[tuple[str, str]]:
    """Fields and their headings, in order of preference. `found` fills as they are tried."""
    yield from named
    source = source_of(present)
    for field, text in source.columns.items() if source else ():
        yield from ((field, name) for name in names(text))
    for field, choices in FIELDS.items():
        yield from ((field, name) for name in choices if name in present)
    for pair in headings.BARE_SIDES:
        if present.issuperset(pair):
            yield from zip(("long_shares", "short_shares"), pair, strict=True)
    if source or "shares" not in found:
        yield from (("weight", name) for name in headings.OF_NET_ASSETS)
    # Beside a share's code, a fund's is that of the holder.
    yield "fund", "基金代码"
    if "fund" not in found:
        yield from (("name", name) for name in ("基金名称", "基金简称"))


# The files of a folder share a header.
@lru_cache(maxsize=64)
def _columns(header: tuple[str, ...], named: Named) -> Columns:
    present, positions = [heading(cell)[0] for cell in header], _located(header, named)
    if "symbol" not in positions:
        raise _lacking("symbol", header)
    if not positions.keys() & _AMOUNTS:
        raise _lacking(phrase("shares or weight"), header)
    decisive = (*PLAIN, *QUANTITIES, "side")
    check_distinct(present, {field: at for field, at in positions.items() if field in decisive})
    of_broker, source = not headings.BROKER_SIGNS.isdisjoint(present), source_of(set(present))
    used = {field: present[position] for field, position in positions.items()}
    # A column that the settings name does not change what the file's date means.
    own = {field: name for field, name in used.items() if (field, name) not in named}
    is_plain = not source and "long_shares" not in used
    is_plain &= all(own[field] in PLAIN[field] for field in PLAIN if field in own)
    form = source.form if source else _form(used, is_plain and ("date" in used or not of_broker))
    if form != "plain table" and headings.TRADE_SIGNS.intersection(present):
        raise OtherTableError(phrase("It lists trades or orders: export the holdings instead."))
    from_open = form == "plain table" or (is_plain and "date" in used)
    said = frozenset(field for field, name in named if not name or used.get(field) == name)
    return Columns(header, positions, form, not from_open, of_broker, source, said)


def _lacking(what: str, header: Sequence[str]) -> OtherTableError:
    if not header:
        return OtherTableError(
            phrase("No column gives {what}: the table needs a header row.", what=what)
        )
    shown = [masked(plain(cell))[:40] for cell in header if plain(cell)]
    listed = ", ".join(shown[:_COLUMNS_SHOWN]) + (", ..." if len(shown) > _COLUMNS_SHOWN else "")
    return OtherTableError(
        phrase(
            "No column gives {what}. The columns are: {listed}. Name the right one with {setting}.",
            what=what,
            listed=listed,
            setting=setting(what.split()[0]),
        )
    )


def _form(used: Mapping[str, str], is_plain: bool) -> Form:
    counted = not used.keys().isdisjoint(QUANTITIES)
    if used["symbol"] == "标的":
        return "JoinQuant"
    if used.get("weight") in headings.OF_NET_ASSETS or (used.get("date") == "报告期"):
        return "fund holdings"
    if not counted and ("index" in used or used["symbol"] in headings.CONSTITUENT):
        return "index weights"
    return "plain table" if is_plain or not counted else "broker export"
