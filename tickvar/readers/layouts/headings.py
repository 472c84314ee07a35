"""Puts a header into the words that the layouts know."""

import re
import unicodedata
from collections.abc import Collection, Mapping, Sequence
from functools import cache, lru_cache

from tickvar.market.symbols import split_symbol, stated_elsewhere
from tickvar.readers.layouts import known
from tickvar.readers.layouts.layout import read_heading
from tickvar.readers.layouts.vendor_terms import HEADINGS

_BRACKETED = r"(?:\([^()]*\))?"
_CHINESE = rf"([^\x00-\x7f]+{_BRACKETED}%?)"
_ENGLISH = rf"([A-Za-z][A-Za-z _.]*{_BRACKETED}%?)"
_BILINGUAL = (
    re.compile(rf"{_CHINESE}[\s_/|(-]*{_ENGLISH}\)?"),
    re.compile(rf"{_ENGLISH}[\s_/|(-]*{_CHINESE}\)?"),
)
# What pandas and R call an index that has no name.
_UNNAMED = re.compile(r"(unnamed:\d+|index|indexlevel\d|level\d|x|\.{3}1)?")
_MONTH = "(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_DATES = (
    r"(19|20)\d\d([-/.年]\d\d?[-/.月]\d\d?|[01]\d[0-3]\d(\d{4,9})?)",
    r"\d\d?[-/.]\d\d?[-/.]\d{4}",
    rf"\d\d?\W*{_MONTH}\W*\d{{2,4}}|{_MONTH}\W*\d\d?\W+\d{{4}}",
)
_DATE = re.compile(rf"\W*({'|'.join(_DATES)})(\D.*)?", re.I)


@cache
def field_of() -> dict[str, str]:
    """Each known name of a column, with its field in the first layout that has it."""
    layouts = reversed(known.LAYOUTS)
    fields = (pair for own in layouts for pair in own.names.items() if pair[0] not in HEADINGS)
    return {name: field for field, names in fields for name in names}


def locate(header: Sequence[str], names: Mapping[str, Sequence[str]]) -> dict[str, int]:
    """The position of each field that the header has, by the first of its names that is there."""
    headings = [read_heading(cell)[0] for cell in header]
    positions: dict[str, int] = {}
    for field, choices in names.items():
        for name in choices:
            if name in headings and headings.index(name) not in positions.values():
                positions[field] = headings.index(name)
                break
    return positions


def looks_like_date(cell: str) -> bool:
    return _DATE.fullmatch(cell.strip()) is not None


def in_known_words(
    header: Sequence[str], sample: Sequence[Sequence[str]], mapped: Collection[str]
) -> list[str]:
    """The header, with a known name for each bilingual heading and each unnamed index.

    A heading that is `mapped` in the settings stays, and so does one whose known name is taken.
    """
    cells = list(header)
    names = [read_heading(cell)[0] for cell in cells]
    for at, name in enumerate(names):
        if name not in field_of() and name not in mapped:
            plain = _known_part(cells[at])
            if plain and read_heading(plain)[0] not in names:
                cells[at], names[at] = plain, read_heading(plain)[0]
    fields = {field_of().get(name) for name in names}
    for at, name in enumerate(names):
        values = [row[at] for row in sample[:8] if at < len(row)]
        if not values or name in mapped or not _UNNAMED.fullmatch(name):
            continue
        if not fields & {"date", "time"} and _most(list(map(looks_like_date, values))):
            cells[at] = "time"
            fields.add("time")
        elif "symbol" not in fields and _most([_has_market(value) for value in values]):
            cells[at] = "symbol"
            fields.add("symbol")
    return cells


@lru_cache(maxsize=4096)
def _known_part(cell: str) -> str | None:
    """Of `收盘Close`, the Chinese half if it is known, and else the English."""
    text = unicodedata.normalize("NFKC", cell).strip(" \t\"'\ufeff")
    name, unit = read_heading(text)
    if unit == 0.01 and name in ("change", "chg", "涨跌"):
        return "change%"
    for pattern in _BILINGUAL:
        if match := pattern.fullmatch(text):
            # 复权 (adjusted) or 前 (previous) would be lost with the half that has it.
            chinese, english = sorted(match.groups(), key=str.isascii)
            halves = (chinese, chinese.removesuffix("()"), *_unless_qualified(english, chinese))
            return next((half for half in halves if read_heading(half)[0] in field_of()), None)
    return None


def _unless_qualified(english: str, chinese: str) -> tuple[str, ...]:
    return () if re.search("复权|前|昨|均|周|月|年|率", chinese) else (english,)


def _has_market(cell: str) -> bool:
    parts = split_symbol(cell)
    return bool((parts and parts[1]) or stated_elsewhere(cell))


def _most(flags: Sequence[bool]) -> bool:
    return 2 * sum(flags) > len(flags)
