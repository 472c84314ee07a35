"""The most that a book can lose in a day, given its holdings' price limits."""

from dataclasses import dataclass

import numpy as np

from tickvar.arrays import Flags, Floats
from tickvar.filters.steps import Steps
from tickvar.market.instruments import instrument
from tickvar.market.symbols import SYMBOL
from tickvar.risk.exposure import Exposure

# A limit price is rounded to the tick, which on a price of one yuan adds half a percent.
_ROUNDING = 0.005
_USUAL_LIMIT = 0.10
# A new listing has up to five days with no limit, and a stock may reopen with none.
_DAYS_TRADED = 5


@dataclass(frozen=True)
class LimitBound:
    """By step forecast and holding: its loss at its limit, and whether it may lose more."""

    losses: Floats
    free: Flags

    @classmethod
    def of(cls, exposure: Exposure) -> "LimitBound":
        """A holding is free if it has no limit, lacks a recent day, or has ever moved past it.

        A share that has just traded under special treatment is bound: its status is set only where
        its recent prices keep that limit, and it is no new listing.
        """
        steps, rows = exposure.steps, slice(exposure.steps.first_forecast, None)
        seasoned = _seasoned(steps)
        narrow = np.zeros_like(seasoned) if steps.narrow_limit is None else steps.narrow_limit
        limits = _limits(steps, narrow[rows]) + _ROUNDING
        moves = np.where(seasoned, np.abs(exposure.asset_returns), 0.0)
        before = np.fmax.reduce(moves[: rows.start], axis=0, initial=0.0)
        largest = np.fmax.accumulate(np.vstack([before, moves[rows][:-1]]))
        bound = (seasoned[rows] & (largest <= limits)) | (narrow[rows] & np.isfinite(limits))
        limits = np.where(np.isnan(limits), _USUAL_LIMIT + _ROUNDING, limits)
        return cls(np.abs(exposure.weights) * limits, ~bound)

    def cap(self, risk: Floats, parts: Floats) -> Floats:
        """VaR or ES by step and level, within the bound. A free holding keeps its own part."""
        kept = np.where(self.free[:, None], risk[..., None] * parts, 0.0)
        most = np.cumsum(np.maximum(self.losses[:, None], kept), axis=-1)[..., -1]
        return np.where(self.free.all(axis=1, keepdims=True), risk, np.minimum(risk, most))


def _limits(steps: Steps, narrow: Flags) -> Floats:
    """By step forecast and holding; NaN for none. A future's is not measured from its close."""
    days = steps.trade_date[steps.first_forecast :].tolist()
    limits = np.full((len(days), len(steps.symbols)), np.nan)
    for column, symbol in enumerate(steps.symbols):
        if SYMBOL.fullmatch(symbol) and (terms := instrument(symbol)).kind in ("share", "fund"):
            limits[:, column] = [
                limit or np.nan for limit in map(terms.limit_on, days, narrow[:, column])
            ]
    return limits


def _seasoned(steps: Steps) -> Flags:
    """The cells whose holding has a return on each of the last few days before them."""
    known = np.isfinite(steps.returns)
    seasoned = np.ones_like(known)
    seasoned[:_DAYS_TRADED] = False
    for lag in range(1, _DAYS_TRADED + 1):
        seasoned[lag:] &= known[:-lag]
    return seasoned
