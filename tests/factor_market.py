"""A market whose returns come from known factors: the market, four industries and size."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from tickvar.factor_model.styles import Universe
from tickvar.market.calendar import Calendar

INDUSTRIES = ("banks", "steel", "chips", "food")
MARKET, INDUSTRY, SIZE, SPECIFIC, BASIS = 0.012, 0.005, 0.006, 0.012, 0.002
INDEX, FUTURE = "000905.SH", "IC2009.CFX"


@dataclass(frozen=True)
class FactorMarket:
    """Shares are in rising order of size. The index is the larger half, equally weighted."""

    days: list
    symbols: list
    industries: list
    size_scores: np.ndarray
    market: np.ndarray
    industry_returns: np.ndarray
    size: np.ndarray
    returns: np.ndarray
    basis: np.ndarray

    @property
    def traded_yuan(self):
        return np.broadcast_to(np.round(1e8 * np.exp(self.size_scores)), self.returns.shape)

    @property
    def larger_half(self):
        return self.symbols[len(self.symbols) // 2 :]

    @property
    def index(self):
        return self.returns[:, len(self.symbols) // 2 :].mean(axis=1)

    def universe(self, **changes):
        unknown = np.full(self.returns.shape, np.nan)
        grids = {
            "traded": np.ones(unknown.shape, bool),
            "log_returns": np.log1p(self.returns),
            "traded_yuan": self.traded_yuan,
            "rough": np.zeros(unknown.shape, bool),
            **dict.fromkeys(("market_value", "turnover_rate", "book_to_price"), unknown),
        }
        days = np.array(self.days, "datetime64[D]")
        return Universe(days, self.symbols, self.industries, **grids | changes)

    def bars(self):
        """Of the shares, as a plain table."""
        closes, count = 20 * np.cumprod(1 + self.returns, axis=0), len(self.symbols)
        return pl.DataFrame(
            {
                "symbol": self.symbols * len(self.days),
                "date": pl.Series(self.days).gather(np.arange(len(self.days)).repeat(count)),
                "close": closes.ravel(),
                "volume": np.round(self.traded_yuan / closes).ravel(),
                "amount": self.traded_yuan.ravel(),
            }
        )

    def series(self, symbol, returns):
        closes = 6000 * np.cumprod(1 + returns)
        return pl.DataFrame({"symbol": symbol, "date": self.days, "close": closes})


def factor_market(shares, days, seed=5):
    random = np.random.default_rng(seed)
    scores = np.linspace(-1, 1, shares)
    scores /= scores.std()
    own = np.arange(shares) % len(INDUSTRIES)
    market, size, basis = random.standard_normal((3, days)) * [[MARKET], [SIZE], [BASIS]]
    industries = INDUSTRY * random.standard_normal((days, len(INDUSTRIES)))
    industries -= industries.mean(axis=1, keepdims=True)
    returns = market[:, None] + industries[:, own] + np.outer(size, scores)
    returns += SPECIFIC * random.standard_normal((days, shares))
    return FactorMarket(
        Calendar().before(date(2020, 8, 22), days),
        [f"{600000 + number}.SH" for number in range(shares)],
        [INDUSTRIES[number] for number in own],
        *(scores, market, industries, size, returns, basis),
    )
