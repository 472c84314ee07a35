"""From a weight in a symbol to a position, by the symbol's terms and the market of the day."""

from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from functools import cached_property
from typing import TYPE_CHECKING, Any

from tickvar.market.calendar import Calendar
from tickvar.market.instruments import Instrument
from tickvar.market.terms import Terms
from tickvar.market.venues import MAINLAND, venue_of
from tickvar.messages.notice import Notice, NoticeError, notice
from tickvar.positions.kinds import position_kind
from tickvar.positions.priced import Priced
from tickvar.positions.protocol import Position, Quote, Quotes, T

if TYPE_CHECKING:  # It loads a frame library, which a book of plain weights does without.
    from tickvar.book.closes import Closes


@dataclass(frozen=True)
class Valuer:
    """`closes` must have the symbols that `quoted` names.

    `has_data` says whether a symbol has any daily data before a day. `stated` has the prices that
    a position file implies.
    """

    terms: Terms = field(default_factory=Terms)
    closes: "Closes | None" = None
    calendar: Calendar = field(default_factory=Calendar)
    has_data: Callable[[str, date], bool] = lambda symbol, day: False
    stated: Mapping[str, Quote] = field(default_factory=dict)
    _newest: dict[date, Quotes] = field(default_factory=dict, init=False, compare=False)

    def quotes(self, day: date) -> Quotes:
        """Those of the day last asked for are kept, with all that was worked out from them."""
        if (quotes := self._newest.get(day)) is None:
            self._newest.clear()
            quotes = self._newest[day] = _Quotes(day, self)
        return quotes

    def position(self, symbol: str, weight: float, day: date, holding: str = "") -> Position:
        """As it is held from the day's open. Raises NoticeError if it cannot be valued."""
        [position] = self.positions({symbol: weight}, day)
        return replace(position, holding=holding) if holding else position

    def positions(self, weights: Mapping[str, float], day: date) -> tuple[Position, ...]:
        """Raises NoticeError with the causes of all that cannot be valued."""
        quotes, opened, causes = self.quotes(day), [], list[Notice]()
        for terms in map(self.terms.of, weights):
            try:
                opened.append(position_kind(terms).opened(terms, weights[terms.symbol], quotes))
            except NoticeError as error:
                causes += error.notices
        if causes:
            raise NoticeError(*dict.fromkeys(causes))
        return tuple(opened)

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
        return position_kind(terms).lacks(terms, self.quotes(day))

    def needs_prices(self, symbol: str, day: date) -> bool:
        terms = self.terms.of(symbol)
        return position_kind(terms).needs_prices(terms, self.quotes(day))

    def unit_worth(self, symbol: str, day: date) -> float:
        """In yuan, of a symbol that needs no prices. Raises NoticeError."""
        terms = self.terms.of(symbol)
        return position_kind(terms).unit_worth(terms, self.quotes(day))

    def is_plain(self, symbol: str) -> bool:
        """Whether a position in it is a weight on a mainland price, the same on every day."""
        return issubclass(position_kind(self.terms.of(symbol)), Priced) and (
            venue_of(symbol) is MAINLAND
        )

    def is_funded(self, symbol: str) -> bool:
        return position_kind(self.terms.of(symbol)).funded

    def expired(self, symbols: Iterable[str], day: date) -> dict[str, Notice]:
        """The contracts that were settled before the day, each with the warning that names it."""
        each = map(self.terms.of, symbols)
        found = ((t.symbol, position_kind(t).ended(t, self.calendar, day)) for t in each)
        return {symbol: warning for symbol, warning in found if warning}


@dataclass(frozen=True)
class _Quotes:
    day: date
    valuer: Valuer
    _done: dict[Hashable, Any] = field(default_factory=dict, init=False, compare=False)

    @cached_property
    def eve(self) -> date:
        return self.valuer.calendar.before(self.day, 1)[0]

    def has(self, symbol: str) -> bool:
        return self.valuer.has(symbol, self.day)

    def level(self, symbol: str, on: date | None = None) -> float:
        if self.valuer.closes is None:
            raise NoticeError(notice("error", "positions.no_close", name=symbol, day=self.day))
        return self.valuer.closes.level(symbol, on + timedelta(1) if on else self.day)

    def latest(self, symbol: str) -> Quote | None:
        closes = self.valuer.closes
        return None if closes is None else closes.latest(symbol, self.day)

    def stated(self, symbol: str) -> Quote | None:
        return self.valuer.stated.get(symbol)

    def once(self, work: Callable[..., T], *arguments: Hashable) -> T:
        if (key := (work, arguments)) not in self._done:
            self._done[key] = work(self, *arguments)
        done: T = self._done[key]
        return done

    def terms(self, symbol: str) -> Instrument:
        closes = self.valuer.closes
        return self.valuer.terms.of(symbol) if closes is None else closes.terms(symbol, self.day)
