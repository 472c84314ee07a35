"""A simulated market: each stock's true price and pace of trading, second by second."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import polars as pl
from scipy.signal import lfilter

from tickvar.arrays import Floats
from tickvar.errors import UsageError
from tickvar.intraday.asset import AssetTicks
from tickvar.market.calendar import FIRST_DAY, Calendar
from tickvar.simulation.stocks import TICKS_PER_YUAN, Stock, stocks
from tickvar.simulation.trades import DAY_SECONDS, day_trades

START = date(2014, 3, 3)  # the first day of the paper's sample
_TRADES_PER_DAY = (17_000, 34_000)
_OVERNIGHT = 0.35  # the SD of the night's move over the day's
_ANCHOR = 0.02  # the share of its drift that a price gives back each night, to stay near its start
_JUMP = 0.4  # the SD of a jump over the day's
# Parts of log volatility, each an AR(1): its SD and its half-life in trading seconds.
_MARKET_SLOW = (0.18, 8 * DAY_SECONDS)
_MARKET_FAST = (0.22, 1200)
_OWN = (0.18, 600)
_BURSTS = (0.6, 15)  # of the log pace of trading alone


def _variance_pattern() -> Floats:
    """A burst at the open that fades for an hour; small ones after lunch and at the close."""
    second = np.arange(DAY_SECONDS)
    since_lunch = second - DAY_SECONDS // 2
    shape = 1 + 6 * np.exp(-second / 150) + 2 * np.exp(-second / 1500)
    shape += (since_lunch >= 0) * np.exp(-np.abs(since_lunch) / 120)
    shape += 0.6 * np.exp((second - DAY_SECONDS) / 900)
    return shape / shape.mean()


_PATTERN = np.sqrt(_variance_pattern())


@dataclass(frozen=True)
class SimulatedDay:
    """By symbol: trades (traded_at, price, volume, phase), and the close of the day before."""

    trade_date: date
    trades: dict[str, pl.DataFrame]
    previous_close: dict[str, float]


def trading_days(start: date, count: int) -> list[date]:
    """The first `count` trading days from `start` on."""
    if count < 1:
        raise UsageError(f"the simulator needs at least one day, not {count}.")
    if start < FIRST_DAY:
        raise UsageError(f"the simulator cannot start before the exchanges did, on {FIRST_DAY}.")
    calendar, day = Calendar(), start - timedelta(1)
    return [day := calendar.after(day) for _ in range(count)]


def simulate_market(
    symbols: int,
    days: int,
    seed: int,
    *,
    start: date = START,
    trades_per_day: int | None = None,
    regime_day: int | None = None,
    regime_factor: float = 2.0,
    jumps_per_day: float = 0.0,
) -> Iterator[SimulatedDay]:
    """Yields one day at a time. More days or more symbols leave the earlier ones as they were.

    From day number `regime_day` on (the first is 0), volatility is `regime_factor` times as high.
    `jumps_per_day` is the mean number of jumps in a stock's day; half of them are market-wide.
    """
    listed, dates = stocks(symbols), trading_days(start, days)
    if seed < 0:
        raise UsageError(f"the seed must be zero or more, not {seed}.")
    if trades_per_day is not None and trades_per_day < 10:
        raise UsageError(f"trades_per_day must be at least 10, not {trades_per_day}.")
    if not (0 < regime_factor <= 20 and 0 <= jumps_per_day <= 1000):
        raise UsageError("regime_factor must be above 0 and up to 20; jumps_per_day, 0 to 1000.")
    if regime_day is not None and regime_day < 0:
        raise UsageError(f"regime_day must be zero or more, not {regime_day}.")
    changed = days if regime_day is None else regime_day
    regimes = {day: regime_factor if n >= changed else 1.0 for n, day in enumerate(dates)}
    return _days(listed, regimes, seed, trades_per_day, jumps_per_day / 2)


def asset_ticks(days: Iterable[SimulatedDay]) -> list[AssetTicks]:
    """The same days, stock by stock, as the models take them."""
    held = list(days)
    return [
        AssetTicks(
            symbol,
            pl.concat([day.trades[symbol] for day in held]),
            {day.trade_date: day.previous_close[symbol] for day in held},
        )
        for symbol in held[0].trades
    ]


class _Factor:
    """A positive factor whose log is a stationary AR(1), and whose mean square is one."""

    def __init__(self, random: np.random.Generator, sd: float, half_life: float) -> None:
        self.random, self.sd, self.keep = random, sd, 0.5 ** (1 / half_life)
        self.last = random.standard_normal()

    def next_day(self) -> Floats:
        shocks = math.sqrt(1 - self.keep**2) * self.random.standard_normal(DAY_SECONDS)
        path, _ = lfilter([1.0], [1.0, -self.keep], shocks, zi=[self.keep * self.last])
        self.last = path[-1]
        return np.exp(self.sd * path - self.sd**2)


@dataclass(frozen=True)
class _MarketDay:
    """What all stocks share. Shocks and jumps have the night first, then each second."""

    day: date
    level: Floats
    shocks: Floats
    jumps: Floats


class _Listing:
    """One stock from day to day."""

    def __init__(self, stock: Stock, random: np.random.Generator) -> None:
        self.stock, self.random = stock, random
        self.own, self.bursts = _Factor(random, *_OWN), _Factor(random, *_BURSTS)
        self.close_ticks, self.drift = stock.close_ticks, 0.0

    def trade(self, market: _MarketDay, count: int | None, jump_rate: float) -> pl.DataFrame:
        stock, random = self.stock, self.random
        level = market.level * self.own.next_day()
        own_shocks = math.sqrt(1 - stock.loading**2) * random.standard_normal(DAY_SECONDS + 1)
        sizes = np.r_[_OVERNIGHT * level[0], level * _PATTERN / math.sqrt(DAY_SECONDS)]
        moves = sizes * (stock.loading * market.shocks + own_shocks)
        moves += market.jumps + _jumps(random, jump_rate)
        path = (1 - _ANCHOR) * self.drift + stock.volatility * np.cumsum(moves)
        if count is None:
            busy = math.sqrt(level.mean()) * math.exp(0.05 * random.standard_normal())
            count = int(np.clip(stock.trades_per_day * busy, *_TRADES_PER_DAY))
        pace = level * _PATTERN * self.bursts.next_day()
        value = stock.close_ticks * np.exp(path)
        trades = day_trades(stock.symbol, market.day, value, pace, count, self.close_ticks, random)
        self.close_ticks, self.drift = round(trades["price"][-1] * TICKS_PER_YUAN), path[-1]
        return trades


def _jumps(random: np.random.Generator, rate: float) -> Floats:
    jumps, count = np.zeros(DAY_SECONDS + 1), random.poisson(rate)
    jumps[random.integers(1, DAY_SECONDS + 1, count)] = _JUMP * random.standard_normal(count)
    return jumps


def _days(
    listed: tuple[Stock, ...],
    regimes: dict[date, float],
    seed: int,
    trades_per_day: int | None,
    jump_rate: float,
) -> Iterator[SimulatedDay]:
    random, *streams = np.random.default_rng(seed).spawn(len(listed) + 1)
    slow, fast = _Factor(random, *_MARKET_SLOW), _Factor(random, *_MARKET_FAST)
    listings = {s.symbol: _Listing(s, stream) for s, stream in zip(listed, streams, strict=True)}
    for day, regime in regimes.items():
        level = regime * slow.next_day() * fast.next_day()
        shocks = random.standard_normal(DAY_SECONDS + 1)
        market = _MarketDay(day, level, shocks, _jumps(random, jump_rate))
        closes = {symbol: own.close_ticks / TICKS_PER_YUAN for symbol, own in listings.items()}
        trades = {
            symbol: own.trade(market, trades_per_day, jump_rate) for symbol, own in listings.items()
        }
        yield SimulatedDay(day, trades, closes)
