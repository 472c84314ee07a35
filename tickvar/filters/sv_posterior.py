"""The SV-t posterior, and its summary.

The chain moves over the four parameters alone, with the volatility path integrated out. A
sampler that also draws the path mixes slowly, because the path all but fixes sigma.
"""

import math
from dataclasses import dataclass

import numpy as np

from tickvar.arrays import Floats
from tickvar.errors import FitError
from tickvar.estimation.estimate import Diagnostic, Estimate
from tickvar.filters.percent import SCALE_FLOOR
from tickvar.filters.sv_chain import Proposal, effective_size, split_rhat, tune, walk
from tickvar.filters.sv_grid import build_grid, log_squares
from tickvar.messages.phrase import phrase

NAMES = ("mu", "phi", "sigma", "nu")

_SCALE_CEILING = 15.0  # times the sample's SD
_CHAINS = 2
_BURN_IN = 50  # enough, since most steps are fresh draws from a tuned proposal
_MOST_BATCHES = 3
_LEAST_EFFECTIVE = 100
_MOST_RHAT = 1.05

# Coordinates: mu (standardized), atanh(phi), log(sigma), log(nu - 2). The box keeps the grid small
# and the arithmetic finite; the priors put about 0.02% of their mass outside it.
_LOWER = np.array([-np.inf, -3.0, -9.0, -7.0])
_UPPER = np.array([np.inf, 6.0, 2.0, 6.0])
_BROAD = Proposal(np.array([0.0, 2.0, -1.7, 1.6]), np.diag([1.2, 0.7, 0.7, 0.8]))


@dataclass(frozen=True)
class Posterior:
    """Of demeaned percent returns. `level` is a rough mean log squared scale of the t."""

    log_squares: Floats
    limits: tuple[float, float]
    level: float

    @classmethod
    def of(cls, deviations: Floats) -> "Posterior":
        squares, typical = log_squares(deviations), math.log(deviations.var())
        limits = (typical + 2 * math.log(SCALE_FLOOR), typical + 2 * math.log(_SCALE_CEILING))
        return cls(squares, limits, float(np.maximum(squares, limits[0]).mean()) + 0.85)

    def loglik(self, mu: float, phi: float, sigma: float, nu: float) -> float:
        grid = build_grid(mu, phi, sigma, nu, self.limits)
        return -math.inf if grid is None else grid.loglik(self.log_squares)

    def log_density(self, point: Floats) -> float:
        if (point < _LOWER).any() or (point > _UPPER).any():
            return -math.inf
        values, log_prior = self.unpack(point)
        return log_prior + self.loglik(*values)

    def unpack(self, point: Floats) -> tuple[tuple[float, float, float, float], float]:
        """The parameters at a point, and its log prior density with the Jacobian."""
        phi, sigma, excess = math.tanh(point[1]), math.exp(point[2]), math.exp(point[3])
        # The data lose their hold on mu as phi nears 1. Measuring mu in units of its rough SD
        # straightens that funnel, so that one proposal fits the whole posterior.
        count = len(self.log_squares)
        vagueness = sigma**2 / (1 - phi**2 + count * (1 - phi) ** 2) + 4 / count + 0.01
        unit = (1 / vagueness + 1 / 10**2) ** -0.5
        mu = self.level + math.log1p(2 / excess) + unit * float(point[0])
        log_prior = (
            (math.log(unit) - mu**2 / (2 * 10**2))  # N(0, 10^2)
            + (20 * math.log1p(phi) + 1.5 * math.log1p(-phi))  # (phi + 1) / 2 ~ Beta(20, 1.5)
            + (math.log(sigma) - sigma**2 / 2)  # sigma^2 ~ chi-square(1)
            + (math.log(excess) - 0.1 * excess)  # nu - 2 ~ Exp(0.1)
        )
        return (mu, phi, sigma, 2 + excess), log_prior

    def sample(self, draws: int, seed: int) -> Estimate:
        """Keeps `draws` draws, and as many again, twice at most, until the chains converge."""
        rng = np.random.default_rng(seed)
        proposal = tune(self.log_density, _BROAD, rng)
        ends = [
            walk(self.log_density, proposal, start, _BURN_IN, rng)[0][-1]
            for start in proposal.draw(_CHAINS, rng)
        ]
        chains: list[list[tuple[float, ...]]] = [[] for _ in ends]
        for _ in range(_MOST_BATCHES):
            for index, chain in enumerate(chains):
                points, heights = walk(
                    self.log_density, proposal, ends[index], draws // _CHAINS, rng
                )
                ends[index] = points[-1]
                for point, height in zip(points, heights, strict=True):
                    values, log_prior = self.unpack(point)
                    chain.append((*values, height - log_prior))
            kept = np.array(chains)
            estimate = self._summarize(kept[..., :-1], kept[..., -1])
            if estimate.converged:
                break
        return estimate

    def _summarize(self, draws: Floats, logliks: Floats) -> Estimate:
        means, sds = draws.mean(axis=(0, 1)).tolist(), draws.std(axis=(0, 1), ddof=1).tolist()
        loglik = self.loglik(*means)
        if not math.isfinite(loglik):
            raise FitError("The sv filter's posterior mean cannot explain the sample.")
        diagnostics, doubts = [], []
        for name, sd, chains in zip(NAMES, sds, np.moveaxis(draws, 2, 0), strict=True):
            effective, rhat = effective_size(chains), split_rhat(chains)
            lower, upper = np.quantile(chains, [0.025, 0.975]).tolist()
            diagnostics += [
                Diagnostic(f"{name}_lower", lower),
                Diagnostic(f"{name}_upper", upper),
                Diagnostic(f"{name}_mc_error", sd / math.sqrt(effective)),
                Diagnostic(f"{name}_ess", effective),
                Diagnostic(f"{name}_rhat", rhat),
            ]
            if effective < _LEAST_EFFECTIVE or rhat > _MOST_RHAT:
                doubts.append(f"{name} has {effective:.0f} effective draws and R-hat {rhat:.2f}")
        complexity = 2 * (loglik - float(logliks.mean()))
        diagnostics += [
            Diagnostic("dic", 2 * complexity - 2 * loglik),
            Diagnostic("dic_parameters", complexity),
            Diagnostic("draws", float(logliks.size)),
            Diagnostic("acceptance_rate", float(np.mean(np.diff(draws[..., 0]) != 0))),
        ]
        return Estimate(
            params=dict(zip(NAMES, means, strict=True)),
            std_errors=dict(zip(NAMES, sds, strict=True)),
            loglik=loglik,
            observations=len(self.log_squares),
            converged=not doubts,
            note=phrase("did not converge ({cause})", cause=", ".join(doubts)) if doubts else "",
            diagnostics=tuple(diagnostics),
        )
