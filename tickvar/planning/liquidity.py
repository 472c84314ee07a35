"""A day's liquidity: the book, what its sheets say, and the market in each holding."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date

from tickvar.book.holdings import Book
from tickvar.book.liquidity import Sale, Trading
from tickvar.estimation.identity import digest
from tickvar.planning.fingerprint import Fingerprint
from tickvar.readers.positions.statement import Statement


@dataclass(frozen=True)
class Fund:
    """A portfolio with holdings of its own. `standing_in` are its substitutes' symbols."""

    book: Book
    statement: Statement | None
    standing_in: Collection[str]

    @property
    def cash(self) -> float | None:
        """Its sheet's bank deposits that can be drawn at once, and its money-market funds."""
        if self.statement is None or self.statement.cash is None:
            return None
        return self.statement.cash + sum(h.value or 0.0 for h in self.statement.holdings if h.cash)

    def assets(self) -> Iterator[tuple[str, float, float]]:
        """The symbol of each long holding that it owns outright, its yuan, and those restricted."""
        restricted = self.statement.restricted if self.statement else {}
        for position in self.book.positions:
            if position.funded and position.weight > 0 and not position.holding:
                yuan = position.weight * (self.book.value or 0.0)
                yield position.symbol, yuan, yuan * restricted.get(position.symbol, 0.0)


@dataclass(frozen=True)
class LiquidityPlan:
    """`run` is the fingerprint of the day's run. It takes no model, so it is its own result."""

    name: str
    day: date
    held_on: date
    run: str
    book: Book
    participation: float
    sales: tuple[Sale, ...]
    cash: float | None
    settlement_reserve: float | None
    requests: tuple[()] = ()
    notices: tuple[()] = ()

    @property
    def plan(self) -> "LiquidityPlan":
        return self

    @property
    def fingerprint(self) -> Fingerprint:
        read = self.sales, self.cash, self.settlement_reserve, self.book.value, self.book.uncovered
        return Fingerprint(digest(repr(read), self.held_on), self.run, str(self.participation))


def sales_of(
    book: Book,
    funds: Sequence[Fund],
    market: Mapping[str, Trading],
    participation: float,
    before: Book | None = None,
) -> tuple[Sale, ...]:
    """The `funds` in a total share each symbol's turnover. A book with no value has none.

    For a book after a proposed trade, `before` is the one that the funds hold.
    """
    if book.value is None:
        return ()
    owned: dict[str, float] = defaultdict(float)
    restricted: dict[str, float] = defaultdict(float)
    for symbol, yuan, locked_up in (asset for fund in funds for asset in fund.assets()):
        owned[symbol] += yuan
        restricted[symbol] += locked_up
    for side, sign in ((before, -1), (book, 1)) if before else ():
        for symbol, yuan, _ in Fund(side, None, ()).assets():
            owned[symbol] += sign * yuan
    # A substitute's turnover says nothing of the holding that it stands for.
    unknown = {s for f in funds if f.book.uncovered.substituted_weight for s in f.standing_in}
    return tuple(
        Sale(
            symbol,
            book.weights.get(symbol, 0.0) * book.value,
            max(owned[symbol], 0.0),
            min(restricted[symbol], max(owned[symbol], 0.0)),
            book.shares.get(symbol),
            Trading() if symbol in unknown else market.get(symbol, Trading()),
            participation,
        )
        for symbol in sorted({*book.symbols, *owned})
    )


def sum_of(amounts: Sequence[float | None]) -> float | None:
    """None unless all are known."""
    known = [amount for amount in amounts if amount is not None]
    return math.fsum(known) if amounts and len(known) == len(amounts) else None
