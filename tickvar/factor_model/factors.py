"""The model's factors, their kinds, and the spans of days that it reads."""

from typing import Literal, NamedTuple

from tickvar.market.instruments import instrument
from tickvar.market.option_factors import WINGS, parts_of
from tickvar.market.shock_names import shock_names
from tickvar.market.symbols import SYMBOL
from tickvar.market.venues import MAINLAND, PREMIUMS, VOLATILITIES, YIELDS, venue_of

FactorKind = Literal[
    "market",
    "industry",
    "style",
    "basis",
    "currency",
    "rate",
    "volatility",
    "commodity",
    "specific",
]

# In the order in which a small universe keeps them.
STYLES = (
    *("size", "beta", "momentum", "residual_volatility", "reversal"),
    *("turnover", "book_to_price"),
)
# The industry of a share that has none.
UNCLASSIFIED = "unclassified"
# A share's styles come from this many trading days.
STYLE_DAYS = 250
# A day's regression takes the styles of the day before, and each return needs its own eve.
LOOKBACK = STYLE_DAYS + 1
# A book's risk comes from this many days of factor returns.
HISTORY_DAYS = 500
# With fewer shares there is no cross-section, and loaded indices stand in.
LEAST_SHARES = 30
# The first of these that is loaded then stands for the market.
MARKET_INDICES = (
    *("000300.SH", "000906.SH", "000985.CSI", "000001.SH", "399001.SZ", "000905.SH", "000852.SH"),
)
# Size is then the return of the first of the large that is loaded, less that of the small.
LARGE_INDICES, SMALL_INDICES = ("000300.SH", "000016.SH"), ("000852.SH", "399303.SZ", "000905.SH")
STAND_IN_INDICES = *MARKET_INDICES, *LARGE_INDICES, *SMALL_INDICES

# By the name of a risk factor's venue.
_KINDS: dict[str, FactorKind] = {
    "currencies": "currency",
    "commodities": "commodity",
    "volatilities": "volatility",
    **dict.fromkeys(("yields", "interbank", "treasury_futures"), "rate"),
    **dict.fromkeys(("forwards", "premiums"), "basis"),
}


class Factor(NamedTuple):
    """A row of `factor_risk`. An industry may have any name, so the kind is part of the key."""

    kind: FactorKind
    name: str


MARKET, SPECIFIC = Factor("market", "market"), Factor("specific", "specific")
PREMIUM = Factor("basis", "convertible premium")


def own_kind(symbol: str) -> FactorKind | None:
    """The kind of a risk factor that is a factor in itself. None for what moves with stocks."""
    return _KINDS.get(venue_of(symbol).name)


def row_of(factor: Factor) -> Factor:
    """The row of `factor_risk` that a factor is added to. Series that move together share one.

    >>> row_of(Factor("rate", "GOV-10Y.YLD")), row_of(Factor("volatility", "510050.SH-1M.VOL"))
    (Factor(kind='rate', name='curve:GOV'), Factor(kind='volatility', name='vol:510050.SH'))
    """
    venue = venue_of(factor.name) if own_kind(factor.name) == factor.kind else None
    if venue is PREMIUMS:
        return PREMIUM
    if venue is VOLATILITIES and (parts := parts_of(factor.name)) and parts[1] in WINGS:
        return Factor(factor.kind, f"skew:{parts[0]}")
    if venue in (VOLATILITIES, YIELDS):
        return Factor(factor.kind, shock_names(factor.name)[1])
    return factor


def is_a_share(symbol: str) -> bool:
    """Whether it can be in the universe: a share that trades on the mainland, in yuan."""
    if not SYMBOL.fullmatch(symbol) or venue_of(symbol) is not MAINLAND:
        return False
    terms = instrument(symbol)
    return terms.kind == "share" and terms.currency == "CNY"


def shocked_factor(name: str) -> Factor | None:
    """The factor that a shock names, as `parse_shocks` spells it; None for a symbol or `all`."""
    kind, _, own = name.partition(":")
    if kind == "industry" and own:
        return Factor("industry", own)
    return MARKET if name == MARKET.name else Factor("style", name) if name in STYLES else None


def shock_name(factor: Factor) -> str:
    return f"industry:{factor.name}" if factor.kind == "industry" else factor.name


def is_gap(factor: Factor) -> bool:
    """Whether it is what the other factors leave of an index."""
    return factor.kind == "style" and factor.name not in STYLES
