"""What a valuation sheet says beside its holdings: unit values, cash, and what cannot be sold."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

from tickvar.readers.positions.account_holdings import security_of
from tickvar.readers.positions.accounts import Entry
from tickvar.readers.positions.cells import plain

# The whole label must fit, since yesterday's value and each share class's have like ones.
_TODAY = "(今日|当日|本日|期末)?(基金|产品|信托|计划|资产)?"
UNIT_VALUE = re.compile(rf"{_TODAY}(单位|份额)(资产)?净值")
CUMULATIVE_VALUE = re.compile(rf"{_TODAY}(累计(基金)?(单位|份额)?|(单位|份额)累计)净值")
_LABELLED = re.compile(r"([^\s:0-9.,;]+?)(?:\(元\))?[\s:]*([0-9]+(?:\.[0-9]+)?)(?![0-9.,]*[0-9%])")
# The title may round to three decimals what the foot gives to four.
_ROUNDING = 0.001
BANK_DEPOSITS, SETTLEMENT_RESERVE = "1002", "1021"
_TIED_UP = re.compile(r"定期|协议|应[计收]")
_RESTRICTED = re.compile(r"(?<![非无])(限售|流通受限|受限|锁定|停牌)|未上市|非公开|定向增发")


def stated_value(label: re.Pattern[str], rows: Iterable[Sequence[str]]) -> float | None:
    """The figure after a label in the title or the foot. None if two of them disagree."""
    lines = (" ".join(map(plain, cells)) for cells in rows if "净值" in "".join(cells))
    found = [n for line in lines for name, n in _LABELLED.findall(line) if label.fullmatch(name)]
    values = [float(text) for text in sorted(found, key=len)]
    if not values or min(values) <= 0 or max(values) - min(values) > _ROUNDING:
        return None
    return values[-1]


def balance(entries: Sequence[Entry], account: str) -> float | None:
    """What can be drawn from a top account at once; None if the sheet does not list it."""
    own = [entry for entry in entries if entry.code.startswith(account)]
    tied = {entry for entry in own if _TIED_UP.search(entry.name)}
    whole = math.fsum(entry.value or 0.0 for entry in own if entry.parent is None)
    kept = math.fsum(entry.value or 0.0 for entry in tied if tied.isdisjoint(entry.above))
    return whole - kept if own else None


def debts(entries: Sequence[Entry]) -> float:
    """The sum of its accounts of liabilities, which some sheets write with a minus sign."""
    tops = (entry for entry in entries if entry.parent is None and entry.code[0] == "2")
    return abs(math.fsum(entry.value or 0.0 for entry in tops))


def restricted_parts(entries: Sequence[Entry], marks: Mapping[int, str]) -> dict[str, float]:
    """By symbol, the part of its value that the fund may not sell, where there is any.

    An account's name tells, or a holding's mark under 停牌信息. `marks` has those by line.
    """
    held: dict[str, float] = defaultdict(float)
    restricted: dict[str, float] = defaultdict(float)
    for leaf in entries:
        if leaf.security and leaf.is_investment and not (leaf.adjustment or leaf.is_derivative):
            symbol, value = security_of(leaf).symbol, abs(leaf.value or 0.0)
            held[symbol] += value
            words = [marks.get(leaf.line, ""), *(account.name for account in leaf.above)]
            restricted[symbol] += value if _RESTRICTED.search(" ".join(words)) else 0.0
    return {symbol: value / held[symbol] for symbol, value in restricted.items() if value}
