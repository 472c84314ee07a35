"""A book as limits see it: every holding with a value, covered or not, by issuer and industry."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

from tickvar.book.holdings import Book
from tickvar.market.instruments import Instrument
from tickvar.market.terms import Terms
from tickvar.messages.phrase import phrase

COUNTED_ALONE = phrase("No issuer is loaded for it, so it is counted alone.")
_SUBSTITUTED = phrase("What is modelled as another symbol could take it past the bound.")
_NO_INDUSTRY = phrase("The stocks with no known industry could take it past the bound.")
_NO_STOCKS = phrase("It is short of futures, and holds no stocks.")
_STOCKS = ("share", "hong_kong", "b_share")
_NO_ISSUER = ("index", "future", "currency")
_EQUITIES = (*_STOCKS, "fund", "index", "convertible")


class Figure(NamedTuple):
    """What a limit bounds. The truth may be up to `slack` more, and `note` then says why."""

    value: float | None
    slack: float = 0.0
    note: str | None = None


# By subject. The empty subject has the figure of any that is not listed.
Figures = dict[str, Figure]


class Held(NamedTuple):
    """A holding or a leg. An option is its underlying, with its delta as the `weight`.

    `owned` is its value if it is the fund's own asset or debt, and else zero. `equity` is the
    holding of stocks that it moves like.
    """

    symbol: str
    kind: str
    weight: float
    owned: float
    equity: float
    option: bool = False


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
        """Its stock's or its own, and else that of any other security of its issuer."""
        own = map(self.industries.get, (self.terms.of(symbol).underlying or "", symbol))
        return next(filter(None, own), None) or self._industries_of_issuers.get(self.issuer(symbol))

    @cached_property
    def _industries_of_issuers(self) -> dict[str, str]:
        named = sorted(self.industries.items(), reverse=True)
        return {self.issuer(symbol): industry for symbol, industry in named}

    @cached_property
    def _issuers_of_shares(self) -> dict[str, str]:
        """Those that only a convertible's row names. An option's issuer is its counterparty."""
        stated = (self.terms.of(symbol) for symbol in sorted(self.terms.loaded))
        bonds = (terms for terms in stated if terms.kind != "option")
        return {t.underlying: t.issuer for t in bonds if t.underlying and t.issuer}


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
        """Of stocks alone: a short in bonds or in a commodity hedges none."""
        return _whole(abs(math.fsum(held.equity for held in self.held)))

    def total_assets(self) -> Figures:
        """Net assets plus debts. With no sheet, shorts and longs past net assets imply those."""
        owned = [held._replace(weight=held.owned) for held in self.held]
        return _whole(1 + max(self.debts, _side(owned, -1), _side(owned, 1) - 1))

    def futures(self, rules: str, sign: int) -> Figures:
        """The notional on one side, of the futures that have these `Instrument.rules`."""
        futures = (held for held in self.held if held.kind == "future")
        return _whole(_side((h for h in futures if self._rules(h.symbol) == rules), sign))

    def short_futures_to_stocks(self) -> Figures:
        short = self.futures("future", -1)[""].value or 0.0
        owned = (h for h in self.held if h.owned and h.kind in _STOCKS and not h.option)
        if stocks := _side(owned, 1):
            return _whole(short / stocks)
        return {"": Figure(math.inf, note=_NO_STOCKS)} if short else _whole(0.0)

    def _rules(self, future: str) -> str:
        """One whose code tells nothing is taken for an index future, which has the most limits."""
        terms = self.directory.terms.of(future)
        return terms.rules if terms.kind == "future" else "future"

    def _apart_from_substitutes(self) -> tuple[list[Held], float]:
        """The holdings that are what they seem, and the size of the others."""
        known = [held for held in self.held if held.symbol not in self.standing_in]
        return known, _gross(held for held in self.held if held.symbol in self.standing_in)


def _held(book: Book, terms: Terms) -> Iterator[Held]:
    for position in book.positions:
        own, weight = terms.of(position.symbol), position.weight
        owned = weight * (position.funded and not position.holding)
        delta = weight * position.greeks.get("delta", 1.0)
        if own.kind == "option" and own.underlying:
            yield Held(own.underlying, terms.of(own.underlying).kind, delta, owned, delta, True)
        else:
            yield Held(own.symbol, own.kind, weight, owned, delta * _is_equity(own, own.kind))
    for name, kind, size in book.uncovered.left_out:
        symbol, leg, _ = name.partition(" (")  # A leg is named with the holding that it is behind.
        if size:
            owned = size * (kind != "future" and not leg)
            yield Held(symbol, kind, size, owned, size * _is_equity(terms.of(symbol), kind))


def _is_equity(terms: Instrument, kind: str) -> bool:
    """`kind` is what its position file calls it. What nothing tells of may well be a stock."""
    if terms.kind == "other":
        return kind != "bond"
    return terms.kind in _EQUITIES or terms.is_index_future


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
