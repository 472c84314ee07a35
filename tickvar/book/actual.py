"""What a fund really made, from the unit net asset values on its valuation sheets."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from tickvar.readers.positions.statement import UnitValue


class Actual(NamedTuple):
    """A day's return after fees and trades, on the `value` in yuan of the close before.

    `payout` is for each unit; None where the sheets give no cumulative value to show one.
    """

    simple_return: float
    value: float | None
    payout: float | None


def actual_return(before: UnitValue, after: UnitValue) -> Actual:
    """Subscriptions and redemptions leave the unit value alone, and a payout is added back."""
    change, payout = after.unit - before.unit, None
    if before.cumulative is not None and after.cumulative is not None:
        whole = after.cumulative - before.cumulative
        # Once units have been split, the cumulative value moves by a multiple of the unit's move.
        multiple = before.cumulative / before.unit
        values = before.unit, before.cumulative, after.unit, after.cumulative
        last_digit = 0.001 if all(round(value, 3) == value for value in values) else 0.0001
        most = max(change, change * multiple) + last_digit * (1 + multiple)
        payout = whole - change if whole > most else 0.0
    return Actual((change + (payout or 0.0)) / before.unit, before.net_assets, payout)


def total_return(members: Sequence[Actual | None]) -> Actual | None:
    """Their profits over their values. None unless every member has both."""
    known = [(own.simple_return, own.value) for own in members if own and own.value]
    if len(known) < len(members):
        return None
    value = math.fsum(own for _, own in known)
    return Actual(math.fsum(made * own for made, own in known) / value, value, None)
