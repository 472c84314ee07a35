"""A European option, revalued by Black's formula in every scenario."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import ClassVar, Self

import numpy as np

from tickvar.arrays import Floats
from tickvar.market.calendar import Calendar
from tickvar.market.instruments import Instrument
from tickvar.market.option_factors import (
    INTEREST_RATE,
    MATURITIES,
    POINTS,
    SESSIONS_A_YEAR,
    forward_symbol,
    option_factors,
    point_weights,
    sessions_after,
    volatility_symbol,
)
from tickvar.messages.notice import Notice, NoticeError, notice
from tickvar.positions.protocol import Position, Quote, Quotes
from tickvar.positions.scenarios import Scenarios
from tickvar.pricing.black import black_delta, black_value, black_vega, implied_deviation

_DAYS_A_SESSION = 7 / 5
# A price this far below its payoff, as a fraction of the forward, is no matter of timing or ticks.
_FAR_OUTSIDE = 0.01
# A contract that is worth nothing still needs a weight: this fraction of its forward.
_LEAST_PRICE = 1e-6


@dataclass(frozen=True, slots=True)
class Option(Position):
    """Its weight is its market value: contracts x `price` x multiplier, over the portfolio's.

    `side` is 1 for a call and -1 for a put. `deviation` is its implied volatility times the root
    of the `years` left, which hold so many `sessions`. The first of those ends after `first_days`.
    `points` say how far its volatility moves with each of the underlying's.
    """

    underlying: str
    side: int
    strike: float
    price: float
    forward: float
    deviation: float
    years: float
    sessions: int
    first_days: int
    points: tuple[float, ...]
    has_prices: bool
    assumptions: tuple[Notice, ...] = field(default=(), kw_only=True)

    linear: ClassVar[bool] = False

    @classmethod
    def quoted(cls, terms: Instrument) -> tuple[str, ...]:
        underlying, expiry = terms.underlying, terms.expiry
        if underlying is None or expiry is None:
            return (terms.symbol,)
        levels = (volatility_symbol(underlying, point) for point in (*POINTS, "REALIZED"))
        return terms.symbol, underlying, forward_symbol(underlying, expiry), *levels

    @classmethod
    def reads(cls, terms: Instrument) -> tuple[str, ...]:
        return terms.symbol, *(option_factors(terms.underlying) if terms.underlying else ())

    @classmethod
    def lacks(cls, terms: Instrument, quotes: Quotes) -> Notice | None:
        terms = quotes.terms(terms.symbol)
        if not (terms.underlying and terms.strike and terms.option_type and terms.expiry):
            return notice("warning", "uncovered.option_terms", name=terms.symbol)
        if not quotes.has(terms.underlying):
            code = "uncovered.option_underlying"
            return notice("warning", code, name=terms.symbol, underlying=terms.underlying)
        return None

    @classmethod
    def needs_prices(cls, terms: Instrument, quotes: Quotes) -> bool:
        return not terms.symbol.endswith(".OTC") or quotes.has(terms.symbol)

    @classmethod
    def unit_worth(cls, terms: Instrument, quotes: Quotes) -> float:
        return cls.opened(terms, 1.0, quotes).price * quotes.terms(terms.symbol).multiplier

    @classmethod
    def opened(cls, terms: Instrument, weight: float, quotes: Quotes) -> Self:
        if cause := cls.lacks(terms, quotes):
            raise NoticeError(replace(cause, severity="error"))
        terms, eve = quotes.terms(terms.symbol), quotes.eve
        underlying, strike, expiry = terms.underlying, terms.strike, terms.expiry_by(Calendar())
        assert underlying is not None
        assert strike is not None
        assert expiry is not None
        side, years = 1 if terms.option_type == "call" else -1, max((expiry - eve).days, 1) / 365
        sessions, growth = max(int(sessions_after(eve, expiry)), 1), math.exp(INTEREST_RATE * years)
        forward, assumptions = _forward(quotes, terms, growth)

        quote = _quote(quotes, terms, cls.needs_prices(terms, quotes))
        deviation = math.nan
        if quote and quote.day >= eve:
            deviation = float(implied_deviation(quote.price * growth, forward, strike, side)[0])
        if math.isnan(deviation):
            volatility = _market_volatility(quotes, underlying, sessions)
            deviation = volatility * math.sqrt(sessions / SESSIONS_A_YEAR)
            payoff = max(side * (forward - strike), 0) / growth
            assumptions.append(_why_assumed(quote, quotes, payoff, forward, volatility))
        has_prices = quotes.has(terms.symbol)
        worth = float(black_value(forward, strike, deviation, side)) / growth
        points = point_weights(sessions, math.log(strike / forward) / deviation)
        return cls(
            *(terms.symbol, weight, underlying, side, strike),
            price=quote.price if quote and has_prices else max(worth, _LEAST_PRICE * forward),
            forward=forward,
            deviation=deviation,
            years=years,
            sessions=sessions,
            first_days=(quotes.day - eve).days,
            points=tuple(points.tolist()),
            has_prices=has_prices,
            assumptions=tuple(assumptions),
        )

    @property
    def sensitivities(self) -> Mapping[str, float]:
        by_volatility = self._vega * self.deviation
        slopes = self._delta, self._delta, *(by_volatility * part for part in self.points)
        return dict(zip(option_factors(self.underlying), slopes, strict=True))

    @property
    def marked_by(self) -> tuple[str, ...]:
        return (self.symbol,) if self.has_prices else ()

    @property
    def size(self) -> float:
        """Its notional: a premium says little of what an option can lose."""
        return abs(self.weight) * self.forward / self.price

    @property
    def greeks(self) -> Mapping[str, float]:
        """Gamma is the change in delta for a move of 1%. Vega is for one point of volatility."""
        one_session = Scenarios((), np.empty((1, 0)), days=1, still=option_factors(self.underlying))
        return {
            "delta": self._delta,
            "gamma": 0.01 * self._vega / self.deviation,
            "vega": 0.01 * self._vega * math.sqrt(self.years),
            "theta": float(self.returns(one_session)[0]),
        }

    @property
    def doubts(self) -> tuple[Notice, ...]:
        return self.assumptions

    def returns(self, scenarios: Scenarios) -> Floats:
        underlying, basis, *points = option_factors(self.underlying)
        growth = (1 + scenarios.simple_return(underlying)) * (1 + scenarios.simple_return(basis))
        parts = (
            part * scenarios.move(p) for p, part in zip(points, self.points, strict=True) if part
        )
        deviation = self.deviation * np.exp(sum(parts)) * math.sqrt(self._left(scenarios.days))
        then = black_value(self.forward * growth, self.strike, deviation, self.side)
        now = black_value(self.forward, self.strike, self.deviation, self.side)
        return (then - now) * self._per_weight

    def _left(self, days: float) -> float:
        """The part of its sessions that is left after so many calendar days."""
        passed = min(days, 1) + max(days - self.first_days, 0) / _DAYS_A_SESSION
        return max(1 - passed / self.sessions, 0.0)

    @property
    def _per_weight(self) -> float:
        """What one unit of Black's value is for a weight of one."""
        return math.exp(-INTEREST_RATE * self.years) / self.price

    @property
    def _delta(self) -> float:
        slope = black_delta(self.forward, self.strike, self.deviation, self.side)
        return float(slope) * self.forward * self._per_weight

    @property
    def _vega(self) -> float:
        return float(black_vega(self.forward, self.strike, self.deviation)) * self._per_weight


def _forward(quotes: Quotes, terms: Instrument, growth: float) -> tuple[float, list[Notice]]:
    """From put-call parity; else the underlying's price with interest, and a notice of that."""
    assert terms.underlying is not None
    assert terms.expiry is not None
    parity = quotes.latest(forward_symbol(terms.underlying, terms.expiry))
    if parity and parity.day >= quotes.eve:
        return parity.price, []
    assumed = notice("warning", "option.no_parity", underlying=terms.underlying)
    return quotes.level(terms.underlying) * growth, [assumed]


def _quote(quotes: Quotes, terms: Instrument, needed: bool) -> Quote | None:
    """Its own last price, or the one that a position file implies. Raises NoticeError."""
    if needed:
        quotes.level(terms.symbol)  # It says why there is none.
    stated = quotes.stated(terms.symbol)
    return quotes.latest(terms.symbol) or (
        stated and Quote(stated.day, abs(stated.price) / terms.multiplier)
    )


def _market_volatility(quotes: Quotes, underlying: str, sessions: int) -> float:
    """That of the listed options at the money, else the underlying's own. Raises NoticeError."""
    levels = [quotes.latest(volatility_symbol(underlying, point)) for point in MATURITIES]
    if fresh := [level.price for level in levels if level and level.day >= quotes.eve]:
        return float(np.exp(point_weights(sessions, 0.0)[: len(fresh)] @ np.log(fresh)))
    if realized := quotes.latest(volatility_symbol(underlying, "REALIZED")):
        return realized.price
    raise NoticeError(notice("error", "positions.no_volatility", underlying=underlying))


def _why_assumed(
    quote: Quote | None, quotes: Quotes, payoff: float, forward: float, volatility: float
) -> Notice:
    if quote is None:
        return notice("warning", "option.no_price", volatility=volatility)
    if quote.day < quotes.eve:
        return notice("warning", "option.old_price", day=quote.day, volatility=volatility)
    if abs(quote.price - payoff) > _FAR_OUTSIDE * forward:
        return notice("warning", "option.bound", price=quote.price, volatility=volatility)
    return notice("warning", "option.no_volatility", volatility=volatility)
