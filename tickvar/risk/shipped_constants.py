"""The one list of the constants that were measured on real data and ship with the product.

A forecast that uses one for a day up to the last that it has seen is in sample, and its backtest
may look better than a later one would. Runs, the library, the report and `status` all mark such
results from this list. To add a set, add an entry here and its row to the table in docs/models.md.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from fnmatch import fnmatchcase
from typing import Literal

from tickvar.market.contracts import is_index_future
from tickvar.market.venues import (
    COMMODITIES,
    PREMIUMS,
    TREASURY_FUTURES,
    VOLATILITIES,
    YIELDS,
    venue_of,
)

HorizonKind = Literal["1d", "clock", "event"]
DataKind = Literal["bars", "stand-ins"]


@dataclass(frozen=True)
class ShippedConstants:
    """A set of constants, the days of its data, and the forecasts that use it.

    `models` are patterns in which `*` matches anything. With `holding`, only a book with such a
    symbol uses the set. With `data`, only a forecast that rests on that kind of data does.
    """

    name: str
    first_day: date
    last_day: date
    horizons: tuple[HorizonKind, ...]
    models: tuple[str, ...] = ("*",)
    holding: Callable[[str], bool] | None = None
    data: DataKind | None = None

    def serves(self, horizon: str, model: str) -> bool:
        """Whether that model uses the set on that horizon, at least for some books."""
        kind = horizon if horizon in ("1d", "event") else "clock"
        return kind in self.horizons and any(fnmatchcase(model, each) for each in self.models)

    def has_seen(
        self, day: date, symbols: Sequence[str] = (), data: Collection[DataKind] = ()
    ) -> bool:
        """Whether the day is in sample for any book, or for these holdings and kinds of data."""
        return (
            day <= self.last_day
            and (self.data is None or self.data in data)
            and (self.holding is None or any(map(self.holding, symbols)))
        )


_HEADLINE = "headline*"  # with `headline-untracked`
# risk/book_volatility.py, the members in headline.py, and tracking.py's
NEXT_DAY_HEADLINE = ShippedConstants(
    "next-day-headline", date(1997, 1, 1), date(2016, 12, 31), ("1d",), (_HEADLINE,)
)
# pricing/convertibles.py and risk/shared_premium.py, and the choice of ranges in own_prices.py
CONVERTIBLES = ShippedConstants(
    "convertibles",
    date(2018, 1, 2),
    date(2020, 12, 31),
    ("1d",),
    holding=lambda symbol: venue_of(symbol) is PREMIUMS,
)
SHIPPED_CONSTANTS = (
    NEXT_DAY_HEADLINE,
    CONVERTIBLES,
    # risk/assumed_moves.py, and the scales of a curved book's factors in book_volatility.py
    ShippedConstants(
        "options",
        date(2015, 2, 9),
        date(2019, 12, 31),
        ("1d",),
        holding=lambda symbol: venue_of(symbol) is VOLATILITIES,
    ),
    # risk/stand_ins.py and market_model.py
    ShippedConstants(
        "stand-ins",
        date(2011, 1, 1),
        date(2016, 12, 31),
        ("1d", "clock", "event"),
        data="stand-ins",
    ),
    # filters/moves.py, and the members in risk/intraday_recipe.py
    ShippedConstants(
        "event-moves", date(2018, 1, 15), date(2018, 1, 19), ("event",), (_HEADLINE, "moves+*")
    ),
    # The members in risk/intraday_recipe.py, and the gain in tracking.py
    ShippedConstants(
        "clock-headline", date(2015, 1, 5), date(2019, 2, 12), ("clock",), (_HEADLINE,)
    ),
    # market/futures.py
    ShippedConstants(
        "futures-basis", date(2015, 4, 16), date(2020, 8, 24), ("1d",), holding=is_index_future
    ),
    # market/futures.py and contracts.py, and the signals' blend in risk/book_returns.py
    ShippedConstants(
        "rates-and-commodities",
        date(2006, 3, 1),
        date(2020, 12, 31),
        ("1d",),
        holding=lambda symbol: venue_of(symbol) in (YIELDS, TREASURY_FUTURES, COMMODITIES),
    ),
    # intraday/ranges.py, and the priors for bars in filters/acd_garch.py
    ShippedConstants(
        "bar-ranges",
        date(2024, 3, 7),
        date(2025, 3, 31),
        ("clock",),
        (_HEADLINE, "acd+*", "acd-garch+*"),
        data="bars",
    ),
)


@dataclass(frozen=True)
class InSample:
    """For one portfolio, by horizon and span: the sets that have seen some day of the backtest."""

    spans: Mapping[tuple[str, str], tuple[ShippedConstants, ...]]

    def constants(self, horizon: str, model: str, span: str) -> list[ShippedConstants]:
        """Those that the model uses. With none, its backtest is out of sample."""
        return [each for each in self.spans.get((horizon, span), ()) if each.serves(horizon, model)]
