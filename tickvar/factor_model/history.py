"""The market's factor returns over some days, with the exposures of the shares that books hold."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np
import polars as pl

from tickvar.arrays import Floats, Times
from tickvar.factor_model.factors import MARKET, STYLES, UNCLASSIFIED, Factor
from tickvar.market.panel import Panel


@dataclass(frozen=True, eq=False)
class FactorHistory:
    """Grids with a row for each of `days`, and NaN where the model had no figure.

    `shares` counts the shares behind each return. `scores` is days by `symbols` by `STYLES`, and
    `member` marks the shares that were in the universe at a close.
    """

    days: Times
    factors: Sequence[Factor]
    returns: Floats
    shares: Floats
    symbols: Sequence[str]
    industries: Mapping[str, str]
    member: np.ndarray
    scores: np.ndarray
    specific_returns: np.ndarray
    size_sources: Mapping[date, str | None]

    @classmethod
    def of(
        cls,
        days: Times,
        returns: pl.DataFrame,
        exposures: pl.DataFrame,
        industries: Mapping[str, str],
        size_sources: Mapping[date, str | None],
    ) -> "FactorHistory":
        """From rows of `factor_returns` and of `factor_exposures`, all of which are of `days`."""
        named = list(map(Factor._make, returns.select("kind", "factor").rows()))
        factors = sorted({MARKET, *named})
        place = {factor: at for at, factor in enumerate(factors)}
        cells = np.searchsorted(days, returns["trade_date"].to_numpy()), [place[f] for f in named]
        values, counts = np.full((2, len(days), len(factors)), np.nan)
        values[cells], counts[cells] = returns["factor_return"], returns["shares"]

        symbols = tuple(exposures["symbol"].unique().sort())
        member = np.zeros((len(days), len(symbols)), dtype=bool)
        exposures, own = Panel(days, symbols, member).place(exposures)
        figures = np.full((*member.shape, len(STYLES) + 1), np.nan, dtype=np.float32)
        member[own], figures[own] = True, exposures.select(*STYLES, "specific_return").to_numpy()
        scores, specific = figures[..., :-1], figures[..., -1]
        return cls(
            days,
            factors,
            values,
            counts,
            symbols,
            industries,
            member,
            scores,
            specific,
            size_sources,
        )

    def industry_of(self, symbol: str) -> Factor:
        return Factor("industry", self.industries.get(symbol) or UNCLASSIFIED)

    @cached_property
    def columns(self) -> dict[str, int]:
        return {symbol: column for column, symbol in enumerate(self.symbols)}

    @property
    def market(self) -> Floats:
        return self.returns[:, self.factors.index(MARKET)]
