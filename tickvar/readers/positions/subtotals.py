"""The check that a valuation sheet's accounts are the sums of the rows under them."""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

from tickvar.errors import ReadError
from tickvar.messages.phrase import phrase
from tickvar.readers.positions.account_holdings import may_be_covered, security_of
from tickvar.readers.positions.accounts import ADJUSTMENTS, Entry


class Subtotals(NamedTuple):
    """How many accounts were checked, and a doubt for each mismatch that refuses no sheet."""

    checked: int
    doubts: list[str]


def check_subtotals(entries: Sequence[Entry], tolerance: float) -> Subtotals:
    """Raises ReadError if an account that may hold shares or index futures does not add up.

    `tolerance` is how far rounding may have moved one figure.
    """
    checked, doubts = 0, list[str]()
    gains: dict[Entry | None, float] = {}
    for entry in entries:
        if entry.adjustment == "gain" and entry.parent:
            gains[entry.parent] = gains.get(entry.parent, 0) + _worth(entry)
    for account in _sums(entries):
        mismatches = list(_quantity_mismatch(account))
        if account.value is not None and any(c.value is not None for c in account.children):
            checked += 1
            allowed = max(1, tolerance * (len(account.children) + 1))
            beside = gains.get(account.parent, 0)
            mismatches += _value_mismatch(account, account.value, beside, allowed)
        if not mismatches:
            continue
        complaint = phrase(
            "Line {line}: the sheet does not add up. {mismatch}",
            line=account.line,
            mismatch=mismatches[0],
        )
        if may_be_covered(account):
            raise ReadError(
                phrase("{complaint}: export the whole sheet again.", complaint=complaint)
            )
        if not _enters_no_figure(account):
            doubts.append(
                phrase(
                    "{complaint}. Check that none of its holdings is missing.", complaint=complaint
                )
            )
    return Subtotals(checked, doubts)


def _sums(entries: Sequence[Entry]) -> Iterator[Entry]:
    """The accounts that should be sums, the lowest first."""
    for account in sorted(entries, key=lambda entry: -len(entry.code)):
        if account.children and account.is_investment and not account.adjustment:
            # Systems differ in how they net a derivative against its offsets, higher up the tree.
            lowest = len(account.code) > 4 and any(child.security for child in account.children)
            if lowest or not account.is_derivative:
                yield account


def _enters_no_figure(account: Entry) -> bool:
    """A swap's value is not its size, and a closed one may leave a gain behind."""
    held = (security_of(leaf) for leaf in account.leaves() if leaf.security)
    return account.is_derivative and not any(s.covered or s.kind == "future" for s in held)


def _quantity_mismatch(account: Entry) -> Iterator[str]:
    sizes = [child.quantity or 0 for child in account.children if not child.adjustment]
    if account.quantity and all(child.security for child in account.children):
        sums = math.fsum(sizes), math.fsum(map(abs, sizes))
        if all(abs(abs(account.quantity) - abs(total)) > 1 for total in sums):
            yield _mismatch(phrase("quantity"), account.quantity, sums[0])


def _value_mismatch(
    account: Entry, stated: float, gains_beside: float, tolerance: float
) -> Iterator[str]:
    """Some systems count gains and accruals in a subtotal, and some show them beside it."""
    sums = {
        adjustment: math.fsum(_worth(c) for c in account.children if c.adjustment == adjustment)
        for adjustment in (None, *ADJUSTMENTS)
    }
    held = sums.pop(None)
    # A cost account may stand at cost, above securities that stand at market.
    extras = [extra for extra in (*sums.values(), -gains_beside) if extra]
    signless = account.is_derivative or account.code.startswith("2")
    for count in range(len(extras) + 1):
        for chosen in combinations(extras, count):
            total = held + sum(chosen)
            if abs(abs(stated) - abs(total) if signless else stated - total) <= tolerance:
                return
    yield _mismatch(phrase("market value"), stated, held)


def _worth(entry: Entry) -> float:
    if entry.value is not None:
        return entry.value
    return math.fsum(_worth(c) for c in entry.children if c.adjustment == entry.adjustment)


def _mismatch(figure: str, stated: float, total: float) -> str:
    return phrase(
        "This account has a {figure} of {stated:,.2f}, and the rows under it come to {total:,.2f}",
        figure=figure,
        stated=stated,
        total=total,
    )
