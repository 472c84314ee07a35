"""A bond: it follows the yield of its curve at its own maturity, plus a spread that stays."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from tickvar.arrays import Floats
from tickvar.market.calendar import Calendar
from tickvar.market.instruments import Instrument
from tickvar.market.venues import MAINLAND, venue_of
from tickvar.market.yield_symbols import GOVERNMENT
from tickvar.messages.notice import Notice, NoticeError, notice
from tickvar.positions.priced import Priced
from tickvar.positions.protocol import Position, Quote, Quotes
from tickvar.positions.scenarios import Scenarios
from tickvar.positions.wanted_terms import terms_wanted
from tickvar.pricing.bonds import BASIS_POINT, FACE, Coupons, prices
from tickvar.pricing.curves import Curve, KeyRate, key_rates

# The state's own and its policy banks'. Any other curve is a credit curve.
_SOVEREIGN = (GOVERNMENT, "CDB", "ADBC", "EXIM")
# An older bar says too little of today's spread.
_OLDEST_PRICE = timedelta(30)
# A figure outside these is no price for 100 of face value: the file counts in other units.
_LOWEST_PRICE, _HIGHEST_PRICE = 2.0, 300.0
# A price this far below its curve's is about default, and no longer about rates.
_DISTRESSED = 0.85
_DAYS_A_YEAR = 365
# So many bonds over a window of scenarios fit a processor's cache.
_AT_ONCE = 32


class Valuation(NamedTuple):
    """One bond at the close of `eve`, for 100 of face value.

    `price` has accrued interest. `exposed` are the payments that bear rate risk: for a floating
    bond those up to its next reset, and else its `coupons`. If the curve stands still, their yield
    `annual` changes by `roll` a day as the bond ages. `keys` has each term's share in that yield.
    """

    eve: date
    coupons: Coupons
    exposed: Coupons
    price: float
    annual: float
    roll: float
    duration: float
    keys: tuple[tuple[KeyRate, float], ...]
    priced_on_eve: bool
    doubts: tuple[Notice, ...]
    assumptions: tuple[str, ...]

    @property
    def hashed_as_text(self) -> bool:
        return True

    def after(self, days: float) -> tuple[float, float, float, float]:
        """With the curve still: its yield, periods left, payments so far, and the eve's price."""
        return _aged(self.exposed, self.eve, self.annual, self.roll, round(days))

    def change(self, move_of: Callable[[str], Floats]) -> Floats:
        """In its yield, from the changes in those of its terms."""
        (main, share), *others = self.keys
        return sum(
            (part * move_of(key.symbol) for key, part in others), share * move_of(main.symbol)
        )


@dataclass(frozen=True, slots=True)
class Bond(Position):
    """Its weight is its value with accrued interest. Its returns count coupons and carry."""

    valued: Valuation

    @classmethod
    def quoted(cls, terms: Instrument) -> tuple[str, ...]:
        return cls.reads(terms)

    @classmethod
    def reads(cls, terms: Instrument) -> tuple[str, ...]:
        return *(key.symbol for key in key_rates(terms.curve or GOVERNMENT)), terms.symbol

    @classmethod
    def lacks(cls, terms: Instrument, quotes: Quotes) -> Notice | None:
        return None if cls.needs_prices(terms, quotes) else why_unvalued(terms, quotes)

    @classmethod
    def needs_prices(cls, terms: Instrument, quotes: Quotes) -> bool:
        """Until it has its terms and its curve, a bond on an exchange can follow its own bars."""
        listed = venue_of(terms.symbol) is MAINLAND and quotes.has(terms.symbol)
        return listed and why_unvalued(terms, quotes) is not None

    @classmethod
    def unit_worth(cls, terms: Instrument, quotes: Quotes) -> float:
        return quotes.once(_valued, terms).price

    @classmethod
    def ended(cls, terms: Instrument, calendar: Calendar, day: date) -> Notice | None:
        if terms.maturity is None or terms.maturity >= day:
            return None
        return notice("warning", "positions.matured", name=terms.symbol, maturity=terms.maturity)

    @classmethod
    def opened(cls, terms: Instrument, weight: float, quotes: Quotes) -> Position:
        if cls.needs_prices(terms, quotes):
            return Priced(terms.symbol, weight)
        valued = quotes.once(_valued, terms)
        return cls(terms.symbol, weight, valued)

    @property
    def sensitivities(self) -> Mapping[str, float]:
        return {key.symbol: -self.valued.duration * share for key, share in self.valued.keys}

    @property
    def marked_by(self) -> tuple[str, ...]:
        """None, even where it has prices: they are clean, and so leave out its interest."""
        return ()

    @property
    def series(self) -> tuple[str, ...]:
        own = (self.symbol,) if self.valued.priced_on_eve else ()
        return *(key.symbol for key, _ in self.valued.keys), *own

    @property
    def greeks(self) -> Mapping[str, float]:
        """`dv01` is the loss if yields rise by a basis point."""
        dv01 = self.valued.duration * BASIS_POINT
        by_term = {f"dv01 {key.term}": dv01 * share for key, share in self.valued.keys}
        return {"duration": self.valued.duration, "dv01": dv01, **by_term}

    @property
    def doubts(self) -> tuple[Notice, ...]:
        return self.valued.doubts

    @property
    def shared_doubts(self) -> tuple[Notice, ...]:
        return tuple(_ASSUMPTIONS[name] for name in self.valued.assumptions)

    @classmethod
    def total_profit(cls, positions: Sequence[Position], scenarios: Scenarios) -> Floats:
        held = [position for position in positions if isinstance(position, Bond)]
        terms = dict.fromkeys(key.symbol for bond in held for key, _ in bond.valued.keys)
        moves = {symbol: scenarios.move(symbol) for symbol in terms}
        total = np.zeros(len(scenarios))
        for first in range(0, len(held), _AT_ONCE):
            some = held[first : first + _AT_ONCE]
            aged = np.array([bond.valued.after(scenarios.days) for bond in some])
            annual, periods, paid, cost = aged.T
            changes = np.array([bond.valued.change(moves.__getitem__) for bond in some])
            later = prices([b.valued.exposed for b in some], periods, annual[:, None] + changes)
            weights = np.array([[bond.weight] for bond in some])
            total += (weights * ((later + paid[:, None]) / cost[:, None] - 1)).sum(axis=0)
        return total

    def returns(self, scenarios: Scenarios) -> Floats:
        annual, periods, paid, cost = self.valued.after(scenarios.days)
        later = self.valued.exposed.price(annual + self.valued.change(scenarios.move), periods)
        return (later + paid) / cost - 1

    def observed_returns(self, observed: Scenarios) -> Floats:
        """From its own clean prices where it has both, and else from its curve."""
        valued, by_curve = self.valued, self.returns(observed)
        if not valued.priced_on_eve:
            return by_curve
        coupons, eve = valued.coupons, valued.eve
        now, then = map(coupons.periods_left, (eve, eve + timedelta(round(observed.days))))
        interest = coupons.accrued(then) - coupons.accrued(now) + coupons.paid(now, then)
        gain = (valued.price - coupons.accrued(now)) * observed.simple_return(self.symbol)
        return np.where(np.isnan(gain), by_curve, (gain + interest) / valued.price)


_ASSUMPTIONS = {
    "no_curve": notice("warning", "bond.no_curve"),
    "credit": notice("warning", "bond.credit"),
    "no_price": notice("note", "bond.no_price"),
    "from_curve": notice("note", "bond.from_curve"),
}


class _Facts(NamedTuple):
    """The terms of a bond that can be valued. `feature` is what makes that approximate."""

    coupons: Coupons
    curve: str | None
    feature: str | None

    @classmethod
    def of(cls, terms: Instrument, quotes: Quotes) -> "_Facts":
        """Raises NoticeError if it lacks terms, or its curve is not loaded."""
        if obstacle := why_unvalued(terms, quotes):
            raise NoticeError(replace(obstacle, severity="error"))
        assert terms.maturity is not None
        rate = terms.coupon_rate or 0.0
        feature: str | None = terms.feature
        if not feature and rate and not terms.coupons_per_year:
            feature = "interest_at_maturity"
        return cls(Coupons(rate, terms.coupons_per_year or 1, terms.maturity), terms.curve, feature)


def why_unvalued(terms: Instrument, quotes: Quotes) -> Notice | None:
    """What keeps a bond from being valued on its curve, if anything does."""
    if terms.feature == "perpetual" and terms.maturity is None:
        return notice("warning", "uncovered.perpetual", name=terms.symbol)
    # A discount bond is known by either of the two being zero.
    payments = terms.coupon_rate, terms.coupons_per_year
    if terms.kind != "bond" or not terms.maturity or (None in payments and 0 not in payments):
        names = "coupon_rate", "coupons_per_year", "maturity", "curve"
        return terms_wanted(terms.symbol, kind="bond", **{n: getattr(terms, n) for n in names})
    if not quotes.once(_curve, name := terms.curve or GOVERNMENT, quotes.eve).keys:
        return notice("warning", "uncovered.no_curve", curve=name)
    return None


def _curve(quotes: Quotes, name: str, on: date) -> Curve:
    """At the terms that have a value by that day."""
    yields = {}
    for key in key_rates(name):
        with suppress(NoticeError):
            if quotes.has(key.symbol):
                yields[key] = quotes.level(key.symbol, on)
    return Curve(tuple(yields), tuple(yields.values()))


def _valued(quotes: Quotes, terms: Instrument) -> Valuation:
    symbol, facts = terms.symbol, _Facts.of(terms, quotes)
    (coupons, _, feature), eve, name = facts, quotes.eve, facts.curve or GOVERNMENT
    floating, curve = feature == "floating", quotes.once(_curve, name, eve)
    exposed = coupons._replace(maturity=coupons.next_date(eve)) if floating else coupons
    bar = quotes.latest(symbol)
    clean = _clean_price(quotes.stated(symbol), bar, eve)
    # A floating bond's price is about its margin, and says nothing of the yield up to its reset.
    spread = None if floating or clean is None else _spread(quotes, name, coupons, clean)

    periods, years = exposed.periods_left(eve), _years(exposed, eve)
    ahead, on_curve = _years(exposed, quotes.day), curve.at(years)
    annual = on_curve + (spread or 0.0)
    price = exposed.price(annual, periods)
    if floating:
        price = (clean.price if clean else FACE) + coupons.accrued(coupons.periods_left(eve))

    doubts = [notice("warning", f"bond.{feature}")] if feature else []
    if clean and price < _DISTRESSED * exposed.price(on_curve, periods):
        doubts.append(notice("warning", "bond.distressed", price=clean.price, day=clean.day))
    priced_on_eve = (
        bool(bar and bar.day == eve and _is_price(bar)) and coupons.maturity > quotes.day
    )
    return Valuation(
        eve,
        coupons,
        exposed,
        price,
        annual,
        roll=(curve.at(ahead) - on_curve) / (quotes.day - eve).days,
        duration=exposed.duration(annual, periods),
        keys=tuple((curve.keys[place], share) for place, share in curve.shares(ahead)),
        priced_on_eve=priced_on_eve,
        doubts=tuple(doubts),
        assumptions=tuple(_assumed(facts.curve, clean is not None, priced_on_eve)),
    )


def _clean_price(stated: Quote | None, bar: Quote | None, eve: date) -> Quote | None:
    """The newer of the two. On one day, the fund's own valuation counts."""
    recent = bar if bar and eve - bar.day <= _OLDEST_PRICE else None
    prices = (quote for quote in (stated, recent) if quote and _is_price(quote))
    return max(prices, key=lambda quote: quote.day, default=None)


def _is_price(quote: Quote) -> bool:
    return _LOWEST_PRICE <= quote.price <= _HIGHEST_PRICE


def _spread(quotes: Quotes, name: str, coupons: Coupons, clean: Quote) -> float | None:
    """Over the curve of the price's own day; None if the curve begins later."""
    if not (curve := quotes.once(_curve, name, clean.day)).keys:
        return None
    return _yield_of(coupons, clean) - curve.at(_years(coupons, clean.day))


@lru_cache(maxsize=2**14)
def _yield_of(coupons: Coupons, clean: Quote) -> float:
    periods = coupons.periods_left(clean.day)
    return coupons.implied_yield(clean.price + coupons.accrued(periods), periods)


@lru_cache(maxsize=2**14)
def _aged(
    coupons: Coupons, eve: date, annual: float, roll: float, days: int
) -> tuple[float, float, float, float]:
    now, then = coupons.periods_left(eve), coupons.periods_left(eve + timedelta(days))
    return annual + roll * days, then, coupons.paid(now, then), coupons.price(annual, now)


def _years(coupons: Coupons, day: date) -> float:
    return (coupons.maturity - day).days / _DAYS_A_YEAR


def _assumed(curve: str | None, has_price: bool, priced_on_eve: bool) -> Iterator[str]:
    if curve not in _SOVEREIGN:
        yield "credit" if curve else "no_curve"
    if not has_price:
        yield "no_price"
    if not priced_on_eve:
        yield "from_curve"
