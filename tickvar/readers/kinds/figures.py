"""A share's amount traded, market value and ratios: beside its bars, or in a table of their own."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from tickvar.arrays import Floats
from tickvar.market.instruments import instrument
from tickvar.market.venues import MAINLAND, venue_of
from tickvar.readers.body import Body, Rows
from tickvar.readers.contract import SHARE_FIGURES
from tickvar.readers.identity import Identity
from tickvar.readers.kinds import units
from tickvar.readers.kinds.bars import Columns, frame_of, numbers
from tickvar.readers.layouts import known
from tickvar.readers.layouts.match import Match
from tickvar.readers.parsing.texts import where_text
from tickvar.settings.reading import Hints

# Tushare's amounts are in thousands of yuan and its volumes in lots, so one over the other is a
# tenth of the price. A file with its headings and a far higher ratio has been converted to yuan.
_CONVERTED = 30.0
# An amount over close times volume, where the amount is in thousands or in tens of thousands.
_NOT_IN_YUAN = (1e-1, 1e-2, 1e-3, 1e-4)


class FigureReader:
    newest_first = False

    def __init__(self, match: Match, hints: Hints, body: Body, identity: Identity) -> None:
        self._match, self._body, self._identity = match, body, identity

    def batches(self) -> Iterator[pl.DataFrame]:
        for rows in self._body:
            symbols = self._identity.symbols(rows, np.zeros(len(rows)))
            columns = figure_columns(rows, self._match, symbols, numbers(rows, "amount"))
            columns |= {"symbol": symbols, "trade_date": units.date_column(rows.days)}
            yield frame_of(columns | {"line": pl.Series(rows.lines)}, SHARE_FIGURES)


def traded_yuan(rows: Rows, match: Match, volume_is_known: bool) -> Floats:
    """A daily bar's amount; NaN where its unit cannot be told."""
    amount = numbers(rows, "amount")
    if unit := match.unit("amount"):
        return amount * unit
    ratios = units.implied_volume_units(amount, numbers(rows, "close"), numbers(rows, "volume"))
    if any(map(match.has_signs, known.AMOUNTS_IN_THOUSANDS)):
        return amount if len(ratios) and np.median(ratios) > _CONVERTED else amount * 1e3
    if volume_is_known:
        return amount
    # With no volume to check it by, `turnover` may as well be a rate.
    doubted = match.heading("amount")[0] == "turnover"
    if len(ratios):
        doubted = float(np.median(ratios)) < _NOT_IN_YUAN[-1] / 2
        doubted |= any(units.share_near(ratios, unit) >= 0.95 for unit in _NOT_IN_YUAN)
    return np.full(len(rows), np.nan) if doubted else amount


def figure_columns(rows: Rows, match: Match, symbols: pl.Series, amount: Floats) -> Columns:
    """Of shares and funds that trade in yuan. A figure that is no positive number is unknown."""
    rate, price_to_book = (_figure(rows, match, f) for f in ("turnover_rate", "price_to_book"))
    value = np.full(len(rows), np.nan)
    for stated in (_figure(rows, match, "total_value"), _figure(rows, match, "float_value")):
        value = np.where(np.isnan(value), stated, value)
    amount = np.where(amount > 0, amount, np.nan)
    columns = {
        "traded_yuan": amount,
        "market_value": np.where(np.isnan(value), amount / rate, value),
        "turnover_rate": rate,
        "book_to_price": 1 / price_to_book,
    }
    wanted = where_text(symbols, _trades_in_yuan)
    return {name: np.where(wanted, figures, np.nan) for name, figures in columns.items()}


def _figure(rows: Rows, match: Match, field: str) -> Floats:
    """No price rests on these columns, so a cell that is no number refuses no file."""
    if field not in rows.texts:
        return np.full(len(rows), np.nan)
    name, stated = match.heading(field)
    texts = rows.texts[field].str.strip_chars(" %\t\"'").str.replace_all(r",(\d{3})", "$1")
    values = texts.cast(pl.Float64, strict=False).to_numpy()
    usual = 0.01 if field == "turnover_rate" else known.VALUE_UNITS.get(name, 1.0)
    return np.where(np.isfinite(values) & (values > 0), values * (stated or usual), np.nan)


def _trades_in_yuan(symbol: str) -> bool:
    terms = instrument(symbol)
    on_mainland = venue_of(symbol) is MAINLAND and terms.currency == "CNY"
    return on_mainland and terms.kind in ("share", "fund")
