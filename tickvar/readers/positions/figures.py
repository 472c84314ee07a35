"""The quantities, prices and values in a table's columns, and the units that they are in."""

import statistics
from collections.abc import Sequence
from typing import NamedTuple

from tickvar.readers.positions import headings
from tickvar.readers.positions.cells import LOT, heading
from tickvar.readers.positions.columns import QUANTITIES
from tickvar.readers.positions.table_rows import Numbers, Row, Table

# The dearest share has cost under 3,000 yuan.
DEAREST_SHARE = 5000
_TEN_THOUSAND = 1e4
_UNITS_IN_A_LOT = {"share": 100, "fund": 100, "index": 100, "b_share": 100, "bond": 10}
# Value over quantity times price, and the units of quantity and of value that explain it.
_UNSTATED_UNITS = {1e2: (LOT, 1.0), 1e4: (1e4, 1.0), 1e-2: (LOT, 1e4), 1e-4: (1.0, 1e4)}
_NEAR_A_UNIT = 0.05


class Quantities(NamedTuple):
    """A column of quantities, with that of shorts if there is one, in shares or contracts."""

    position: int
    held: Numbers  # negative where the row is short
    borrowed: Numbers  # from the column of shorts, and never negative


class Figures:
    """Each list has an entry for each of `rows`. `title_units` are of quantities and of values."""

    def __init__(
        self, table: Table, rows: Sequence[Row], title_units: tuple[float | None, float | None]
    ) -> None:
        self.table, self.rows, self.columns = table, rows, table.columns
        columns, hints = table.columns, table.hints
        self.field = next((field for field in QUANTITIES if field in columns.positions), None)
        # Under tickvar's own heading, a person has said which column is meant.
        self.has_own_heading = columns.name("shares") == "shares"
        self._shares_unit = columns.unit(self.field or "") or title_units[0] or hints.shares_unit
        self._value_unit = columns.unit("value") or title_units[1] or hints.value_unit
        self.prices, self.multipliers = self.numbers("price"), self.numbers("multiplier")
        self.values = self._read_values()  # in `value_unit`
        if self.field and not (self._shares_unit and self._value_unit):
            self._infer_units(columns.positions[self.field])

    @property
    def shares_unit(self) -> float:
        return self._shares_unit or 1

    @property
    def value_unit(self) -> float:
        return self._value_unit or 1

    def numbers(self, field: str) -> Numbers:
        numbers = self.table.numbers(field)
        return [numbers[row.at] for row in self.rows]

    def counts(self, position: int) -> Numbers:
        """A column of quantities in shares, bonds or contracts."""
        numbers, own = self.table.numbers_at(position), self.table.counted_in(position)
        unit = heading(self.columns.header[position])[1] or self.shares_unit
        if unit == 1 and not any(own):
            return [numbers[row.at] for row in self.rows]
        return [_in_units(numbers[row.at], own[row.at] or unit, row) for row in self.rows]

    def quantities(self, position: int) -> Quantities:
        shorts = self.columns.positions.get("short_shares")
        nothing: Numbers = [None] * len(self.rows)
        borrowed = nothing if shorts is None else self.counts(shorts)
        held = nothing if position == shorts else self.counts(position)
        signed = [n and -abs(n) if row.short else n for row, n in zip(self.rows, held, strict=True)]
        return Quantities(position, signed, [count and abs(count) for count in borrowed])

    def _read_values(self) -> Numbers:
        if "value" not in self.columns.positions:
            sides = zip(self.numbers("long_value"), self.numbers("short_value"), strict=True)
            return [((long or 0) - abs(short or 0)) or None for long, short in sides]
        units = self.table.counted_in(self.columns.positions["value"])
        return [
            value * unit / self.value_unit if value and (unit := units[row.at]) else value
            for row, value in zip(self.rows, self.numbers("value"), strict=True)
        ]

    def _infer_units(self, position: int) -> None:
        """Where nothing states them: from the prices, or from how funds' reports are written."""
        listed = [
            (row, count, price, value and value * self.value_unit)
            for row, count, price, value in zip(
                self.rows, self.counts(position), self.prices, self.values, strict=True
            )
            if count and row.security.kind in ("share", "fund")
        ]
        shares_unit = value_unit = 1.0
        if ratios := [abs(value / (n * price)) for _, n, price, value in listed if price and value]:
            ratio = statistics.median_low(ratios)
            near = (u for r, u in _UNSTATED_UNITS.items() if abs(ratio / r - 1) < _NEAR_A_UNIT)
            shares_unit, value_unit = next(near, (1.0, 1.0))
        shares = [count for row, count, _, _ in listed if row.security.kind == "share"]
        if shares_unit == 1 and not self._shares_unit and self._in_ten_thousands(shares):
            implied = [abs(value / count) for _, count, _, value in listed if value]
            in_yuan = implied and statistics.median(implied) > DEAREST_SHARE
            shares_unit, value_unit = _TEN_THOUSAND, 1.0 if in_yuan else _TEN_THOUSAND * value_unit
        if shares_unit != 1 and not self._shares_unit:
            self._shares_unit = shares_unit
            self.table.notes.append(f"Its quantities are in units of {shares_unit:,.0f}.")
        if value_unit != 1 and not self._value_unit and any(self.values):
            self._value_unit = value_unit
            self.table.notes.append(f"Its values are in units of {value_unit:,.0f} yuan.")

    def _in_ten_thousands(self, shares: Sequence[float]) -> bool:
        """Vendors give funds' reports so. Converted to shares, the figures would be whole."""
        if (source := self.columns.source) and source.in_ten_thousands:
            return any(count % 1 for count in shares) or max(shares, default=0) < _TEN_THOUSAND
        weighed = not set(self.columns.names).isdisjoint(headings.OF_NET_ASSETS)
        reported = weighed or self.columns.form == "fund holdings"
        return reported and not self.has_own_heading and any(count % 1 for count in shares)


def _in_units(count: float | None, unit: float, row: Row) -> float | None:
    """What a lot is depends on the security, and contracts are counted one by one."""
    if unit == LOT:
        unit = _UNITS_IN_A_LOT.get(row.security.kind, 1)
    return count and round(count * unit, 6)
