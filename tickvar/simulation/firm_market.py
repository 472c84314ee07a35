"""A simulated market for a small firm: A and Hong Kong shares, convertibles, futures and options.

Shares move with the market, their industry and their size. The index is the larger third of them.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from pathlib import Path

import numpy as np
import polars as pl
from scipy.signal import lfilter

from tickvar.arrays import Floats
from tickvar.market.hong_kong import sessions
from tickvar.market.instruments import instrument
from tickvar.market.option_factors import INTEREST_RATE, sessions_after
from tickvar.pricing.black import black_value
from tickvar.pricing.convertibles import CURVE
from tickvar.simulation.fund import (
    BANKS,
    INDEX,
    INDUSTRIES,
    contract_of,
    index_futures,
    securities,
    slump_of,
    trading_dates,
)
from tickvar.simulation.history import LARGEST_MOVE, bars_of, gjr_returns, market_shocks
from tickvar.simulation.stocks import Stock, stocks

SHARES, IN_THE_INDEX = 240, 80
HONG_KONG = tuple(f"0{2301 + number}.HK" for number in range(6))
CONVERTIBLES = tuple(f"{113101 + number}.SH" for number in range(4))
RATE = "HKDCNY.FX"
# Places among the shares, which are in rising order of size. Each convertible is on one of the
# `ISSUERS`, and the first of those also has the first Hong Kong share.
_YOUNG, ISSUERS = 0, (100, 102, 104, 106)
STRIKE_STEP = 100
_YEAR, _YOUNG_DAYS = 244, 300
# Contracts are listed from a year before so many days: none has a code from before 2010.
_FUTURES_DAYS = 3 * _YEAR
_LAST_INDEX, _BOND_FLOOR = 2200.0, 88.0


@dataclass(frozen=True, eq=False)
class FirmMarket:
    """`files` are the vendors' tables by file name. `closes` has symbol, date and close of all."""

    days: Sequence[date]
    shares: Sequence[str]
    index: Floats
    files: dict[str, pl.DataFrame]
    closes: pl.DataFrame

    @property
    def slump(self) -> tuple[date, date]:
        return slump_of(self.days, self.index)

    @cached_property
    def names(self) -> dict[str, str]:
        return dict(self.files["fund-names"]["code", "name"].rows())

    def prices(self, day: date) -> dict[str, float]:
        """The last close of each symbol that has traded in the ten days up to the day."""
        recent = self.closes.filter(pl.col("date").is_between(day - timedelta(10), day))
        return dict(recent["symbol", "close"].rows())

    def write(self, inbox: Path) -> None:
        inbox.mkdir(parents=True, exist_ok=True)
        for name, rows in self.files.items():
            rows.write_csv(inbox / f"{name}.csv", float_scientific=False)


def firm_market(days: Sequence[date], seed: int) -> FirmMarket:
    """It falls and rises with the market of `daily_history`, given its seed and first day."""
    random, listed = np.random.default_rng([seed, 3]), stocks(BANKS + SHARES)[BANKS:]
    shocks, mixing = market_shocks(len(days), seed)
    market, scale = gjr_returns(shocks * mixing, 0.012)
    each = _share_bars(listed, days, market, scale, random)
    values = np.column_stack([own["total_market_value"] for own in each[-IN_THE_INDEX:]])
    index = _LAST_INDEX * values.sum(axis=1) / values[-1].sum()
    shares, symbols = pl.concat(each), [stock.symbol for stock in listed]
    others = {
        "fund-index": _series(INDEX, days, index, 3),
        "fund-hong-kong": _hong_kong(days, market, each[ISSUERS[0]], random),
        "fund-rate": _series(RATE, days, 0.8 * _wandering(random, len(days), 0.001, 0.995), 5),
        "fund-convertibles": _convertibles(days, [each[place] for place in ISSUERS], random),
        "fund-options": _options(days, index, scale, random),
    }
    futures = index_futures(days, index, _FUTURES_DAYS, random).with_columns(
        pl.col("close", "settle", "pre_settle").round(1), vol=20_000
    )
    closes = [
        *(
            own.select(symbol=pl.lit(s), date="Trddt", close="Clsprc")
            for s, own in zip(symbols, each, strict=True)
        ),
        *(rows.select("symbol", "date", "close") for rows in others.values()),
        futures.select(symbol="ts_code", date="trade_date", close="settle"),
    ]
    files = {
        "fund-stocks": shares,
        "fund-names": _names(listed, shares),
        "fund-futures": futures,
        "fund-weights": _index_weights(days, symbols[-IN_THE_INDEX:], values),
    }
    return FirmMarket(days, symbols, index, files | others, pl.concat(closes).sort("date"))


def option_symbol(future: str, right: str, strike: int) -> str:
    """Of the index option that expires with a future. `right` is C or P."""
    return f"IO{future[2:6]}-{right}-{strike}.CFX"


def _share_bars(
    listed: Sequence[Stock],
    days: Sequence[date],
    market: Floats,
    market_scale: Floats,
    random: np.random.Generator,
) -> list[pl.DataFrame]:
    """Each share's, with the amount traded and its market value."""
    industries = 0.005 * random.standard_normal((len(INDUSTRIES), len(days)))
    size, made = 0.003 * random.standard_normal(len(days)), []
    for number, stock in enumerate(listed):
        score, beta = 3.4 * (number / len(listed) - 0.5), 0.35 + stock.loading
        own, own_scale = gjr_returns(random.standard_t(6, len(days)) / 1.5**0.5, stock.volatility)
        moves = beta * market + industries[number % len(INDUSTRIES)] + score * size + own
        traded = slice(-_YOUNG_DAYS if number == _YOUNG else None, None)
        returns = (moves - moves.mean()).clip(-LARGEST_MOVE, LARGEST_MOVE)[traded]
        scale = np.hypot(beta * market_scale, own_scale)[traded]
        count = 1e10 * np.exp(score) / (stock.close_ticks / 100)
        volume = (pl.col("Dnshrtrd") * np.exp(score) / 1000).round().cast(pl.Int64) * 100
        bars = bars_of(stock, days[traded], returns, scale, random).with_columns(Dnshrtrd=volume)
        made.append(
            bars.with_columns(
                amount=(pl.col("Dnshrtrd") * pl.col("Clsprc")).round(),
                total_market_value=(count * pl.col("Clsprc")).round(),
            )
        )
    return made


def _hong_kong(
    days: Sequence[date], market: Floats, a_share: pl.DataFrame, random: np.random.Generator
) -> pl.DataFrame:
    """The index and the shares, on Hong Kong's own days. The first share follows its A share."""
    own_days = sessions().between(days[0], days[-1])
    rows = np.searchsorted(np.array(days, "M8[D]"), np.array(own_days, "M8[D]"), "right") - 1
    count = len(own_days)
    index = np.exp(0.6 * market.cumsum()[rows]) * _wandering(random, count, 0.008, 1.0)
    frames = [_series("HSI.HI", own_days, 22_000 * index / index[-1], 2)]
    for number, symbol in enumerate(HONG_KONG):
        follows = index if number else a_share["Clsprc"].to_numpy()[rows]
        path = follows * _wandering(random, count, 0.014 if number else 0.008, 0.99)
        bars = _series(symbol, own_days, (30 + 8 * number) * path / path[-1], 1)
        frames.append(bars.with_columns(volume=_volumes(random, count, 5e6)))
    return pl.concat(frames, how="diagonal")


def _convertibles(
    days: Sequence[date], underlyings: Sequence[pl.DataFrame], random: np.random.Generator
) -> pl.DataFrame:
    frames = []
    for number, (symbol, stock) in enumerate(zip(CONVERTIBLES, underlyings, strict=True)):
        closes = stock["Clsprc"].to_numpy()
        conversion_price = round(closes[-1] / (0.85 + 0.08 * number), 2)
        value = 100 * closes / conversion_price
        growth = CURVE.growth(CURVE.equity_part(100.0, _BOND_FLOOR), value / 100)
        price = 120 * growth * _wandering(random, len(days), 0.005, 0.95)
        frames.append(
            _series(symbol, days, price, 3).with_columns(
                volume=_volumes(random, len(days), 5e5),
                conversion_price=conversion_price,
                conversion_value=value.round(4),
                bond_floor=_BOND_FLOOR,
            )
        )
    return pl.concat(frames).with_columns(amount=(pl.col("volume") * pl.col("close")).round())


def _options(
    days: Sequence[date], index: Floats, scale: Floats, random: np.random.Generator
) -> pl.DataFrame:
    """Each month's calls and puts over their last ten weeks, dearer at low strikes."""
    coming = np.append(scale[1:], scale[-1]) * _YEAR**0.5
    volatility = 1.05 * (0.2 * coming**2) ** (1 / 3) * _wandering(random, len(days), 0.03, 0.9)
    dates, frames = np.array(days, "M8[D]"), []
    for future in dict.fromkeys(contract_of(day, ahead) for day in days for ahead in (1, 2)):
        expiry = instrument(future).expiry
        assert expiry is not None
        left = (np.datetime64(expiry) - dates).astype(int)
        if not (rows := np.flatnonzero((left > 0) & (left <= 70))).size:
            continue
        forward, years = index[rows] * (1 - 1e-4 * left[rows]), left[rows] / 365
        deviation = volatility[rows] * np.sqrt(sessions_after(dates[rows], expiry) / _YEAR)
        lowest, highest = (np.array([forward.min(), forward.max()]) / STRIKE_STEP).astype(int)
        for strike in range((lowest - 1) * STRIKE_STEP, (highest + 3) * STRIKE_STEP, STRIKE_STEP):
            skewed = deviation * (forward / strike) ** 0.6
            for right, side in (("C", 1), ("P", -1)):
                value = black_value(forward, strike, skewed, side) * np.exp(-INTEREST_RATE * years)
                price = np.maximum(np.round(5 * value), 1) / 5
                bars = _series(option_symbol(future, right, strike), dates[rows], price, 1)
                frames.append(bars.with_columns(volume=_volumes(random, len(rows), 3000)))
    return pl.concat(frames).with_columns(settle="close")


def _names(listed: Sequence[Stock], bars: pl.DataFrame) -> pl.DataFrame:
    """The table of securities. It gives the A share, H share and convertible one issuer."""
    shares = securities(listed, bars)
    issuers = shares[list(ISSUERS)]
    company = issuers["name"][0]
    abroad = [f"{company} H", *(f"Sim Hong Kong {n}" for n in range(1, len(HONG_KONG)))]
    hong_kong = {
        "code": HONG_KONG,
        "name": abroad,
        "industry": [issuers["industry"][0], *INDUSTRIES[:5]],
    }
    bonds = issuers.select(
        code=pl.Series(CONVERTIBLES), name=pl.col("name") + " CB", underlying="code"
    )
    rows = pl.concat([shares, pl.DataFrame(hong_kong), bonds], how="diagonal")
    return rows.with_columns(issuer=pl.col("name").str.replace(" (H|CB)$", ""))


def _index_weights(days: Sequence[date], symbols: Sequence[str], values: Floats) -> pl.DataFrame:
    """On the first day of each month, in percent, as Tushare gives them."""
    rows = {day: values[days.index(day)] for day in trading_dates(days)}
    return pl.concat(
        pl.DataFrame(
            {
                "index_code": INDEX,
                "con_code": symbols,
                "trade_date": f"{day:%Y%m%d}",
                "weight": (100 * own / own.sum()).round(4),
            }
        )
        for day, own in rows.items()
    )


def _series(
    symbol: str, days: Sequence[date] | np.ndarray, closes: Floats, places: int
) -> pl.DataFrame:
    return pl.DataFrame({"symbol": symbol, "date": days, "close": closes.round(places)})


def _wandering(random: np.random.Generator, days: int, deviation: float, kept: float) -> Floats:
    """A positive path whose log keeps so much of itself each day, and takes a normal step."""
    return np.exp(lfilter([1.0], [1.0, -kept], random.normal(0, deviation, days)))


def _volumes(random: np.random.Generator, days: int, usual: float) -> np.ndarray:
    return 100 * np.ceil(usual / 100 * random.lognormal(0, 0.3, days)).astype(np.int64)
