"""Dated positions as the book of any day, with each holding valued at the close before it."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property

from tickvar.book.closes import Closes
from tickvar.book.cover import Cover
from tickvar.book.doubts import price_doubts, statement_doubts
from tickvar.book.holdings import Book
from tickvar.book.look_through import LookThrough
from tickvar.book.sizes import Sizes, sizes_on, stated_prices
from tickvar.book.statements import Statements
from tickvar.book.uncovered import Key, Remainder
from tickvar.book.valuer import Valuer
from tickvar.errors import UsageError
from tickvar.messages.notice import Notice, NoticeError, notice
from tickvar.positions.protocol import Position
from tickvar.readers.positions.securities import identify
from tickvar.readers.positions.statement import Holding, Statement
from tickvar.settings.portfolio import Portfolio

# Weights that add up to this much are more likely percentages than leverage.
_LIKELY_PERCENT = 10


@dataclass(frozen=True)
class DatedBooks:
    """The `Books` of a file or a folder of positions."""

    portfolio: Portfolio
    statements: Statements
    valuer: Valuer
    _newest: dict[date, Book] = field(default_factory=dict, init=False, compare=False)

    @property
    def closes(self) -> Closes:
        assert self.valuer.closes is not None
        return self.valuer.closes

    def series(self, start: date, end: date) -> list[str]:
        held = {*self.statements.symbols(start, end), *self.portfolio.substitutes.values()}
        return self.valuer.series(sorted(held))

    def on(self, day: date) -> Book:
        """Each kind of result asks for the last day's book in turn, so that one is kept."""
        if (book := self._newest.get(day)) is None:
            self._newest.clear()
            book = self._newest[day] = self._valued_on(day)
        return book

    def _valued_on(self, day: date) -> Book:
        statement, calendar = self.statements.on(day), self.valuer.calendar
        if statement is None:
            return Book((), self.portfolio.value)
        value = statement.net_asset_value or self.portfolio.value
        through = LookThrough.of(statement, self.statements.legs_on(day))
        valuer = replace(self.valuer, stated=stated_prices(statement, calendar))
        cover = Cover(statement, through, self._substitutes, valuer, day).sorted()
        rest = cover.rest
        found = [*cover.notices, *through.notices(statement, rest.of_unknown_size, day, calendar)]
        if not (cover.priced or cover.stated or cover.legs or rest.substituted):
            if error := rest.as_whole_book():
                raise NoticeError(error, *found)
            return Book((), value, tuple(found))

        sizes, doubts = through.sizes(cover.legs, self.closes, day)
        sizes |= {held.key: held.value or 0.0 for held in cover.stated}
        if statement.unit == "weight":
            if through.behind and not value:
                raise NoticeError(notice("error", "positions.legs_need_value"))
            weights = {held.key: held.weight or 0.0 for held in cover.priced}
            doubts += _weight_doubts(statement, weights)
            unit, rest = 1.0, rest.with_legs_over(value or 1.0)
            sizes = {key: size / (value or 1.0) for key, size in sizes.items()} | weights
        else:
            valued = sizes_on(statement, cover.priced, self.closes, day)
            sizes |= _by_key(valued)
            unit = value = value or self._gross_value(sizes, rest, cover.assets, doubts)
            if cover.priced:
                doubts += price_doubts(statement, valued, value, self.closes, day)

        weights = {key: size / unit for key, size in rest.added_to(sizes).items()}
        self._check_size(len({symbol for symbol, _ in weights}), statement.date or day)
        uncovered = rest.beside(math.fsum(map(abs, sizes.values())), unit)
        doubts += statement_doubts(statement, day, calendar)
        notices = (*uncovered.notices(weights.values()), *rest.substitutions(unit), *found, *doubts)
        counts = self._counts(statement, [*cover.priced, *cover.stated], weights)
        return Book(_positions(valuer, weights, day), value, notices, uncovered, counts)

    def _counts(
        self, statement: Statement, modelled: Sequence[Holding], weights: Mapping[Key, float]
    ) -> dict[str, float]:
        """A symbol that stands in, or is a leg too, has more in its weight than its own shares."""
        mixed = {*self.portfolio.substitutes.values(), *(s for s, holding in weights if holding)}
        counted = (h for h in modelled if statement.unit == "shares" and not h.leg_of)
        return {h.symbol: h.shares or 0.0 for h in counted if h.symbol not in mixed}

    @cached_property
    def _substitutes(self) -> dict[str, str]:
        """By each code as it is written in the settings, and as the readers would spell it."""
        given = self.portfolio.substitutes
        return {known.symbol: given[code] for code in given if (known := identify(code))} | given

    def _gross_value(
        self,
        sizes: Mapping[Key, float],
        rest: Remainder,
        others: Sequence[float],
        doubts: list[Notice],
    ) -> float:
        """Longs plus shorts, futures and legs apart. Adds to `doubts` where there are shorts."""
        own = (size for (s, leg), size in sizes.items() if not leg and self.valuer.is_funded(s))
        assets = [*own, *rest.assets, *others]
        if not (value := math.fsum(map(abs, assets))):
            raise NoticeError(notice("error", "positions.no_value"))
        if min(assets) < 0:
            doubts.append(notice("warning", "positions.gross_value", value=value))
        return value

    def _check_size(self, holdings: int, listed: date) -> None:
        try:
            self.portfolio.check_size(holdings)
        except UsageError as error:
            cause = notice("error", "positions.too_many", listed=listed, cause=str(error))
            raise NoticeError(cause) from None


def _positions(valuer: Valuer, weights: Mapping[Key, float], day: date) -> tuple[Position, ...]:
    direct = {symbol: weight for (symbol, holding), weight in weights.items() if not holding}
    legs = (valuer.position(s, w, day, h) for (s, h), w in weights.items() if h)
    return tuple(sorted([*valuer.positions(direct, day), *legs], key=lambda p: p.key))


def _by_key(valued: Sizes) -> dict[Key, float]:
    each = zip(valued.now.symbols, valued.yuan.tolist(), strict=True)
    return {(symbol, ""): size for symbol, size in each}


def _weight_doubts(statement: Statement, weights: Mapping[Key, float]) -> Iterator[Notice]:
    if (gross := math.fsum(map(abs, weights.values()))) >= _LIKELY_PERCENT:
        yield notice(
            "warning", "positions.percent", listed=statement.date or "the file", gross=gross
        )
