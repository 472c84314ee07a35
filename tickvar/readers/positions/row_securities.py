"""Which security each row of a table holds, and the check that no row has slipped by a cell."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache

from tickvar.errors import ReadError
from tickvar.market.symbols import interbank_bond
from tickvar.messages.phrase import phrase
from tickvar.readers.positions import headings
from tickvar.readers.positions.cells import masked, plain
from tickvar.readers.positions.columns import QUANTITIES
from tickvar.readers.positions.contracts import with_full_year
from tickvar.readers.positions.funds import bought_from_manager, is_money_fund
from tickvar.readers.positions.securities import HONG_KONG, OFF_EXCHANGE, identify, venue_named
from tickvar.readers.positions.statement import Security
from tickvar.readers.positions.table_rows import Row, Table

_NAME_AND_CODE = re.compile(r"(.*)\(([^()]+)\)")
_CASH_OR_TOTAL = re.compile(
    r"(cash|cny|rmb|现金|人民币|资金|可用资金|银行存款|(grand)?totals?|sum|[合总小]计|汇总"
    r"|共[0-9]+条):?",
    re.I,
)
# Brokers list repos, pledge quotas and lottery numbers among the holdings.
_NO_SECURITY_CODES = re.compile(r"(204|1318|1319|7999|8888)[0-9]{2,3}(\..*)?|SH[RX][A-Z0-9]{3}")
_NO_SECURITY_NAMES = re.compile(r"标准券|额度$|配号$")
# What a column of kinds may say. A fund's own kinds, such as 股票型, come first.
_KINDS = {
    "fund": r"基金(?!重仓|持)|理财|(股票|混合|债券|货币|指数)型|QDII|FOF|FUND",
    "bond": r"债|BOND",
    "index": r"^(指数|INDEX)$",
    "share": r"股票|A股|STOCK|EQUITY|SHARE",
}
_CHINESE = re.compile("[一-鿿]")
_NUMBER = re.compile(r"[-+]?[0-9][0-9,]*(\.[0-9]+)?[%股手份张万亿元]*")
# Where a name is cut in mid-character, its last byte swallows the separator after it.
_NAME_WITH_NEXT_CELL = re.compile(r'([?\ufffd]=?"?|=")[0-9]{5,6}$')


def rows_of(table: Table) -> list[Row]:
    """The rows that hold a security. Raises ReadError for a code that is in doubt."""
    columns = table.columns
    markets = table.texts("market")
    if columns.name("symbol") == "指数代码":
        markets = ["SH"] * len(markets)
    # A number of ten thousands is seldom whole, but units of a fund on an exchange always are.
    exact = (columns.unit("shares") or 1) == 1 and columns.form != "fund holdings"
    split = [bool(exact and count and count % 1) for count in table.numbers("shares")]
    codes, names, currencies = map(table.texts, ("symbol", "name", "currency"))
    rows, kinds = [], _kinds(table)
    for at, cells in enumerate(zip(codes, names, markets, currencies, kinds, split, strict=True)):
        line, day = table.lines[at], table.dates[at]
        try:
            security, name = _read_code(*cells, columns.is_exported)
        except ReadError as error:
            raise ReadError(phrase("Line {line}: {cause}", line=line, cause=str(error))) from None
        if security:
            cash = is_money_fund(security, f"{name or ''} {kinds[at]}")
            rows.append(Row(at, line, day, with_full_year(security, day), name, cash=cash))
        elif name is not None and not _is_remark(table, at):
            raise ReadError(
                phrase(
                    "Line {line}: {code!r} is not a symbol like 600016 or 600016.SH.",
                    line=line,
                    code=plain(codes[at]),
                )
            )
    _check_shifts(table, rows)
    return rows


def _kinds(table: Table) -> list[str]:
    """What the file calls each row's security, in all the columns that may say."""
    columns = table.columns
    places = [
        at
        for at, name in columns.unused.items()
        if headings.LIKE_A_KIND.search(name) and not headings.OF_THE_HOLDER.search(name)
        if not re.search("基金|fund|行业|板块", name)
    ]
    if "kind" in columns.named:
        places = [columns.positions["kind"]] if "kind" in columns.positions else []
    elif columns.name("symbol") == "基金代码":
        return ["基金"] * len(table.lines)
    if not places:
        return [""] * len(table.lines)
    cells = zip(*(table.cells[at].to_list() for at in places), strict=True)
    return [" ".join(filter(None, map(plain, row))).upper() for row in cells]


# The files of a folder list much the same securities.
@lru_cache(maxsize=16384)
def _read_code(
    code: str | None,
    name: str | None,
    market: str | None,
    currency: str | None,
    called: str,
    fractional: bool,
    exported: bool,
) -> tuple[Security | None, str | None]:
    """The security and its name. Cash and totals have neither; an unknown code has only a name."""
    code, name, market = plain(code), plain(name), plain(market)
    if _NAME_WITH_NEXT_CELL.search(name):
        raise ReadError(phrase("its name and its code have run into one cell: separate them."))
    if match := _NAME_AND_CODE.fullmatch(code):
        name, code = name or match[1].strip(), match[2]
    if _CASH_OR_TOTAL.fullmatch((code or name).replace(" ", "")):
        return None, None
    if exported and (_NO_SECURITY_CODES.fullmatch(code) or _NO_SECURITY_NAMES.search(name)):
        return None, None
    kind = next((kind for kind, words in _KINDS.items() if re.search(words, called)), None)
    venue = venue_named(market)
    if (by_kind := venue_named(called)) in (HONG_KONG, OFF_EXCHANGE):
        venue = by_kind
    if re.search("港|HKD", plain(currency).upper()) and not code.startswith("20"):
        venue = HONG_KONG
    if kind == "index" and not venue:
        venue = "SH"
    bond = interbank_bond(code, market) if kind != "fund" else None
    security = identify(bond or code, venue)
    if exported and security and security.symbol.endswith(".OTC") and "期权" not in name + called:
        # Only a table that a person wrote names an option so. A broker's products have such codes.
        security = Security(masked(security.symbol), "other")
    said = kind == "fund" or "基金" in market or market.upper() == "OF"
    if not bond and (fund := bought_from_manager(code, security, venue, name, said, fractional)):
        return fund, masked(name) or None
    if security and security.kind == "share" and kind == "bond":
        raise ReadError(
            phrase("{code} is a share's code, and the row calls it a bond: correct one.", code=code)
        )
    # An account holds no index, and much that has no symbol: rights, products and old bonds.
    unknown = security is None or (security.kind == "index" and code.isdigit())
    if exported and unknown and re.fullmatch("[0-9A-Z]{5,9}([. ][A-Z]+)?", code):
        security = Security(masked(code), "bond" if kind == "bond" else "other")
    return security, masked(name) or (None if security else "")


def _is_remark(table: Table, at: int) -> bool:
    """Whether a row with no security is a line of text, or a total that has no label."""
    positions, exported = table.columns.positions, table.columns.is_exported
    code = plain(table.cells[positions["symbol"]][at])
    amounts = [table.numbers(field) for field in (*QUANTITIES, "weight") if field in positions]
    if all(column[at] is None for column in amounts):
        return not code[:1].isdigit() and (exported or table.dates[at] is None)
    if code or not exported or at < len(table.lines) - 1:
        return False
    given = [column for column in amounts if column[at]] or amounts
    return math.isclose(given[0][at] or 0, math.fsum(filter(None, given[0][:-1])))


def _check_shifts(table: Table, rows: Sequence[Row]) -> None:
    """Refuses a row with two signs that its cells have moved, as after a lost separator.

    One sign proves nothing: a remark may be a number or a word, and any cell may be blank.
    """
    signs: Counter[Row] = Counter()
    for column in table.cells:
        signs.update(_unlike_the_rest(column.to_list(), rows))
    codes, ends = table.texts("symbol"), table.cells[-1].to_list()
    ended_early = [row for row in rows if not ends[row.at]]
    if 2 * len(ended_early) <= len(rows):
        signs.update(ended_early)
    # A spreadsheet drops the zeros of every code or of none, so a short one may be a quantity.
    if any(plain(codes[row.at]).startswith("00") for row in rows):
        padded = (row for row in rows if row.security.kind != "hong_kong")
        signs.update(row for row in padded if re.fullmatch("[1-9][0-9]{0,4}", plain(codes[row.at])))
    if shifted := [row.line for row, count in signs.items() if count > 1]:
        raise ReadError(
            phrase(
                "Line {line} seems to be shifted by a cell, since its cells are unlike those "
                "of the other rows: correct it.",
                line=min(shifted),
            )
        )


def _unlike_the_rest(texts: Sequence[str | None], rows: Sequence[Row]) -> list[Row]:
    """The rows with a number in a column of Chinese words, or with words in one of numbers."""
    distinct = {texts[row.at] or "" for row in rows}
    if not _CHINESE.search("".join(distinct)):
        return []
    numbers = {text for text in distinct if _NUMBER.fullmatch(plain(text))}
    if not numbers:
        return []
    words = {text for text in distinct - numbers if _CHINESE.search(text)}
    numeric = [row for row in rows if texts[row.at] in numbers]
    worded = [row for row in rows if texts[row.at] in words]
    return min(numeric, worded, key=len)
