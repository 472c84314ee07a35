"""Dated positions as the book of any day, with each holding valued at the close before it."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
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
from tickvar.market.contracts import market_indices
from tickvar.market.venues import MAINLAND, venue_of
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
    valuer: Valuer

    @property
    def closes(self) -> Closes:
        assert self.valuer.closes is not None
        return self.valuer.closes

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
            unpriced = {h.symbol: h.value or 0.0 for h in modelled if self._by_value(h, day)}
            priced = [held for held in modelled if held.symbol not in unpriced]
            valued, doubts = sizes_on(statement, priced, self.closes, day), []
            sizes = dict(zip(valued.now.symbols, valued.yuan.tolist(), strict=True)) | unpriced
            unit = value = value or self._gross_value(sizes, rest, doubts)
            if priced:
                doubts += price_doubts(statement, valued, value, self.closes, day)
        weights = {symbol: size / unit for symbol, size in rest.added_to(sizes).items()}
        self._check_size(len(weights), statement.date or day)
        uncovered = rest.beside(math.fsum(map(abs, sizes.values())), unit)
        doubts += statement_doubts(statement, day, self.valuer.calendar)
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
        live = [held for held in statement.modelled if held.symbol not in gone]
        plain = [held for held in live if self.valuer.is_plain(held.symbol)]
        lacking = dict(self._not_covered(statement, live, day)) if len(plain) < len(live) else {}
        set_aside = {*substitutes, *self._few_unpriced(statement, plain, day), *lacking}
        modelled = [held for held in live if held.symbol not in set_aside]
        kept = set(modelled)
        others = [h for h in statement.holdings if h not in kept and h.symbol not in gone]
        rest = Remainder.of(others, statement, substitutes)
        return (
            modelled,
            rest,
            list(dict.fromkeys([*gone.values(), *filter(None, lacking.values())])),
        )

    def _not_covered(
        self, statement: Statement, held: Sequence[Holding], day: date
    ) -> Iterator[tuple[str, Notice | None]]:
        """Those of other kinds than a mainland price that have a substitute, or lack their data.

        A notice says what to load, where that is more than the holding's own prices.
        """
        valuer, by_weight = self.valuer, statement.unit == "weight"
        others = [holding for holding in held if not valuer.is_plain(holding.symbol)]
        priced = {holding.symbol for holding in others if not self._by_value(holding, day)}
        indices = market_indices(holding.symbol for holding in others)
        followed = {venue_of(s) for s in (*priced, *(i for i in indices if valuer.has(i, day)))}
        for holding in others:
            symbol, venue = holding.symbol, venue_of(holding.symbol)
            sized = by_weight or holding.value
            stands_in = venue.indices and venue in followed and sized
            if by_weight and venue is MAINLAND and holding.kind == "b_share":
                continue  # A weight needs no conversion.
            substituted = {symbol, holding.kind} & self._substitutes.keys()
            if substituted or (symbol not in priced and not stands_in):
                yield symbol, None
            elif cause := valuer.lacks(symbol, day):
                yield symbol, cause

    def _by_value(self, holding: Holding, day: date) -> bool:
        """Whether only its file can size it, as it is of a kind that may come with no prices."""
        symbol = holding.symbol
        return not self.valuer.is_plain(symbol) and not self.valuer.has(symbol, day)

    def _not_yet_listed(self, statement: Statement, day: date) -> dict[str, Notice]:
        """A file with no date is today's book, and holds stocks that an earlier day could not."""
        if statement.date is not None or statement.unit == "weight":
            return {}
        symbols = (h.symbol for h in statement.modelled if h.symbol not in self._substitutes)
        held = list(filter(self.valuer.is_plain, symbols))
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


def _weight_doubts(statement: Statement, weights: Mapping[str, float]) -> Iterator[Notice]:
    if (gross := math.fsum(map(abs, weights.values()))) >= _LIKELY_PERCENT:
        yield notice(
            "warning", "positions.percent", listed=statement.date or "the file", gross=gross
        )
