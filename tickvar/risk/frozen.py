"""Holdings that are suspended or locked at a price limit, and what their prices may hide."""

import math
from dataclasses import dataclass
from datetime import date
from statistics import NormalDist

import numpy as np

from tickvar.book.holdings import Book
from tickvar.market.panel import Panel, State
from tickvar.positions.scenarios import Scenarios

VOLATILITY_DAYS = 250
# Few enough that a portfolio with only an intraday window of ticks has an add-on.
LEAST_VOLATILITY_DAYS = 10


@dataclass(frozen=True)
class Frozen:
    """`volatility` is daily, from `volatility_days` returns before the spell; None if too few."""

    symbol: str
    state: str
    frozen_since: date
    days_frozen: int
    weight: float
    share: float
    volatility: float | None
    volatility_days: int
    positions: Book  # those that it moves

    def add_on(self, level: float) -> float | None:
        """The loss if its unseen value had wandered against the book for as long as the spell."""
        if self.volatility is None:
            return None
        move = NormalDist().inv_cdf(level) * self.volatility * math.sqrt(self.days_frozen)
        either_way = np.array([[-move], [move]])
        scenarios = Scenarios([self.symbol], either_way, still=self.positions.factors)
        return -float(self.positions.profit(scenarios).min())


def frozen_holdings(book: Book, history: Panel) -> list[Frozen]:
    """Of the book's factors, which the history has, those frozen on its last day.

    A suspension and locked days make one spell.
    """
    locked, returns = history.figures["locked"] == 1, history.figures["log_return"]
    stuck = history.suspended | locked
    # A quarantined day neither ends a spell nor counts in it.
    free = ~stuck & ~history.where(State.QUARANTINED)
    found = []
    for column in np.flatnonzero(stuck[-1:].any(axis=0)):
        symbol = history.symbols[column]
        after = np.flatnonzero(free[:, column]).max(initial=-1) + 1
        spell = after + np.flatnonzero(stuck[after:, column])
        state = "suspended"
        if locked[-1, column]:
            state = "limit_down" if returns[-1, column] < 0 else "limit_up"
        # The return after a suspension spans many days, and is no daily move.
        daily = returns[1:after, column][history.traded[: max(after - 1, 0), column]]
        sample = daily[np.isfinite(daily)][-VOLATILITY_DAYS:]
        telling = len(sample) >= LEAST_VOLATILITY_DAYS and sample.any()
        found.append(
            Frozen(
                symbol,
                state,
                history.date_of(spell[0]),
                len(spell),
                float(book.exposures[column]),
                book.share(symbol),
                math.sqrt(np.mean(sample**2)) if telling else None,
                len(sample),
                Book(tuple(book.resting_on(symbol))),
            )
        )
    return found
