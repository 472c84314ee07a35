"""One day's factor returns: the shares' returns regressed on their exposures of the eve."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any, NamedTuple

import numpy as np

from tickvar.arrays import Floats, Ints
from tickvar.factor_model.factors import LEAST_SHARES, MARKET, STYLES, UNCLASSIFIED, Factor
from tickvar.factor_model.styles import SHARES_PER_FACTOR, Styles, Universe, median, styles_at

# An industry with fewer shares would only repeat their own moves. Such industries share one return.
LEAST_IN_INDUSTRY = 8
# A share's weight in the regression is within this factor of the median share's.
_WIDEST_WEIGHT = 4.0


class Regression(NamedTuple):
    """Group returns are relative to the market: their mean over the shares is zero."""

    market: float
    groups: Floats
    styles: Floats
    residuals: Floats


class FactorReturn(NamedTuple):
    """`shares` counts those that it is of. A `pooled` industry has the small industries' return."""

    factor: Factor
    value: float
    shares: int
    pooled: bool = False


@dataclass(frozen=True, eq=False)
class CrossSection:
    """A day's factor returns, and each share's styles at its close and own return on it."""

    day: date
    symbols: np.ndarray
    styles: Styles
    specific_returns: Floats
    returns: Sequence[FactorReturn]

    def return_rows(self) -> Iterator[dict[str, Any]]:
        """As a block of `factor_returns`."""
        if self.returns:
            factors, values, shares, pooled = map(np.array, zip(*self.returns, strict=True))
            names = {"trade_date": self.day, "factor": factors[:, 1], "kind": factors[:, 0]}
            yield names | {"factor_return": values, "shares": shares, "pooled": pooled}

    def exposure_rows(self) -> Iterator[dict[str, Any]]:
        """As a block of `factor_exposures`."""
        figures = dict(zip(STYLES, self.styles.scores.T, strict=True))
        figures["specific_return"] = self.specific_returns
        names = {"trade_date": self.day, "symbol": self.symbols}
        yield names | {name: column.astype(np.float32) for name, column in figures.items()}


def regress(returns: Floats, weights: Floats, groups: Ints, scores: Floats) -> Regression:
    """Weighted least squares on a market, groups numbered from 0, and styles.

    The groups are swept out first, so a hundred industries cost no more than one.
    """
    both, totals = np.column_stack([scores, returns]), np.bincount(groups, weights)
    means = np.column_stack([np.bincount(groups, weights * column) / totals for column in both.T])
    within = both - means[groups]
    moments = within.T @ (within * weights[:, None])
    styles = np.linalg.lstsq(moments[:-1, :-1], moments[:-1, -1], rcond=1e-10)[0].astype(float)
    levels = means[:, -1] - means[:, :-1] @ styles
    market = float(levels[groups].mean())
    return Regression(market, levels - market, styles, within[:, -1] - within[:, :-1] @ styles)


def cross_sections(universe: Universe, days: Sequence[date]) -> list[CrossSection]:
    """Of these days, each of which needs `LOOKBACK` rows of the universe before it."""
    rows = np.searchsorted(universe.days, np.array(days, dtype="datetime64[D]"))
    closes = np.union1d(np.maximum(rows - 1, 0), rows)
    styles = dict(zip(closes.tolist(), styles_at(universe, closes), strict=True))
    labels = [industry or UNCLASSIFIED for industry in universe.industries]
    names, industries = np.unique(labels, return_inverse=True)
    symbols, made = np.array(universe.symbols, dtype=object), []
    for day, row in zip(days, rows.tolist(), strict=True):
        returns, residuals = _day(universe.returns[row], styles[max(row - 1, 0)], industries, names)
        now = styles[row]
        made.append(CrossSection(day, symbols[now.columns], now, residuals[now.columns], returns))
    return made


def _day(
    moves: Floats, eve: Styles, industries: Ints, names: np.ndarray
) -> tuple[list[FactorReturn], Floats]:
    """The factor returns, and the residual of every column of the universe."""
    residuals, moved = np.full(len(moves), np.nan), np.isfinite(moves[eve.columns])
    columns = eve.columns[moved]
    if (count := len(columns)) < LEAST_SHARES:
        return [], residuals
    kept = np.flatnonzero(np.isfinite(eve.scores[0]))[: count // SHARES_PER_FACTOR - 1]
    counts = np.bincount(industries[columns])
    present, own = np.flatnonzero(counts), (np.cumsum(counts > 0) - 1)[industries[columns]]
    sizes = counts[present]
    pooled = (sizes < LEAST_IN_INDUSTRY) | (names[present] == UNCLASSIFIED)
    groups = np.unique(np.where(pooled, -1, present), return_inverse=True)[1]
    weights, scores = _weights(eve.variances[moved]), eve.scores[moved][:, kept]
    if 0 < sizes[pooled].sum() < LEAST_IN_INDUSTRY:
        # The pool is itself too small for a factor, so its shares follow the market alone.
        fit = _without_pool(moves[columns], weights, groups[own], scores)
    else:
        fit = regress(moves[columns], weights, groups[own], scores)
    residuals[columns] = fit.residuals
    returns = [FactorReturn(MARKET, fit.market, count)]
    for style, value in zip(kept, fit.styles.tolist(), strict=True):
        returns.append(FactorReturn(Factor("style", STYLES[style]), value, count))
    if groups.any():
        each = names[present].tolist(), fit.groups[groups].tolist(), sizes.tolist(), pooled.tolist()
        for name, *figures in zip(*each, strict=True):
            returns.append(FactorReturn(Factor("industry", name), *figures))
    return returns, residuals


def _without_pool(returns: Floats, weights: Floats, groups: Ints, scores: Floats) -> Regression:
    """As `regress`, where group 0 has no say and no return."""
    rest = groups > 0
    fit = regress(returns[rest], weights[rest], groups[rest] - 1, scores[rest])
    levels = np.append(0.0, fit.groups)
    residuals = returns - fit.market - levels[groups] - scores @ fit.styles
    return Regression(fit.market, levels, fit.styles, residuals)


def _weights(variances: Floats) -> Floats:
    """A calm share says more about the factors than a wild one."""
    usual = median(variances[variances > 0]) if (variances > 0).any() else 1.0
    ratios = np.nan_to_num(variances / usual, nan=1.0)
    return 1 / np.clip(ratios, 1 / _WIDEST_WEIGHT, _WIDEST_WEIGHT)
