"""Ticks for tests: typed by hand, or simulated."""

from dataclasses import replace
from datetime import date, datetime, time
from functools import cache

import numpy as np
import polars as pl

from tickvar.intraday.asset import AssetTicks, model_asset
from tickvar.market.sessions import PHASES
from tickvar.simulation.market import asset_ticks, simulate_market

DAY = date(2023, 2, 1)
SCHEMA = {
    "traded_at": pl.Datetime("us"),
    "price": pl.Float64,
    "volume": pl.Int64,
    "phase": pl.Enum(PHASES),
}


def at(clock, day=DAY):
    return datetime.combine(day, time.fromisoformat(clock))


def trades(rows, day=DAY):
    """Each row is a time and a price, then optionally a volume and a phase."""
    full = [(at(row[0], day), *row[1:], *(100, "continuous")[len(row) - 2 :]) for row in rows]
    return pl.DataFrame(full, schema=SCHEMA, orient="row")


def typed_asset(rows, symbol="600000.SH", day=DAY, previous_close=None, threshold=1):
    ticks = AssetTicks(symbol, trades(rows, day), {day: previous_close} if previous_close else {})
    return model_asset(ticks, [day], threshold)


def clocks(times):
    return [str(moment)[11:19] for moment in np.asarray(times)]


@cache
def simulated(symbols=3, days=4, seed=1, trades_per_day=2500, **options):
    """Each asset's ticks, and the days."""
    market = list(simulate_market(symbols, days, seed, trades_per_day=trades_per_day, **options))
    return asset_ticks(market), [day.trade_date for day in market]


def keeping(ticks, condition):
    return replace(ticks, trades=ticks.trades.filter(condition))


def models(ticks, window, threshold="auto"):
    return [model_asset(own, window, threshold, all_laws=False) for own in ticks]
