"""Which of a statement's holdings and legs can be modelled on a day, with the data loaded."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np

from tickvar.book.closes import Closes
from tickvar.book.look_through import LookThrough
from tickvar.book.sizes import in_yuan, worked_out
from tickvar.book.uncovered import Remainder, substitute_for
from tickvar.book.valuer import Valuer
from tickvar.market.contracts import market_indices
from tickvar.market.symbols import SYMBOL
from tickvar.market.venues import venue_of
from tickvar.messages.notice import Notice, notice, some
from tickvar.positions.bond import why_unvalued
from tickvar.readers.positions.statement import Holding, Statement

# A fund's new issues have a value before they have a price. Past this share, files are missing.
_MOST_UNPRICED = 0.05


class Sorted(NamedTuple):
    """The `priced` holdings, the `stated` ones and the `legs` are modelled, and the `rest` not.

    No price sizes a stated holding: its `value` in yuan does, which its kind of position worked
    out or else the file gave. `assets` are the values of what is part of the portfolio and no risk
    of its own: cash, and funds that are looked through.
    """

    priced: list[Holding]
    stated: list[Holding]
    legs: list[Holding]
    rest: Remainder
    assets: list[float]
    notices: list[Notice]


@dataclass(frozen=True)
class Cover:
    """`substitutes` is the setting, by code or by kind."""

    statement: Statement
    through: LookThrough
    substitutes: Mapping[str, str]
    valuer: Valuer
    day: date

    @property
    def closes(self) -> Closes:
        assert self.valuer.closes is not None
        return self.valuer.closes

    def sorted(self) -> Sorted:
        statement, legs = self.statement, list(self.through.legs())
        cash = [h for h in statement.holdings if h.cash and h.symbol not in self.substitutes]
        riskless = {*cash, *self.through.behind}
        held = [holding for holding in statement.holdings if holding not in riskless]
        gone = self.valuer.expired((holding.symbol for holding in (*held, *legs)), self.day)
        wanted = [h for h in statement.modelled if h not in riskless]
        later = self._not_yet_listed(wanted)
        held = [h for h in held if h.symbol not in gone and h.symbol not in later]
        wanted = [h for h in wanted if h.symbol not in gone and h.symbol not in later]
        legs = [leg for leg in legs if leg.symbol not in gone]

        own = [holding for holding in (*wanted, *legs) if not self._is_substituted(holding)]
        lacking = dict(self._lacking(own))
        kept = [holding for holding in own if holding not in lacking]
        counted = [h for h in kept if statement.unit == "shares" and not h.leg_of]
        by_model = [h for h in counted if not self.valuer.needs_prices(h.symbol, self.day)]
        unpriced = [holding for holding in counted if self._is_unpriced(holding)]
        modelled, priceless = set(kept), {*by_model, *unpriced}
        by_prices = [holding for holding in kept if holding not in priceless]
        others = [holding for holding in (*held, *legs) if holding not in modelled]
        stated, stated_doubts = self._in_yuan(unpriced)
        valued, valued_doubts = worked_out(by_model, self.valuer, self.day)
        others, other_doubts = self._in_yuan(others)
        assets, _ = self._in_yuan([h for h in statement.holdings if h in riskless])
        notices = [*gone.values(), *later.values(), *filter(None, lacking.values())]
        return Sorted(
            [holding for holding in by_prices if not holding.leg_of],
            [*stated, *valued],
            [holding for holding in by_prices if holding.leg_of],
            Remainder.of(others, statement, self.substitutes),
            [h.value for h in assets if h.value and not h.unknown_size and h.kind != "future"],
            list(dict.fromkeys([*notices, *stated_doubts, *valued_doubts, *other_doubts])),
        )

    def _is_substituted(self, holding: Holding) -> bool:
        """One that is set for a kind does not take the place of a mainland price."""
        if holding.symbol in self.substitutes:
            return True
        if not substitute_for(holding, self.substitutes):
            return False
        if holding.leg_of and not self.valuer.has(holding.symbol, self.day):
            return True
        return not self.valuer.is_plain(holding.symbol) or self._has_no_model(holding)

    def _has_no_model(self, holding: Holding) -> bool:
        """Whether it is a bond or an option, and its terms make no more of it than a price.

        A plain table or a file of legs asks for what it lists, so there its prices are enough.
        """
        symbol, valuer = holding.symbol, self.valuer
        if holding.kind not in ("bond", "option"):
            return False
        only_priced = valuer.is_plain(symbol) or (
            valuer.terms.of(symbol).kind == "bond" and valuer.needs_prices(symbol, self.day)
        )
        asked = holding.leg_of or self.statement.form == "plain table"
        return only_priced and not (asked and valuer.has(symbol, self.day))

    def _is_unpriced(self, holding: Holding) -> bool:
        """Whether it needs prices and has none, and is of a kind for which that fails no day."""
        symbol, valuer = holding.symbol, self.valuer
        lenient = bool(holding.leg_of) or not valuer.is_plain(symbol)
        return (
            lenient and valuer.needs_prices(symbol, self.day) and not valuer.has(symbol, self.day)
        )

    def _lacking(self, held: Sequence[Holding]) -> Iterator[tuple[Holding, Notice | None]]:
        """Those whose data is not loaded. A notice says what to load, unless that is plain."""
        valuer, statement = self.valuer, self.statement
        no_model = dict.fromkeys(filter(self._has_no_model, held))
        for holding in no_model:
            terms = valuer.terms.of(holding.symbol)
            is_bond = holding.kind == "bond" and terms.kind in ("bond", "other")
            yield holding, why_unvalued(terms, valuer.quotes(self.day)) if is_bond else None
        held = [holding for holding in held if holding not in no_model]
        direct = [h for h in held if not h.leg_of and valuer.is_plain(h.symbol)]
        yield from ((holding, None) for holding in self._few_unpriced(direct))
        others = [h for h in held if h.leg_of or not valuer.is_plain(h.symbol)]
        priced = {holding.symbol for holding in others if not self._is_unpriced(holding)}
        indices = (i for i in market_indices(h.symbol for h in others) if valuer.has(i, self.day))
        followed = {venue for venue in map(venue_of, (*priced, *indices)) if venue.indices}
        for holding in others:
            symbol, by_weight = holding.symbol, statement.unit == "weight" and not holding.leg_of
            if holding.leg_of and not (symbol in priced and SYMBOL.fullmatch(symbol)):
                yield holding, self._unloaded(holding)
            elif by_weight and holding.kind == "b_share":
                # A weight needs no conversion, and a plain table asks for what it lists.
                if symbol not in priced and statement.form != "plain table":
                    yield holding, None
            elif symbol not in priced and not (
                venue_of(symbol) in followed and (by_weight or holding.value)
            ):
                # Terms can be asked for now. An exchange rate is of no use without a price.
                cause = valuer.lacks(symbol, self.day)
                yield holding, cause if cause and cause.code != "uncovered.no_rate" else None
            elif by_weight and holding.kind == "future":
                continue  # A weight needs no multiplier.
            elif cause := valuer.lacks(symbol, self.day):
                yield holding, cause

    def _unloaded(self, leg: Holding) -> Notice:
        return notice(
            "warning", "uncovered.leg", name=leg.symbol, holding=leg.leg_of, value=leg.value
        )

    def _in_yuan(self, held: Sequence[Holding]) -> tuple[list[Holding], list[Notice]]:
        if self.statement.unit == "weight":
            return list(held), []
        return in_yuan(self.statement, held, self.closes, self.day)

    def _not_yet_listed(self, wanted: Sequence[Holding]) -> dict[str, Notice]:
        """A file with no date is today's book, and holds stocks that an earlier day could not."""
        if self.statement.date is not None or self.statement.unit == "weight":
            return {}
        own = (h for h in wanted if h.symbol not in self.substitutes and not self._has_no_model(h))
        symbols = (holding.symbol for holding in own)
        held = list(filter(self.valuer.is_plain, symbols))
        later = self.closes.first_priced_after(held, self.day)
        early = notice("warning", "positions.not_yet_listed", symbols=some(later))
        return dict.fromkeys(later, early) if len(later) < len(held) else {}

    def _few_unpriced(self, held: Sequence[Holding]) -> list[Holding]:
        """Those of a delivered file that have no price, if its own values show them to be small."""
        if self.statement.form == "plain table" or self.statement.unit == "weight":
            return []
        marks = self.closes.before([holding.symbol for holding in held], self.day)
        values = np.abs(np.array([holding.value for holding in held], dtype=float))
        unpriced = np.isnan(marks.worth)
        few = values[unpriced].sum() <= _MOST_UNPRICED * np.nansum(values)
        return [held[place] for place in np.flatnonzero(unpriced).tolist()] if few else []
