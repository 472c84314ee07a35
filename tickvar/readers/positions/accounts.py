"""A valuation sheet's tree of accounts."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from tickvar.errors import ReadError
from tickvar.messages.phrase import phrase
from tickvar.readers.positions import limits

# Four digits, the levels below and perhaps a security; then perhaps its market.
_CODE = re.compile(r"([1-9][0-9]{3}[-._0-9A-Z]*?)(?: +([A-Z]{2,4})|\.(SH|SZ|BJ|HK|CFX|OTC|OF|IB))?")
# Without separators, an account has four digits and then two characters for each level.
_ACCOUNT_LENGTHS = (4, 6, 8, 10, 12)
_USUAL_LENGTH = 8
_INVESTMENTS = ("11", "15", "2101")
_DERIVATIVES = ("31", "32")
ADJUSTMENTS = {
    "offset": re.compile(r"冲抵|冲销|抵销|抵减|备抵"),
    "gain": re.compile(r"估值增值|估增|公允价值(变动|$)|减值准备"),
    "accrual": re.compile(r"应[计收付](利息|股利|红利|收益)"),
}


@dataclass(eq=False)
class Entry:
    """A row of the sheet: an account, or a security under one. `link` completes it."""

    line: int
    code: str
    market: str  # as written after the code
    name: str
    quantity: float | None
    price: float | None
    value: float | None
    side: str = ""  # from a column of sides, which few sheets have
    parent: "Entry | None" = None
    children: list["Entry"] = field(default_factory=list)
    security: str = ""  # the end of the code, if the row is a security
    adjustment: str | None = None  # "offset", "gain" or "accrual": it restates other rows

    @cached_property
    def above(self) -> list["Entry"]:
        """The accounts that it stands under, the nearest first."""
        return [self.parent, *self.parent.above] if self.parent else []

    @cached_property
    def top(self) -> "Entry":
        return self.parent.top if self.parent else self

    @cached_property
    def is_derivative(self) -> bool:
        if self.code.startswith(_DERIVATIVES) or (self.parent and self.parent.is_derivative):
            return True
        return not self.security and bool(re.search("(?<!非)衍生|互换|期权", self.name))

    @cached_property
    def is_investment(self) -> bool:
        """Whether it is a security, a derivative or a sum of them, and no cash or accrual."""
        if self.code.startswith(_INVESTMENTS + _DERIVATIVES):
            return True
        named = self.code[0] in "13" and re.search("投资$|衍生|套期|互换|期权", self.top.name)
        return bool(named and not re.search("应收|保证金|备付金|清算", self.top.name))

    def leaves(self) -> Iterator["Entry"]:
        if not self.children:
            yield self
        for child in self.children:
            yield from child.leaves()


def split_code(text: str) -> tuple[str, str] | None:
    """An account code and the market written after it, or None if the text is no such code."""
    # A spreadsheet takes 1102 and 1102.10 for numbers.
    text = re.sub(r"^([0-9]+)\.0$", r"\1", text.upper())
    match = _CODE.fullmatch(text + "0" if re.fullmatch(r"[0-9]{4}\.[0-9]", text) else text)
    return match and (match[1], match[2] or match[3] or "")


def link(entries: Sequence[Entry]) -> None:
    """Puts each entry under the nearest account that the sheet lists, and says what it is."""
    listed = {entry.code: entry for entry in entries}
    for entry in entries:
        if len(re.findall("[-._]", entry.code)) >= limits.ACCOUNT_LEVELS:
            raise ReadError(
                phrase(
                    "Line {line}: its account is past the limit of {limit} levels.",
                    line=entry.line,
                    limit=limits.ACCOUNT_LEVELS,
                )
            )
        entry.parent = next((listed[c] for c in _accounts_over(entry.code) if c in listed), None)
        if entry.parent:
            entry.parent.children.append(entry)
    for entry in sorted(entries, key=lambda entry: len(entry.code)):
        if not entry.children:
            entry.security = _security(entry)
        entry.adjustment = (entry.parent and entry.parent.adjustment) or _adjustment(entry)


def _accounts_over(code: str) -> list[str]:
    """The longest first."""
    if (separator := code[4:5]) in (".", "-", "_"):
        return [code[:end] for end in range(len(code) - 1, 3, -1) if code[end] == separator]
    return [code[:length] for length in _ACCOUNT_LENGTHS[::-1] if length < len(code)]


def _security(leaf: Entry) -> str:
    if (separator := leaf.code[4:5]) in (".", "-", "_"):
        levels = leaf.code.split(separator)[1:]
        # An option's own code has hyphens.
        first = next((at for at, level in enumerate(levels) if len(level) > 3), len(levels))
        return (
            levels[-1]
            if levels[-1].isdigit() and levels[first:]
            else separator.join(levels[first:])
        )
    rest = leaf.code[max(_USUAL_LENGTH, len(leaf.parent.code) if leaf.parent else 0) :]
    return rest if len(rest) > 2 else ""


def _adjustment(entry: Entry) -> str | None:
    account = entry.code.removesuffix(entry.security).rstrip("-._")
    if len(account) <= 4:
        return None
    # A security's own name may hold any word.
    if not entry.security or entry.is_derivative:
        for adjustment, words in ADJUSTMENTS.items():
            if words.search(entry.name):
                return adjustment
    return "gain" if account.endswith("99") and len(account) > 7 else None
