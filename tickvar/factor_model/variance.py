"""A book's forecast variance, and each factor's share of it."""

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tickvar.arrays import Flags, Floats
from tickvar.errors import FitError
from tickvar.factor_model.factors import SPECIFIC, Factor, is_gap, row_of
from tickvar.factor_model.model import Exposures, FactorModel

# Below this daily standard deviation, a book's positions cancel and only rounding is left.
_NO_RISK = 1e-9


class FactorShare(NamedTuple):
    """`volatility` is the daily standard deviation of the factor's own return.

    In a row of several series, that return is their mean, weighted by the size of each exposure.
    """

    factor: Factor
    exposure: float
    volatility: float
    variance_share: float


@dataclass(frozen=True)
class VarianceSplit:
    """The next day's standard deviation, as a fraction of value, and shares that add up to one."""

    volatility: float
    shares: tuple[FactorShare, ...]


class Parts(NamedTuple):
    """What each of some exposures would have earned on each day, in a column of `profits`.

    `unseen` is the variance that each one's gaps leave out. It is taken to be independent of all.
    The `residual` parts are what the factors leave, so they move with each other and no factor.
    An index's return beyond its loaded constituents is not among them: it comes from whole
    shares, which have exposures of their own.
    """

    profits: Floats
    unseen: Floats
    residual: Flags

    @property
    def totals(self) -> Floats:
        """Two rows: the factors' parts added up, and the residual ones."""
        return np.array([~self.residual, self.residual]) @ self.profits.T


def parts_of(model: FactorModel, exposures: Exposures) -> Parts:
    """A column for each of its factors, and then one for each of its single securities."""
    filled = [*map(model.filled_factor, exposures.factors)]
    filled += map(model.filled_specific, exposures.specific)
    amounts = np.array([*exposures.factors.values(), *exposures.specific.values()])
    returns, unseen = zip(*filled, strict=True)
    singles = (symbol not in exposures.looked_through for symbol in exposures.specific)
    residual = np.array([*map(is_gap, exposures.factors), *singles])
    return Parts(np.column_stack(returns) * amounts, np.array(unseen) * amounts**2, residual)


def split_variance(model: FactorModel, exposures: Exposures) -> VarianceSplit:
    """Each share is the part's covariance with the whole book, over the book's variance.

    Specific returns are added up day by day, and not taken to be independent. So a book that
    tracks an index offsets that index's own. Raises FitError for a book with no risk.
    """
    profits, unseen, residual = parts = parts_of(model, exposures)
    weights, count = model.day_weights, len(exposures.factors)
    with_factors, with_residuals = (weights * parts.totals) @ profits
    contributions = np.where(residual, with_residuals, with_factors) + unseen
    if (variance := float(contributions.sum())) < _NO_RISK**2:
        raise FitError("its positions cancel, so it has no variance to split")
    common, specific = contributions[:count].copy(), float(contributions[count:].sum())
    own = weights @ profits[:, count:] ** 2 + unseen[count:]
    independent = float(own @ [_unshrinking(model, symbol) for symbol in exposures.specific])

    # Where the factors are made of the book's own shares, they take up those shares' specific
    # moves. These come back in an index's gap to the factors, or in a market that is their mean.
    takers = np.array([is_gap(f) or f in model.means for f in exposures.factors], dtype=bool)
    if (takers := takers & (common > 0)).any():
        taken_up = float(np.clip(independent - specific, 0, common[takers].sum()))
        common[takers] *= 1 - taken_up / common[takers].sum()
        specific += taken_up

    rows: dict[Factor, dict[Factor, float]] = defaultdict(dict)
    parts_by_row: dict[Factor, float] = defaultdict(float)
    for (factor, exposure), part in zip(exposures.factors.items(), common.tolist(), strict=True):
        rows[row_of(factor)][factor] = exposure
        parts_by_row[row_of(factor)] += part
    shares = [
        FactorShare(row, sum(own.values()), _volatility(model, own), parts_by_row[row] / variance)
        for row, own in rows.items()
    ]
    singles = [own for s, own in exposures.specific.items() if s not in exposures.looked_through]
    size = float(np.linalg.norm(singles))
    usual = np.sqrt(independent) / size if size else 0.0
    shares.append(FactorShare(SPECIFIC, size, usual, specific / variance))
    return VarianceSplit(float(np.sqrt(variance)), tuple(shares))


def _unshrinking(model: FactorModel, symbol: str) -> float:
    """Moves about the mean of n holdings have only (n - 1) / n of their variance."""
    count = model.means.get(model.market_of(symbol), 0)
    return count / (count - 1) if count > 1 else 1.0


def _volatility(model: FactorModel, exposures: dict[Factor, float]) -> float:
    returns, unseen = map(np.array, zip(*map(model.filled_factor, exposures), strict=True))
    sizes = np.abs(list(exposures.values()))
    weights = sizes / sizes.sum() if sizes.any() else np.full(len(sizes), 1 / len(sizes))
    return float(np.sqrt(model.day_weights @ (weights @ returns) ** 2 + weights**2 @ unseen))
