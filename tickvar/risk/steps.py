"""The steps of one horizon: all that the models see of the market."""

from dataclasses import dataclass

import numpy as np

from tickvar.arrays import Flags, Floats, Times
from tickvar.filters.protocol import Series


@dataclass(frozen=True)
class Steps:
    """Steps in time order: the fit window, any days since, then those to forecast.

    One row per step; two-dimensional arrays have one column per symbol.
    """

    horizon: str
    symbols: tuple[str, ...]
    window: int  # rows before this one are fitted on
    first_forecast: int  # rows from this one on are stored as forecasts
    trade_date: Times  # datetime64[D]
    made_at: Times  # datetime64[us]
    resolved_at: Times  # NaT where the step is open or expired
    status: np.ndarray  # "resolved", "open" or "expired"
    returns: Floats  # log returns; NaN where not resolved, or where the asset did not trade
    joint: Flags  # every asset has a return over just this step, so the dependence may use it
    expected_seconds: Floats | None = None  # intraday only; known at `made_at`
    variance_rate: Floats | None = None  # intraday only; per asset, known at `made_at`

    def series(self, column: int) -> Series:
        rate = self.variance_rate
        time_of_day = (self.made_at - self.trade_date) / np.timedelta64(1, "s")
        return Series(
            np.ascontiguousarray(self.returns[:, column]),
            None if rate is None else np.ascontiguousarray(rate[:, column]),
            self.expected_seconds,
            None if rate is None else time_of_day,
            rate is not None and self.horizon != "event",
        )
