"""The terms in which a layout is described."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache, cached_property, lru_cache

from tickvar.readers.contract import Kind

_UNITS = {
    **dict.fromkeys(("", "元", "点", "yuan", "cny", "rmb", "¥", "股", "张", "shares"), 1.0),
    **dict.fromkeys(("港元", "港币", "hkd"), 1.0),
    **dict.fromkeys(("手", "lots", "lot"), 100.0),
    **{
        "千元": 1e3,
        "万元": 1e4,
        "亿元": 1e8,
        "万股": 1e4,
        "万手": 1e6,
        "亿股": 1e8,
        "百万元": 1e6,
        "%": 0.01,
    },
}


@lru_cache(maxsize=4096)
def read_heading(cell: str) -> tuple[str, float | None]:
    """A column's name with no case, spacing or unit; and the size of the unit, if it states one."""
    name = re.sub(r"[\s_\-\"'\ufeff\u200b*#]", "", unicodedata.normalize("NFKC", cell).lower())
    match = re.fullmatch(r"(.+?)[(\[/](.*?)[)\]]?", name)
    return (match[1], _UNITS[match[2]]) if match and match[2] in _UNITS else (name, None)


def has_signs(names: set[str], signs: str) -> bool:
    """Whether a header has each of the names in `signs`, where `a|b` is either."""
    return not any(names.isdisjoint(sign) for sign in _read_signs(signs))


@cache
def _read_signs(signs: str) -> list[list[str]]:
    return [[read_heading(name)[0] for name in sign.split("|")] for sign in signs.split()]


@dataclass(frozen=True)
class Layout:
    """Column names are separated by spaces, the preferred one first."""

    name: str
    kind: Kind
    columns: Mapping[str, str]  # field: its names
    signs: str = ""  # what a header must have, as in `has_signs`
    market: str | None = None  # of `000xxx` codes
    price_unit: float = 1.0
    volume_unit: float | None = None  # in shares; None: the header or the turnover tells
    usual_volume_unit: float = 1.0  # for trades, when nothing tells
    return_unit: float | None = None  # None: the closes tell
    running_volume: bool = False
    dated_by_path: bool = False  # a file of one day, whose rows need have no date
    # For files with no header: the vendor's order, a pattern for the file's name,
    # and patterns that cells must fit.
    order: str = ""
    family: str = ""
    marks: Mapping[int, str] = field(default_factory=dict)

    @cached_property
    def names(self) -> dict[str, list[str]]:
        return {
            key: [read_heading(n)[0] for n in text.split()] for key, text in self.columns.items()
        }
