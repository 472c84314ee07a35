"""A futures contract: a notional on the return of its settlement price."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from typing import ClassVar

from tickvar.market.calendar import Calendar
from tickvar.market.contracts import nominal_expiry, reference_of
from tickvar.market.instruments import Instrument
from tickvar.market.venues import YIELDS, venue_of
from tickvar.market.yield_symbols import GOVERNMENT
from tickvar.messages.notice import Notice, notice
from tickvar.positions.priced import Priced
from tickvar.positions.protocol import Quotes
from tickvar.positions.wanted_terms import contract_terms_wanted
from tickvar.pricing.bonds import BASIS_POINT
from tickvar.pricing.curves import key_rates


@dataclass(frozen=True, slots=True)
class Future(Priced):
    """Its weight is contracts times settlement price times multiplier, over the value."""

    funded: ClassVar[bool] = False

    @property
    def greeks(self) -> Mapping[str, float]:
        """A treasury future's duration is its beta to its yield, so that a hedge offsets bonds."""
        reference = reference_of(self.symbol)
        if reference is None or venue_of(reference.symbol) is not YIELDS:
            return {}
        term = next(key.term for key in key_rates(GOVERNMENT) if key.symbol == reference.symbol)
        dv01 = -reference.beta * BASIS_POINT
        return {"duration": -reference.beta, "dv01": dv01, f"dv01 {term}": dv01}

    @classmethod
    def lacks(cls, terms: Instrument, quotes: Quotes) -> Notice | None:
        return None if terms.has_multiplier else contract_terms_wanted(terms)

    @classmethod
    def ended(cls, terms: Instrument, calendar: Calendar, day: date) -> Notice | None:
        """A commodity whose expiry is not loaded has surely ended with its delivery month."""
        next_month = (nominal_expiry(terms.symbol) + timedelta(20)).replace(day=1)
        if terms.expiry_by(calendar) is None and day >= next_month:
            return notice("warning", "positions.delivered", name=terms.symbol)
        return Priced.ended(terms, calendar, day)
