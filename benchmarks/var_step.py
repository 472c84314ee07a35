"""One VaR step: 3 assets, 3 levels, Laplace margins and a t copula, over a 2,000-step run."""

import numpy as np
from scipy import stats
from scipy.special import stdtr

from benchmarks.row import Row, best_seconds
from tickvar.arrays import Floats
from tickvar.copulas import student as t_copula
from tickvar.margins import laplace
from tickvar.risk.tail import tail_risk

STEPS, DRAWS = 2000, 2**17
LEVELS = np.array([0.95, 0.99, 0.995])
WEIGHTS = np.array([0.3, 0.3, 0.4])
CORRELATION = np.array([[1, 0.43, 0.48], [0.43, 1, 0.48], [0.48, 0.48, 1]])
COPULA_NU = 5.5


def t_vectors(rng: np.random.Generator, count: int, nu: float) -> Floats:
    normal = rng.standard_normal((count, 3)) @ np.linalg.cholesky(CORRELATION).T
    return normal / np.sqrt(rng.chisquare(nu, (count, 1)) / nu)


def paper_recipe(scale: Floats, seed: int) -> Floats:
    """The mean of 200 quantiles of 5,000 fresh draws each, with the paper's Laplace margins."""
    rng = np.random.default_rng(seed)
    quantiles = []
    for _ in range(200):
        uniforms = stdtr(COPULA_NU, t_vectors(rng, 5000, COPULA_NU))
        residuals = stats.laplace.ppf(uniforms)
        quantiles.append(np.quantile(residuals @ (WEIGHTS * scale), 1 - LEVELS))
    return -np.mean(quantiles, axis=0)


def measure() -> list[Row]:
    rng = np.random.default_rng(0)
    sample = stdtr(COPULA_NU, t_vectors(rng, 1900, COPULA_NU))
    copula = t_copula.fit(sample, 0)
    margins = [laplace.fit(column) for column in stats.laplace.ppf(sample).T]
    # Independent from step to step: nine in ten ratios of two scales span a factor of 3.2.
    scale = 1e-3 * np.exp(rng.normal(0, 0.25, (STEPS, 3)))

    def run(seed: int = 0, steps: int = STEPS) -> Floats:
        uniforms = copula.draw(DRAWS, seed)
        draws = np.column_stack([m.ppf(u) for m, u in zip(margins, uniforms.T, strict=True)])
        own = scale[:steps]
        return tail_risk(draws, np.zeros_like(own), own, WEIGHTS, LEVELS, compound=False).var

    deepest = np.array([run(seed, 1)[0, -1] for seed in range(40)])
    return [
        Row(
            "One VaR step: 3 assets, 3 levels, t copula, draws included",
            best_seconds(run) / STEPS,
            "the paper's 200 x 5,000 recipe in NumPy",
            best_seconds(lambda: paper_recipe(scale[0], 0), repeats=2),
            "10,000x, error at 99.5% within 0.45%",
            f"error at 99.5%: {deepest.std(ddof=1) / deepest.mean():.2%} (SD over 40 seeds)",
        )
    ]
