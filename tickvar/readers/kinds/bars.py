"""What the readers of daily bars and of intraday bars share."""

from collections.abc import Mapping
from functools import cache

import numpy as np
import polars as pl

from tickvar.arrays import Floats
from tickvar.market.venues import HONG_KONG
from tickvar.readers.body import Body, Rows
from tickvar.readers.contract import Kind
from tickvar.readers.grids.protocol import Mask
from tickvar.readers.identity import Identity
from tickvar.readers.kinds import units
from tickvar.readers.layouts import known
from tickvar.readers.layouts.match import Match
from tickvar.settings.reading import Hints

Columns = dict[str, Floats | pl.Series]
_BOND_LOT = 10.0


class BarReader:
    newest_first = False

    def __init__(self, match: Match, hints: Hints, body: Body, identity: Identity) -> None:
        self._match, self._body, self._identity = match, body, identity
        self._unit = units.stated_volume_unit(match, hints)
        self._first_batch = True

    def _columns(self, rows: Rows, symbols: pl.Series, *prices: str) -> Columns:
        """What both kinds of bar have, and those of `prices` that the file has."""
        fields = [f for f in ("open", "high", "low", "close", *prices) if f in rows.numbers]
        return {
            "symbol": symbols,
            "trade_date": units.date_column(rows.days),
            **{field: units.in_yuan(rows.numbers[field], 1) for field in fields},
            "volume": self._shares(rows, symbols),
            "line": pl.Series(rows.lines),
        }

    def _shares(self, rows: Rows, symbols: pl.Series) -> Floats:
        volume, abroad = numbers(rows, "volume"), units.are_of(symbols, HONG_KONG)
        contracts, bonds = units.are_contracts(symbols), units.are_kind(symbols, "convertible")
        amount = numbers(rows, "amount") * (self._match.unit("amount") or 1)
        if self._first_batch and self._unit is None:
            shares = volume * ~(abroad | contracts | bonds)
            ratios = units.implied_volume_units(amount, numbers(rows, "close"), shares)
            for unit in units.SHARES_IN.values() if len(ratios) else ():
                if units.share_near(ratios, unit) >= 0.95:
                    self._unit = unit
            if self._unit is None and self._match.layout.kind == Kind.DAILY_BARS:
                usual = known.VOLUME_UNITS.items()
                self._unit = next((u for signs, u in usual if self._match.has_signs(signs)), None)
        per_unit = np.where(contracts, 1, self._unit or np.nan)
        if bonds.any():
            per_unit[bonds] = _bonds_in_a_unit(amount, numbers(rows, "close"), volume, self._unit)[
                bonds
            ]
        # Each Hong Kong share has a lot of its own size, so vendors count shares there.
        stated = self._match.unit("volume") or 1
        per_unit[abroad] = np.nan if stated in (100, 1e6) else stated
        return np.round(volume * per_unit, 4)

    def _record_suspended(self, rows: Rows, symbols: pl.Series, idle: Mask) -> None:
        """Counts the rows of days with no trading as skipped, and keeps a record of those days."""
        if idle.any():
            days = {"trade_date": units.date_column(rows.days[idle]), "line": rows.lines[idle]}
            found = pl.DataFrame({"symbol": symbols.filter(pl.Series(idle)), **days})
            self._body.suspensions.append(found)
            self._body.skipped["suspended"] += found.height


def _bonds_in_a_unit(amount: Floats, close: Floats, volume: Floats, shares: float | None) -> Floats:
    """By each row's turnover, or else by the file's unit for `shares`. A lot of bonds is ten."""
    with np.errstate(all="ignore"):
        ratios = amount / (close * volume)
    usual = _BOND_LOT if shares == units.SHARES_IN["lots"] else shares or np.nan
    shown = [(ratios > unit / 2) & (ratios < unit * 2) for unit in (1, _BOND_LOT)]
    return np.select(shown, [1, _BOND_LOT], usual)


def numbers(rows: Rows, field: str) -> Floats:
    """A numeric column, which is all NaN where the file lacks it."""
    return rows.numbers[field] if field in rows.numbers else np.full(len(rows), np.nan)


def frame_of(columns: Mapping[str, Floats | pl.Series], schema: pl.Schema) -> pl.DataFrame:
    """The columns in a contract's order. One that is not given is null."""
    rows = len(columns["line"])
    return pl.DataFrame(
        [
            _series(name, columns[name]) if name in columns else _nulls(name, kind, rows)
            for name, kind in schema.items()
        ]
    )


def _series(name: str, values: Floats | pl.Series) -> pl.Series:
    if isinstance(values, pl.Series):
        return values.alias(name)
    return pl.Series(name, values, nan_to_null=bool(np.isnan(values).any()))


def _nulls(name: str, kind: pl.DataType, rows: int) -> pl.Series:
    return _one_null(name, kind).new_from_index(0, rows)


@cache
def _one_null(name: str, kind: pl.DataType) -> pl.Series:
    return pl.Series(name, [None], kind)
