"""Two simulated funds, and the valuation sheets that their accountant would send.

The hedged fund holds small shares, Hong Kong shares and convertibles, against index futures and
puts. Just before the end it buys so much of one H share that it breaches its limit on an issuer.
The other fund picks among the shares of its benchmark.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

from tickvar.market.instruments import instrument
from tickvar.simulation.firm_market import (
    CONVERTIBLES,
    HONG_KONG,
    IN_THE_INDEX,
    ISSUERS,
    RATE,
    STRIKE_STEP,
    FirmMarket,
    option_symbol,
)
from tickvar.simulation.fund import INDEX, contract_of, trading_dates

# So many of the last days each have a sheet. Before them, a month's first day has one.
_DAILY_SHEETS, _DAYS_IN_BREACH = 21, 3
_YEARLY_FEE = 0.015
_COLUMNS = "科目代码", "科目名称", "数量", "市价", "市值"
_ACCOUNTS = {
    "1002": "银行存款",
    "1102": "股票投资",
    "1102.01": "上交所_股票",
    "1102.31": "深交所_股票",
    "1102.65": "沪港通_股票",
    "1103": "债券投资",
    "1103.04": "上交所_可转债",
    "3102": "衍生工具",
    "3102.03": "中金所_套保_卖方_股指期货",
    "3102.04": "冲抵股指期货初始合约价值",
    "3102.15": "中金所_买方_股指期权",
}


class Line(NamedTuple):
    """A row of a valuation sheet."""

    account: str
    name: str
    quantity: int | None
    price: float | None
    value: float


@dataclass
class Ledger:
    """A fund's cash and holdings. Futures are bought and sold for cash here, as all else is."""

    units: float
    cash: float
    held: dict[str, int] = field(default_factory=dict)

    def net_assets(self, prices: Mapping[str, float]) -> float:
        return self.cash + sum(n * _worth(symbol, prices) for symbol, n in self.held.items())

    def trade_to(self, weights: Mapping[str, float], prices: Mapping[str, float]) -> None:
        """In whole lots. An option's weight is its notional, and other holdings stay."""
        net_assets = self.net_assets(prices)
        for symbol, weight in weights.items():
            terms, worth = instrument(symbol), _worth(symbol, prices)
            size = prices[INDEX] * terms.multiplier if terms.kind == "option" else worth
            lot = 100 if terms.multiplier == 1 else 1
            count = lot * round(weight * net_assets / size / lot)
            self.cash -= (count - self.held.get(symbol, 0)) * worth
            self.held[symbol] = count
        self.held = {symbol: count for symbol, count in self.held.items() if count}


def write_sheets(
    market: FirmMarket, hedged: Path, enhanced: Path, held_days: int, seed: int
) -> None:
    """Into a folder for each fund, from the eve of the last `held_days`."""
    random, days = np.random.default_rng([seed, 4]), market.days[-held_days - 1 :]
    months = trading_dates(days)[:-1]
    small = _weights(market.shares[: ISSUERS[-1] + 15 : 2], 0.62, random)
    large = _weights(market.shares[-IN_THE_INDEX:][1::2], 0.94, random)
    funds = {hedged: Ledger(5e8, 5e8), enhanced: Ledger(3e8, 3e8)}
    for folder in funds:
        folder.mkdir(parents=True, exist_ok=True)
    earlier = days[0]
    for day in sorted({*months, *days[-_DAILY_SHEETS:]}):
        prices = market.prices(day)
        for ledger in funds.values():
            ledger.cash -= _YEARLY_FEE * (day - earlier).days / 365 * ledger.net_assets(prices)
        if day in months:
            targets = dict.fromkeys(funds[hedged].held, 0.0) | small | _beside_shares(day, prices)
            funds[hedged].trade_to(targets, prices)
            funds[enhanced].trade_to(large, prices)
        if day == days[-_DAYS_IN_BREACH]:
            funds[hedged].trade_to({HONG_KONG[0]: 0.08}, prices)
        for folder, ledger in funds.items():
            sheet = _sheet(day, ledger, prices, market.names)
            (folder / f"估值表{day:%Y%m%d}.csv").write_text(sheet, encoding="utf-8")
        earlier = day


def _weights(symbols: Sequence[str], total: float, random: np.random.Generator) -> dict[str, float]:
    sizes = random.uniform(0.6, 1.4, len(symbols))
    return dict(zip(symbols, (total * sizes / sizes.sum()).tolist(), strict=True))


def _beside_shares(day: date, prices: Mapping[str, float]) -> dict[str, float]:
    """The hedged fund's other weights. Its futures and puts expire next month."""
    future, strike = contract_of(day, 1), int(prices[INDEX] / STRIKE_STEP) * STRIKE_STEP
    return {
        **dict.fromkeys(HONG_KONG, 0.025),
        **dict.fromkeys(CONVERTIBLES, 0.02),
        future: -0.5,
        option_symbol(future, "P", strike): 0.2,
    }


def _worth(symbol: str, prices: Mapping[str, float]) -> float:
    """Of one share or contract, in yuan."""
    rate = prices[RATE] if symbol in HONG_KONG else 1.0
    return prices[symbol] * instrument(symbol).multiplier * rate


def _sheet(day: date, ledger: Ledger, prices: Mapping[str, float], names: Mapping[str, str]) -> str:
    leaves, net_assets = list(_holdings(ledger, prices, names)), ledger.net_assets(prices)
    cash = net_assets - sum(line.value for line in leaves)
    leaves.append(Line("1002.01", "活期存款", None, None, round(cash, 2)))
    sums = [
        Line(account, name, None, None, round(sum(under), 2))
        for account, name in _ACCOUNTS.items()
        if (under := [line.value for line in leaves if line.account.startswith(account)])
    ]
    rows = pl.DataFrame(sorted(leaves + sums), _COLUMNS, orient="row", infer_schema_length=None)
    title = f"估值日期：{day},,,单位净值：{net_assets / ledger.units:.4f}\n"
    return f"{title}{rows.write_csv(float_scientific=False)}基金资产净值:,,,,{net_assets:.2f}\n"


def _holdings(
    ledger: Ledger, prices: Mapping[str, float], names: Mapping[str, str]
) -> Iterator[Line]:
    """A future stands at its notional, beside an entry that offsets it."""
    for symbol, count in ledger.held.items():
        kind, (code, _, market) = instrument(symbol).kind, symbol.partition(".")
        by_kind = {"convertible": "1103.04", "future": "3102.03", "option": "3102.15"}
        account = by_kind.get(kind) or {"SH": "1102.01", "SZ": "1102.31", "HK": "1102.65"}[market]
        value = round(count * _worth(symbol, prices), 2)
        name, price = names.get(symbol) or f"Sim Index {kind.title()}", prices[symbol]
        yield Line(f"{account}.01.{code} {market}", name, abs(count), price, value)
        if kind == "future":
            yield Line("3102.04.01", _ACCOUNTS["3102.04"], None, None, -value)
