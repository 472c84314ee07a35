import numpy as np
import pytest
from arch import arch_model
from numpy.testing import assert_allclose
from scipy.integrate import cumulative_simpson, simpson
from scipy.optimize import minimize

from tests.tickvar.filters.daily_samples import (
    GJRSK,
    figures,
    gjr_returns,
    gjrsk_returns,
    gram_charlier_density,
    index_bars,
)
from tests.tickvar.filters.rounding import largest_move_of_var
from tickvar.estimation import likelihood
from tickvar.estimation.estimate import Estimate
from tickvar.estimation.statistics import describe_returns
from tickvar.filters import gjrsk
from tickvar.filters.gjrsk_fit import MODELS, Search
from tickvar.filters.gjrsk_kernel import MOST_K, MOST_MEAN, MOST_S, recursion
from tickvar.filters.gram_charlier import GramCharlier
from tickvar.filters.protocol import Series

TRUTH = np.array(list(GJRSK.values()))
Z = np.linspace(-14, 14, 14_001)


@pytest.mark.parametrize(("s", "k"), [(0, 3), (-0.3, 3.8), (0.8, 2.0), (2, 9), (-2, 1)])
def test_the_density_integrates_to_one_and_agrees_with_cdf_quantile_and_moments(s, k):
    law = GramCharlier(np.array([s], float), np.array([k], float))
    density = law.pdf(Z)
    assert_allclose(density, gram_charlier_density(Z, s, k), atol=1e-14)
    assert simpson(density, x=Z) == pytest.approx(1, abs=1e-12)
    assert_allclose(law.cdf(Z), cumulative_simpson(density, x=Z, initial=0), atol=1e-9)
    levels = np.geomspace(1e-8, 0.5, 500)
    assert_allclose(law.cdf(law.ppf(levels, 0)), levels, rtol=2e-3)
    assert_allclose(1 - law.cdf(law.ppf(1 - levels, 0)), levels, rtol=2e-3)
    mean = simpson(Z * density, x=Z)
    second, third, fourth = (simpson((Z - mean) ** n * density, x=Z) for n in (2, 3, 4))
    expected = [mean, second, third / second**1.5, fourth / second**2]
    assert_allclose(np.ravel(law.moments()), expected, atol=1e-9)


def test_paths_and_likelihood_follow_the_formulas():
    returns, (mean, h, s, k), loglik = gjrsk_returns(300, seed=1)
    assert Search(returns, 2.0, 0.01).likelihood(TRUTH)[0] == pytest.approx(loglik)
    fitted = gjrsk.FittedGjrsk(Estimate(GJRSK, {}, loglik, 300), 2.0, 0.01)
    prediction = fitted.run(Series(returns / 100))
    paths = prediction.paths
    assert_allclose(
        [prediction.mean * 100, paths["h"] * 1e4, paths["s"], paths["k"]], [mean, h, s, k]
    )
    outcomes = (mean[-1] + np.sqrt(h[-1]) * Z) / 100
    weights = gram_charlier_density(Z, s[-1], k[-1])
    assert paths["true_mean"][-1] == pytest.approx(np.average(outcomes, weights=weights))
    assert paths["true_variance"][-1] == pytest.approx(np.cov(outcomes, aweights=weights, ddof=0))


@pytest.mark.parametrize("at_limits", [False, True])
def test_the_gradient_is_the_likelihoods_slope(at_limits):
    returns = gjr_returns(300, seed=1)
    values, least = TRUTH.copy(), 0.01
    if at_limits:
        returns[[50, 150]], least, values[3] = (25.0, -30.0), 2.0, 0.25
        mean, h, s, k = recursion(values, returns, 2.0, least)
        assert (h.min(), np.abs(s).max(), k.max()) == (least, MOST_S, MOST_K)
        assert (np.abs(mean) == MOST_MEAN * np.sqrt(h)).any()
    search = Search(returns, 2.0, least)
    numeric = likelihood.with_numeric_gradient(lambda at: search.likelihood(at)[0], step=1e-7)
    assert_allclose(search.likelihood(values)[1], numeric(values)[1], rtol=1e-5, atol=1e-4)


def test_it_recovers_its_parameters():
    returns, _, loglik = gjrsk_returns(8000, seed=2)
    estimate = gjrsk.fit(Series(returns / 100)).estimate
    assert estimate.converged
    assert estimate.loglik > loglik
    for name, truth in GJRSK.items():
        assert abs(estimate.params[name] - truth) < 3.5 * estimate.std_errors[name], name


def assert_above_nested_models(estimate):
    [own] = (name for name, free in MODELS.items() if len(free) == estimate.free_parameters)
    found = figures(estimate) | {f"loglik_{own}": estimate.loglik}
    for outer in (name for name in MODELS if MODELS[name] <= MODELS[own]):
        for inner in (name for name in MODELS if MODELS[name] < MODELS[outer]):
            assert found[f"loglik_{outer}"] >= found[f"loglik_{inner}"], (outer, inner)


@pytest.mark.parametrize(("days", "free"), [(250, 7), (749, 7), (750, 16)])
def test_the_window_decides_the_model_and_it_is_never_below_a_nested_one(days, free):
    estimate = gjrsk.fit(Series(gjr_returns(days, seed=0) / 100)).estimate
    assert_above_nested_models(estimate)
    assert estimate.aic == 2 * free - 2 * estimate.loglik
    assert list(estimate.params) == list(estimate.std_errors) == list(GJRSK)
    assert ("s and k are held constant" in estimate.note) == (free == 7)


def test_a_short_window_recovers_a_constant_shape():
    z = GramCharlier(np.array([-0.3]), np.array([4.0])).ppf(np.random.default_rng(1).random(700), 0)
    fitted = gjrsk.fit(Series(z / 100))
    for name, path, truth in (("g0", "s", -0.3), ("d0", "k", 4.0)):
        [value] = np.unique(fitted.run(Series(z / 100)).paths[path])
        assert abs(value - truth) < 3 * fitted.estimate.std_errors[name] < 0.5


@pytest.mark.parametrize("seed", range(2))
def test_rounding_does_not_move_the_var_of_a_short_window(seed):
    normal = np.random.default_rng(seed).standard_normal(260)
    for returns in (gjr_returns(260, seed), gjrsk_returns(260, seed)[0], normal):
        assert largest_move_of_var(returns / 100) < 1e-7


def test_a_stalled_search_says_so_and_stays_above_the_nested_models(monkeypatch):
    def hurried(*arguments, **named):
        return minimize(*arguments, **named | {"options": named["options"] | {"maxiter": 2}})

    monkeypatch.setattr(likelihood, "minimize", hurried)
    estimate = gjrsk.fit(Series(gjr_returns(300, seed=1) / 100)).estimate
    assert not estimate.converged
    assert "did not converge" in estimate.note
    assert_above_nested_models(estimate)


def test_a_move_that_the_law_cannot_explain_is_named():
    returns = gjr_returns(300, seed=1) / 100
    returns[100] = np.log(0.45)
    assert "(1 in all) were fitted at that size" in gjrsk.fit(Series(returns)).estimate.note


@pytest.mark.parametrize("symbol", ["000001.SH", "399001.SZ"])
def test_the_papers_sample(market_data, reference, symbol):
    returns = index_bars(market_data, symbol, "1998-09-28", "2012-03-23")["log_return"].to_numpy()
    described = {figure.name: figure.statistic for figure in describe_returns(returns)}
    for name, printed in reference["paper5"][symbol].items():
        assert described[name] == pytest.approx(printed, abs=5e-5 if abs(printed) < 0.02 else 5e-3)
    estimate = gjrsk.fit(Series(returns)).estimate
    assert estimate.converged
    assert_above_nested_models(estimate)
    # arch starts its recursion a little differently.
    plain = arch_model(100 * returns, o=1).fit(disp="off")
    assert figures(estimate)["loglik_gjr"] == pytest.approx(plain.loglikelihood, abs=0.5)
    assert estimate.loglik > plain.loglikelihood + 20
