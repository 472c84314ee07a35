"""The stage that describes a sample for people: statistics, correlations and frontiers.

No forecast depends on it.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from tickvar.arrays import Floats
from tickvar.estimation.estimate import Diagnostic
from tickvar.estimation.statistics import correlations, describe_returns
from tickvar.filters.steps import Steps
from tickvar.messages.notice import Notice, notice
from tickvar.pipeline.samples import Filtered
from tickvar.risk.frontier import Frontier, efficient_frontier
from tickvar.risk.marginals import FilteredAsset

# Two holdings whose residuals agree this closely are one series under two names.
_SAME_SERIES = 0.9999
# Pairs grow with the square of a book, and no one reads the statistics of thousands of stocks.
_MOST_FOR_PAIRS, _MOST_FOR_STATISTICS = 30, 300


@dataclass(frozen=True)
class Description:
    """Of a fit window: daily returns' statistics by symbol, and residuals' pairs by filter."""

    statistics: Mapping[str, Sequence[Diagnostic]]
    correlations: Mapping[str, pl.DataFrame]
    notices: tuple[Notice, ...]


@dataclass(frozen=True, eq=False)
class DescribeWindow:
    label: str
    steps: Steps
    assets: Filtered

    def run(self) -> Description:
        steps, pairs = self.steps, dict(self._correlations())
        returns = zip(steps.symbols, steps.returns[: steps.window].T, strict=True)
        wanted = steps.horizon == "1d" and len(steps.symbols) <= _MOST_FOR_STATISTICS
        statistics = {s: describe_returns(own) for s, own in returns if wanted}
        twins = (
            notice("warning", "same_series", horizon=steps.horizon, first=first, second=second)
            for rows in pairs.values()
            for first, second in rows.filter(pl.col("pearson").fill_nan(0) > _SAME_SERIES)
            .select("symbol", "other_symbol")
            .rows()
        )
        return Description(statistics, pairs, tuple(twins))

    def _correlations(self) -> Iterator[tuple[str, pl.DataFrame]]:
        steps, window = self.steps, slice(self.steps.window)
        for name, assets in self.assets.items():
            columns = [asset.residuals for asset in assets if isinstance(asset, FilteredAsset)]
            if max(len(assets), 2) <= len(columns) <= _MOST_FOR_PAIRS:
                sample = np.column_stack(columns)[window][steps.joint[window]]
                yield name, correlations(sample, steps.symbols)


@dataclass(frozen=True, eq=False)
class FindFrontier:
    label: str
    scenarios: Floats
    level: float

    def run(self) -> Frontier:
        return efficient_frontier(self.scenarios, self.level)
