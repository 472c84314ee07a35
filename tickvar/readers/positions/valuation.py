"""A fund's valuation sheet (估值表): title rows, a header of several rows, accounts, and totals."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from tickvar.errors import ReadError
from tickvar.messages.phrase import phrase
from tickvar.readers.grids.protocol import Grid
from tickvar.readers.limits import TITLE_ROWS
from tickvar.readers.parsing.numbers import NumberParser
from tickvar.readers.positions import balances, limits
from tickvar.readers.positions.account_holdings import holdings_of, price_gaps
from tickvar.readers.positions.accounts import Entry, link, split_code
from tickvar.readers.positions.cells import (
    LOT,
    date_of,
    heading,
    masked_path,
    on_lines,
    plain,
    stated_units,
)
from tickvar.readers.positions.columns import setting
from tickvar.readers.positions.statement import Statement, UnitValue, netted
from tickvar.readers.positions.subtotals import check_subtotals
from tickvar.settings.reading import Hints

_HEADINGS = {
    "code": re.compile(r"(会计)?科目(格式)?(代码|编码|编号|号)"),
    "name": re.compile(r"(会计)?科目(格式)?名称"),
    "shares": re.compile(r"(证券|持仓|持有)?数量(\(.*\))?"),
    "price": re.compile(r"(市价|行情|行情收市价|行情价格|估值价格?|收盘价)(\(?[本原]币\)?)?"),
    "amount": re.compile(r"([本原]币)?(证券|持仓)?(市值|公允价值)(\(?[本原]币\)?|金额)*"),
    "side": re.compile(r"(持仓|买卖|多空)+方向|多/?空|买/?卖"),
    "mark": re.compile(r"停牌(信息|标志|标识)"),
}
# The fields that the settings may name a column for, by their names there.
_SETTINGS = {"name": "name", "shares": "shares", "price": "price", "amount": "value"}
_NUMERIC = {"shares": "quantity", "price": "price", "amount": "market value"}
_HEADER_ROWS = 4
_NET_ASSETS = re.compile(
    r"(今日|期末)?(基金|产品|信托|资产|集合|计划|委托|组合|财产)*(资产净值|财产净值|净资产)(合计)?(\(.*\))?"
)
# The share of net assets that the top accounts may miss them by before a note says so.
_BALANCE_GAP = 0.005


class _Row(NamedTuple):
    line: int
    code: str
    name: str
    side: str
    mark: str  # of a holding that cannot be sold
    numbers: tuple[str, ...]  # as in _NUMERIC


def header_row(grid: Grid) -> int | None:
    """The place in `grid.head` of a valuation sheet's header, or None for any other table."""
    for place, (_, cells) in enumerate(grid.head[: TITLE_ROWS + 1]):
        if any("科" in cell and _HEADINGS["code"].fullmatch(heading(cell)[0]) for cell in cells):
            return place
    return None


def read_sheet(grid: Grid, place: int, path: str, hints: Hints) -> Statement:
    """The book in a sheet whose header starts at `place` in `grid.head`. Raises ReadError."""
    titles = [cells for _, cells in grid.head[:place]]
    header = [cells for _, cells in grid.head[place : place + _HEADER_ROWS]]
    positions, units, converted = _columns(header, hints)
    title_count, title_scale = stated_units(titles)
    # A lot depends on the security, and `price_gaps` shows where it was not one.
    count = (units["shares"] != LOT and units["shares"]) or title_count or hints.shares_unit or 1.0
    scale = units["amount"] or title_scale or hints.value_unit or 1.0
    rows = list(_rows(grid, place, positions))
    entries, net_assets = _entries(rows, hints, count, scale)
    link(entries)
    whole = all((entry.value or 0) / scale % 1 == 0 for entry in entries)
    checked, mismatches = check_subtotals(entries, tolerance=scale * (0.5 if whole else 0.005))
    day, dating = date_of(titles, path, hints)
    holdings = netted(holdings_of(entries, net_assets, day, converted))
    doubts = [*mismatches, *_doubts(entries, net_assets)]
    hints_of_swaps = [e.line for e in entries if e.value and re.search("互换|期权", e.name)]
    if hints_of_swaps and not any(holding.unknown_size for holding in holdings):
        doubts.append(
            phrase(
                "Line {line} speaks of a swap or an option, and none is listed.",
                line=hints_of_swaps[0],
            )
        )
    if holdings and not checked:
        doubts.append("The sheet has no subtotals to check its holdings against.")
    source, notes = masked_path(path), (dating, *doubts)
    return Statement(
        day,
        True,
        holdings,
        "shares",
        "valuation sheet",
        source,
        net_assets,
        notes,
        tuple(doubts),
        unit_value=_unit_value(titles, rows, net_assets),
        cash=balances.balance(entries, balances.BANK_DEPOSITS),
        settlement_reserve=balances.balance(entries, balances.SETTLEMENT_RESERVE),
        debts=balances.debts(entries),
        restricted=balances.restricted_parts(entries, {row.line: row.mark for row in rows}),
    )


def _unit_value(
    titles: Sequence[Sequence[str]], rows: Sequence[_Row], net_assets: float | None
) -> UnitValue | None:
    cells = [*titles, *((row.code, row.name, *row.numbers) for row in rows)]
    unit = balances.stated_value(balances.UNIT_VALUE, cells)
    cumulative = balances.stated_value(balances.CUMULATIVE_VALUE, cells)
    return UnitValue(unit, cumulative, net_assets) if unit else None


def _columns(
    rows: Sequence[Sequence[str]], hints: Hints
) -> tuple[dict[str, int], dict[str, float | None], bool]:
    """Each field's position, its unit if its heading states one, and whether values are yuan."""
    width = max(map(len, rows))
    top, *lower = [[*map(plain, cells), *[""] * (width - len(cells))] for cells in rows]
    for count, cells in enumerate(lower):
        if any(re.match("-?[0-9]", cell) for cell in cells):
            lower = lower[:count]
            break
    found: dict[str, list[tuple[bool, bool, int]]] = {}
    named: dict[str, int] = {}
    given = {
        f: heading(hints.columns[key])[0] for f, key in _SETTINGS.items() if hints.columns.get(key)
    }
    units, original = {}, set()
    for position in range(width):
        below = [cells[position] for cells in lower]
        # A merged heading is written only in its first column.
        if position and not top[position] and re.search("[本原]币|金额", "".join(below)):
            top[position] = top[position - 1]
        labels = [heading(label) for label in (top[position], *below)]
        text = "".join(name for name, _ in labels)
        units[position] = next((unit for _, unit in labels if unit), None)
        if "原币" in top[position] + "".join(below):
            original.add(position)
        named |= {field: position for field, name in given.items() if name in (text, labels[0][0])}
        if re.search("[占比%]", top[position] + "".join(below)):
            continue
        for field, pattern in _HEADINGS.items():
            if any(pattern.fullmatch(name) for name, _ in labels):
                found.setdefault(field, []).append(("本币" in text, "原币" not in text, position))
    for field, lacking in {"name": "科目名称", "shares": "数量", "amount": "市值"}.items():
        if field not in found and field not in named:
            raise ReadError(
                phrase(
                    "This valuation sheet has no column {lacking}. The columns are: {columns}. "
                    "Name the right one with {setting}.",
                    lacking=lacking,
                    columns=", ".join(dict.fromkeys(filter(None, top))),
                    setting=setting(_SETTINGS[field]),
                )
            )
    # Of two alike, the one in the fund's own currency comes second.
    positions = {field: max(choices)[-1] for field, choices in found.items()} | named
    positions["code"] = min(choice[-1] for choice in found["code"])
    stated = {field: units[position] for field, position in positions.items()}
    return positions, stated, positions["amount"] not in original


def _rows(grid: Grid, place: int, positions: Mapping[str, int]) -> Iterator[_Row]:
    line, _ = grid.head[place]
    width = max(len(cells) for _, cells in grid.head[place : place + _HEADER_ROWS])
    for block in grid.blocks(line + 1, sorted(positions.values()), width):
        if block.lines[-1] > limits.ROWS_ON_A_DATE:
            raise ReadError(
                phrase(
                    "It is past the limit of {limit:,} rows for a valuation sheet.",
                    limit=limits.ROWS_ON_A_DATE,
                )
            )
        texts = {field: block.cells[position].to_list() for field, position in positions.items()}
        numbers = (texts.get(field, [None] * len(block.lines)) for field in _NUMERIC)
        cells = zip(block.lines.tolist(), texts["code"], texts["name"], *numbers, strict=True)
        for at, (number, code, name, *figures) in enumerate(cells):
            side, mark = (plain(texts[f][at]) if f in texts else "" for f in ("side", "mark"))
            written = tuple(text or "" for text in figures)
            row = _Row(number, plain(code), plain(name), side, mark, written)
            if block.misshapen is not None and block.misshapen[at] and split_code(row.code):
                if len(block.row(at)) > width:
                    raise ReadError(
                        phrase("Line {line} has more cells than the header.", line=number)
                    )
                if block.unfinished and number == block.lines[-1]:
                    raise ReadError(
                        phrase("Line {line} is cut off: the file may be incomplete.", line=number)
                    )
            yield row


def _entries(
    rows: Sequence[_Row], hints: Hints, count: float, scale: float
) -> tuple[list[Entry], float | None]:
    """The accounts, and the net asset value from among the totals."""
    accounts = []
    for row in rows:
        if not row.name and not any(row.numbers):
            continue
        if code := split_code(row.code):
            accounts.append((row, code))
        elif re.match(r"[1-3](\.[0-9]+E|[0-9]{3})", row.code.upper()) and any(row.numbers):
            # A security's code may hold Chinese, but a spreadsheet's 1.102E+13 has lost digits.
            if not row.code[:4].isdigit():
                raise ReadError(
                    phrase(
                        "Line {line}: a spreadsheet has rounded the account code: use the sheet as "
                        "it was delivered.",
                        line=row.line,
                    )
                )
            accounts.append((row, (row.code.upper().replace(" ", ""), "")))
        elif _is_sized_like_a_holding(row):
            raise ReadError(
                phrase(
                    "Line {line} has a quantity, a price and a value, and {code!r} is no account "
                    "code: correct it.",
                    line=row.line,
                    code=row.code[:40],
                )
            )
    if not accounts:
        raise ReadError(phrase("This valuation sheet lists no accounts."))
    totals = sorted(filter(_is_net_assets, rows), key=lambda row: not row.numbers[-1])[:1]
    figures = _figures([*(row for row, _ in accounts), *totals], hints)
    entries = [
        Entry(
            row.line,
            *code,
            row.name,
            quantity and round(quantity * count, 6),
            price,
            value and value * scale,
            row.side,
        )
        for (row, code), (quantity, price, value) in zip(accounts, figures, strict=False)
    ]
    if not totals:
        return entries, None
    net_assets = figures[-1][-1]
    if net_assets is None or net_assets <= 0:
        raise ReadError(
            phrase(
                "Line {line}: the net asset value under 市值 must be above 0.", line=totals[0].line
            )
        )
    return entries, net_assets * scale


def _is_sized_like_a_holding(row: _Row) -> bool:
    """Whether it has a quantity, a price and a value, and is no total."""
    sized = all(re.fullmatch(r"-?[0-9,.]*[1-9][0-9,.]*", plain(text)) for text in row.numbers)
    return sized and not re.search("[合总小]计|total", row.code + row.name, re.I)


def _is_net_assets(row: _Row) -> bool:
    labels = (re.sub(r"[\s:]", "", label) for label in (row.code, row.name) if "净" in label)
    return any(map(_NET_ASSETS.fullmatch, labels))


def _figures(rows: Sequence[_Row], hints: Hints) -> list[tuple[float | None, ...]]:
    texts = dict(zip(_NUMERIC, zip(*(row.numbers for row in rows), strict=True), strict=True))
    columns = {
        field: pl.Series([text or None for text in cells], dtype=pl.String)
        for field, cells in texts.items()
    }
    lines = np.array([row.line for row in rows])
    numbers, bad = NumberParser(hints.decimal_comma).parse(columns, lines)
    for field in ("shares", "amount"):
        if field in bad and bad[field].any():
            line = lines[bad[field].argmax()]
            raise ReadError(
                phrase(
                    "Line {line}: the {field} is not a number.", line=line, field=_NUMERIC[field]
                )
            )
    parsed = ([n if math.isfinite(n) else None for n in numbers[f].tolist()] for f in _NUMERIC)
    return list(zip(*parsed, strict=True))


def _doubts(entries: Sequence[Entry], net_assets: float | None) -> Iterator[str]:
    if gaps := price_gaps(entries):
        yield f"Quantity times price is not the market value {on_lines(gaps)}."
    if net_assets is None:
        yield "The sheet gives no net asset value: check that it is complete."
        return
    tops = [entry for entry in entries if entry.parent is None and entry.code[0] in "123"]
    assets = math.fsum(entry.value or 0 for entry in tops if entry.code[0] != "2")
    debts = balances.debts(entries)
    if abs(assets - debts - net_assets) > _BALANCE_GAP * net_assets:
        yield (
            f"Its accounts come to {assets - debts:,.0f} yuan, and its net asset value is "
            f"{net_assets:,.0f}: check that no account is missing."
        )
