"""A book under named periods and given shocks, for the command and for the library."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import TYPE_CHECKING

from tickvar.book.holdings import Book
from tickvar.book.typed import ALL
from tickvar.errors import UsageError, suggest
from tickvar.factor_model.book import model_notices
from tickvar.factor_model.factors import shocked_factor
from tickvar.factor_model.model import FactorModel
from tickvar.factor_model.profit import risk_exposures
from tickvar.factor_model.propagation import implied_moves
from tickvar.market.history import History
from tickvar.market.shock_names import shock_names, shock_of
from tickvar.market.venues import stock_market_of, venue_of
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
    def of(
        cls, book: Book, given: Mapping[str, float], implied: Mapping[str, float] | None = None
    ) -> "Shock":
        """`implied` has the moves that the factor model gives to risk factors with no shock."""
        whole, others = {**(implied or {}), **given}, given.get(ALL, 0.0)
        return cls(book, given, factor_moves(book, whole, others), shocked(book, whole, others))

    @property
    def still(self) -> list[str]:
        """The risk factors that no shock names or moves, the largest first. Factor series apart."""
        named = {f for f in self.book.factors if shock_of(f, self.given) or venue_of(f).worked_out}
        named |= {f for f in self.book.factors if ALL in self.given and stock_market_of(f)}
        sizes = dict(zip(self.book.factors, abs(self.book.exposures).tolist(), strict=True))
        still = (f for f, size in sizes.items() if size and not self.moves[f] and f not in named)
        return sorted(still, key=lambda factor: -sizes[factor])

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
    propagated: bool = False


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
    model: FactorModel | None = None,
    propagate: bool = False,
) -> Stress:
    """`history` ends with the day. Shocks need none, but may need the `model`."""
    notices, implied = [*book.notices, *book.doubts], None
    if model is not None:
        implied = implied_moves(model, book, shocks, propagate)
        notices += model_notices(model, model.exposures(risk_exposures(book)))
    shock = Shock.of(book, shocks, implied) if shocks else None
    made = Stress(name, day, held_on, book, tuple(notices), shock, propagated=propagate)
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
    movable = {ALL, *held, *(name for symbol in held for name in shock_names(symbol))}
    for symbol in shocks if held else ():
        if symbol not in movable and not shocked_factor(symbol):
            raise UsageError(f"{symbol} is shocked but not held: {suggest(symbol, held)}")
