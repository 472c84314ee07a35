"""`factor`: a heavy-tailed factor copula, whose time and memory are linear in the assets.

An asset's uniform is the rank of

    x = l1 f1 + sqrt(W) (l2 f2 + ... + lK fK + sqrt(d) e)

The market factor f1 has the `evt` margin of its own scores, so a crash is as deep and as common as
in the sample. The other factors and each e are normal. W, with mean 1, is inverse gamma: on a wild
day every stock's own move is larger, so a long-short book has fat tails too.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtri, polygamma

from tickvar.arrays import Flags, Floats
from tickvar.copulas.correlation import MINIMUM_SAMPLE
from tickvar.copulas.fitted import FittedCopula
from tickvar.copulas.sample import EDGE, inside
from tickvar.copulas.sobol import sobol_draws
from tickvar.copulas.tables import log_gamma_quantile
from tickvar.errors import FitError
from tickvar.estimation.estimate import Estimate
from tickvar.margins import evt
from tickvar.messages.phrase import phrase

_WHAT = "The factor copula"
_MOST_FACTORS, _ASSETS_PER_FACTOR, _ROWS_PER_FACTOR = 4, 10, 100
_POWER_ROUNDS, _EM_ROUNDS = 4, 6
# The mean loadings count as this many of an asset's own rows.
_PRIOR_ROWS = 10
_LEAST_SPECIFIC = 0.02
_LEAST_DEGREES, _MOST_DEGREES = 4.0, 60.0
_ASSETS_AT_ONCE = 64


@dataclass(frozen=True)
class FactorCopula(FittedCopula):
    """`loadings` has a row per asset and a column per factor; `specific` is each one's d."""

    loadings: Floats
    specific: Floats
    market: evt.ExtremeValue

    def draw(self, count: int, seed: int) -> Floats:
        """The factors come from Sobol points, and each asset's uniforms are evenly spaced."""
        assets, factors = self.loadings.shape
        points = sobol_draws(lambda p: p, count, seed, dimensions=factors + 1, assets=factors + 1).T
        nu = self.params["nu"]
        width = np.sqrt((nu - 2) / 2) * np.exp(-log_gamma_quantile(nu / 2)(ndtri(points[1])) / 2)
        common = np.vstack([self.market.ppf(points[0]), ndtri(points[2:]) * width])
        random, grid = np.random.default_rng(seed), np.arange(1, count + 1) / (count + 1)
        uniforms = np.empty((assets, count))
        for first in range(0, assets, _ASSETS_AT_ONCE):
            rows = slice(first, first + _ASSETS_AT_ONCE)
            values = self.loadings[rows] @ common
            own = random.standard_normal(values.shape, dtype=np.float32)
            values += own * np.sqrt(self.specific[rows, None]) * width
            for out, order in zip(uniforms[rows], np.argsort(values, axis=1), strict=True):
                out[order] = grid
        return uniforms.T


def fit(uniforms: Floats, seed: int = 0) -> FactorCopula:
    """Factor analysis of the normal scores by EM. NaN is a row that an asset lacks."""
    table = np.asarray(uniforms, dtype=float)
    inside(np.where(np.isnan(table), 0.5, table), _WHAT)
    table = table[np.isfinite(table).sum(axis=1) >= 2]
    rows, assets = table.shape
    if rows < MINIMUM_SAMPLE:
        raise FitError(
            phrase(
                "{what} needs at least {needed} observations and has {count}.",
                what=_WHAT,
                needed=MINIMUM_SAMPLE,
                count=rows,
            )
        )
    seen = np.isfinite(table)
    scores = np.where(seen, ndtri(np.clip(table, EDGE, 1 - EDGE)), 0.0)
    factors = max(1, min(_MOST_FACTORS, assets // _ASSETS_PER_FACTOR, rows // _ROWS_PER_FACTOR))
    loadings, specific, moves, loglik = _factor_analysis(scores, seen, factors)

    explained = (loadings**2).mean(axis=0)
    params = {f"factor_{k + 1}_variance": float(part) for k, part in enumerate(explained)}
    params["specific_variance"] = float(specific.mean())
    params["nu"] = _degrees((scores - moves @ loadings.T) / np.sqrt(specific), seen, factors)
    estimate = Estimate(
        params,
        dict.fromkeys(params, np.nan),
        loglik,
        rows,
        note="the log-likelihood is that of a Gaussian copula with these loadings",
        free_parameters=loadings.size + 1,
    )
    market = moves[:, 0] - moves[:, 0].mean()
    return FactorCopula(estimate, loadings, specific, evt.fit(market / market.std()))


def _factor_analysis(
    scores: Floats, seen: Flags, factors: int
) -> tuple[Floats, Floats, Floats, float]:
    """Loadings and specific variances that sum to one, each row's factors, and the likelihood."""
    counts, mask = seen.sum(axis=0), seen.astype(float)
    squares = (scores**2).sum(axis=0)
    loadings: np.ndarray = _principal_loadings(
        scores / np.maximum(counts / len(scores), 0.1), factors
    )
    specific = np.maximum(1 - (loadings**2).sum(axis=1), 0.1)
    for _ in range(_EM_ROUNDS):
        moves, doubts = _posterior(scores, mask, loadings, specific)
        moments = (moves[:, :, None] * moves[:, None, :] + doubts).reshape(len(moves), -1)
        grams = (mask.T @ moments).reshape(-1, factors, factors) + _PRIOR_ROWS * np.eye(factors)
        cross = scores.T @ moves + _PRIOR_ROWS * np.average(loadings, axis=0, weights=counts)
        loadings = np.linalg.solve(grams, cross[:, :, None])[:, :, 0]
        left = (squares + _PRIOR_ROWS - (loadings * cross).sum(axis=1)) / (counts + _PRIOR_ROWS)
        specific = np.maximum(left, _LEAST_SPECIFIC)
        # With many assets EM is slow to find the factors' scale, so it is set outright.
        loadings = loadings @ np.linalg.cholesky(moments.mean(axis=0).reshape(factors, factors))
    total = (loadings**2).sum(axis=1) + specific
    loadings, specific = loadings / np.sqrt(total)[:, None], specific / total
    loadings = loadings @ np.linalg.eigh(loadings.T @ loadings)[1][:, ::-1]
    loadings *= np.where(loadings.sum(axis=0) < 0, -1, 1)

    moves, doubts = _posterior(scores, mask, loadings, specific)
    fitted = ((scores @ (loadings / specific[:, None])) * moves).sum()
    loglik = np.linalg.slogdet(doubts)[1].sum() - counts @ np.log(specific)
    return loadings, specific, moves, float(loglik - squares @ (1 / specific - 1) + fitted) / 2


def _principal_loadings(scores: Floats, factors: int) -> Floats:
    """By power iteration, which forms no matrix of assets by assets."""
    basis = np.cos(np.outer(np.arange(scores.shape[1]) + 0.5, np.arange(factors)))
    for _ in range(_POWER_ROUNDS):
        basis = np.linalg.qr(scores.T @ (scores @ basis))[0]
    return basis * np.sqrt(((scores @ basis) ** 2).mean(axis=0))


def _posterior(
    scores: Floats, mask: Floats, loadings: Floats, specific: Floats
) -> tuple[Floats, Floats]:
    """The mean and covariance of each row's factors, given the assets that it has."""
    weighted, factors = loadings / specific[:, None], loadings.shape[1]
    products = (weighted[:, :, None] * loadings[:, None, :]).reshape(len(loadings), -1)
    doubts: np.ndarray = np.linalg.inv(
        (mask @ products).reshape(-1, factors, factors) + np.eye(factors)
    )
    return np.einsum("tij,tj->ti", doubts, scores @ weighted), doubts


def _degrees(residuals: Floats, seen: Flags, factors: int) -> float:
    """Of W, from how much more the rows' mean squares vary than chance would have them."""
    free = seen.sum(axis=1) - factors
    squares = np.where(seen, residuals**2, 0.0).sum(axis=1)
    used = (free > 0) & (squares > 0)
    if used.sum() < MINIMUM_SAMPLE:
        return _MOST_DEGREES
    halves = free[used] / 2
    excess = np.var(np.log(squares[used]) - polygamma(0, halves)) - polygamma(1, halves).mean()
    excess = np.clip(excess, *polygamma(1, [_MOST_DEGREES / 2, _LEAST_DEGREES / 2]))
    return float(brentq(lambda nu: polygamma(1, nu / 2) - excess, _LEAST_DEGREES - 1, 99))
