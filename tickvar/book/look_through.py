"""Puts its legs in the place of a swap, or of another holding that shows nothing of its risk."""

import csv
import io
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

import numpy as np

from tickvar.book.closes import Closes
from tickvar.market.calendar import Calendar
from tickvar.messages.notice import Notice, notice, some
from tickvar.readers.positions.legs import Legs
from tickvar.readers.positions.securities import stored_code
from tickvar.readers.positions.statement import Holding, Statement


@dataclass(frozen=True)
class LookThrough:
    """`behind` has the legs of a statement's holdings. `strays` are those of no holding in it."""

    behind: Mapping[Holding, Legs]
    strays: Mapping[str, Legs]

    @classmethod
    def of(cls, statement: Statement, given: Mapping[str, Legs]) -> "LookThrough":
        """The file may name a holding by its symbol, or with its account number masked."""
        if not given:
            return cls({}, {})
        codes = {held: stored_code(held.symbol).upper() for held in statement.holdings}
        uses = Counter(codes.values())
        by_name = {code: held for held, code in codes.items() if uses[code] == 1}
        by_name |= {held.symbol.upper(): held for held in statement.holdings}
        behind, strays = {}, {}
        for name, legs in sorted(given.items(), key=lambda named: named[1].date):
            if held := by_name.get(name) or by_name.get(stored_code(name)):
                behind[held] = legs
            elif legs.holdings:
                strays[stored_code(name)] = legs
        return cls(behind, strays)

    def legs(self) -> dict[Holding, Legs]:
        """Each leg, which names its holding, with the list that it is from."""
        return {
            leg._replace(leg_of=stored_code(held.symbol)): legs
            for held, legs in self.behind.items()
            for leg in legs.holdings
        }

    def sizes(
        self, legs: Sequence[Holding], closes: Closes, day: date
    ) -> tuple[dict[tuple[str, str], float], list[Notice]]:
        """These legs in yuan on the eve of the day, each grown by its returns since its date."""
        lists, sizes, doubts = self.legs(), {}, []
        for start in sorted({lists[leg].held_from for leg in legs}):
            own = [leg for leg in legs if lists[leg].held_from == start]
            now = closes.before([leg.symbol for leg in own], day)
            growth, gaps = closes.growth(closes.before(now.symbols, start), now)
            if carried := now.named(gaps | np.isnan(growth)):
                facts: dict[str, Any] = {"symbols": some(carried), "listed": start - timedelta(1)}
                doubts.append(notice("warning", "positions.legs_not_grown", **facts))
            for leg, grown in zip(own, np.nan_to_num(growth, nan=1.0).tolist(), strict=True):
                sizes[leg.key] = (leg.value or 0.0) * grown
        return sizes, doubts

    def notices(
        self, statement: Statement, left_out: Sequence[Holding], day: date, calendar: Calendar
    ) -> Iterator[Notice]:
        """Of legs that are old or belong to no holding, and of those `left_out` that need some."""
        for start in sorted({legs.held_from for legs in self.behind.values()}):
            if closes := calendar.between(start, day - timedelta(1)):
                old = [held for held, legs in self.behind.items() if legs.held_from == start]
                facts: dict[str, Any] = {"listed": start - timedelta(1), "days": len(closes)}
                yield notice("warning", "positions.old_legs", symbols=_names(old), **facts)
        wanting = [held for held in left_out if held.unknown_size and not held.leg_of]
        # Legs from before the statement may well be those of a swap that has since ended.
        since = date.min if wanting else statement.date or date.min
        if strays := [name for name, legs in self.strays.items() if legs.date >= since]:
            yield notice("warning", "positions.stray_legs", symbols=some(sorted(strays)))
        if wanting:
            [eve] = calendar.before(day, 1) or [day - timedelta(1)]
            lines = tuple(_line(eve, stored_code(held.symbol)) for held in wanting)
            yield notice("note", "uncovered.legs_wanted", symbols=_names(wanting), lines=lines)


def _names(holdings: Sequence[Holding]) -> tuple[object, ...]:
    codes = ((stored_code(held.symbol), held.name) for held in holdings)
    return some([f"{code} ({name})" if name else code for code, name in codes])


def _line(day: date, holding: str) -> str:
    """A line of the file of legs, with its symbol and its value left blank."""
    text = io.StringIO()
    csv.writer(text, lineterminator="").writerow([day, holding, "", ""])
    return text.getvalue()
