"""Dated positions as the book of any day, with each holding valued at the close before it."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property

import numpy as np

from tickvar.book.closes import Closes
from tickvar.book.doubts import price_doubts, statement_doubts
from tickvar.book.holdings import Book
from tickvar.book.sizes import sizes_on
from tickvar.book.statements import Statements
from tickvar.book.uncovered import Remainder
from tickvar.book.valuer import Valuer
from tickvar.errors import UsageError
from tickvar.market.calendar import Calendar
from tickvar.market.terms import Terms
from tickvar.messages.notice import Notice, NoticeError, notice, some
from tickvar.readers.positions.securities import identify
from tickvar.readers.positions.statement import Holding, Statement
from tickvar.settings.portfolio import Portfolio

# A fund's new issues have a value before they have a price. Past this share, files are missing.
_MOST_UNPRICED = 0.05
# Weights that add up to this much are more likely percentages than leverage.
_LIKELY_PERCENT = 10


@dataclass(frozen=True)
class DatedBooks:
    """The `Books` of a file or a folder of positions."""

    portfolio: Portfolio
    statements: Statements
    closes: Closes
    calendar: Calendar = field(default_factory=Calendar)
    terms: Terms = field(default_factory=Terms)

    @cached_property
    def valuer(self) -> Valuer:
        return Valuer(self.terms, self.closes, self.calendar)

    def series(self, start: date, end: date) -> list[str]:
        held = {*self.statements.symbols(start, end), *self.portfolio.substitutes.values()}
        return self.valuer.series(sorted(held))

    def on(self, day: date) -> Book:
        statement = self.statements.on(day)
        if statement is None:
            return Book((), self.portfolio.value)
        modelled, rest, gone = self._sorted(statement, day)
        if not modelled and not rest.substituted:
            if error := rest.as_whole_book():
                raise NoticeError(error, *gone)
            return Book((), statement.net_asset_value or self.portfolio.value, tuple(gone))
        value = statement.net_asset_value or self.portfolio.value
        if statement.unit == "weight":
            sizes = {held.symbol: held.weight or 0.0 for held in modelled}
            unit, doubts = 1.0, list(_weight_doubts(statement, sizes))
        else:
            valued, doubts = sizes_on(statement, modelled, self.closes, day), []
            sizes = dict(zip(valued.now.symbols, valued.yuan.tolist(), strict=True))
            unit = value = value or self._gross_value(sizes, rest, doubts)
            if modelled:
                doubts += price_doubts(statement, valued, value, self.closes, day)
        weights = {symbol: size / unit for symbol, size in rest.added_to(sizes).items()}
        self._check_size(len(weights), statement.date or day)
        uncovered = rest.beside(math.fsum(map(abs, sizes.values())), unit)
        doubts += statement_doubts(statement, day, self.calendar)
        notices = (*uncovered.notices(weights.values()), *rest.substitutions(unit), *gone, *doubts)
        positions = self.valuer.positions(weights, day)
        return Book(positions, value, notices, uncovered, self._counts(statement, modelled))

    def _counts(self, statement: Statement, modelled: Sequence[Holding]) -> dict[str, float]:
        """A symbol that stands in for another has more in its weight than its own shares."""
        standing_in = set(self.portfolio.substitutes.values())
        counted = modelled if statement.unit == "shares" else ()
        return {h.symbol: h.shares or 0.0 for h in counted if h.symbol not in standing_in}

    @cached_property
    def _substitutes(self) -> dict[str, str]:
        """By each code as it is written in the settings, and as the readers would spell it."""
        given = self.portfolio.substitutes
        return {known.symbol: given[code] for code in given if (known := identify(code))} | given

    def _sorted(
        self, statement: Statement, day: date
    ) -> tuple[list[Holding], Remainder, list[Notice]]:
        """Its holdings as those to model, the rest, and warnings of those that cannot be held."""
        substitutes = self._substitutes
        gone = self.valuer.expired((held.symbol for held in statement.holdings), day)
        gone |= self._not_yet_listed(statement, day)
        live = [held for held in _in_yuan(statement) if held.symbol not in gone]
        set_aside = {*substitutes, *self._few_unpriced(statement, live, day)}
        modelled = [held for held in live if held.symbol not in set_aside]
        kept = set(modelled)
        others = [h for h in statement.holdings if h not in kept and h.symbol not in gone]
        rest = Remainder.of(others, statement, substitutes)
        return modelled, rest, list(dict.fromkeys(gone.values()))

    def _not_yet_listed(self, statement: Statement, day: date) -> dict[str, Notice]:
        """A file with no date is today's book, and holds stocks that an earlier day could not."""
        if statement.date is not None or statement.unit == "weight":
            return {}
        held = [h.symbol for h in _in_yuan(statement) if h.symbol not in self._substitutes]
        later = self.closes.first_priced_after(held, day)
        early = notice("warning", "positions.not_yet_listed", symbols=some(later))
        return dict.fromkeys(later, early) if len(later) < len(held) else {}

    def _few_unpriced(self, statement: Statement, held: Sequence[Holding], day: date) -> list[str]:
        """Those of a delivered file that have no price, if its own values show them to be small."""
        if statement.form == "plain table" or statement.unit == "weight":
            return []
        held = [holding for holding in held if holding.symbol not in self._substitutes]
        marks = self.closes.before([holding.symbol for holding in held], day)
        values = np.abs(np.array([holding.value for holding in held], dtype=float))
        unpriced = np.isnan(marks.worth)
        few = values[unpriced].sum() <= _MOST_UNPRICED * np.nansum(values)
        return marks.named(unpriced) if few else []

    def _gross_value(
        self, sizes: Mapping[str, float], rest: Remainder, doubts: list[Notice]
    ) -> float:
        """Longs plus shorts, futures apart. Adds a warning to `doubts` where there are shorts."""
        assets = [
            size for symbol, size in sizes.items() if self.valuer.is_funded(symbol)
        ] + rest.assets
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


def _in_yuan(statement: Statement) -> list[Holding]:
    """The modelled holdings, less B shares that would have to be valued at foreign prices."""
    return [h for h in statement.modelled if statement.unit == "weight" or h.kind != "b_share"]


def _weight_doubts(statement: Statement, weights: Mapping[str, float]) -> Iterator[Notice]:
    if (gross := math.fsum(map(abs, weights.values()))) >= _LIKELY_PERCENT:
        yield notice(
            "warning", "positions.percent", listed=statement.date or "the file", gross=gross
        )
