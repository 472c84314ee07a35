"""Daily bars, and the rows among them that stand for a suspension."""

import re
from collections.abc import Iterator

import numpy as np
import polars as pl

from tickvar.arrays import Floats
from tickvar.errors import ReadError
from tickvar.market import hong_kong
from tickvar.market.calendar import Calendar
from tickvar.market.dating import ENOUGH_GAPS, longer_period
from tickvar.market.symbols import is_index
from tickvar.market.venues import CURRENCIES, HONG_KONG, OFF_EXCHANGE
from tickvar.messages.phrase import phrase
from tickvar.readers.body import Rows
from tickvar.readers.contract import DAILY_BARS
from tickvar.readers.grids.protocol import Integers, Mask
from tickvar.readers.kinds import status, units
from tickvar.readers.kinds.bars import BarReader, Columns, frame_of, numbers
from tickvar.readers.kinds.contracts import contract_prices, daily_terms
from tickvar.readers.kinds.factors import multiplying_factors
from tickvar.readers.kinds.figures import figure_columns, traded_yuan
from tickvar.readers.kinds.neighbours import before, earlier_rows
from tickvar.readers.kinds.special_treatment import st_columns
from tickvar.readers.layouts import known
from tickvar.readers.parsing.texts import where_text

_SIDE_PRICES = ("previous_close", "adjusted_close")
# Files of these kinds may repeat the last trading day on a holiday, or value a bond at a weekend.
_FILLED_KINDS = ("convertible", "other", "option", "treasury_future", "commodity_future")
# A return in percent with two decimals is this far from the truth, at most.
_ROUNDING = 0.51e-4
# Below this, turnover over price and volume is no unit: the column is a rate of turnover.
_SMALLEST_UNIT = 5e-5


class DailyBarReader(BarReader):
    _return_unit: float | None = None

    def batches(self) -> Iterator[pl.DataFrame]:
        for rows in self._body:
            rows = self._priced(rows)
            if not len(rows):
                continue
            symbols = self._identity.symbols(rows, numbers(rows, "close"))
            earlier = earlier_rows(symbols, rows.days)
            self._check_period(rows, earlier)
            columns = self._columns(rows, symbols, *_SIDE_PRICES)
            columns |= self._evidence(rows, columns) | contract_prices(rows, symbols)
            columns |= daily_terms(rows, symbols)
            columns |= self._with_returns(rows, columns, earlier)
            columns |= st_columns(rows, self._match)
            amount = traded_yuan(rows, self._match, volume_is_known=self._unit is not None)
            columns |= figure_columns(rows, self._match, symbols, amount)
            self._first_batch = False
            idle = self._suspended(rows, symbols, earlier)
            filled = _filled_holidays(rows, symbols, earlier)
            if (abroad := units.are_of(symbols, HONG_KONG)).any():
                holidays, traded, unreported = self._hong_kong_days(rows, earlier, idle, abroad)
                filled, idle = filled | holidays, idle & ~traded
                columns["volume"] = np.where(unreported, np.nan, columns["volume"])
            idle &= ~filled
            self._body.skipped["filled holiday"] += int(filled.sum())
            self._note_unsettled(symbols, columns)
            self._record_suspended(rows, symbols, idle)
            frame, unwanted = frame_of(columns, DAILY_BARS), idle | filled
            if not unwanted.all():
                yield frame[np.flatnonzero(~unwanted)] if unwanted.any() else frame

    def _hong_kong_days(
        self, rows: Rows, earlier: Integers, idle: Mask, abroad: Mask
    ) -> tuple[Mask, Mask, Mask]:
        """The rows that fill a holiday, those that traded though `idle`, and half days' zeros.

        Yahoo gives a half day one price and no volume, and sometimes a full session too.
        """
        close, volume = numbers(rows, "close"), numbers(rows, "volume")
        dates, calendar = units.date_column(rows.days), hong_kong.sessions()
        closed = [day for day in dates.unique() if not calendar.is_open(day)]
        holiday = dates.is_in(closed).to_numpy()
        half_day = abroad & dates.is_in(list(hong_kong.half_days())).to_numpy()
        reference = numbers(rows, "previous_close")
        reference = np.where(reference > 0, reference, before(close, earlier))
        priced = (close > 0) & ~status.says_suspended(rows, self._match)
        moved = priced & (reference > 0) & (close != reference)
        repeated = (close == before(close, earlier)) & ~(
            (volume > 0) & (volume != before(volume, earlier))
        )
        halted = before(idle & ~moved & ~holiday, earlier) == 1
        traded = abroad & ~holiday & (moved | (half_day & priced & ~halted))
        return abroad & holiday & (idle | repeated), traded, half_day & (volume == 0)

    def _note_unsettled(self, symbols: pl.Series, columns: Columns) -> None:
        settled = "settlement" in columns and np.isfinite(columns["settlement"]).any()
        if not settled and units.are_contracts(symbols).any():
            note = phrase("It has no settlement prices, so the contracts' closes serve instead.")
            self._body.notes += [note] * (note not in self._body.notes)

    def _priced(self, rows: Rows) -> Rows:
        """Without the rows that say nothing, not even that the symbol was suspended."""
        fields = known.DAILY_PRICES
        empty = np.logical_and.reduce([np.isnan(numbers(rows, field)) for field in fields])
        if "close" in rows.numbers:
            lacking = np.isnan(rows.numbers["close"]) & (numbers(rows, "volume") > 0)
            rows.refuse(lacking, "close", phrase("is not a number."))
        if empty.any():
            empty &= ~status.says_suspended(rows, self._match)
        return self._body.skip(rows, empty, "no price")

    def _suspended(self, rows: Rows, symbols: pl.Series, earlier: Integers) -> Mask:
        """A status says so, or the bar is the last close, or zeros, with nothing traded."""
        close, volume = numbers(rows, "close"), numbers(rows, "volume")
        still = ~(volume > 0) & ~(numbers(rows, "high") > numbers(rows, "low"))
        if "high" in rows.numbers and "volume" in rows.numbers:
            # Others repeat the whole of the last bar.
            prices = [numbers(rows, field) for field in ("high", "low", "close")]
            copied = np.logical_and.reduce([price == before(price, earlier) for price in prices])
            still |= copied & ~(volume > 0)
        if not still.any():
            return still
        # A contract that did not trade is still settled, and a close may stand for that price.
        marked = (numbers(rows, "settlement") > 0) | (close > 0)
        worthless = (numbers(rows, "settlement") == 0) | ((close == 0) & (volume != 0))
        still &= ~(units.are_contracts(symbols) & marked)
        still &= ~(units.are_kind(symbols, "option") & worthless)
        reference = numbers(rows, "previous_close")
        reference = np.where(reference > 0, reference, before(close, earlier))
        carried, moved = close == reference, (close != reference) & (reference > 0) & (close > 0)
        ranged = "high" in rows.numbers and "low" in rows.numbers
        some_volume = bool((volume > 0).any())
        # NetEase writes a suspended day as zeros.
        zeros = (close == 0) & ~(numbers(rows, "high") > 0) & ~(numbers(rows, "open") > 0)
        zeros &= bool(rows.numbers.keys() & {"volume", "open", "high"})
        no_volume = (volume == 0) & (ranged or some_volume)
        blank_volume = np.isnan(volume) & ("volume" in rows.numbers)
        blank_volume &= (carried & (ranged or some_volume)) | (~moved & ranged & some_volume)
        # Vendors' files of convertibles have no volume, and repeat the close when none trades.
        if ranged and "volume" not in rows.numbers:
            blank_volume |= carried & units.are_kind(symbols, "convertible")
        stated = status.says_suspended(rows, self._match)
        idle = still & (stated | no_volume | blank_volume)
        if idle.any():
            untraded = where_text(symbols, is_index) | units.are_of(
                symbols, CURRENCIES, OFF_EXCHANGE
            )
            idle &= ~untraded | ~(close > 0)
        return idle | (still & zeros)

    def _evidence(self, rows: Rows, columns: Columns) -> Columns:
        """What shows whether the prices are those that traded, or the bar a copy."""
        volume = numbers(rows, "volume") * (self._match.unit("volume") or 1)
        amount = numbers(rows, "amount") * (self._match.unit("amount") or 1)
        mean = np.divide(amount, volume, out=np.full(len(rows), np.nan), where=volume > 0)
        factor = multiplying_factors(rows, self._match)
        adjusted = np.full(len(rows), bool(re.search("[前后]复权", self._match.title)))
        if "adjusted" in rows.texts:  # baostock's flag is 3 for prices as they traded.
            adjusted |= where_text(rows.texts["adjusted"], lambda flag: flag in ("1", "2"))
        if self._match.has_signs(known.FACTOR_APPLIED):
            adjusted |= np.abs(factor - 1) > 1e-6
        evidence: Columns = {
            "stated_volume": np.where(np.isnan(columns["volume"]), volume, np.nan),
            "mean_price": np.where(
                mean > _SMALLEST_UNIT * np.abs(numbers(rows, "close")), mean, np.nan
            ),
            "adjustment_factor": factor,
        }
        if adjusted.any():
            evidence["stated_adjusted"] = pl.Series(adjusted)
        if re.search("线 [前后]复权", self._match.title) or self._match.has_signs(known.EASTMONEY):
            evidence["subtracts"] = pl.Series(np.ones(len(rows), bool))  # The title is TongDaXin's.
        return evidence

    def _check_period(self, rows: Rows, earlier: Integers) -> None:
        if len(clocks := np.unique(rows.clocks[rows.clocks >= 0])) > ENOUGH_GAPS:
            stamp = "time" if "time" in rows.texts else "date"
            rows.refuse(
                rows.clocks == clocks[1],
                stamp,
                phrase("is within a day, in a table of daily bars."),
            )
        self._check_gaps(rows.days, earlier)

    def _check_gaps(self, days: Integers, earlier: Integers) -> None:
        if not self._first_batch or self._match.layout.market:  # CSMAR names its period.
            return
        gaps = days - before(days, earlier)
        if period := longer_period(gaps[gaps > 0]):
            raise ReadError(
                phrase(
                    "This table is {period}, going by its dates: daily data is needed.",
                    period=period,
                )
            )

    def _with_returns(self, rows: Rows, columns: Columns, earlier: Integers) -> Columns:
        """A rounded return that agrees with the closes confirms them, and they are more exact."""
        returns = self._returns(rows, earlier)
        if self._match.spread and self._match.spread.log_returns:
            returns = np.expm1(returns)
        if not self._match.rounded_return or "close" not in columns or "previous_close" in columns:
            return {"simple_return": returns}
        close = np.asarray(columns["close"])
        reference = before(close, earlier)
        with np.errstate(all="ignore"):
            agrees = np.abs(close / reference - 1 - returns) <= _ROUNDING
        return {
            "simple_return": np.where(agrees, np.nan, returns),
            "previous_close": np.where(agrees, reference, np.nan),
        }

    def _returns(self, rows: Rows, earlier: Integers) -> Floats:
        """As fractions. Where no unit is stated, the closes must show it."""
        stated = numbers(rows, "return")
        if "return" not in rows.numbers:
            return stated
        if rows.texts["return"].str.contains("%", literal=True).any():
            return stated
        if self._first_batch:
            self._return_unit = self._find_return_unit(rows, earlier, stated)
        return stated * (self._return_unit or np.nan)

    def _find_return_unit(self, rows: Rows, earlier: Integers, stated: Floats) -> float | None:
        percent = 0.01 if "%" in self._match.heading("return")[0] else None
        declared = self._match.unit("return") or percent or self._match.layout.return_unit
        close = numbers(rows, "close")
        with np.errstate(all="ignore"):
            ratios = (close / before(close, earlier) - 1) / stated
        ratios = ratios[np.isfinite(ratios) & (rows.days - before(rows.days, earlier) <= 4)]
        shown = [u for u in (1.0, 0.01) if len(ratios) >= 2 and units.share_near(ratios, u) > 0.5]
        if declared and shown and shown != [declared]:
            raise ReadError(
                phrase("The closes show that the returns are in percent, unlike the layout's.")
                if shown == [0.01]
                else phrase(
                    "The closes show that the returns are in fractions, unlike the layout's."
                )
            )
        if declared or shown:
            return declared or shown[0]
        if "close" not in rows.numbers and "adjusted_close" not in rows.numbers:
            raise ReadError(
                phrase(
                    "The returns may be fractions or percent, and there is no close to tell: add "
                    "the closes, or end the column's name with (%) if they are percent."
                )
            )
        self._body.notes.append("The return column was not used: the closes do not show its unit.")
        return None


def _filled_holidays(rows: Rows, symbols: pl.Series, earlier: Integers) -> Mask:
    """Rows of a day when the exchanges are shut. A weekday's move outranks the calendar."""
    if not (liable := units.are_kind(symbols, *_FILLED_KINDS)).any():
        return liable
    dates, calendar, close = units.date_column(rows.days), Calendar(), numbers(rows, "close")
    shut = dates.is_in([day for day in dates.unique() if not calendar.is_open(day)]).to_numpy()
    moved = (np.abs(close - before(close, earlier)) > 0) & (dates.dt.weekday() <= 5).to_numpy()
    return liable & shut & ~moved
