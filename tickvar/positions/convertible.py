"""A convertible bond: it follows its stock along a curve, and has a premium that moves too."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date, timedelta

import numpy as np

from tickvar.arrays import Floats
from tickvar.market.calendar import Calendar
from tickvar.market.instruments import Instrument
from tickvar.messages.notice import Notice, notice
from tickvar.positions.priced import Priced
from tickvar.positions.protocol import Position, Quote, Quotes
from tickvar.positions.scenarios import Scenarios
from tickvar.pricing.convertibles import CURVE, premium_symbol

# An issuer can usually call once the conversion value has stood at 130, and the premium then goes.
_NEAR_A_CALL, _HIGH_PREMIUM = 120.0, 0.20
# Holders convert a bond that falls below its conversion value, so a deeper discount is very rare.
_WIDEST_DISCOUNT = 0.10
# A premium that is this much older than the bond's price says nothing of it.
_OLDEST_PREMIUM = timedelta(30)


@dataclass(frozen=True, slots=True)
class Convertible(Position):
    """Its risk factors are its `stock` and its premium, and its outcome is its own return.

    `equity_part` is its place on the curve, and `parity` is its conversion value over its price.
    With no `stock`, its own price is its one risk factor. Over a day the curve is nearly straight,
    so it counts as linear.
    """

    stock: str | None = None
    equity_part: float = 0.0
    parity: float = 0.0
    findings: tuple[Notice, ...] = field(default=(), kw_only=True)

    @classmethod
    def quoted(cls, terms: Instrument) -> tuple[str, ...]:
        return terms.symbol, premium_symbol(terms.symbol)

    @classmethod
    def reads(cls, terms: Instrument) -> tuple[str, ...]:
        linked = (terms.underlying, premium_symbol(terms.symbol)) if terms.underlying else ()
        return terms.symbol, *linked

    @classmethod
    def ended(cls, terms: Instrument, calendar: Calendar, day: date) -> Notice | None:
        last = min(filter(None, (terms.stated_expiry, terms.maturity)), default=day)
        if last >= day:
            return None
        return notice("warning", "positions.convertible_ended", name=terms.symbol, day=last)

    @classmethod
    def opened(cls, terms: Instrument, weight: float, quotes: Quotes) -> Position:
        terms, quote = quotes.terms(terms.symbol), quotes.latest(terms.symbol)
        premium = quotes.latest(premium_symbol(terms.symbol))
        if not (quote and premium and quote.day - premium.day <= _OLDEST_PREMIUM):
            flags = _flags(quote.price, terms.conversion_value, terms.bond_floor) if quote else ()
            return cls(terms.symbol, weight, findings=(_why_alone(terms, quotes), *flags))
        value = terms.conversion_value or quote.price / premium.price
        findings = (
            *_assumptions(terms, quote, quotes.eve, value),
            *_flags(quote.price, value, terms.bond_floor),
        )
        part = float(CURVE.equity_part(value, terms.bond_floor or math.nan))
        return cls(
            terms.symbol, weight, terms.underlying, part, value / quote.price, findings=findings
        )

    @property
    def sensitivities(self) -> Mapping[str, float]:
        if self.stock is None:
            return {self.symbol: 1.0}
        return {self.stock: CURVE.delta(self.equity_part), premium_symbol(self.symbol): 1.0}

    @property
    def greeks(self) -> Mapping[str, float]:
        """Delta is the holding of its stock that it moves like."""
        return {} if self.stock is None else {"delta": CURVE.delta(self.equity_part)}

    @property
    def doubts(self) -> tuple[Notice, ...]:
        return self.findings

    @property
    def within_the_day(self) -> Position | None:
        """It has trades of its own, and no premium is known until the close."""
        return Priced(self.symbol, self.weight, holding=self.holding)

    def returns(self, scenarios: Scenarios) -> Floats:
        if self.stock is None:
            return scenarios.simple_return(self.symbol)
        stock = 1 + scenarios.simple_return(self.stock)
        premium = 1 + scenarios.simple_return(premium_symbol(self.symbol))
        least = (1 - _WIDEST_DISCOUNT) * min(self.parity, 1.0) * stock
        return np.maximum(CURVE.growth(self.equity_part, stock) * premium, least) - 1


def _why_alone(terms: Instrument, quotes: Quotes) -> Notice:
    """What must be loaded before it can follow its stock."""
    if terms.underlying is None:
        return notice("warning", "convertible.no_terms")
    if not quotes.has(terms.symbol):
        return notice("warning", "convertible.not_traded")
    if not quotes.has(terms.underlying) or terms.conversion_value:
        return notice("warning", "convertible.no_stock", stock=terms.underlying)
    return notice("warning", "convertible.no_value", stock=terms.underlying)


def _assumptions(terms: Instrument, quote: Quote, eve: date, value: float) -> Iterator[Notice]:
    if quote.day < eve:
        yield notice("warning", "convertible.old_price", day=quote.day)
    if terms.conversion_value is None and terms.conversion_price is not None:
        price = terms.conversion_price
        yield notice("warning", "convertible.worked_out", value=value, conversion_price=price)


def _flags(price: float, value: float | None, floor: float | None) -> Iterator[Notice]:
    """The risks that no past return shows: a call, and a default."""
    if value and value >= _NEAR_A_CALL and price >= (1 + _HIGH_PREMIUM) * value:
        premium, loss = price / value - 1, 1 - value / price
        yield notice("warning", "convertible.near_call", value=value, premium=premium, loss=loss)
    if floor and price < floor:
        yield notice("warning", "convertible.below_floor", price=price, floor=floor)
