"""Yield curves, as the daily bars of one symbol for each curve and term."""

import re
from collections.abc import Iterator

import numpy as np
import polars as pl

from tickvar.errors import ReadError
from tickvar.market.yield_symbols import curve_name, is_known_curve, yield_symbol
from tickvar.messages.phrase import phrase
from tickvar.readers.body import Rows
from tickvar.readers.contract import DAILY_BARS
from tickvar.readers.kinds import units
from tickvar.readers.kinds.bars import frame_of
from tickvar.readers.kinds.daily_bars import DailyBarReader
from tickvar.readers.kinds.neighbours import earlier_rows
from tickvar.readers.kinds.terms import filled
from tickvar.readers.layouts.curves import is_term, months_of
from tickvar.readers.parsing.texts import distinct, where_text

# Tushare's `curve_type` is 1 for spot rates.
_NOT_TO_MATURITY = re.compile(r"^\W*1(\.0)?\W*$|即期|远期|spot|forward", re.I)
# The yields of a file are in per cent if the middle one is above this.
_LARGEST_FRACTION = 0.3


class CurveReader(DailyBarReader):
    """A row of a wide table counts as one for each of its terms."""

    _unit_of_yields: float | None = None

    def batches(self) -> Iterator[pl.DataFrame]:
        for rows in self._body:
            if "curve_type" in rows.texts:
                others = where_text(rows.texts["curve_type"], _NOT_TO_MATURITY.search)
                rows = self._body.skip(rows, others, "no yield to maturity")
            if not len(rows):
                continue
            points = self._points(rows)
            points = self._skip(points, pl.col("symbol").is_null(), "term of no whole months")
            # A blank among a curve's other terms is kept for the checks, once the term has begun.
            given = pl.col("close").is_not_null()
            begun = pl.col("day") > pl.col("day").filter(given).min().over("symbol")
            lacking = (begun & given.any().over("line")).fill_null(False)
            points = self._skip(points, ~given & ~lacking, "no price")
            if points.is_empty():
                continue
            days = points["day"].to_numpy()
            self._check_gaps(days, earlier_rows(points["symbol"], days))
            self._first_batch = False
            columns = {"symbol": points["symbol"], "line": points["line"]}
            close = self._as_fractions(points)
            yield frame_of(
                columns | {"trade_date": units.date_column(days), "close": close}, DAILY_BARS
            )

    def _points(self, rows: Rows) -> pl.DataFrame:
        """A row for each yield. `signed` says that its cell's own percent sign has converted it."""
        fields = [field for field in rows.numbers if field.startswith("yield")]
        self._body.rows_read += len(rows) * (len(fields) - 1)
        frames = []
        for field in fields:
            _, *term = field.split()
            curves = pl.repeat(term[1], len(rows), eager=True) if term[1:] else self._curves(rows)
            months = pl.repeat(int(term[0]), len(rows), eager=True) if term else _months(rows)
            frames.append(
                pl.DataFrame(
                    {
                        "curve": curves,
                        "months": months.cast(pl.Int64),
                        "day": rows.days,
                        "line": rows.lines,
                        "close": pl.Series(rows.numbers[field], nan_to_null=True),
                        "signed": rows.texts[field].str.contains("[%％]").fill_null(False),
                    }
                )
            )
        points = pl.concat(frames)
        pairs = points.select("curve", "months").drop_nulls().unique()
        symbols = pl.Series([yield_symbol(*pair) for pair in pairs.rows()], dtype=pl.String)
        named = pairs.with_columns(symbol=symbols)
        return points.join(named, on=pairs.columns, how="left", maintain_order="left")

    def _curves(self, rows: Rows) -> pl.Series:
        """Each row's curve: by its own column, or else by the title or the file's name."""
        if "curve" not in rows.texts:
            return pl.repeat(self._named_curve(), len(rows), eager=True)
        texts = filled(rows.texts["curve"])
        names = {text: curve_name(text) for text in distinct(texts)}
        curves = texts.replace_strict(names, default=None, return_dtype=pl.String)
        rows.refuse(curves.is_null().to_numpy(), "curve", phrase("is no curve's name."))
        return curves

    def _named_curve(self) -> str:
        stem = self._identity.file_name.partition(".")[0]
        undated = re.sub(r"[-_ ]*(19|20)\d\d[-\d_年]*|标准期限信息|历史数据", "", stem)
        for words in (*self._match.title.split(), self._match.title, undated):
            if is_known_curve(words) and (curve := curve_name(words)):
                self._identity.used["curve"] = curve
                return curve
        raise ReadError(
            phrase(
                "It has yields by term, and does not name their curve: add a column `curve`, or "
                "name the file after the curve, like government.csv."
            )
        )

    def _as_fractions(self, points: pl.DataFrame) -> pl.Series:
        """The first batch shows the unit. A stray row in the other unit is left for the checks."""
        unsigned = points.filter(~pl.col("signed"))["close"].abs().drop_nulls().to_numpy()
        if self._unit_of_yields is None and len(unsigned):
            per_cent = np.median(unsigned) > _LARGEST_FRACTION
            self._unit_of_yields = 0.01 if per_cent else 1.0
            if not per_cent:
                self._body.notes.append(phrase("The yields are fractions, and not per cent."))
        unit = pl.when("signed").then(1.0).otherwise(self._unit_of_yields or 1.0)
        return points.select((pl.col("close") * unit).round(12)).to_series()

    def _skip(self, points: pl.DataFrame, unwanted: pl.Expr, reason: str) -> pl.DataFrame:
        kept = points.filter(~unwanted)
        self._body.skipped[reason] += points.height - kept.height
        return kept


def _months(rows: Rows) -> pl.Series:
    texts = filled(rows.texts["term"])
    rows.refuse(~where_text(texts, is_term), "term", phrase("is no term."))
    months = {text: months_of(text) for text in distinct(texts)}
    return texts.replace_strict(months, return_dtype=pl.Int64)
