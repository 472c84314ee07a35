"""The market data that a run of portfolio-days reads."""

from collections.abc import Callable
from dataclasses import dataclass, field

import polars as pl

from tickvar.estimation.fitter import StoredFits


@dataclass(frozen=True)
class MarketData:
    """Frames as `warehouse.market_data` gives them. Each day takes only its own reach of them.

    `ticks` fetches one symbol's: those of a large book would not fit in memory together.
    """

    ticks: Callable[[str], pl.DataFrame] = lambda _: pl.DataFrame()
    daily: pl.DataFrame = field(default_factory=pl.DataFrame)
    minute_prices: pl.DataFrame | None = None
    fits: StoredFits = field(default_factory=dict)
