"""A book under named periods and given shocks, for the command and for the library."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import TYPE_CHECKING

from tickvar.book.holdings import Book
from tickvar.book.typed import ALL
from tickvar.errors import UsageError, suggest
from tickvar.market.contracts import index_of
from tickvar.market.history import History
from tickvar.messages.notice import Notice
from tickvar.pipeline.book_rows import Row, losses, position_row
from tickvar.planning.coverage import DAILY
from tickvar.planning.plan import symbols_read
from tickvar.risk.replay import Held, Replay, replays
from tickvar.risk.shocks import factor_moves, shocked
from tickvar.settings.portfolio import Portfolio
from tickvar.settings.stress import Period

if TYPE_CHECKING:
    from tickvar.pipeline.measures import BookRisk


@dataclass(frozen=True)
class Shock:
    """A book when prices move at once. `given` has the moves as they were asked for."""

    book: Book
    given: Mapping[str, float]
    moves: Mapping[str, float]
    holdings: Sequence[Held]

    @classmethod
    def of(cls, book: Book, given: Mapping[str, float]) -> "Shock":
        others = given.get(ALL, 0.0)
        return cls(book, given, factor_moves(book, given, others), shocked(book, given, others))

    @property
    def loss(self) -> float:
        return sum((held.loss or 0.0 for held in self.holdings), 0.0)

    @property
    def total(self) -> Row:
        return losses(self.book, loss=self.loss)

    @property
    def holding_rows(self) -> list[Row]:
        return [
            position_row(held.position)
            | {"move": held.period_return}
            | losses(self.book, loss=held.loss)
            for held in self.holdings
        ]

    @property
    def factor_rows(self) -> list[Row]:
        exposures = zip(self.book.factors, self.book.exposures.tolist(), strict=True)
        return [{"factor": f, "move": self.moves[f], "exposure": size} for f, size in exposures]


@dataclass(frozen=True)
class Stress:
    """`shock` is None where none was given. `notices` are the book's, and those of `stressed`."""

    portfolio: str
    day: date
    held_on: date
    book: Book
    notices: Sequence[Notice]
    shock: Shock | None
    replays: Sequence[Replay] = ()
    stressed: Sequence["BookRisk"] = ()


def stress_book(
    name: str,
    portfolio: Portfolio,
    day: date,
    held_on: date,
    book: Book,
    history: History | None,
    periods: Mapping[str, Period],
    shocks: Mapping[str, float],
    stressed_var: bool = False,
) -> Stress:
    """`history` ends with the day. Shocks alone need none."""
    shock = Shock.of(book, shocks) if shocks else None
    made = Stress(name, day, held_on, book, (*book.notices, *book.doubts), shock)
    if history is None or not book.weights:
        return made
    past = history.of(book.factors, symbols_read(portfolio, DAILY, book.series))
    if periods:
        made = replace(made, replays=replays(book, past, periods, portfolio.proxy))
    if not stressed_var:
        return made
    from tickvar.pipeline.measures import BookRisk, stressed_risk  # It loads the models.

    found = stressed_risk(book, past, portfolio)
    return replace(
        made,
        stressed=[risk for risk in found if isinstance(risk, BookRisk)],
        notices=(*made.notices, *(notice for notice in found if isinstance(notice, Notice))),
    )


def named_periods(
    names: Sequence[str], known: Mapping[str, Period], shocked: bool
) -> dict[str, Period]:
    """With no names, all that are known, unless there are shocks. Raises UsageError."""
    for name in names:
        if name not in known:
            raise UsageError(f"Unknown period {name!r}: {suggest(name, known)}")
    return {name: known[name] for name in names or (() if shocked else known)}


def check_shocks_apply(shocks: Iterable[str], books: Iterable[Book]) -> None:
    """A shock that moves nothing in any of the books is a slip, which would look like no loss."""
    held = sorted({symbol for book in books for symbol in (*book.symbols, *book.factors)})
    movable = {ALL, *held, *map(index_of, held)}
    for symbol in shocks if held else ():
        if symbol not in movable:
            raise UsageError(f"{symbol} is shocked but not held: {suggest(symbol, held)}")
