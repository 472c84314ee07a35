"""The market data that a batch of portfolio-days reads."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import polars as pl

from tickvar.estimation.fitter import StoredFits
from tickvar.intraday.asset import TRADE_COLUMNS
from tickvar.intraday.path import PricePath, Threshold
from tickvar.market.panel import State
from tickvar.planning.window import Request

_STAMP = pl.Datetime("us")
NO_TRADES = pl.DataFrame(schema=TRADE_COLUMNS)
NO_BARS = pl.DataFrame(
    schema=[
        ("ended_at", _STAMP),
        ("minutes", int),
        *((name, float) for name in ("open", "high", "low", "close")),
    ]
)


@dataclass(frozen=True)
class IntradayRows:
    """One symbol's trades, and its bars on the days that are read from bars, if there are any.

    With `paths`, an earlier run's by their setting of the threshold, no window's trades are here.
    """

    trades: pl.DataFrame
    bars: pl.DataFrame | None = None
    paths: Mapping[Threshold, PricePath] = field(default_factory=dict)


def recalled(
    paths: Mapping[Threshold, PricePath], request: Request, symbol: str
) -> PricePath | None:
    """The path of the request's fit window, if one of these has all of it at its threshold."""
    assert request.intraday is not None
    window, threshold = request.window, request.intraday.threshold_ticks
    if threshold not in paths:
        return None
    own = window.market.select([symbol], slice(window.start, window.split))
    days = own.days[own.where(State.TRADED)[:, 0]].astype(int)
    path = paths[threshold].on(days)
    whole = len(path.minutes.days) == len(days)
    return path if whole and (threshold != "auto" or path.is_auto) else None


@dataclass(frozen=True)
class MarketData:
    """Frames as `warehouse.market_data` gives them. Each day takes only its own window of them.

    `ticks` gives a few symbols' at a time: those of a large book would not fit in memory together.
    """

    ticks: Iterable[Mapping[str, IntradayRows]] = ()
    daily: pl.DataFrame = field(default_factory=pl.DataFrame)
    minute_prices: pl.DataFrame | None = None
    fits: StoredFits = field(default_factory=dict)
