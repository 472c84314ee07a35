"""A book when risk factors move at once, by as much as a person says."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from tickvar.arrays import Floats
from tickvar.book.holdings import Book
from tickvar.market.contracts import reference_of
from tickvar.market.shock_names import is_of_yields, shock_of
from tickvar.market.venues import YIELDS, stock_market_of, venue_of
from tickvar.positions.scenarios import Scenarios
from tickvar.risk.replay import Held


def factor_moves(book: Book, shocks: Mapping[str, float], others: float = 0.0) -> dict[str, float]:
    """A factor moves by the shock that names it most closely. With none, a stock moves by `others`.

    A move is a simple return, but a yield's is its change.
    """

    def move(factor: str) -> float:
        if (name := shock_of(factor, shocks)) is None:
            return others if stock_market_of(factor) else 0.0
        if is_of_yields(name) and (reference := reference_of(factor)):  # a treasury future
            return math.expm1(reference.beta * shocks[name])
        return shocks[name]

    return {factor: move(factor) for factor in book.factors}


def scenarios_of(factors: Sequence[str], moves: Floats) -> Scenarios:
    """Of rows of `factor_moves`, in which no time passes."""
    yields = [venue_of(factor) is YIELDS for factor in factors]
    return Scenarios(factors, np.where(yields, np.expm1(moves), moves), simple=True)


def shocked(book: Book, shocks: Mapping[str, float], others: float = 0.0) -> list[Held]:
    """Under `factor_moves`. A shock to a holding that is no risk factor sets its return."""
    moves = factor_moves(book, shocks, others)
    scenario, held = scenarios_of(book.factors, np.array([list(moves.values())])), []
    for position in book.positions:
        set_directly = position.symbol in shocks and position.symbol not in moves
        move = shocks[position.symbol] if set_directly else float(position.returns(scenario)[0])
        held.append(Held(position, position.size / book.gross, move))
    return held
