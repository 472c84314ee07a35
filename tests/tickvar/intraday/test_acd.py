import math

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import approx_fprime

import tickvar
from tickvar.errors import FitError, UsageError
from tickvar.intraday.acd import acd_likelihood
from tickvar.intraday.laws import LAWS

TRUE_LAWS = {
    "exponential": ({}, stats.expon),
    "weibull": ({"shape": 0.8}, stats.weibull_min(0.8)),
    "gengamma": ({"shape": 0.5, "kappa": 3.0}, stats.gengamma(3.0, 0.5)),
}


def simulate(law, omega=0.1, alphas=(0.1,), betas=(0.8,), size=20_000):
    errors = law.rvs(size=size, random_state=np.random.default_rng(1)) / law.mean()
    durations, expected = [1.0] * 3, [1.0] * 3
    for error in errors.tolist():
        psi = omega + sum(a * durations[-j] for j, a in enumerate(alphas, 1))
        psi += sum(b * expected[-j] for j, b in enumerate(betas, 1))
        expected.append(psi)
        durations.append(psi * error)
    return np.array(durations[3:])


@pytest.mark.parametrize("law", LAWS)
def test_tsays_ibm_estimates_are_reproduced(law, market_data, reference):
    durations = np.loadtxt(market_data / "reference" / "ibm_durations.csv", skiprows=1)
    fit, printed = tickvar.fit_acd(durations, law), dict(reference["acd"][law])
    if errors := printed.pop("std_errors", None):
        assert list(fit.std_errors.values()) == pytest.approx(errors, abs=0.001)
    assert list(fit.params) == list(printed)
    for name, value in printed.items():
        assert fit.params[name] == pytest.approx(value, abs=0.01 if name == "kappa" else 0.001)
    assert fit.loglik == pytest.approx(reference["acd"]["loglik"][list(LAWS).index(law)], abs=0.001)
    assert fit.converged


@pytest.mark.parametrize("law", LAWS)
def test_each_law_recovers_its_own_simulation(law):
    own, errors = TRUE_LAWS[law]
    durations = simulate(errors)
    fit = tickvar.fit_acd(durations, law)
    for name, value in ({"omega": 0.1, "alpha": 0.1, "beta": 0.8} | own).items():
        assert abs(fit.params[name] - value) < 3.5 * fit.std_errors[name] < 0.4 * value
    assert all(d.p_value > 0.001 for d in fit.estimate.diagnostics if d.p_value is not None)
    fitted = stats.gengamma(fit.params.get("kappa", 1), fit.params.get("shape", 1))
    scale = fit.expected(durations)[:-1] / fitted.mean()
    assert fit.loglik == pytest.approx(np.sum(fitted.logpdf(durations / scale) - np.log(scale)))


def test_the_diagnostics_reject_a_wrong_law():
    fit = tickvar.fit_acd(simulate(stats.weibull_min(0.8)), "exponential")
    assert fit.estimate.diagnostics[-1].p_value < 1e-6


@pytest.mark.parametrize(
    ("order", "truth"),
    [
        ((2, 1), {"omega": 0.1, "alpha1": 0.05, "alpha2": 0.15, "beta": 0.7}),
        ((1, 2), {"omega": 0.1, "alpha": 0.2, "beta1": 0.3, "beta2": 0.4}),
        ((1, 0), {"omega": 0.7, "alpha": 0.3}),
    ],
)
def test_other_orders_recover_their_simulation(order, truth):
    omega, *lags = truth.values()
    durations = simulate(stats.expon, omega, lags[: order[0]], lags[order[0] :])
    fit = tickvar.fit_acd(durations, "exponential", order)
    assert list(fit.params) == list(truth)
    for name, value in truth.items():
        assert abs(fit.params[name] - value) < 3.5 * fit.std_errors[name] < 0.2


@pytest.mark.parametrize(
    ("law", "own"),
    [
        ("exponential", []),
        ("weibull", [0.9]),
        ("gengamma", [1.2, 0.6]),
        ("gengamma", [1.2, 0.15]),
        ("gengamma", [1.2, 1e-3]),
    ],
)
@pytest.mark.parametrize("order", [(1, 1), (3, 2)])
def test_gradients_match_differences(law, own, order):
    likelihood = acd_likelihood(simulate(stats.expon, size=300), LAWS[law], order)
    values = np.array([0.2, *np.linspace(0.05, 0.25, sum(order)), *own])
    numeric = approx_fprime(values, lambda v: likelihood(v)[0], 1e-7)
    np.testing.assert_allclose(likelihood(values)[1], numeric, rtol=1e-3, atol=1e-3)


def test_the_generalized_gamma_stops_at_its_log_normal_limit():
    skewed_past_the_limit = stats.invgamma(4.0)
    durations = simulate(skewed_past_the_limit, size=3000)
    fit = tickvar.fit_acd(durations, "gengamma")
    assert fit.converged
    assert "log-normal limit" in fit.estimate.note
    assert math.isnan(fit.std_errors["kappa"])
    sigma = fit.params["kappa"] ** -0.5 / fit.params["shape"]
    scale = fit.expected(durations)[:-1] * math.exp(-(sigma**2) / 2)
    log_normal = stats.lognorm.logpdf(durations, sigma, scale=scale).sum()
    assert fit.loglik == pytest.approx(log_normal, abs=0.1)


@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_the_unit_of_time_changes_omega_alone(unit):
    durations = simulate(stats.expon, size=2000)
    plain, scaled = tickvar.fit_acd(durations), tickvar.fit_acd(durations * unit)
    expected = plain.params | {"omega": plain.params["omega"] * unit}
    assert scaled.params == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(
    ("durations", "options", "error", "message"),
    [
        (range(1, 20), {}, FitError, "at least 50"),
        (range(100), {}, FitError, "positive durations"),
        ([3.0] * 100, {}, FitError, "never changes"),
        ([*range(1, 99), math.nan], {}, FitError, "missing"),
        (np.ones((100, 2)), {}, FitError, "one series"),
        (["soon"], {}, FitError, "as numbers"),
        (range(1, 99), {"law": "weibul"}, UsageError, "did you mean 'weibull'"),
        (range(1, 99), {"order": (0, 1)}, UsageError, "order"),
        (range(1, 99), {"order": 1}, UsageError, "order"),
    ],
)
def test_bad_input_is_refused_by_name(durations, options, error, message):
    with pytest.raises(error, match=message):
        tickvar.fit_acd(durations, **options)
