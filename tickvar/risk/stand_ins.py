"""Stand-in returns: what a holding would have done on the steps for which it has none.

A stand-in is the market's move times the holding's loading, plus risk of its own. It shapes
forecasts and is never an outcome. The constants were measured as those of `market_model` were.
"""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tickvar.arrays import Flags, Floats, Ints, blocks
from tickvar.filters.ewma import ewma_scale
from tickvar.filters.steps import Steps
from tickvar.market.venues import venue_of
from tickvar.risk.assumed_moves import group_correlations, moves_with, usual_deviation
from tickvar.risk.market_model import USUAL_CORRELATION, MarketModel, usual_loading

# A listing's first returns say nothing of the market: most are at a limit.
SEASONING_DAYS = 20
# Specific risk rises with the market's volatility to this power.
_ELASTICITY = 0.4
# The usual specific risk counts as this many of a holding's own steps.
_PRIOR_STEPS = 20
# With fewer seasoned holdings than this, the book says too little of what is usual.
_FEWEST_PEERS = 5
_LEAST_DAILY_SPECIFIC = 0.02
_LARGEST_DRAW = 5.0


@dataclass(frozen=True, eq=False)
class MarketStandIns:
    """Of the holdings of one stock market, which `steps` has.

    `ages` are days since listing, by step and holding.
    """

    steps: Steps
    model: MarketModel
    ages: Floats

    @property
    def known(self) -> Flags:
        """The steps on which it has stand-ins."""
        return np.isfinite(self.model.market)

    @cached_property
    def filled(self) -> Floats:
        """Each holding's log returns, with stand-ins wherever it has none and the market has."""
        filled, market = np.array(self.steps.returns, order="F"), self.model.market
        gaps = np.isnan(filled) & np.isfinite(market)[:, None]
        for column in np.flatnonzero(gaps.any(axis=0)).tolist():
            rows = np.flatnonzero(gaps[:, column])
            draws = _draws(self.steps.symbols[column], self._moments[rows])
            own = self._specific_scale(column)[rows] * draws
            filled[rows, column] = self.model.loadings[column] * market[rows] + own
        return filled

    def scale(self, column: int) -> Floats:
        """The standard deviation of a holding's stand-in on each step, from earlier steps."""
        common = self.model.loadings[column] * self._market_scale * self._season
        return np.hypot(common, self._specific_scale(column))

    def _specific_scale(self, column: int) -> Floats:
        """Its own residuals, shrunk toward the usual. The window's steps are like its last."""
        window, setting = self.steps.window, self._regime * self._season
        seasoned = np.isinf(self.ages[0, column])
        age = np.ones(len(setting)) if seasoned else wildness(self.ages[:, column])
        squares = (self.model.specific[:, column] / (age * setting)) ** 2
        sums, counts = np.nancumsum(squares), np.cumsum(np.isfinite(squares))
        before = np.maximum(np.arange(len(age)), window) - 1
        level = (sums[before] + _PRIOR_STEPS * self._usual**2) / (counts[before] + _PRIOR_STEPS)
        age[:window] = wildness(self.ages[window - 1, column] + SEASONING_DAYS / 2)
        return np.sqrt(level) * age * setting

    @cached_property
    def _usual(self) -> float:
        """A seasoned stock's specific risk: that of the book's own, else implied by the market."""
        model, window = self.model, self.steps.window
        enough, variances = np.isfinite(model.market[:window]).sum() / 2, []
        for part in blocks(len(self.steps.symbols)):
            residuals = model.specific[:window, part] / self._season[:window, None]
            seasoned = np.isfinite(residuals).sum(axis=0) >= enough
            variances += np.nanmean(residuals[:, seasoned] ** 2, axis=0).tolist()
        if len(variances) >= _FEWEST_PEERS:
            return float(np.sqrt(np.median(variances)))
        loading = usual_loading(model.breadth)
        implied = np.sqrt(model.variance * (loading / USUAL_CORRELATION - loading**2))
        against_index = np.isinf(model.breadth) and self.steps.horizon == "1d"
        return float(max(implied, _LEAST_DAILY_SPECIFIC * against_index))

    @cached_property
    def _moments(self) -> np.ndarray:
        steps = self.steps
        return steps.trade_date if steps.horizon == "1d" else steps.made_at

    @cached_property
    def _season(self) -> Floats:
        return self.steps.time_of_day_scale(self.model.market, _PRIOR_STEPS)

    @cached_property
    def _market_scale(self) -> Floats:
        return ewma_scale(self.model.market / self._season, self.model.variance)

    @cached_property
    def _regime(self) -> Floats:
        return (self._market_scale / np.sqrt(self.model.variance)) ** _ELASTICITY


@dataclass(frozen=True, eq=False)
class LoneStandIns:
    """Of factors with no stock market to follow: draws as large as their own moves usually are.

    They lie around the moves that are `expected`, by step and factor.
    """

    steps: Steps
    known: Flags
    expected: Floats

    @cached_property
    def filled(self) -> Floats:
        filled = np.array(self.steps.returns, order="F")
        correlations = group_correlations(self.steps.symbols, self.steps.returns)
        for column, symbol in enumerate(self.steps.symbols):
            rows = np.flatnonzero(np.isnan(filled[:, column]) & self.known)
            draws = _draws(symbol, days := self.steps.trade_date[rows])
            if group := moves_with(symbol):
                shared = correlations[rows, column]
                draws = np.sqrt(shared) * _draws(group, days) + np.sqrt(1 - shared) * draws
            filled[rows, column] = self.expected[rows, column] + self._deviation(column) * draws
        return filled

    def scale(self, column: int) -> Floats:
        expected = np.sqrt(np.mean(self.expected[: self.steps.window, column] ** 2))
        return np.full(len(self.known), np.hypot(self._deviation(column), expected))

    def _deviation(self, column: int) -> float:
        symbol, window = self.steps.symbols[column], self.steps.window
        own = self.steps.returns[:window, column] - self.expected[:window, column]
        usual = _PRIOR_STEPS * (usual_deviation(symbol) or venue_of(symbol).usual_move) ** 2
        return float(np.sqrt((np.nansum(own**2) + usual) / (np.isfinite(own).sum() + _PRIOR_STEPS)))


@dataclass(frozen=True, eq=False)
class StandIns:
    """Of all the factors of a sample. Each of the `parts` has some of them, at those columns."""

    parts: Sequence[tuple[Ints, MarketStandIns | LoneStandIns]]

    @cached_property
    def filled(self) -> Floats:
        """Each factor's log moves, with stand-ins wherever it has none and its part has."""
        return self._joined([part.filled for _, part in self.parts])

    @cached_property
    def known(self) -> Flags:
        """By step and factor, whether it has a stand-in if it needs one."""
        each = (np.broadcast_to(p.known[:, None], p.steps.returns.shape) for _, p in self.parts)
        return self._joined(list(each))

    @property
    def markets(self) -> list[tuple[Ints, MarketModel]]:
        return [(at, part.model) for at, part in self.parts if isinstance(part, MarketStandIns)]

    def scale(self, column: int) -> Floats:
        """The standard deviation of a factor's stand-in on each step, from earlier steps."""
        columns, part = next(pair for pair in self.parts if column in pair[0])
        return part.scale(int(np.searchsorted(columns, column)))

    def market_share(self, weights: Floats, book_returns: Floats) -> float | None:
        """The part of a book's variance over the window that moves with its stock markets."""
        if not (markets := self.markets):
            return None
        window = markets[0][1].window
        common = sum(float(m.loadings @ weights[at]) * m.market[:window] for at, m in markets)
        if not np.isfinite(common).any():
            return None
        total = float(np.nanmean(book_returns[:window] ** 2))
        return min(float(np.nanmean(np.square(common))) / total, 1.0) if total else 0.0

    def _joined(self, grids: Sequence[np.ndarray]) -> np.ndarray:
        if len(grids) == 1:
            return grids[0]
        order = np.argsort(np.concatenate([columns for columns, _ in self.parts]))
        return np.asfortranarray(np.hstack(grids)[:, order])


def wildness(age: Floats) -> Floats:
    """A stock's specific risk at so many days after listing, as a multiple of a seasoned one's."""
    return 1 + 0.25 * np.exp(-age / 350) + 2.4 * np.exp(-age / 15)


def _draws(symbol: str, moments: np.ndarray) -> Floats:
    """Student t with 4 degrees and variance 1, fixed by symbol and moment alone."""
    bits = moments.astype(np.int64).view(np.uint64) ^ np.uint64(zlib.crc32(symbol.encode()) << 32)
    for shift, multiplier in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
        bits = (bits ^ (bits >> np.uint64(shift))) * np.uint64(multiplier)
    uniforms = ((bits >> np.uint64(12)) + 0.5) / 2.0**52
    root = np.sqrt(4 * uniforms * (1 - uniforms))
    sizes = np.sqrt(2 * np.maximum(np.cos(np.arccos(root) / 3) / root - 1, 0))
    return np.copysign(np.minimum(sizes, _LARGEST_DRAW), uniforms - 0.5)
