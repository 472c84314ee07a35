"""Books that are derived from a portfolio's own, and whose VaR explains its VaR."""

from dataclasses import replace

from tickvar.book.holdings import Book
from tickvar.market.terms import Terms
from tickvar.market.venues import COMMODITIES, venue_of
from tickvar.positions.future import Future
from tickvar.positions.scenarios import Scenarios


def has_traded(before: Book, now: Book) -> bool:
    """Weights that stay as they were given are one standing book, and so no trade."""
    if not (before.shares and now.shares):
        return before.weights != now.weights
    # A holding with no count stands in for another, which may have been traded unseen.
    counted = all(
        position.symbol in book.shares and not position.holding
        for book in (before, now)
        for position in book.positions
    )
    return before.shares != now.shares or not counted


def untraded(before: Book, now: Book, day: Scenarios) -> Book:
    """The earlier book after one day's moves, in weights of the value of `now`.

    It grows by returns and not by prices, so that a bonus issue is not taken for a trade.
    """
    profits = [p.weight * float(p.observed_returns(day)[0]) for p in before.positions]
    scale, kept = 1 / (1 + sum(profits)), {}
    if now.shares and before.value and now.value:
        scale = before.value / now.value
        # A dividend is paid out, so an untouched holding is worth what today's book says.
        same = {s for s, count in now.shares.items() if before.shares.get(s) == count}
        kept = {p.key: p.weight for p in now.positions if p.symbol in same and not p.holding}
    grown = (
        replace(position, weight=kept.get(position.key, (position.weight + profit) * scale))
        for position, profit in zip(before.positions, profits, strict=True)
    )
    return Book(tuple(grown), now.value)


def margined(book: Book, terms: Terms) -> Book | None:
    """The futures and short options that it holds itself, whose losses are paid in cash daily."""
    own = tuple(
        p
        for p in book.positions
        if not p.holding
        and (not p.funded or (p.weight < 0 and terms.of(p.symbol).kind == "option"))
    )
    return Book(own, book.value) if own else None


def unhedged(book: Book) -> Book | None:
    """The book less its index and treasury futures; None unless it holds those and more.

    A commodity future hedges nothing that a fund holds, so it stays.
    """
    rest = tuple(
        position
        for position in book.positions
        if not isinstance(position, Future) or venue_of(position.symbol) is COMMODITIES
    )
    return Book(rest, book.value) if 0 < len(rest) < len(book.positions) else None
