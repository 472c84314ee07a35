"""What factor series are taken to do on the days for which no price gives their moves.

Convertibles' premiums follow `shared_premium`. The constants here were measured on the options of
510050.SH, from February 2015 to 2019.
"""

from collections.abc import Sequence

import numpy as np

from tickvar.arrays import Floats
from tickvar.filters.ewma import ewma_scale
from tickvar.market.option_factors import parts_of
from tickvar.market.venues import PREMIUMS, venue_of
from tickvar.risk.shared_premium import expected_premiums, remaining_correlation

# By point: the beta of its log level to the log of the underlying's recent volatility, over 20
# days, and the daily standard deviation of the rest of its move.
_BETAS = {"1W": 1.04, "1M": 0.76, "3M": 0.55}
_DEVIATIONS = {"1W": 0.080, "1M": 0.060, "3M": 0.036, "LOW": 0.050, "HIGH": 0.056, "BASIS": 0.0037}
# Of the rest, between two maturities.
_CORRELATION = 0.7
_FIRST_DAYS = 60


def expected_moves(symbols: Sequence[str], returns: Floats) -> Floats:
    """By day and symbol: a volatility follows the size of its underlying's moves.

    A premium follows the other premiums. `returns` are the symbols' own log moves, NaN where there
    is none.
    """
    expected, premiums = np.zeros(returns.shape), _premiums(symbols)
    expected[:, premiums] = expected_premiums(returns[:, premiums])
    for column, parts in enumerate(map(parts_of, symbols)):
        if not (parts and parts[1] in _BETAS and parts[0] in symbols):
            continue
        own = returns[:, symbols.index(parts[0])]
        if start := np.sum(own[np.isfinite(own)][:_FIRST_DAYS] ** 2) / _FIRST_DAYS:
            scale = ewma_scale(np.append(own, np.nan), start)
            expected[:, column] = _BETAS[parts[1]] * np.diff(np.log(scale))
    return expected


def usual_deviation(symbol: str) -> float | None:
    """That of a day's move beyond the expected one; None for a symbol that is no such factor."""
    return _DEVIATIONS.get(parts[1]) if (parts := parts_of(symbol)) else None


def moves_with(symbol: str) -> str | None:
    """A name that all premiums have in common, or the maturities of one underlying's volatility."""
    if venue_of(symbol) is PREMIUMS:
        return PREMIUMS.name
    return f"{parts[0]}.VOL" if (parts := parts_of(symbol)) and parts[1] in _BETAS else None


def group_correlations(symbols: Sequence[str], returns: Floats) -> Floats:
    """By day and symbol, that of its unexpected move with another's that it `moves_with`."""
    correlations, premiums = np.full(returns.shape, _CORRELATION), _premiums(symbols)
    correlations[:, premiums] = remaining_correlation(returns[:, premiums])
    return correlations


def _premiums(symbols: Sequence[str]) -> list[int]:
    return [column for column, symbol in enumerate(symbols) if venue_of(symbol) is PREMIUMS]
