"""Units, checked against what else the rows say."""

import numpy as np
import polars as pl

from tickvar.arrays import Floats
from tickvar.market.instruments import instrument
from tickvar.market.symbols import is_future, is_option
from tickvar.market.venues import Venue, venue_of
from tickvar.readers.grids.protocol import Integers, Mask
from tickvar.readers.layouts.match import Match
from tickvar.readers.parsing.texts import where_text
from tickvar.settings.reading import Hints

SHARES_IN = {"shares": 1.0, "lots": 100.0}


def stated_volume_unit(match: Match, hints: Hints) -> float | None:
    """Shares in one unit of volume: by the heading, the layout or the settings."""
    return (
        match.unit("volume") or match.layout.volume_unit or SHARES_IN.get(hints.volume_unit or "")
    )


def implied_volume_units(amount: Floats, price: Floats, volume: Floats) -> Floats:
    """Turnover over price times volume, for the rows that have all three."""
    usable = (amount > 0) & (price > 0) & (volume > 0)
    return amount[usable] / (price[usable] * volume[usable])


def share_near(ratios: Floats, unit: float) -> float:
    # Volume in lots is rounded, and a bar's average price is not its close.
    return float(np.mean((ratios > 0.7 * unit) & (ratios < 1.4 * unit)))


def are_contracts(symbols: pl.Series) -> Mask:
    """Futures and options, whose volume is in contracts whatever a vendor's unit for shares."""
    return where_text(symbols, lambda symbol: is_future(symbol) or is_option(symbol))


def are_kind(symbols: pl.Series, *kinds: str) -> Mask:
    """`kinds` are keys of `instruments.KINDS`."""
    return where_text(symbols, lambda symbol: instrument(symbol).rules in kinds)


def are_of(symbols: pl.Series, *venues: Venue) -> Mask:
    return where_text(symbols, lambda symbol: venue_of(symbol) in venues)


def in_yuan(values: Floats, unit: float) -> Floats:
    """Rounded, because vendors write 7.4 as 7.400000000000001."""
    return np.round(values * unit, 8)


def date_column(days: Integers) -> pl.Series:
    return pl.Series(days.astype(np.int32)).cast(pl.Date)


def stamp_column(microseconds: Integers) -> pl.Series:
    return pl.Series(microseconds).cast(pl.Datetime("us"))
