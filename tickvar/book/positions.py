"""A file of dated positions. Each date lists the whole book, which holds until the next date."""

from bisect import bisect_right
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import polars as pl

from tickvar.errors import ReadError
from tickvar.readers.plain import read_columns

SHARES, WEIGHT = "shares", "weight"
_COLUMNS = {
    "date": ("as_of", "position_date", "持仓日期", "业务日期", "估值日期"),
    "symbol": (),
    SHARES: ("quantity", "qty", "持仓数量", "持股数量", "证券数量", "股数", "数量"),
    WEIGHT: ("weights", "权重", "持仓权重"),
}


@dataclass(frozen=True)
class Positions:
    """`amounts` has each date's holdings in `unit`, by symbol in order and with no zeros."""

    unit: str
    dates: tuple[date, ...]
    amounts: tuple[Mapping[str, float], ...]

    @property
    def symbols(self) -> list[str]:
        return sorted({symbol for amounts in self.amounts for symbol in amounts})

    def on(self, day: date) -> tuple[date, Mapping[str, float]]:
        """The latest date up to the day, and its holdings; nothing before the first."""
        place = bisect_right(self.dates, day) - 1
        return (self.dates[place], self.amounts[place]) if place >= 0 else (day, {})


def read_positions(path: Path) -> Positions:
    """Raises ReadError. A file with both shares and weights is read by its shares."""
    if not path.exists():
        raise ReadError(f"{path} does not exist: check `positions` in the settings.")
    rows = read_columns(path, _COLUMNS, numbers=[SHARES, WEIGHT], optional=[SHARES, WEIGHT])
    units = [unit for unit in (SHARES, WEIGHT) if unit in rows and rows[unit].count()]
    if not units:
        raise ReadError(f"{path}: No column gives shares or weight: add one of them.")
    unit = units[0]
    if blank := rows.filter(pl.col(unit).is_null())["line"].to_list():
        raise ReadError(f"{path}: Line {blank[0]} gives no {unit}: write 0 for none.")
    repeats = rows.group_by("date", "symbol", maintain_order=True).agg("line")
    for day, symbol, lines in repeats.filter(pl.col("line").list.len() > 1).rows():
        raise ReadError(
            f"{path}: Lines {' and '.join(map(str, lines))} repeat {symbol} on {day}: keep one."
        )
    books: dict[date, dict[str, float]] = {}
    for day, symbol, amount in rows.sort("date", "symbol").select("date", "symbol", unit).rows():
        books.setdefault(day, {}).update({symbol: amount} if amount else {})
    return Positions(unit, tuple(books), tuple(books.values()))
