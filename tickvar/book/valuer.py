"""From a weight in a symbol to a position, by the symbol's terms and the market of the day."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from typing import TYPE_CHECKING

from tickvar.market.calendar import Calendar
from tickvar.market.instruments import Instrument
from tickvar.market.terms import Terms
from tickvar.market.venues import MAINLAND, venue_of
from tickvar.messages.notice import Notice, NoticeError, notice
from tickvar.positions.kinds import position_kind
from tickvar.positions.priced import Priced
from tickvar.positions.protocol import Position

if TYPE_CHECKING:  # It loads a frame library, which a book of plain weights does without.
    from tickvar.book.closes import Closes


@dataclass(frozen=True)
class Valuer:
    """`closes` must have the symbols that `quoted` names.

    `has_data` says whether a symbol has any daily data before a day.
    """

    terms: Terms = field(default_factory=Terms)
    closes: "Closes | None" = None
    calendar: Calendar = field(default_factory=Calendar)
    has_data: Callable[[str, date], bool] = lambda symbol, day: False

    def position(self, symbol: str, weight: float, day: date, holding: str = "") -> Position:
        """As it is held from the day's open. Raises NoticeError if it cannot be valued."""
        [position] = self.positions({symbol: weight}, day)
        return replace(position, holding=holding) if holding else position

    def positions(self, weights: Mapping[str, float], day: date) -> tuple[Position, ...]:
        quotes, each = _Quotes(day, self), map(self.terms.of, weights)
        return tuple(position_kind(t).opened(t, weights[t.symbol], quotes) for t in each)

    def reopened(self, positions: Iterable[Position], day: date) -> tuple[Position, ...]:
        """The same weights on a later day, less those that have ended and so have no quote."""
        return tuple(
            self.position(old.symbol, old.weight, day, old.holding)
            for old in positions
            if not (self.quoted([old.symbol]) and self.expired([old.symbol], day))
        )

    def series(self, symbols: Iterable[str]) -> list[str]:
        """Every symbol whose daily bars a position in any of these can need."""
        each = map(self.terms.of, symbols)
        return list(dict.fromkeys(name for t in each for name in position_kind(t).reads(t)))

    def quoted(self, symbols: Iterable[str]) -> list[str]:
        """Every symbol whose level it takes to open a position in any of these."""
        each = map(self.terms.of, symbols)
        return list(dict.fromkeys(name for t in each for name in position_kind(t).quoted(t)))

    def has(self, symbol: str, day: date) -> bool:
        """Whether any of its data is known on the eve of the day."""
        return self.has_data(symbol, self.terms.known_before(symbol, day, self.calendar))

    def lacks(self, symbol: str, day: date) -> Notice | None:
        """What keeps it from being covered, other than the want of its own price."""
        terms = self.terms.of(symbol)
        return position_kind(terms).lacks(terms, _Quotes(day, self))

    def is_plain(self, symbol: str) -> bool:
        """Whether a position in it is a weight on a mainland price, the same on every day."""
        return issubclass(position_kind(self.terms.of(symbol)), Priced) and (
            venue_of(symbol) is MAINLAND
        )

    def is_funded(self, symbol: str) -> bool:
        return position_kind(self.terms.of(symbol)).funded

    def expired(self, symbols: Iterable[str], day: date) -> dict[str, Notice]:
        """The contracts that were settled before the day, each with the warning that names it."""
        found = {}
        for symbol in symbols:
            expiry = self.terms.of(symbol).expiry_by(self.calendar)
            if expiry is not None and expiry < day:
                found[symbol] = notice("warning", "positions.expired", name=symbol, expiry=expiry)
        return found


@dataclass(frozen=True)
class _Quotes:
    day: date
    valuer: Valuer

    def has(self, symbol: str) -> bool:
        return self.valuer.has(symbol, self.day)

    def level(self, symbol: str) -> float:
        if self.valuer.closes is None:
            raise NoticeError(notice("error", "positions.no_close", name=symbol, day=self.day))
        return self.valuer.closes.level(symbol, self.day)

    def terms(self, symbol: str) -> Instrument:
        closes = self.valuer.closes
        return self.valuer.terms.of(symbol) if closes is None else closes.terms(symbol, self.day)
