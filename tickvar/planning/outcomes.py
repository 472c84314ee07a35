"""The plan of an outcome that no price shows: it comes from revaluing the positions."""

from dataclasses import dataclass
from datetime import date

from tickvar.book.holdings import Book
from tickvar.estimation.identity import digest
from tickvar.market.panel import Panel
from tickvar.planning.coverage import Coverage
from tickvar.planning.fingerprint import Fingerprint, holdings_digest
from tickvar.planning.window import Request


@dataclass(frozen=True)
class OutcomePlan:
    """`day` is that of the run which forecast the last day of `states`, when `book` was held."""

    name: str
    day: date
    book: Book
    states: Panel
    fingerprint: Fingerprint
    requests: tuple[Request, ...] = ()


def plan_outcome(
    name: str, run_date: date, trade_date: date, held: Book, coverage: Coverage, hold: bool
) -> OutcomePlan:
    """Of those positions of the book whose outcome is not just the return of a price."""
    book = Book(tuple(position for position in held.positions if not position.marked_by))
    market = coverage.panel(hold)
    row = market.row_of(trade_date)
    cells = coverage.hashes(hold, book.series, row - 1, row + 1)
    fingerprint = Fingerprint(digest(cells, trade_date), holdings_digest([book]), "")
    states = market.select(book.series, slice(row - 1, row + 1))
    return OutcomePlan(name, run_date, book, states, fingerprint)
