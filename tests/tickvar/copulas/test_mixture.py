import numpy as np
import pytest
import pyvinecopulib as pv
from scipy import stats

import tickvar
from tests.tickvar.copulas.samples import known, reference_uniforms, t_sample
from tickvar.copulas.chi_square import hu_tests
from tickvar.copulas.clayton import ClaytonCopula
from tickvar.copulas.mixture import FAMILIES, MixtureCopula
from tickvar.estimation.likelihood import Parameter, maximize, with_numeric_gradient

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("seed", [0, 1])
def test_the_fit_equals_that_of_r_copula(seed, market_data, reference):
    expected = reference["mixture"]
    fit = tickvar.fit_copula(reference_uniforms(market_data, "two_indices"), "mixture", seed)
    for name, weight in zip(FAMILIES, expected["weights"], strict=True):
        assert fit.params[f"theta_{name}"] == pytest.approx(expected[name], rel=1e-4)
        assert fit.params[f"weight_{name}"] == pytest.approx(weight, abs=1e-4)
    assert fit.loglik == pytest.approx(expected["loglik"], abs=1e-4)


def test_errors_equal_those_with_the_third_weight_written_as_the_rest():
    names = [f"{kind}_{name}" for name in FAMILIES for kind in ("weight", "theta")]
    truth = MixtureCopula(known(dict(zip(names, [0.4, 3, 0.35, 5, 0.25, 2], strict=True))), 3)
    sample = truth.draw(1024, 1)
    fit = tickvar.fit_copula(sample, "mixture")
    names.remove("weight_frank")

    def loglik(values):
        params = dict(zip(names, values, strict=True), weight_frank=1 - values[0] - values[2])
        return MixtureCopula(known(params), 3).log_density(sample).sum()

    starts = [Parameter(name, fit.params[name]) for name in names]
    direct = maximize(with_numeric_gradient(loglik, 1e-4), starts, len(sample))
    assert {name: fit.std_errors[name] for name in names} == pytest.approx(direct.std_errors, 0.01)


def test_with_many_assets_one_family_is_found_alone():
    sample = ClaytonCopula(known({"theta": 1.0}), 40).draw(256, 1)
    fit, single = (tickvar.fit_copula(sample, name) for name in ("mixture", "clayton"))
    assert fit.params["weight_clayton"] > 0.97
    assert sum(fit.params[f"weight_{name}"] for name in FAMILIES) == pytest.approx(1)
    assert fit.loglik > single.loglik - 1e-6
    assert sum(d.name.startswith("hu_chi_square") for d in fit.estimate.diagnostics) == 40 * 39 / 2


@pytest.mark.parametrize("theta", [0.5, 3.0])
def test_hus_test_holds_its_level_and_rejects_a_wrong_copula(theta):
    def p_value(sample):
        return hu_tests(sample.T, lambda u, v: ClaytonCopula.pair_cdf(u, v, theta), 0)[1].p_value

    truth = pv.Bicop(pv.BicopFamily.clayton, parameters=np.array([[theta]]))
    p_values = np.array([p_value(truth.sample(1000, seeds=[seed])) for seed in range(200)])
    assert stats.binomtest(int(np.sum(p_values < 0.05)), 200, 0.05).pvalue > 0.01
    assert p_value(1 - truth.sample(3000, seeds=[1])) < 1e-3


def test_hus_test_has_no_p_value_without_degrees_of_freedom():
    tests = hu_tests(t_sample(100, 2).T, lambda u, v: ClaytonCopula.pair_cdf(u, v, 30.0), 5)
    assert tests[1].p_value is None
