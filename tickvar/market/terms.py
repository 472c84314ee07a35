"""What each symbol is: from its code where that tells, else from the loaded tables of terms."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from typing import Any

from tickvar.market.calendar import Calendar
from tickvar.market.instruments import Instrument, instrument
from tickvar.market.symbols import SYMBOL
from tickvar.market.venues import venue_of


@dataclass(frozen=True, eq=False)
class Terms:
    """`loaded` has, by symbol, the fields of `Instrument` that a file gave."""

    loaded: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    _known: dict[str, Instrument] = field(default_factory=dict, init=False)

    @property
    def lags(self) -> dict[str, int]:
        """By symbol, how many of the fund's days late its values are published."""
        each = ((symbol, given.get("publication_lag")) for symbol, given in self.loaded.items())
        return {symbol: lag for symbol, lag in each if lag and venue_of(symbol).own_days}

    def known_before(self, symbol: str, day: date, calendar: Calendar) -> date:
        """The first of its own dates whose value has not landed by the eve of one of the fund's."""
        if not venue_of(symbol).own_days:
            return day
        earlier = calendar.before(day, 1 + self.of(symbol).publication_lag)
        return earlier[0] + timedelta(1) if earlier else day

    def of(self, symbol: str) -> Instrument:
        """It takes any name, since the columns of a table of returns need not be symbols."""
        if symbol not in self._known:
            coded = instrument(symbol) if SYMBOL.fullmatch(symbol) else Instrument(symbol, "other")
            given = self.loaded.get(symbol)
            self._known[symbol] = _with_terms(coded, given) if given else coded
        return self._known[symbol]


def _with_terms(coded: Instrument, given: Mapping[str, Any]) -> Instrument:
    """Most codes of bonds on the exchanges do not tell their kind, and their terms then do."""
    terms = replace(coded, **given)
    if coded.kind == "convertible":
        return replace(terms, kind="convertible")  # Tables of bonds call it a bond.
    if coded.kind == "other" and "kind" not in given and terms.maturity:
        return replace(terms, kind="convertible" if terms.conversion_price else "bond")
    return terms
