import numpy as np
import pytest
import pyvinecopulib as pv
from numpy.testing import assert_allclose
from scipy import stats

from tests.tickvar.filters.daily_samples import figures, index_bars
from tickvar.errors import FitError, UsageError
from tickvar.realized.generators import FAMILIES, candidates
from tickvar.realized.measures import price_range
from tickvar.realized.selection import TESTS, choose
from tickvar.realized.two_sided import fit_two_sided
from tickvar.realized.what_if import var_against_level, var_against_measure

pytestmark = pytest.mark.filterwarnings("error")

CASES = [(name, tau) for tau in (-0.3, 0.0, 0.2, 0.6, 0.95) for name in candidates(tau)]
SIZE, MEASURE = stats.expon(scale=0.01), stats.lognorm(0.5, scale=0.015)


def quantile_given(copula, w, v):
    low, high = np.zeros_like(w), np.ones_like(w)
    for _ in range(30):
        middle = (low + high) / 2
        reached = copula.conditional(middle, v) >= w
        low, high = np.where(reached, low, middle), np.where(reached, middle, high)
    return high


def draw(copula, count, rng):
    w, v = rng.random((2, count))
    return quantile_given(copula, w, v), v


@pytest.fixture(scope="module")
def sample():
    """45% loss days with a Gumbel copula, and gain days with a Clayton."""
    rng = np.random.default_rng(1)
    lost, gained = (
        draw(candidates(0.5)["gumbel"], 3600, rng),
        draw(candidates(0.3)["clayton"], 4400, rng),
    )
    returns = np.append(-SIZE.ppf(lost[0]), SIZE.ppf(gained[0]))
    return returns, MEASURE.ppf(np.append(lost[1], gained[1]))


@pytest.fixture(scope="module")
def fitted(sample):
    return fit_two_sided(*sample)


@pytest.mark.parametrize(("name", "tau"), CASES)
def test_each_family_has_its_tau_and_its_own_derivative(name, tau):
    copula = candidates(tau)[name]
    w = (np.arange(20_000) + 0.5) / 20_000
    assert 3 - 4 * copula.kendall_function(w).mean() == pytest.approx(tau, abs=1e-4)
    u, v = np.random.default_rng(0).uniform(0.01, 0.99, (2, 200))
    slope = (copula.cdf(u, v + 1e-7) - copula.cdf(u, v - 1e-7)) / 2e-7
    assert_allclose(copula.conditional(u, v), slope, atol=1e-6)
    assert_allclose(copula.cdf(u, np.ones(200)), u, atol=2e-6)
    corners = copula.conditional(np.array([0.0, 0, 1, 1]), np.array([0.0, 1, 0, 1]))
    assert ((corners >= 0) & (corners <= 1)).all()


@pytest.mark.parametrize("name", ["clayton", "gumbel"])
def test_clayton_and_gumbel_are_pyvinecopulibs(name):
    copula = candidates(0.4)[name]
    theirs = pv.Bicop(family=getattr(pv.BicopFamily, name), parameters=np.array([[copula.g]]))
    points = np.asfortranarray(np.random.default_rng(0).uniform(0.001, 0.999, (100, 2)))
    assert_allclose(copula.cdf(*points.T), theirs.cdf(points))
    assert_allclose(copula.conditional(*points.T), theirs.hfunc2(points))


def test_a_family_whose_range_excludes_tau_is_left_out():
    assert list(candidates(0.34)) == list(FAMILIES)
    assert list(candidates(0.31)) == ["clayton", "power", "gumbel"]
    assert list(candidates(-0.01)) == ["clayton", "power"]


@pytest.mark.parametrize("name", FAMILIES)
def test_the_tests_find_the_true_family_and_its_parameter(name):
    truth = candidates(0.55)[name]
    choice = choose(*draw(truth, 3000, np.random.default_rng(2)))
    assert choice.family == name
    assert abs(choice.copula.g - truth.g) < 3 * choice.std_error < 0.2 * truth.g
    p_values = {test.name: test.p_value for test in choice.diagnostics}
    assert min(p_values[f"{name}_{test}"] for test in TESTS) > 0.01
    wrong = "clayton" if name == "power" else "power"
    assert max(p_values[f"{wrong}_{test}"] for test in TESTS) < 0.01


def test_var_and_es_are_those_of_the_simulated_law(fitted):
    assert (fitted.loss.family, fitted.gain.family) == ("gumbel", "clayton")
    assert fitted.estimate.params["loss_day_share"] == 0.45
    for v in (0.3, 0.9):
        risk = fitted.risk(MEASURE.ppf([v]), [0.2, 0.95, 0.99])
        for column, tail in ((1, 0.05), (2, 0.01)):
            w = 1 - tail / 0.45 * np.append(1, (np.arange(2000) + 0.5) / 2000)
            losses = SIZE.ppf(quantile_given(candidates(0.5)["gumbel"], w, np.array([v])))
            assert risk.var[0, column] == pytest.approx(losses[0], rel=0.06)
            assert risk.es[0, column] == pytest.approx(losses[1:].mean(), rel=0.06)
        # At a level below the share of loss days, the quantile is a gain.
        u = quantile_given(candidates(0.3)["clayton"], np.array([0.35 / 0.55]), np.array([v]))
        assert risk.var[0, 0] == pytest.approx(-SIZE.ppf(u[0]), rel=0.06)


@pytest.mark.parametrize("level", [0.3, 0.9, 0.999])
def test_es_is_the_mean_of_the_vars_beyond(fitted, level):
    beyond = level + (1 - level) * (np.arange(50_000) + 0.5) / 50_000
    expected = fitted.risk([0.03], beyond).var.mean()
    assert fitted.risk([0.03], [level]).es[0, 0] == pytest.approx(expected, rel=1e-3)


def test_it_says_where_an_empirical_margin_binds(sample, fitted):
    returns, measure = sample
    risk = fitted.risk([0.015, measure.max(), 2 * measure.max(), np.nan], [0.6, 0.999])
    assert risk.capped.tolist() == [[False, False], [False, True], [True, True], [False, False]]
    assert_allclose([risk.var[1, 1], risk.es[1, 1]], -returns.min(), atol=1e-9)
    assert np.isnan(risk.var[3]).all()


def test_what_if_curves_rise_with_y_and_with_the_level(fitted):
    against_y, against_level = var_against_measure(fitted), var_against_level(fitted)
    for curve, axis in ((against_y, "measure"), (against_level, "level")):
        assert curve[axis].is_sorted()
        assert (np.diff(curve["var"]) > 0).all()
        assert (curve["es"] > curve["var"]).all()
    point = var_against_measure(fitted, [0.9, 0.99], [0.01, 0.02]).row(3, named=True)
    assert point == var_against_level(fitted, 0.02, [0.99]).row(0, named=True)


def test_perfect_dependence_is_held_at_a_bound_and_named(sample):
    returns = sample[0][::20]
    fitted = fit_two_sided(returns, np.abs(returns))
    assert "held at its bound" in fitted.estimate.note
    assert fitted.risk([0.01], [0.95]).var[0, 0] == pytest.approx(0.01, rel=0.3)


def test_bad_input_is_named(sample, fitted):
    returns, measure = sample
    with pytest.raises(FitError, match=r"loss days needs at least 30 .* has 10"):
        fit_two_sided(returns[3590:], measure[3590:])
    with pytest.raises(FitError, match="negative"):
        fit_two_sided(returns, -measure)
    with pytest.raises(FitError, match="one length"):
        fit_two_sided(returns, measure[1:])
    with pytest.raises(UsageError, match="between 0 and 1"):
        fitted.risk([0.01], [95])


@pytest.mark.parametrize("symbol", ["000001.SH", "399001.SZ"])
def test_the_papers_tables(market_data, reference, symbol):
    bars = index_bars(market_data, symbol, "2004-01-02", "2008-06-16")
    ranges = price_range(bars["high"].to_numpy(), bars["low"].to_numpy())
    fitted = fit_two_sided(np.expm1(bars["log_return"].to_numpy()), ranges)
    found, printed = figures(fitted.estimate), reference["paper2"][symbol]
    share = fitted.estimate.params["loss_day_share"]
    assert share == pytest.approx(printed["loss_day_share"], abs=1e-5)
    assert found["mean_measure"] == pytest.approx(printed["mean_range"], abs=1e-4)
    assert found["loss_tau"] == pytest.approx(printed["tau_loss_days"], abs=0.002)
    assert found["gain_tau"] == pytest.approx(printed["tau_gain_days"], abs=0.002)
    parameters = [found[f"loss_{name}_g"] for name in FAMILIES]
    assert_allclose(parameters, printed["generator_parameters"], atol=0.002)
    assert (fitted.loss.family, fitted.gain.family) == ("gumbel", "gumbel")
