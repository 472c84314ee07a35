"""Metropolis-Hastings for a few parameters whose posterior has one broad mass."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import cholesky, solve_triangular

from tickvar.arrays import Floats
from tickvar.errors import FitError

LogDensity = Callable[[Floats], float]

_DEGREES = 5  # the proposal's tails must be heavier than the posterior's
_ROUND = 200
_LEAST_ROUNDS, _MOST_ROUNDS = 3, 12
# Local steps free the chain from a point that the proposal seldom visits.
_LOCAL_SHARE = 0.15
_LOCAL_STEP = 0.8


@dataclass(frozen=True)
class Proposal:
    """A multivariate t; `root` is the Cholesky factor of its scale."""

    centre: Floats
    root: Floats

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        normals = rng.standard_normal((count, len(self.centre)))
        stretch = np.sqrt(_DEGREES / rng.chisquare(_DEGREES, (count, 1)))
        return self.centre + (normals * stretch) @ self.root.T

    def log_density(self, points: Floats) -> Floats:
        """Up to a constant."""
        standard = solve_triangular(self.root, (points - self.centre).T, lower=True)
        return -(_DEGREES + len(self.centre)) / 2 * np.log1p((standard**2).sum(axis=0) / _DEGREES)


def tune(target: LogDensity, proposal: Proposal, rng: np.random.Generator) -> Proposal:
    """Moves a broad proposal to the target's mean and covariance, by importance sampling."""
    for done in range(1, _MOST_ROUNDS + 1):
        points = proposal.draw(_ROUND, rng)
        log_weights = np.array([target(point) for point in points]) - proposal.log_density(points)
        if np.isfinite(log_weights).sum() < _ROUND / 10:
            raise FitError("The sampler found almost no parameters that can explain the sample.")
        # Flatten the weights until enough points count, or the proposal collapses on a few.
        for power in 0.7 ** np.arange(40):
            weights = np.exp(power * (log_weights - log_weights.max()))
            weights /= weights.sum()
            if 1 / (weights**2).sum() > _ROUND / 6:
                break
        covariance = np.cov(points.T, aweights=weights) + 0.1 * proposal.root @ proposal.root.T
        proposal = Proposal(weights @ points, cholesky(covariance, lower=True))
        if power == 1 and done >= _LEAST_ROUNDS:
            break
    return proposal


def walk(
    target: LogDensity, proposal: Proposal, start: Floats, steps: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """The chain's next points, and the target's log density at each."""
    jumps = proposal.draw(steps, rng)
    jump_densities = proposal.log_density(jumps)
    nudges = _LOCAL_STEP * rng.standard_normal(jumps.shape) @ proposal.root.T
    local = rng.random(steps) < _LOCAL_SHARE
    hurdles = -rng.standard_exponential(steps)
    points, heights = np.empty_like(jumps), np.empty(steps)
    point, height, density = start, target(start), float(proposal.log_density(start))
    for step in range(steps):
        if local[step]:
            candidate = point + nudges[step]
            candidate_density, correction = float(proposal.log_density(candidate)), 0.0
        else:
            candidate, candidate_density = jumps[step], float(jump_densities[step])
            correction = density - candidate_density
        candidate_height = target(candidate)
        if candidate_height - height + correction > hurdles[step]:
            point, height, density = candidate, candidate_height, candidate_density
        points[step], heights[step] = point, height
    return points, heights


def effective_size(chains: Floats) -> float:
    """Of one parameter's draws (chain, step), by Geyer's initial monotone sequence."""
    halves = _halves(chains)
    within, pooled = _variances(halves)
    if within == 0:
        return 1.0
    length = halves.shape[1]
    spectrum = np.fft.rfft(halves - halves.mean(axis=1, keepdims=True), 2 * length)
    covariances = np.fft.irfft(np.abs(spectrum) ** 2)[:, :length].mean(axis=0) / (length - 1)
    correlations = 1 - (within - covariances) / pooled
    pairs = correlations[: length - length % 2].reshape(-1, 2).sum(axis=1)
    time = 2 * np.minimum.accumulate(np.maximum(pairs, 0)).sum() - 1
    return float(halves.size / max(time, 1.0))


def split_rhat(chains: Floats) -> float:
    """Near 1 when every half of every chain covers the same ground."""
    within, pooled = _variances(_halves(chains))
    return math.sqrt(pooled / within) if within > 0 else math.inf


def _halves(chains: Floats) -> Floats:
    return chains[:, chains.shape[1] % 2 :].reshape(2 * len(chains), -1)


def _variances(halves: Floats) -> tuple[float, float]:
    within = float(halves.var(axis=1, ddof=1).mean())
    return within, float(halves.var(axis=1).mean() + halves.mean(axis=1).var(ddof=1))
