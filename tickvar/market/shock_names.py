"""The names under which a shock reaches a risk factor."""

from collections.abc import Collection

from tickvar.market.contracts import reference_of
from tickvar.market.option_factors import MATURITIES, parts_of
from tickvar.market.venues import PREMIUMS, YIELDS, venue_of

# Every implied volatility, and every yield curve. `vol:510050.SH` and `curve:GOV` name one.
VOLATILITIES, CURVES = "vol", "curve"
# The premium of every convertible. `premium:113050.SH` names one.
PREMIUM = "premium"
GROUPS = VOLATILITIES, CURVES, PREMIUM


def shock_names(factor: str) -> tuple[str, ...]:
    """Its own symbol first, and then the ever wider groups that it is in.

    >>> shock_names("IC2009.CFX"), shock_names("GOV-10Y.YLD")
    (('IC2009.CFX', '000905.SH'), ('GOV-10Y.YLD', 'curve:GOV', 'curve'))
    """
    if venue_of(factor) is YIELDS:
        return factor, f"{CURVES}:{factor.rpartition('-')[0]}", CURVES
    if venue_of(factor) is PREMIUMS:
        return factor, f"{PREMIUM}:{factor.rpartition('.')[0]}", PREMIUM
    if (parts := parts_of(factor)) and parts[1] in MATURITIES:
        return factor, f"{VOLATILITIES}:{parts[0]}", VOLATILITIES
    if reference := reference_of(factor):
        return factor, *shock_names(reference.symbol)
    return (factor,)


def shock_of(factor: str, shocks: Collection[str]) -> str | None:
    """The shock that names it most closely, if any does."""
    return next((name for name in shock_names(factor) if name in shocks), None)


def is_group(name: str) -> bool:
    """Whether a shock names volatilities, yields or premiums together."""
    return name.partition(":")[0] in GROUPS


def is_of_yields(name: str) -> bool:
    """Whether a shock is a change in yield, and no return."""
    return name.partition(":")[0] == CURVES or venue_of(name) is YIELDS
