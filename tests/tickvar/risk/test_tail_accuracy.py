"""Fitted copulas and margins through `tail_risk`, against outside answers."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import stdtr

from tickvar.copulas import gaussian, student
from tickvar.margins import laplace, normal
from tickvar.risk.tail import tail_risk

LEVELS = np.array([0.95, 0.99, 0.995])
SAMPLE = stats.multivariate_t(shape=0.5 + 0.5 * np.eye(3), df=6).rvs(1900, random_state=0)
MEAN, SCALE = np.array([[1e-4, 0, -2e-4]]), np.array([[1e-3, 2e-3, 1.5e-3]])


def simulate(copula, margins, weights, seed=0, **options):
    uniforms = copula.draw(2**17, seed).T
    draws = np.column_stack([margin.ppf(u) for margin, u in zip(margins, uniforms, strict=True)])
    return tail_risk(draws, MEAN, SCALE, weights, LEVELS, compound=False, **options)


def correlation(copula):
    matrix = np.zeros((3, 3))
    matrix[np.triu_indices(3, 1)] = list(copula.estimate.params.values())[:3]
    return matrix + matrix.T + np.eye(3)


@pytest.mark.parametrize("weights", [[0.3, 0.3, 0.4], [1, -0.7, 0.4]])
def test_normal_margins_under_a_gaussian_copula_give_the_closed_form(weights):
    copula, margins = gaussian.fit(stdtr(6, SAMPLE), 0), [normal.fit(x) for x in SAMPLE.T]
    risk = simulate(copula, margins, weights, contributions=True)
    drift = weights * (MEAN + SCALE * SAMPLE.mean(axis=0))
    exposure = weights * SCALE[0] * SAMPLE.std(axis=0)
    parts = exposure * (correlation(copula) @ exposure)
    parts /= np.sqrt(parts.sum())
    z = stats.norm.ppf(LEVELS)
    for total, shares, factor in [
        (risk.var[0], risk.var_shares[0], z),
        (risk.es[0], risk.es_shares[0], stats.norm.pdf(z) / (1 - LEVELS)),
    ]:
        expected = np.outer(factor, parts) - drift
        np.testing.assert_allclose(total, expected.sum(axis=1), rtol=0.006)
        np.testing.assert_allclose((shares - expected) / total[:, None], 0, atol=0.025)


@pytest.mark.slow
def test_shared_draws_agree_with_the_papers_recipe_and_are_as_steady():
    copula, margins = student.fit(stdtr(6, SAMPLE), 0), [laplace.fit(x) for x in SAMPLE.T]
    weights, nu = np.array([0.3, 0.3, 0.4]), copula.estimate.params["nu"]
    fresh = stats.multivariate_t(shape=correlation(copula), df=nu).rvs((200, 5000), random_state=1)
    location, scale = np.array([list(m.estimate.params.values()) for m in margins]).T
    returns = (MEAN + SCALE * stats.laplace.ppf(stdtr(nu, fresh), location, scale)) @ weights
    paper = -np.quantile(returns, 1 - LEVELS, axis=1, method="hazen").mean(axis=1)
    runs = np.array([simulate(copula, margins, weights, seed).var[0] for seed in range(30)])
    np.testing.assert_allclose(runs.mean(axis=0), paper, rtol=0.008)
    assert runs[:, -1].std() / paper[-1] < 0.0045
