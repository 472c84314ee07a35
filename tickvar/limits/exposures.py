"""A book as limits see it: every holding with a value, covered or not, by issuer and industry."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

from tickvar.book.holdings import Book
from tickvar.market.terms import Terms
from tickvar.messages.phrase import phrase

COUNTED_ALONE = phrase("No issuer is loaded for it, so it is counted alone.")
_SUBSTITUTED = phrase("What is modelled as another symbol could take it past the bound.")
_NO_INDUSTRY = phrase("The stocks with no known industry could take it past the bound.")
_NO_STOCKS = phrase("It is short of futures, and holds no stocks.")
_STOCKS = ("share", "hong_kong", "b_share")
_NO_ISSUER = ("index", "future", "currency")


class Figure(NamedTuple):
    """What a limit bounds. The truth may be up to `slack` more, and `note` then says why."""

    value: float | None
    slack: float = 0.0
    note: str | None = None


# By subject. The empty subject has the figure of any that is not listed.
Figures = dict[str, Figure]


class Held(NamedTuple):
    """A holding or a leg. It is `owned` if it is the fund's own asset or debt."""

    symbol: str
    kind: str
    weight: float
    owned: bool


@dataclass(frozen=True)
class Directory:
    """What the tables of securities say of who issued each symbol, and of its industry."""

    terms: Terms
    industries: Mapping[str, str]

    def issuer(self, symbol: str) -> str:
        """A convertible goes with its share. An issuer with no other name goes by its symbol."""
        terms = self.terms.of(symbol)
        share = terms.underlying or symbol
        name = terms.issuer or self.terms.of(share).issuer or self._issuers_of_shares.get(share)
        # An H share may give its A share's symbol as its issuer.
        return self.terms.of(name).issuer or name if name else share

    def industry(self, symbol: str) -> str | None:
        related = symbol, self.terms.of(symbol).underlying or "", self.issuer(symbol)
        return next(filter(None, map(self.industries.get, related)), None)

    @cached_property
    def _issuers_of_shares(self) -> dict[str, str]:
        """Those that only a convertible's row names."""
        stated = (self.terms.of(symbol) for symbol in sorted(self.terms.loaded))
        return {t.underlying: t.issuer for t in stated if t.underlying and t.issuer}


@dataclass(frozen=True)
class Exposures:
    """Weights are fractions of net assets. `standing_in` are symbols that stand for others."""

    held: tuple[Held, ...]
    directory: Directory
    standing_in: Collection[str] = ()
    debts: float = 0.0

    @classmethod
    def of(
        cls, book: Book, directory: Directory, substitutes: Collection[str] = (), debts: float = 0.0
    ) -> Self:
        """`debts` are the yuan of liabilities that valuation sheets show."""
        standing_in = substitutes if book.uncovered.substituted_weight else ()
        held = tuple(_held(book, directory.terms))
        return cls(held, directory, standing_in, debts / book.value if book.value else 0.0)

    def by_issuer(self) -> Figures:
        issuer, (known, hidden) = self.directory.issuer, self._apart_from_substitutes()
        issued = [held for held in known if held.kind not in _NO_ISSUER]
        figures = _concentrations(((issuer(h.symbol), h) for h in issued), hidden, _SUBSTITUTED)
        for held in issued:
            # An A share is its own issuer. An H share or a bond may belong with another holding.
            mainland = held.kind in ("share", "fund") and held.symbol[-3:] in (".SH", ".SZ", ".BJ")
            if issuer(held.symbol) == held.symbol and not (mainland or hidden):
                figures[held.symbol] = figures[held.symbol]._replace(note=COUNTED_ALONE)
        return figures

    def by_industry(self) -> Figures:
        known, hidden = self._apart_from_substitutes()
        placed = [(self.directory.industry(h.symbol), h) for h in known if h.kind not in _NO_ISSUER]
        hidden += _gross(held for industry, held in placed if not industry and held.kind in _STOCKS)
        return _concentrations(((i, held) for i, held in placed if i), hidden, _NO_INDUSTRY)

    def gross(self) -> Figures:
        return _whole(_gross(self.held))

    def net(self) -> Figures:
        return _whole(abs(math.fsum(held.weight for held in self.held)))

    def total_assets(self) -> Figures:
        """Net assets plus debts. With no sheet, shorts and longs past net assets imply those."""
        owned = [held for held in self.held if held.owned]
        return _whole(1 + max(self.debts, _side(owned, -1), _side(owned, 1) - 1))

    def long_futures(self) -> Figures:
        return _whole(_side(self._futures, 1))

    def short_futures(self) -> Figures:
        return _whole(_side(self._futures, -1))

    def short_futures_to_stocks(self) -> Figures:
        short = _side(self._futures, -1)
        if stocks := _side((h for h in self.held if h.owned and h.kind in _STOCKS), 1):
            return _whole(short / stocks)
        return {"": Figure(math.inf, note=_NO_STOCKS)} if short else _whole(0.0)

    @property
    def _futures(self) -> list[Held]:
        return [held for held in self.held if held.kind == "future"]

    def _apart_from_substitutes(self) -> tuple[list[Held], float]:
        """The holdings that are what they seem, and the size of the others."""
        known = [held for held in self.held if held.symbol not in self.standing_in]
        return known, _gross(held for held in self.held if held.symbol in self.standing_in)


def _held(book: Book, terms: Terms) -> Iterator[Held]:
    for position in book.positions:
        owned = position.funded and not position.holding
        yield Held(position.symbol, terms.of(position.symbol).kind, position.weight, owned)
    for name, kind, weight in book.uncovered.left_out:
        symbol, leg, _ = name.partition(" (")  # A leg is named with the holding that it is behind.
        if weight:
            yield Held(symbol, kind, weight, kind != "future" and not leg)


def _concentrations(held: Iterable[tuple[str, Held]], slack: float, note: str) -> Figures:
    """Each group's longs or its shorts, whichever is more: a short does not undo a holding."""
    groups: dict[str, list[Held]] = defaultdict(list, {"": []})
    for subject, holding in held:
        groups[subject].append(holding)
    doubt = (slack, note) if slack else (0.0, None)
    return {s: Figure(max(_side(own, 1), _side(own, -1)), *doubt) for s, own in groups.items()}


def _whole(value: float) -> Figures:
    return {"": Figure(value)}


def _gross(held: Iterable[Held]) -> float:
    return math.fsum(abs(holding.weight) for holding in held)


def _side(held: Iterable[Held], sign: int) -> float:
    return _gross(holding for holding in held if holding.weight * sign > 0)
