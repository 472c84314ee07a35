"""Adjustment factors in a file of their own: for every day, or for ex-dates alone."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from tickvar.arrays import Floats
from tickvar.errors import ReadError
from tickvar.market.dating import longer_period
from tickvar.market.factors import may_merge
from tickvar.messages.phrase import phrase
from tickvar.readers.body import Body, Rows
from tickvar.readers.contract import FACTORS
from tickvar.readers.identity import Identity
from tickvar.readers.kinds import units
from tickvar.readers.kinds.bars import Columns, frame_of, numbers
from tickvar.readers.kinds.neighbours import before, earlier_rows
from tickvar.readers.layouts import known
from tickvar.readers.layouts.layout import has_signs
from tickvar.readers.layouts.match import Match
from tickvar.readers.parsing.texts import where_text
from tickvar.settings.reading import Hints

# Vendors round their factors, and not always to the same places.
_ROUNDING = 0.001
# A share's cumulative factor falls only where its vendor mends a mistake.
_MOST_FALLS = 0.25
# Rows that are usually more days apart than this are ex-dates.
_LONGEST_HOLIDAY = 14


def multiplying_factors(rows: Rows, match: Match) -> Floats:
    """The column of factors, as what a raw price is multiplied by."""
    factor = numbers(rows, "adjustment_factor")
    if match.heading("adjustment_factor")[0] in ("qfqfactor", "前复权因子"):
        # It ends at 1: from below where it multiplies, and from above where it divides.
        return np.fmin(factor, 1 / np.where(factor > 0, factor, np.nan))
    return factor


class FactorReader:
    newest_first = False

    def __init__(self, match: Match, hints: Hints, body: Body, identity: Identity) -> None:
        self._match, self._body, self._identity = match, body, identity
        heading = match.heading("adjustment_factor")[0]
        self._scale = None if has_signs({heading}, known.FORWARD_FACTOR) else heading

    def batches(self) -> Iterator[pl.DataFrame]:
        for rows in self._body:
            rows = self._body.skip(rows, np.isnan(rows.numbers["adjustment_factor"]), "no factor")
            if not len(rows):
                continue
            stated = rows.numbers["adjustment_factor"]
            unsound = ~np.isfinite(stated) | (stated <= 0)
            rows.refuse(unsound, "adjustment_factor", phrase("is not a positive number."))
            symbols = self._identity.symbols(rows, np.zeros(len(rows)))
            factors = multiplying_factors(rows, self._match)
            earlier = earlier_rows(symbols, rows.days)
            gaps = rows.days - before(rows.days, earlier)
            _check_series(rows, symbols, factors / before(factors, earlier), gaps)
            far_apart = bool((gaps > 0).any() and np.median(gaps[gaps > 0]) > _LONGEST_HOLIDAY)
            steps = numbers(rows, "factor_step")
            columns: Columns = {
                "symbol": symbols,
                "trade_date": units.date_column(rows.days),
                "factor": factors,
                "previous_factor": factors / np.where(steps > 0, steps, np.nan),
                "line": pl.Series(rows.lines),
            }
            yield frame_of(columns, FACTORS).with_columns(
                scale=pl.lit(self._scale, pl.String),
                ex_dated=far_apart or self._match.layout.name == "ex-date-factors",
            )


def _check_series(rows: Rows, symbols: pl.Series, steps: Floats, gaps: Floats) -> None:
    """Refuses factors that are not cumulative, or that do not show on which day they changed."""
    changes = np.abs(steps - 1) > _ROUNDING
    rows.refuse(
        changes & (gaps == 0), "adjustment_factor", phrase("differs from another of the same day.")
    )
    of_shares = changes & ~where_text(symbols, may_merge)
    if (falls := of_shares & (steps < 1)).sum() > _MOST_FALLS * of_shares.sum():
        rows.refuse(
            falls,
            "adjustment_factor",
            phrase(
                "is below the one before: give cumulative factors, which multiply a raw "
                "price and rise on each ex-date."
            ),
        )
    period = longer_period(gaps[gaps > 0])
    if period and changes.sum() < 0.5 * (gaps > 0).sum():
        raise ReadError(
            phrase(
                "These factors are {period}, so they do not show their ex-dates: give one "
                "for each day, or for each ex-date.",
                period=period,
            )
        )
