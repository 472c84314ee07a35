import math

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.signal import lfilter

import tickvar
from tests.tickvar.filters.daily_samples import SV, figures, sv_returns
from tickvar.errors import FitError, UsageError
from tickvar.estimation.estimate import Estimate
from tickvar.filters.protocol import Series
from tickvar.filters.sv import FittedSv
from tickvar.filters.sv_chain import effective_size, split_rhat
from tickvar.filters.sv_posterior import Posterior


@pytest.mark.parametrize("code", ["600741", "600108"])
def test_the_posterior_is_stochvols(market_data, reference, code):
    returns = pl.read_csv(market_data / "reference" / "four_stocks_returns.csv")[code]
    estimate = tickvar.fit_sv(returns - returns.mean(), seed=1)
    mean, sd = (np.array(reference["sv"][code][key]) for key in ("mean", "sd"))
    assert estimate.converged
    assert list(estimate.params) == ["mu", "phi", "sigma", "nu"]
    assert (np.abs(list(estimate.params.values()) - mean) < 0.3 * sd).all()
    assert_allclose(list(estimate.std_errors.values()), sd, rtol=0.2)


def test_it_recovers_its_parameters():
    estimate = tickvar.fit_sv(sv_returns(2500, seed=3), draws=1500)
    found = figures(estimate)
    assert estimate.converged
    for name, truth in SV.items():
        assert abs(estimate.params[name] - truth) < 3 * estimate.std_errors[name], name
        assert found[f"{name}_lower"] < estimate.params[name] < found[f"{name}_upper"]
        assert found[f"{name}_mc_error"] < 0.1 * estimate.std_errors[name]
    assert 2 < found["dic_parameters"] < 5  # four parameters
    assert found["dic"] == pytest.approx(estimate.aic, abs=4)
    assert next(d.p_value for d in estimate.diagnostics if d.name == "ks") > 0.01


def test_with_no_likelihood_the_chain_draws_the_priors():
    class Prior(Posterior):
        def loglik(self, *values):
            return 0.0

    estimate = Prior(np.zeros(1), (-9.0, 9.0), 0.0).sample(30_000, seed=1)
    priors = {
        "phi": stats.beta(20, 1.5, loc=-1, scale=2),
        "sigma": stats.halfnorm(),
        "nu": stats.expon(loc=2, scale=10),
        "mu": stats.norm(0, 10),
    }
    for name, prior in priors.items():
        assert abs(estimate.params[name] - prior.mean()) < 0.1 * prior.std(), name
        assert estimate.std_errors[name] == pytest.approx(prior.std(), rel=0.1), name


@pytest.mark.parametrize(
    "values", [(1.0, 0.96, 0.2, 7.0), (1.2, 0.995, 0.06, 3.0), (1, 0.3, 0.6, 30)]
)
def test_the_grid_agrees_with_a_dense_exact_filter(values):
    mu, phi, sigma, nu = values
    returns, h = sv_returns(200, seed=4), np.linspace(-4, 7, 500)
    moves = stats.norm.pdf(h, mu + phi * (h[:, None] - mu), sigma) * (h[1] - h[0])
    weights = stats.norm.pdf(h, mu, sigma / math.sqrt(1 - phi**2)) * (h[1] - h[0])
    law = stats.t(nu, scale=np.exp(h / 2) * math.sqrt((nu - 2) / nu))
    loglik, uniforms, variances = 0.0, [], []
    for density, below in zip(law.pdf(returns[:, None]), law.cdf(returns[:, None]), strict=True):
        uniforms.append(weights @ below)
        variances.append(weights @ np.exp(h))
        loglik += math.log(weights @ density)
        weights = weights * density / (weights @ density) @ moves
    posterior = Posterior.of(returns)
    assert posterior.loglik(*values) == pytest.approx(loglik, abs=0.01)
    estimate = Estimate(dict(zip(SV, values, strict=True)), {}, loglik, len(returns))
    prediction = FittedSv(estimate, 0.0, posterior.limits).run(Series(returns / 100))
    assert_allclose(100 * prediction.scale, np.sqrt(variances), rtol=1e-3)
    assert_allclose(prediction.law.cdf(returns / 100 / prediction.scale), uniforms, rtol=1e-3)
    with pytest.raises(FitError, match="outside its limits"):
        FittedSv(estimate, 0.0, (20.0, 30.0)).run(Series(returns))


def test_convergence_figures_match_an_ar1_and_see_chains_that_disagree():
    chains = lfilter([1], [1, -0.8], np.random.default_rng(0).normal(size=(2, 50_000)))
    assert effective_size(chains) == pytest.approx(100_000 * 0.2 / 1.8, rel=0.1)
    assert split_rhat(chains) < 1.01
    chains[1] += 2
    assert split_rhat(chains) > 1.1
    assert effective_size(chains) < 100


def test_a_short_chain_says_so_and_so_do_fractions():
    estimate = tickvar.fit_sv(sv_returns(100, seed=5) / 100, draws=20)
    assert not estimate.converged
    assert "did not converge" in estimate.note
    assert "look like fractions" in estimate.note


def test_bad_arguments_are_named():
    with pytest.raises(FitError, match="missing"):
        tickvar.fit_sv([*sv_returns(200, seed=5), math.nan])
    with pytest.raises(FitError, match="series of numbers"):
        tickvar.fit_sv(["up", "down"])
    with pytest.raises(UsageError, match="draws"):
        tickvar.fit_sv(sv_returns(200, seed=5), draws=0)
