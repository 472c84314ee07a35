"""Minute bars and daily bars."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from tickvar.arrays import Floats
from tickvar.errors import ReadError
from tickvar.market.symbols import is_index
from tickvar.readers.body import Body, Rows
from tickvar.readers.contract import DAILY_BARS, MINUTE_BARS
from tickvar.readers.grids.protocol import Integers
from tickvar.readers.identity import Identity
from tickvar.readers.kinds import units
from tickvar.readers.layouts.recognition import Match
from tickvar.readers.parsing.stamps import DAY, MINUTE
from tickvar.settings.reading import Hints

_PRICES = ("open", "high", "low", "close", "previous_close", "adjusted_close")
# Gaps needed before their size says anything about the period of the bars.
_ENOUGH_GAPS = 8


class _BarReader:
    newest_first = False

    def __init__(self, match: Match, hints: Hints, body: Body, identity: Identity) -> None:
        self._match, self._body, self._identity = match, body, identity
        self._unit = units.stated_volume_unit(match, hints)
        self._first_batch = True

    def _columns(self, rows: Rows) -> dict[str, Floats | pl.Series]:
        """What both kinds of bar have."""
        prices = {field: units.in_yuan(_numbers(rows, field), 1) for field in _PRICES}
        return {
            "symbol": self._identity.symbols(rows, prices["close"]),
            "trade_date": units.date_column(rows.days),
            **prices,
            "volume": self._shares(rows),
            "line": pl.Series(rows.lines),
        }

    def _shares(self, rows: Rows) -> Floats:
        volume = _numbers(rows, "volume")
        if self._first_batch and self._unit is None:
            amount = _numbers(rows, "amount") * (self._match.unit("amount") or 1)
            ratios = units.implied_volume_units(amount, _numbers(rows, "close"), volume)
            for unit in units.SHARES_IN.values() if len(ratios) else ():
                if units.share_near(ratios, unit) >= 0.95:
                    self._unit = unit
        return np.round(volume * (self._unit or np.nan), 4)


class MinuteBarReader(_BarReader):
    def batches(self) -> Iterator[pl.DataFrame]:
        shift = 0
        for rows in self._body:
            idle = ~(_numbers(rows, "volume") > 0)
            close = rows.numbers["close"]
            empty = np.isnan(close) | ((close == 0) & (_numbers(rows, "volume") == 0))
            rows = self._body.skip(rows, empty & idle, "no price")
            if not len(rows):
                continue
            rows.refuse(np.isnan(rows.numbers["close"]), "close", "is not a number.")
            stamp = "time" if "time" in rows.texts else "date"
            rows.refuse(rows.clocks % MINUTE != 0, stamp, "is not a whole minute, as a bar's is.")
            columns, stamps = self._columns(rows), rows.days * DAY + rows.clocks
            if self._first_batch:
                gaps = _gaps(pl.Series(columns["symbol"]), stamps // MINUTE)
                if len(gaps) >= _ENOUGH_GAPS and (period := np.gcd.reduce(gaps)) > 1:
                    raise ReadError(f"These are {period}-minute bars: one-minute bars are needed.")
                shift = self._shift(rows.clocks // MINUTE)
            self._first_batch = False
            yield _frame(columns | {"ended_at": units.stamp_column(stamps + shift)}, MINUTE_BARS)

    def _shift(self, minutes: Integers) -> int:
        """Bars stamped at their start run to 11:29 and on from 13:00, with none at either bell."""
        present = set(np.unique(minutes).tolist())
        # TongDaXin stamps bars at their end, but calls the morning's last one 13:00.
        from_0931 = 9 * 60 + 31 in present and 9 * 60 + 30 not in present
        bells = present & {11 * 60 + 30, 15 * 60}
        if present >= {11 * 60 + 29, 13 * 60} and not bells and not from_0931:
            self._body.notes.append(
                "The bars are stamped at their start, and were moved to their end."
            )
            return MINUTE
        return 0


class DailyBarReader(_BarReader):
    _return_unit: float | None = None

    def batches(self) -> Iterator[pl.DataFrame]:
        for rows in self._body:
            rows = self._traded(rows)
            if not len(rows):
                continue
            columns = self._columns(rows)
            symbols = pl.Series(columns["symbol"])
            self._check_period(rows, symbols)
            frame = _frame(columns | {"simple_return": self._returns(rows, symbols)}, DAILY_BARS)
            self._first_batch = False
            frame = self._without_carried_closes(frame, rows)
            if frame.height:
                yield frame

    def _traded(self, rows: Rows) -> Rows:
        if self._match.layout.market == "SH":
            lettered = rows.texts["symbol"].str.contains(r"^[A-Za-z][A-Za-z0-9]\d{4}$")
            rows = self._body.skip(
                rows, lettered.fill_null(False).to_numpy(), "index with no six-digit code"
            )
        values = [
            rows.numbers[f] for f in ("close", "adjusted_close", "return") if f in rows.numbers
        ]
        empty = np.logical_and.reduce(np.isnan(values))
        if "close" in rows.numbers:
            lacking = np.isnan(rows.numbers["close"]) & (_numbers(rows, "volume") > 0)
            rows.refuse(lacking, "close", "is not a number.")
        rows = self._body.skip(rows, empty, "no price")
        # NetEase writes a suspended day as zeros.
        zeros = (_numbers(rows, "close") == 0) & ~(_numbers(rows, "high") > 0)
        zeros &= ~(_numbers(rows, "volume") > 0) & ~(_numbers(rows, "open") > 0)
        others = rows.numbers.keys() & {"volume", "open", "high"}
        return self._body.skip(rows, zeros & bool(others), "suspended")

    def _without_carried_closes(self, frame: pl.DataFrame, rows: Rows) -> pl.DataFrame:
        """Some vendors fill a suspended day with the last close and no volume."""
        volume = _numbers(rows, "volume")
        still = (volume == 0) & ~(_numbers(rows, "high") > _numbers(rows, "low"))
        has_range = "high" in rows.numbers and "low" in rows.numbers
        if not still.any() or not (has_range or (volume > 0).any()):
            return frame
        indices = [symbol for symbol in frame["symbol"].unique() if is_index(symbol)]
        kept = frame.filter(~pl.Series(still) | frame["symbol"].is_in(indices))
        self._body.skipped += {"suspended": frame.height - kept.height}
        return kept

    def _check_period(self, rows: Rows, symbols: pl.Series) -> None:
        if len(clocks := np.unique(rows.clocks[rows.clocks >= 0])) > _ENOUGH_GAPS:
            stamp = "time" if "time" in rows.texts else "date"
            rows.refuse(
                rows.clocks == clocks[1], stamp, "is within a day, in a table of daily bars."
            )
        if not self._first_batch or self._match.layout.return_unit:
            return
        gaps = _gaps(symbols, rows.days)
        if len(gaps) >= _ENOUGH_GAPS and np.quantile(gaps, 0.2) >= 5:
            period = "weekly" if np.median(gaps) < 20 else "monthly, or rarer"
            raise ReadError(f"This table is {period}, going by its dates: daily data is needed.")

    def _returns(self, rows: Rows, symbols: pl.Series) -> Floats:
        """As fractions. Where no unit is stated, the closes must show it."""
        stated = _numbers(rows, "return")
        if "return" not in rows.numbers:
            return stated
        if rows.texts["return"].str.contains("%", literal=True).any():
            return stated
        if self._first_batch:
            self._return_unit = self._find_return_unit(rows, symbols, stated)
        return stated * (self._return_unit or np.nan)

    def _find_return_unit(self, rows: Rows, symbols: pl.Series, stated: Floats) -> float | None:
        declared = self._match.unit("return") or self._match.layout.return_unit
        pairs = pl.DataFrame(
            {
                "symbol": symbols,
                "day": rows.days,
                "close": _numbers(rows, "close"),
                "stated": stated,
            }
        )
        ratios = (
            pairs.sort("symbol", "day")
            .select(
                ratio=pl.col("close").pct_change().over("symbol") / pl.col("stated"),
                gap=pl.col("day").diff(),
            )
            .filter(pl.col("ratio").is_finite(), pl.col("gap") <= 4)["ratio"]
            .to_numpy()
        )
        shown = [u for u in (1.0, 0.01) if len(ratios) >= 2 and units.share_near(ratios, u) > 0.5]
        if declared and shown and shown != [declared]:
            written = "percent" if shown == [0.01] else "fractions"
            raise ReadError(
                f"The closes show that the returns are in {written}, unlike the layout's."
            )
        if declared or shown:
            return declared or shown[0]
        if "close" not in rows.numbers and "adjusted_close" not in rows.numbers:
            raise ReadError(
                "The returns may be fractions or percent, and there is no close to tell: "
                "add the closes, or end the column's name with (%) if they are percent."
            )
        self._body.notes.append("The return column was not used: the closes do not show its unit.")
        return None


def _numbers(rows: Rows, field: str) -> Floats:
    return rows.numbers[field] if field in rows.numbers else np.full(len(rows), np.nan)


def _gaps(symbols: pl.Series, times: Integers) -> Integers:
    """Between a symbol's successive bars."""
    ordered = pl.DataFrame({"symbol": symbols, "time": times}).sort("symbol", "time")
    same = (ordered["symbol"].slice(1) == ordered["symbol"].head(len(times) - 1)).to_numpy()
    gaps = np.diff(ordered["time"].to_numpy())[same]
    return gaps[gaps > 0]


def _frame(columns: dict[str, Floats | pl.Series], schema: pl.Schema) -> pl.DataFrame:
    return pl.DataFrame({name: columns[name] for name in schema}, nan_to_null=True)
