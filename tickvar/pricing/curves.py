"""A yield curve on one day: yields to maturity at a few terms, and straight lines between them."""

from bisect import bisect_left
from functools import cache
from typing import NamedTuple

from tickvar.market.yield_symbols import yield_symbol

# The terms that ChinaBond publishes. Those that are loaded are a curve's risk factors.
_MONTHS = (1, 2, 3, 6, 9, *(12 * years for years in (*range(1, 11), 15, 20, 30, 40, 50)))


class KeyRate(NamedTuple):
    """One term of a curve."""

    symbol: str
    term: str
    years: float


class Curve(NamedTuple):
    """`yields` are fractions, at the `keys`, which are in order. It is flat beyond both ends."""

    keys: tuple[KeyRate, ...]
    yields: tuple[float, ...]

    def shares(self, years: float) -> list[tuple[int, float]]:
        """The places of the one or two keys that make up a yield, the larger share first."""
        place = bisect_left(self.keys, years, key=lambda key: key.years)
        if place in (0, len(self.keys)) or self.keys[place].years == years:
            return [(min(place, len(self.keys) - 1), 1.0)]
        shorter, longer = self.keys[place - 1].years, self.keys[place].years
        share = (years - shorter) / (longer - shorter)
        both = [(place, share), (place - 1, 1 - share)]
        return both if share > 0.5 else both[::-1]

    def at(self, years: float) -> float:
        return sum(self.yields[place] * share for place, share in self.shares(years))


@cache
def key_rates(curve: str) -> tuple[KeyRate, ...]:
    """All that a curve can have. They follow from its name, whether or not they are loaded."""
    symbols = {months: yield_symbol(curve, months) for months in _MONTHS}
    return tuple(KeyRate(s, s[len(curve) + 1 : -len(".YLD")], m / 12) for m, s in symbols.items())
