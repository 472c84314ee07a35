"""Headers of several rows, and wide tables, which have columns for each symbol."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from tickvar.errors import ReadError
from tickvar.market.symbols import hong_kong_or_fund, split_symbol, stated_elsewhere
from tickvar.messages.phrase import phrase
from tickvar.readers.grids.protocol import filled_width
from tickvar.readers.layouts import known
from tickvar.readers.layouts.headings import field_of, in_known_words, looks_like_date
from tickvar.readers.layouts.layout import has_signs, read_heading
from tickvar.readers.layouts.match import Spread
from tickvar.readers.layouts.parity import names_a_rate, quotes_in
from tickvar.readers.parsing.numbers import NumberParser

_HEADER_ROWS = 8
_FIELDS = (
    *("open", "high", "low", "close", "volume", "amount", "previous_close", "adjusted_close"),
    *("adjustment_factor", "return", "settlement", "previous_settlement", "cumulative_value"),
)
_SYNONYMS = {"price": "close", "rounded_return": "return"}
_CODE = re.compile(
    r"(?i)(?:(?:sh|sz|bj)[._]?)?(?<![0-9])(?:[0-9]{6}|(?<![a-z])I[FHCM][0-9]{4})(?![0-9])"
    r"(?:\.(?!open|high|low|close|vol)[a-z]{2,5}(?![a-z]))?"
)
_WORD = r"(?<![a-z])(?:{})(?![a-z])"
_RETURNS = re.compile(_WORD.format("rets?|returns?|pct|chg") + "|收益|回报|涨跌幅|涨幅")
_LOGARITHM = re.compile(r"(?<![a-z])(log|ln)|对数")
_CLOSES = re.compile("(?<!pre)(?<!pre_)close|(?<![前昨])收盘")
_FACTORS = re.compile("adj(ust|ustment)?_?factor|复权因子")
_OTHER_FIGURES = re.compile(
    _WORD.format(
        "open|high|low|vol|volume|amount|amt|money|turn|turnover|cap|mv|pe|pb|weights?|factors?"
        "|limit|vwap|pre_?close|shares|positions?|holdings?|beta|signals?|scores?|alpha"
    )
    + "|开盘|最高|最低|前收|昨收|成交|市值|市盈|市净|换手|权重|因子|持仓|股本|均价|振幅|涨停|跌停"
)


@dataclass(frozen=True)
class Stacked:
    """The table as one with a single header row would have it."""

    header: list[str]
    sample: list[list[str]]
    first_line: int
    rows_above: int
    spread: Spread | None = None
    return_unit: float | None = None
    note: str = ""


def unstack(head: Sequence[tuple[int, list[str]]], name: str) -> Stacked | str | None:
    """Reads all the rows above the first dated one as a header. `name` is the file's or sheet's.

    Gives None if the table is of no such shape, and words for a wide table of other figures.
    """
    if not (found := _first_stamp([cells for _, cells in head])):
        return None
    index, stamp = found
    width = max(filled_width(cells) for _, cells in head[max(0, index - _HEADER_ROWS) : index + 1])
    above = [(cells + [""] * width)[:width] for _, cells in head[:index]][-_HEADER_ROWS:]
    rows = [cells for _, cells in head[index:] if len(cells) >= width and _is_stamp(cells[stamp])]
    # Above shares' prices, a row of currencies says only what they are priced in.
    if any(map(names_a_rate, above[-1])) and not any(_symbols(above[:-1], stamp)):
        return _rates(above[-1], rows, stamp, head[index][0], index)
    symbols = _symbols(above, stamp)
    labels = _labels(above, stamp)
    if not any(symbols):
        header = ["time" if at == stamp else label for at, label in enumerate(labels)]
        return Stacked(header, rows, head[index][0], index) if index > 1 else None

    fields = [_field(label) if at != stamp else "" for at, label in enumerate(labels)]
    words = " ".join([name, *(cell for cells in above for cell in dict.fromkeys(cells))]).lower()
    return_unit, note = None, ""
    if not any(fields) and _FACTORS.search(words) and not _CLOSES.search(words):
        fields = labels = ["adjustment_factor"] * width
        note = "It has a column for each symbol, which was read as its adjustment factors."
    if not any(fields):
        if _OTHER_FIGURES.search(words) and not (_CLOSES.search(words) or _RETURNS.search(words)):
            return "a column for each symbol, of other figures than closes or returns"
        values = _values(rows, [at for at, symbol in enumerate(symbols) if symbol])
        field = "return" if _are_returns(values, words) else "close"
        fields = labels = [field] * width
        note = f"It has a column for each symbol, which was read as its {field}s."
    cells: dict[tuple[str, str], int] = {}
    for at, (field, symbol) in enumerate(zip(fields, symbols, strict=True)):
        if field and symbol and cells.setdefault((field, symbol), at) != at:
            raise ReadError(
                phrase(
                    "Two columns give the {field} of {symbol}: remove one.",
                    field=field,
                    symbol=symbol,
                )
            )
    headings = {field: labels[at] for (field, _), at in cells.items()}
    if not headings.keys() & known.DAILY_PRICES and set(headings) != {"adjustment_factor"}:
        return "a column for each symbol, of other figures than closes or returns"
    if "return" in headings and "close" not in headings:
        returns = [at for (field, _), at in cells.items() if field == "return"]
        return_unit = _return_unit(rows, returns, words)
        note += " The returns are " + ("logarithms" if _LOGARITHM.search(words) else "simple")
        note += ", in percent." if return_unit == 0.01 else ", as fractions."
    first = next(iter(cells))[1]
    places = [cells.get((field, first), stamp) for field in headings]
    joined = [" ".join(filter(None, column)) for column in zip(*above[-3:], strict=True)]
    return Stacked(
        ["time", "symbol", *(_with_unit(field, label) for field, label in headings.items())],
        [[row[stamp], first, *(row[at] for at in places)] for row in rows],
        head[index][0],
        index,
        Spread(joined, stamp, cells, bool(return_unit and _LOGARITHM.search(words))),
        return_unit,
        note.strip(),
    )


def _rates(
    header: list[str], rows: list[list[str]], stamp: int, first_line: int, rows_above: int
) -> Stacked:
    """A table with a column for each currency."""
    named = [at for at, cell in enumerate(header) if names_a_rate(cell)]
    figures = np.full((len(rows), len(header)), np.nan)
    figures[:, named] = _values(rows, named)
    quotes = quotes_in(header, figures)
    cells = {("close", quote.symbol): at for at, quote in quotes.items()}
    if len(cells) < len(quotes):
        raise ReadError(phrase("Two columns give the rate of one currency: remove one."))
    turned = ", ".join(quote.symbol[:3] for quote in quotes.values() if quote.indirect)
    note = "Each currency's column was put in yuan for one unit."
    return Stacked(
        ["time", "symbol", "close"],
        [[row[stamp], quotes[named[0]].symbol, row[named[0]]] for row in rows],
        first_line,
        rows_above,
        Spread(header, stamp, cells, quotes=tuple(quotes.values())),
        note=f"{note} These were quoted the other way round: {turned}." if turned else note,
    )


def _first_stamp(rows: Sequence[Sequence[str]]) -> tuple[int, int] | None:
    """The row and column of the first date below a header, with nothing but figures before it."""
    named: set[int] = set()
    for index, cells in enumerate(rows):
        for at, cell in enumerate(cells):
            dated = _is_stamp(cell) if at in named else at < 2 and looks_like_date(cell)
            # `开始日期,2024-01-02` above a table has words before its date.
            worded = dated and any(re.search(r"[^\W\d]{2}", text) for text in cells[:at])
            if dated and index and len(cells) > 1 and not worded:
                return index, at
            if field_of().get(read_heading(cell)[0]) in ("date", "time"):
                named.add(at)
    return None


def _is_stamp(cell: str) -> bool:
    """A date, or the day number that a spreadsheet has for one."""
    return looks_like_date(cell) or bool(re.fullmatch(r"[3-5]\d{4}(\.\d+)?", cell.strip()))


def _symbols(above: Sequence[Sequence[str]], stamp: int) -> list[str]:
    """Each column's symbol, from the lowest header row that has some. A merged cell spans on."""
    for number, cells in enumerate(reversed(above)):
        cells = [cell.strip() for cell in cells]
        bare = field_of().get(read_heading(cells[stamp])[0]) == "symbol"
        codes = [_code_in(cell, bare) if at != stamp else "" for at, cell in enumerate(cells)]
        if any(codes):
            for at in sorted(set(range(1, len(cells))) - {stamp}):
                if not cells[at] and number:
                    codes[at] = codes[at - 1]
                elif not codes[at] and cells[at].isdigit() and split_symbol(cells[at]):
                    codes[at] = cells[at]  # A spreadsheet dropped its zeros.
            return codes
    return []


def _code_in(cell: str, bare: bool) -> str:
    elsewhere = stated_elsewhere(cell, bare=cell.isascii()) or hong_kong_or_fund(cell)
    if elsewhere or (split_symbol(cell) and (bare or len(cell) >= 6)):
        return cell
    found = _CODE.search(cell)
    return found[0] if found else ""


def _labels(above: Sequence[Sequence[str]], stamp: int) -> list[str]:
    """Each column's heading: the lowest that is known, less any symbol in it."""
    labels = [cell.strip() for cell in above[-1]]
    for cells in above:
        spanning = ""
        for at, cell in enumerate(cells):
            if at != stamp and cell.strip():
                text = _CODE.sub("", cell).strip(" ._-:|,'\"").removeprefix("()")
                spanning = in_known_words([text], [], ())[0]
            lone = not cell.strip() and cells is above[-1]
            if at != stamp and read_heading(spanning)[0] in field_of() and not lone:
                labels[at] = spanning
    return labels


def _field(label: str) -> str:
    field = field_of().get(read_heading(label)[0], "")
    field = _SYNONYMS.get(field, field)
    return field if field in _FIELDS else ""


def _with_unit(field: str, label: str) -> str:
    """A label that says more than its field does is kept."""
    name, unit = read_heading(label)
    telling = has_signs({name}, known.NET_ASSET_VALUES) or (field == "return" and "增长" in name)
    return label if telling or (unit and field in ("volume", "amount")) else field


def _values(rows: Sequence[Sequence[str]], positions: Sequence[int]) -> np.ndarray:
    """The first rows' figures, with NaN where there is none."""
    positions = positions[:300]
    texts = pl.Series([row[at] or None for row in rows for at in positions], dtype=pl.String)
    values, _ = NumberParser().parse({"return": texts}, np.zeros(len(texts), np.int64))
    return values["return"].reshape(len(rows), len(positions))


def _are_returns(values: np.ndarray, words: str) -> bool:
    """Prices are positive and stay near their last; returns do neither. Raises if in doubt."""
    given = values[np.isfinite(values) & (values != 0)]
    with np.errstate(all="ignore"):
        moves = np.abs(values[1:] / values[:-1] - 1)
    moves = moves[np.isfinite(moves)]
    steady = not len(moves) or np.median(moves) < 0.11
    named = bool(_RETURNS.search(words)) and not _CLOSES.search(words)
    if len(given) and (given < 0).mean() > 0.1 and not steady and not _CLOSES.search(words):
        return True
    if named and (len(moves) < 5 or not steady):
        return True
    totals = np.nansum(values, axis=1)
    weights = values.shape[1] > 1 and any(np.allclose(totals, t, rtol=0.002) for t in (1, 100))
    if steady and not named and not weights and (not len(given) or 0.1 < np.median(given) < 1e5):
        return False
    raise ReadError(
        phrase(
            "It has a column for each symbol, but the figures look like neither closes "
            "nor returns: put a row that says `close` or `return` above the symbols."
        )
    )


def _return_unit(rows: Sequence[Sequence[str]], positions: Sequence[int], words: str) -> float:
    """A share's typical day is 0.3% to 5%, so the size of the figures tells their unit."""
    values = np.abs(_values(rows, positions))
    typical = np.median(values[values > 0]) if (values > 0).any() else np.nan
    if any("%" in row[at] for row in rows for at in positions):
        return 1.0  # Each cell's own sign has converted it.
    if "%" in words or typical > 0.15:
        return 0.01
    if typical < 0.06:
        return 1.0
    raise ReadError(
        phrase(
            "The returns may be fractions or percent: put a row that says `return(%)` "
            "above the symbols if they are percent, or load closes."
        )
    )
