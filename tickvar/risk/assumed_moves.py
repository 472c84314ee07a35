"""What the factors of options are taken to do on days for which no option has a price.

The constants were measured on the options of 510050.SH, from February 2015 to 2019.
"""

from collections.abc import Sequence

import numpy as np

from tickvar.arrays import Floats
from tickvar.filters.ewma import ewma_scale
from tickvar.market.option_factors import parts_of

# By point: the beta of its log level to the log of the underlying's recent volatility, over 20
# days, and the daily standard deviation of the rest of its move.
_BETAS = {"1W": 1.04, "1M": 0.76, "3M": 0.55}
_DEVIATIONS = {"1W": 0.080, "1M": 0.060, "3M": 0.036, "LOW": 0.050, "HIGH": 0.056, "BASIS": 0.0037}
# Of the rest, between two maturities.
CORRELATION = 0.7
_FIRST_DAYS = 60


def expected_moves(symbols: Sequence[str], returns: Floats) -> Floats:
    """By day and symbol: a volatility follows the size of its underlying's moves, and no other.

    `returns` are the symbols' own log moves, NaN where there is none.
    """
    expected = np.zeros(returns.shape)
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
    """A name that the maturities of one underlying's volatility have in common."""
    return f"{parts[0]}.VOL" if (parts := parts_of(symbol)) and parts[1] in _BETAS else None
