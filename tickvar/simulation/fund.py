"""A simulated hedged fund, as its files would arrive: bars, names, futures and broker exports.

It has what a real book has: young listings, suspensions, trades, a roll of the hedge each month,
and a bond that no model covers.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl

from tickvar.arrays import Floats
from tickvar.market.instruments import FUTURES_PRODUCTS, instrument
from tickvar.simulation.history import LARGEST_MOVE, bars_of, gjr_returns, market_shocks
from tickvar.simulation.stocks import Stock, stocks

PRODUCT, INDEX = "IF", "000300.SH"
INDUSTRIES = ("Chemicals", "Electronics", "Food", "Machinery", "Medicine", "Metals", "Software")
BANKS = 3  # the first of `stocks`, which the tick files have
_YUAN_EACH, _HEDGED_PART, _BOND_YUAN = 5e6, 0.7, 6e6
_YOUNG_PART, _SUSPENDED_AT_THE_END, _TRADED_EACH_TIME = 0.2, 3, 12
_YEAR, _SLUMP_DAYS = 244, 30


@dataclass(frozen=True)
class WrittenFund:
    """`slump` is the first and last day of the index's worst six weeks."""

    symbols: list[str]
    slump: tuple[date, date]


def write_fund(
    inbox: Path, positions: Path, days: Sequence[date], held_days: int, size: int, seed: int
) -> WrittenFund:
    """Market files for all the days, and a broker's export for each month of the last `held_days`.

    The market falls and rises with that of `daily_history`, given its seed and first day.
    """
    random = np.random.default_rng([seed, 2])
    shocks, mixing = market_shocks(len(days), seed)
    market, market_scale = gjr_returns(shocks * mixing, 0.012)
    listed = stocks(BANKS + size)[BANKS:]
    bars = _stock_bars(listed, days, market, market_scale, random)
    index = 2500 * np.exp(market.cumsum())
    futures = index_futures(days, index, held_days, random)
    names = securities(listed, bars)

    inbox.mkdir(parents=True, exist_ok=True)
    bars.write_csv(inbox / "fund-stocks.csv", float_scientific=False)
    names.write_csv(inbox / "fund-names.csv")
    futures.write_csv(inbox / "fund-futures.csv", float_precision=1)
    closes = pl.DataFrame({"symbol": INDEX, "date": days, "close": index})
    closes.write_csv(inbox / "fund-index.csv", float_precision=3)

    positions.mkdir(parents=True, exist_ok=True)
    shares: dict[str, int] = {}
    for day in trading_dates(days[-held_days - 1 :]):
        book = _export(day, shares, bars, names, futures, random)
        book.write_csv(positions / f"持仓{day:%Y%m%d}.csv", float_precision=2)
    return WrittenFund([stock.symbol for stock in listed], slump_of(days, index))


def slump_of(days: Sequence[date], index: Floats) -> tuple[date, date]:
    """The first and last day of the index's worst six weeks."""
    worst = int(np.argmin(index[_SLUMP_DAYS:] / index[:-_SLUMP_DAYS]))
    return days[worst + 1], days[worst + _SLUMP_DAYS]


def _stock_bars(
    listed: Sequence[Stock],
    days: Sequence[date],
    market: Floats,
    market_scale: Floats,
    random: np.random.Generator,
) -> pl.DataFrame:
    """A day on which a stock does not trade has no row, as in CSMAR's files."""
    industries = 0.006 * random.standard_normal((len(INDUSTRIES), len(days)))
    frames = []
    for number, stock in enumerate(listed):
        beta, own_shocks = 0.4 + stock.loading, random.standard_t(6, len(days)) / np.sqrt(1.5)
        own, own_scale = gjr_returns(own_shocks, stock.volatility)
        moves = beta * market + industries[number % len(INDUSTRIES)] + own
        traded = _traded(number, len(listed), len(days), random)
        # What happens during a suspension lands on the day of reopening.
        returns = np.diff(moves.cumsum()[traded], prepend=moves.cumsum()[traded[0]])
        returns = returns.clip(-LARGEST_MOVE, LARGEST_MOVE)
        scale = np.hypot(beta * market_scale, own_scale)[traded]
        frames.append(bars_of(stock, [days[day] for day in traded], returns, scale, random))
    return pl.concat(frames)


def _traded(number: int, size: int, days: int, random: np.random.Generator) -> np.ndarray:
    """The places of the days on which a stock trades. The first stocks are the young ones."""
    trading, young = np.ones(days, bool), round(_YOUNG_PART * size)
    if number < young:
        trading[: max(0, days - 15 - 4 * _YEAR * number // young)] = False
    for start in random.integers(1, days - 60, random.poisson(1.0)):
        trading[start : start + random.integers(2, 30)] = False
    if number >= size - _SUSPENDED_AT_THE_END:
        trading[-random.integers(3, 20) :] = False
    return np.flatnonzero(trading)


def index_futures(
    days: Sequence[date], index: Floats, held_days: int, random: np.random.Generator
) -> pl.DataFrame:
    """Each month's contract over its last three months, at the index plus a fading basis."""
    first = days[max(0, len(days) - held_days - _YEAR)]
    contracts = dict.fromkeys(contract_of(day, ahead) for day in days for ahead in (0, 1))
    basis = np.convolve(random.normal(0, 0.003, len(days)), 0.7 ** np.arange(20))[: len(days)]
    frames = []
    for contract in contracts:
        if contract[2:6] < f"{first:%y%m}":
            continue
        expiry = instrument(contract).expiry
        assert expiry is not None
        left = np.array([(expiry - day).days for day in days])
        price = np.round(index * (1 + basis * (left > 0) - 1e-4 * left) / 0.2) * 0.2
        columns = {"ts_code": contract, "trade_date": days, "close": price, "settle": price}
        frame = pl.DataFrame(columns).with_columns(pre_settle=pl.col("settle").shift())
        frames.append(frame.filter((left >= 0) & (left <= 92)))
    return pl.concat(frames)


def contract_of(day: date, months_ahead: int) -> str:
    year, month = divmod(12 * day.year + day.month - 1 + months_ahead, 12)
    return f"{PRODUCT}{year % 100:02}{month + 1:02}.CFX"


def securities(listed: Sequence[Stock], bars: pl.DataFrame) -> pl.DataFrame:
    """A stock that is older than the data has no listing date."""
    industry = [INDUSTRIES[number % len(INDUSTRIES)] for number in range(len(listed))]
    firsts = bars.group_by("Stkcd", maintain_order=True).agg(pl.col("Trddt").min())["Trddt"]
    return pl.DataFrame(
        {
            "code": [stock.symbol for stock in listed],
            "name": [f"Sim {of} {n // len(INDUSTRIES) + 1}" for n, of in enumerate(industry)],
            "industry": industry,
            "list_date": [None if first == firsts.min() else first for first in firsts],
        }
    )


def trading_dates(days: Sequence[date]) -> list[date]:
    """The first day, each month's first, and the last."""
    months = {(day.year, day.month): day for day in reversed(days)}
    return sorted({*months.values(), days[-1]})


def _export(
    day: date,
    shares: dict[str, int],
    bars: pl.DataFrame,
    names: pl.DataFrame,
    futures: pl.DataFrame,
    random: np.random.Generator,
) -> pl.DataFrame:
    """The book at a close, after buying any new listing and trading a few others in `shares`."""
    last = bars.filter(pl.col("Trddt") <= day).group_by("Stkcd", maintain_order=True).last()
    closes = {code: (close, on) for code, close, on in last["Stkcd", "Clsprc", "Trddt"].rows()}
    traded = random.choice(list(closes), min(_TRADED_EACH_TIME, len(closes)), replace=False)
    rows = []
    for symbol, name in names["code", "name"].rows():
        if (code := symbol[:6]) not in closes:
            continue
        close, on = closes[code]
        if symbol not in shares or (code in traded and on == day):
            shares[symbol] = 100 * round(_YUAN_EACH * random.lognormal(0, 0.5) / close / 100)
        rows.append((symbol, name, shares[symbol], shares[symbol] * close))
    hedge = contract_of(day, 1)
    price = futures.filter(ts_code=hedge, trade_date=day)["settle"].item()
    notional = price * FUTURES_PRODUCTS[PRODUCT].multiplier
    contracts = -round(_HEDGED_PART * sum(row[-1] for row in rows) / notional)
    rows.append((hedge, "CSI 300 future", contracts, contracts * notional))
    rows.append(("113001.SH", "Sim Convertible Bond", round(_BOND_YUAN / 100), _BOND_YUAN))
    return pl.DataFrame(rows, ["证券代码", "证券名称", "股票余额", "最新市值"], orient="row")
