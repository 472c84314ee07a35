"""What the daily bars of futures, options and convertibles have that those of shares do not."""

import numpy as np
import polars as pl

from tickvar.market.instruments import instrument
from tickvar.readers.body import Rows
from tickvar.readers.kinds import units
from tickvar.readers.kinds.bars import Columns, numbers
from tickvar.readers.parsing.texts import where_text

_SETTLEMENTS = ("settlement", "previous_settlement")
# The kinds that each daily term is of. The code of an exchangeable bond does not tell its kind.
_KINDS_OF_TERMS = {
    **dict.fromkeys(("strike", "multiplier"), ("option",)),
    **dict.fromkeys(
        ("conversion_price", "conversion_value", "bond_floor"), ("convertible", "other")
    ),
}
# An option that ends worthless has closed within so many ticks of zero.
_WORTHLESS_TICKS = 200


def daily_terms(rows: Rows, symbols: pl.Series) -> Columns:
    """Each for its own kinds. One that is no positive number is unknown."""
    found: Columns = {}
    for name in _KINDS_OF_TERMS.keys() & rows.numbers.keys():
        sound = units.are_kind(symbols, *_KINDS_OF_TERMS[name]) & (rows.numbers[name] > 0)
        found[name] = np.where(sound, units.in_yuan(rows.numbers[name], 1), np.nan)
    return found


def contract_prices(rows: Rows, symbols: pl.Series) -> Columns:
    """Settlements, of contracts alone, and none of the prices that fill in a day with no trades."""
    contracts = units.are_contracts(symbols)
    if not contracts.any():
        return {}
    fields = rows.numbers.keys() & {"open", "high", "low", "close", *_SETTLEMENTS}
    found = {field: units.in_yuan(rows.numbers[field], 1) for field in fields}
    close, volume = numbers(rows, "close"), numbers(rows, "volume")
    options = units.are_kind(symbols, "option")
    # Vendors write zeros for such a day, or repeat an earlier price as its range.
    zeros = contracts & (close == 0) & ((volume == 0) | (np.isnan(volume) & ~options))
    zeros &= "settlement" in found
    for field in fields:
        if field in _SETTLEMENTS:
            unknown = ~contracts | _unsettled(found[field], close, symbols, options)
        elif field == "close":
            unknown = zeros
        else:
            unknown = zeros | (contracts & (volume == 0)) | (options & (found[field] == 0))
        found[field] = np.where(unknown, np.nan, found[field])
    return dict(found)


def _unsettled(
    settlement: np.ndarray, close: np.ndarray, symbols: pl.Series, options: np.ndarray
) -> np.ndarray:
    """Where an option's settlement of zero stands for a missing one, since it closed far above."""
    coarse = where_text(symbols, lambda symbol: (instrument(symbol).tick or 0) > 0.001)
    return options & (settlement == 0) & (close > _WORTHLESS_TICKS * np.where(coarse, 0.2, 0.0001))
