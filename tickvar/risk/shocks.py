"""A book when risk factors move at once, by as much as a person says."""

from collections.abc import Mapping

from tickvar.book.holdings import Book
from tickvar.market.contracts import index_of
from tickvar.market.venues import stock_market_of
from tickvar.positions.scenarios import Scenarios
from tickvar.risk.replay import Held


def factor_moves(book: Book, shocks: Mapping[str, float], others: float = 0.0) -> dict[str, float]:
    """A factor moves by its own shock or its index's. Failing those, a stock moves by `others`."""
    unnamed = {factor: others if stock_market_of(factor) else 0.0 for factor in book.factors}
    return {f: shocks.get(f, shocks.get(index_of(f), unnamed[f])) for f in book.factors}


def shocked(book: Book, shocks: Mapping[str, float], others: float = 0.0) -> list[Held]:
    """Under `factor_moves`. A shock to a holding that is no risk factor sets its return."""
    moves = factor_moves(book, shocks, others)
    scenario, held = Scenarios.one(moves), []
    for position in book.positions:
        set_directly = position.symbol in shocks and position.symbol not in moves
        move = shocks[position.symbol] if set_directly else float(position.returns(scenario)[0])
        held.append(Held(position, position.size / book.gross, move))
    return held
