"""Text, headings and dates in position files, and the account numbers that must stay in them."""

import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from functools import lru_cache
from typing import Any

from tickvar.errors import ReadError
from tickvar.messages.phrase import Phrase, phrase
from tickvar.readers.layouts.layout import read_heading
from tickvar.readers.parsing.dates import FIRST_YEAR, LAST_YEAR
from tickvar.readers.parsing.paths import path_hints
from tickvar.settings.reading import Hints

# A whole part of eight digits or more, perhaps after a shareholder account's letter. The symbols
# of options and of interbank bonds are as long, and end in their market.
_LIKE_AN_ACCOUNT = re.compile(
    r"(?<![0-9.])(?![19]00[0-9]{5}\.S[HZ]|[0-9]{8,9}\.IB)[0-9]{8,}(?![0-9]|\.[0-9])"
)
_DATE = (
    r"(?<![0-9])((?:19|20)[0-9]{2})(?:([0-9]{2})([0-9]{2})(?:[0-9]{6})?"
    r"|[-/.年] ?([0-9]{1,2})[-/.月] ?([0-9]{1,2}))(?![0-9])"
)
_DATE_LABEL = (
    r"(?:(?:估值|持仓|业务|净值|数据|截[止至]|清算|交易|基准)(?:日期?|时间)|截至|(?<![一-鿿])日期"
    r"|(?<![a-z] )\b(?:(?:valuation |position )?date|as of))"
)
_LABELLED_DATE = re.compile(rf"{_DATE_LABEL}[\s:]*{_DATE}(?:日?\s*[-~至]\s*{_DATE})?", re.I)
_UNREAD_DATE = re.compile(rf"{_DATE_LABEL}\s*:\s*((?:[a-z]+[ -])?[0-9][-/.0-9]*)", re.I)
_EXPORT_DATE = re.compile(rf"(?:查询|导出)(?:日期|时间)[\s:]*{_DATE}")
_TITLE = re.compile(r"表|持仓|position|holding", re.I)
_MULTIPLES = {"": 1.0, "百": 1e2, "千": 1e3, "万": 1e4, "百万": 1e6, "亿": 1e8}
# A number with its unit, like `200股`, `5手` or `1.2万份`.
COUNTED = re.compile(r"^([^股手份张万亿]*[0-9]) ?([万亿]?)([股手份张]?)\s*$")
_HEADING_UNIT = re.compile(
    r"(.{2,}?)(?:[(\[/](?:单位:)?(百万|[百千万亿]|)([股份张元]|股/份|)[)\]]?|([万亿])([股份元]))"
)
LOT = 100.0


@lru_cache(maxsize=65536)
def plain(cell: str | None) -> str:
    """A cell without padding, full-width forms, or the marks that make Excel keep it as text."""
    return unicodedata.normalize("NFKC", cell or "").strip(" \t\n\ufeff\u200b'\"=")


@lru_cache(maxsize=4096)
def heading(cell: str) -> tuple[str, float | None]:
    """`read_heading`, for a heading that may be quoted for Excel or repeated in English."""
    text = plain(cell)
    bilingual = re.fullmatch(r"([一-鿿]{2,}(?:\(%\))?)\s*[A-Za-z]{4}[A-Za-z ()%]*", text)
    name, unit = read_heading(bilingual[1] if bilingual else text)
    match = _HEADING_UNIT.fullmatch(name) if unit is None else None
    if match and any(match.groups()[1:]):
        return match[1], _MULTIPLES[match[2] or match[4] or ""]
    return name, unit


def count_unit(cell: str) -> float | None:
    """The unit that a quantity states, with `LOT` for a lot. None if it states none, or one."""
    match = COUNTED.match(cell)
    unit = _MULTIPLES[match[2]] * (LOT if match[3] == "手" else 1) if match else 1
    return None if unit == 1 else unit


def stated_units(titles: Sequence[Sequence[str]]) -> tuple[float | None, float | None]:
    """The units of quantities and of values that a title states, as `单位：万股、万元` does."""
    text = " ".join(plain(cell) for cells in titles for cell in cells)
    stated = " ".join(re.findall(r"单位\s*:\s*(.{0,12})", text))
    counts, values = (re.search(f"(百万|[千万亿]){unit}", stated) for unit in ("[股份]", "元"))
    return counts and _MULTIPLES[counts[1]], values and _MULTIPLES[values[1]]


def masked(text: str) -> str:
    """The text with stars for anything that could be an account number, but for a date."""
    return _LIKE_AN_ACCOUNT.sub(lambda run: run[0] if _dates_in(run[0]) else "****", text)


def masked_message(error: ReadError) -> str:
    """Its message, masked, and still a phrase that can be told in another language."""
    message: str = _masked_within(str(error))
    return message


def _masked_within(value: Any) -> Any:
    if isinstance(value, Phrase):
        return Phrase.of(value.code, {k: _masked_within(v) for k, v in value.arguments.items()})
    if isinstance(value, list):
        return list(map(_masked_within, value))
    return masked(value) if isinstance(value, str) else value


def on_lines(lines: Sequence[int]) -> str:
    """`on line 5`, or `on line 5 and 2 more`."""
    return f"on line {lines[0]}" + (f" and {len(lines) - 1:,} more" if len(lines) > 1 else "")


def masked_path(path: str) -> str:
    """Brokers put the account in a file's name. A sheet or a member continues that name."""
    last = path.rfind("/")
    container = re.search(r"/[^/]*\.(xlsx?|zip)/", path, re.I)
    start = container.start() if container else last + 1
    return path[:start] + masked(path[start:])


def date_of(titles: Sequence[Sequence[str]], path: str, hints: Hints) -> tuple[date | None, str]:
    """The date of a file whose rows have none, and a note on where it was found."""
    lines = [" ".join(filter(None, map(plain, cells))) for cells in titles]
    for line in lines:
        if (match := _LABELLED_DATE.search(line)) and (days := _dates_in(match[0])):
            # A statement for a period gives the positions at its end.
            return max(days), "The date is from the title."
        if match := _UNREAD_DATE.search(line):
            raise ReadError(
                phrase(
                    "The title's date {text!r} is unclear: write it like 2025-03-27.", text=match[1]
                )
            )
    titled = _dates_in(" ".join(plain(c) for cells in titles for c in cells if _TITLE.search(c)))
    if len(titled) == 1:
        return titled.pop(), "The date is from the title."
    named = _dates_in(path.rpartition("/")[2])
    if len(named) > 1:
        raise ReadError(
            phrase("Its name has more than one date, and nothing in it has any: keep one.")
        )
    if day := named.pop() if named else path_hints(path).day:
        return day, "The date is from the file's name."
    if (match := _EXPORT_DATE.search(" ".join(lines))) and (days := _dates_in(match[0])):
        return days.pop(), "The date is that of the export, from the title."
    if hints.date:
        return hints.date, "The date is from the settings."
    return None, "The file has no date, so it is held throughout."


def _dates_in(text: str) -> set[date]:
    days = set()
    for match in re.finditer(_DATE, text):
        year, month, day = (int(part) for part in match.groups() if part)
        if FIRST_YEAR <= year <= LAST_YEAR:
            with suppress(ValueError):
                days.add(date(year, month, day))
    return days
