"""A day's return of the positions that are revalued, since no price gives all of it."""

from dataclasses import dataclass, replace
from itertools import compress

import numpy as np
import polars as pl

from tickvar.arrays import Flags, Floats
from tickvar.messages.notice import Notice
from tickvar.planning.outcomes import OutcomePlan
from tickvar.risk.outcomes import observed_moves


@dataclass(frozen=True)
class RevaluedReturns:
    """By position of the plan's book, for a weight of one; NaN where a factor's move is unknown.

    `from_price` marks those that rest on the position's own price, and not on its factors' moves.
    """

    plan: OutcomePlan
    returns: Floats
    from_price: Flags
    notices: tuple[Notice, ...] = ()

    @classmethod
    def of(cls, plan: OutcomePlan, bars: pl.DataFrame) -> "RevaluedReturns":
        days = (plan.states.date_of(-1) - plan.day).days
        observed = observed_moves(plan.states.with_bars(bars, "log_return"), days)
        # A holding that did not trade is revalued, where a share would be held at its last price.
        own_prices = np.arange(len(plan.book.series)) >= len(plan.book.factors)
        moves = np.where(plan.states.suspended & own_prices, np.nan, observed.grid)
        observed, positions = replace(observed, grid=moves[-1:]), plan.book.positions
        priced = set(compress(observed.factors, np.isfinite(moves[-1])))
        returns = np.array([position.observed_returns(observed)[0] for position in positions])
        return cls(plan, returns, np.array([position.symbol in priced for position in positions]))
