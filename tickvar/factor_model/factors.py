"""The model's factors, their kinds, and the spans of days that it reads."""

from typing import Literal, NamedTuple

from tickvar.market.instruments import instrument
from tickvar.market.symbols import SYMBOL
from tickvar.market.venues import MAINLAND, venue_of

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

_KINDS_BY_SUFFIX: dict[str, FactorKind] = {
    "FX": "currency",
    **dict.fromkeys(("SHF", "DCE", "ZCE", "INE", "GFE"), "commodity"),
}


class Factor(NamedTuple):
    """A row of `factor_risk`. An industry may have any name, so the kind is part of the key."""

    kind: FactorKind
    name: str


MARKET, SPECIFIC = Factor("market", "market"), Factor("specific", "specific")


def own_kind(symbol: str) -> FactorKind | None:
    """The kind of a risk factor that has a row of its own. None for what moves with stocks."""
    return _KINDS_BY_SUFFIX.get(symbol.rpartition(".")[2])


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
