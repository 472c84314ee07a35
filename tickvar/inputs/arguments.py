"""The arguments that the library's functions share, as a portfolio with its bars and calendar."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from os import PathLike
from typing import Any

import polars as pl
from pydantic import ValidationError

from tickvar.errors import UsageError, suggest
from tickvar.inputs.checks import Doubt
from tickvar.inputs.dates import calendar_named
from tickvar.inputs.return_table import bars_of, symbol_of
from tickvar.market.calendar import Calendar
from tickvar.market.instruments import Instrument
from tickvar.market.terms import Terms
from tickvar.market.venues import venue_of
from tickvar.settings import describe_error
from tickvar.settings.portfolio import Portfolio

# The paths of tables of securities.
Securities = str | PathLike[str] | Sequence[str | PathLike[str]] | None
# Weights that add up to this much are more likely percentages or amounts than leverage.
_LIKELY_PERCENT = 10


@dataclass(frozen=True)
class Arguments:
    """What a caller gave, once it has passed the checks.

    `bars` are accepted daily bars of every symbol in the table, and `calendar` has their days as
    traded. `doubts` are warnings, which the result must show. `terms` are those of the
    tables of securities.
    """

    portfolio: Portfolio
    bars: pl.DataFrame
    calendar: Calendar
    doubts: tuple[Doubt, ...]
    terms: Terms

    @property
    def symbols(self) -> list[str]:
        """The holdings, and the proxy if there is one."""
        return self.portfolio.with_proxy(list(self.portfolio.weights))


def read_arguments(
    returns: Any,
    weights: Mapping[str, float],
    levels: Sequence[float],
    models: Sequence[str] | None,
    value: float | None,
    proxy: str | None,
    calendar: str | None,
    daily: Mapping[str, Any],
    traded: Sequence[str] = (),
    securities: Securities = None,
) -> Arguments:
    """Checks the arguments that `tickvar.forecast` describes. Raises UsageError.

    The returns of the `traded` symbols get the checks that those of the holdings get.
    """
    market = calendar_named(calendar)
    if models is not None:
        daily = {**daily, "models": [models] if isinstance(models, str) else list(models)}
    spell = partial(symbol_of, calendar=market)
    portfolio = _portfolio(weights, levels, value, proxy, daily, spell)
    symbols = portfolio.with_proxy(list(dict.fromkeys([*portfolio.weights, *traded])))
    terms = _terms(securities)
    symbols = [symbol for symbol in symbols if not _is_valued_by_terms(terms.of(symbol))]
    bars, doubts = bars_of(returns, symbols, market)
    for symbol in set(symbols) - set(known := bars["symbol"].unique().to_list()):
        raise UsageError(f"The returns have nothing for {symbol}: {suggest(symbol, known)}")
    opened = replace(market, traded=_open_days(bars, market))
    return Arguments(portfolio, bars, opened, (*doubts, *_weight_doubts(portfolio.weights)), terms)


def _terms(securities: Securities) -> Terms:
    if securities is None:
        return Terms()
    from tickvar.readers.api import read_terms

    return read_terms([securities] if isinstance(securities, str | PathLike) else securities)


def _is_valued_by_terms(terms: Instrument) -> bool:
    """Whether it needs no returns of its own, as a bond does not."""
    return terms.kind in ("bond", "option") and bool(terms.maturity or terms.strike)


def _open_days(bars: pl.DataFrame, market: Calendar) -> frozenset[date]:
    """Those with data. A series with days of its own opens none on which the market is shut."""
    own = [symbol for symbol in bars["symbol"].unique() if venue_of(symbol).own_days]
    days = bars.remove(pl.col("symbol").is_in(own))["trade_date"].unique()
    return frozenset(days if len(days) else filter(market.is_open, bars["trade_date"].unique()))


def _portfolio(
    weights: Mapping[str, float],
    levels: Sequence[float],
    value: float | None,
    proxy: str | None,
    daily: Mapping[str, Any],
    spell: Callable[[object], str],
) -> Portfolio:
    """Checked as the settings are, except that a holding may have any name."""
    try:
        held = {spell(name): float(weight) for name, weight in dict(weights).items()}
        confidence = [float(level) for level in levels]
    except (TypeError, ValueError):
        raise UsageError("weights maps symbols to numbers, and levels lists numbers.") from None
    if len(held) < len(weights):
        raise UsageError("weights names one symbol twice, in two spellings: keep one.")
    given = {"weights": held, "levels": confidence, "value": value and float(value), "daily": daily}
    try:
        return Portfolio.model_validate(
            given | {"on_missing": "hold", "proxy": proxy and spell(proxy)},
            context={"any_name": True},
        )
    except ValidationError as error:
        raise UsageError(describe_error(error).removeprefix("daily.")) from None


def _weight_doubts(weights: Mapping[str, float]) -> Iterator[Doubt]:
    if (gross := math.fsum(map(abs, weights.values()))) >= _LIKELY_PERCENT:
        yield Doubt(
            "positions",
            f"The weights add up to {gross:,.10g} times the portfolio's value, and every figure "
            "is for that leverage. If they are percentages, divide them by 100. If they are "
            "amounts in yuan, divide them by the portfolio's value, and pass that as `value`.",
        )
