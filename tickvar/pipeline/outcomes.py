"""A day's return of the positions that have no price of their own, from their factors' moves."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from tickvar.arrays import Floats
from tickvar.messages.notice import Notice
from tickvar.planning.outcomes import OutcomePlan
from tickvar.risk.outcomes import observed_moves


@dataclass(frozen=True)
class RevaluedReturns:
    """By position of the plan's book, for a weight of one; NaN where a factor's move is unknown."""

    plan: OutcomePlan
    returns: Floats
    notices: tuple[Notice, ...] = ()

    @classmethod
    def of(cls, plan: OutcomePlan, bars: pl.DataFrame) -> "RevaluedReturns":
        days = (plan.states.date_of(-1) - plan.day).days
        observed = observed_moves(plan.states.with_bars(bars, "log_return"), days)
        return cls(plan, np.array([p.observed_returns(observed)[-1] for p in plan.book.positions]))
