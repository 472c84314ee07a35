import numpy as np
import polars as pl
import pytest
from arch.univariate import HARX
from numpy.testing import assert_allclose, assert_array_equal

from tickvar.errors import FitError, UsageError
from tickvar.estimation import storage
from tickvar.realized import forecast

pytestmark = pytest.mark.filterwarnings("error")

HAR = {"har_constant": -0.3, "har_daily": 0.35, "har_weekly": 0.35, "har_monthly": 0.23}
LEVELS = [0.95, 0.99, 0.995]
WINDOW = 2000


def simulate(count):
    rng = np.random.default_rng(1)
    constant, daily, weekly, monthly = HAR.values()
    logs = [-4.3] * 22
    for shock in rng.normal(0, 0.3, count):
        means = weekly * sum(logs[-5:]) / 5 + monthly * sum(logs[-22:]) / 22
        logs.append(constant + daily * logs[-1] + means + shock)
    measure = np.exp(logs[22:])
    return measure * rng.normal(size=count), measure


RETURNS, MEASURE = simulate(5000)


@pytest.fixture(scope="module")
def fitted():
    return forecast.fit(RETURNS[:WINDOW], MEASURE[:WINDOW], 1)


def test_it_recovers_the_har_parameters_as_arch_does(fitted):
    estimate = fitted.estimate
    for name, truth in HAR.items():
        assert abs(estimate.params[name] - truth) < 3 * estimate.std_errors[name], name
    logs = np.log(np.maximum(MEASURE[:WINDOW], fitted.har.floor))
    theirs = HARX(logs, lags=[1, 5, 22], rescale=False).fit()
    assert_allclose([estimate.params[name] for name in HAR], theirs.params[:4], rtol=1e-5)
    assert_allclose([estimate.std_errors[name] for name in HAR], theirs.std_err[:4], rtol=1e-3)
    assert estimate.loglik == pytest.approx(theirs.loglikelihood, abs=1e-3)


def test_forecasts_cover_new_returns_and_levels_never_cross(fitted):
    risk = fitted.run(RETURNS, MEASURE, LEVELS, WINDOW)
    losses = -RETURNS[WINDOW:]
    breaches = losses[:, None] > risk.var
    assert_allclose(breaches.mean(axis=0)[:2], [0.05, 0.01], rtol=0.4)
    worst = breaches[:, 0]
    assert np.mean(losses[worst] / risk.es[worst, 0]) == pytest.approx(1, abs=0.1)
    assert (np.diff(risk.var) >= 0).all()
    assert (np.diff(risk.es) >= 0).all()
    assert (risk.es >= risk.var).all()


@pytest.mark.parametrize("row", [22, 100, 333])
@pytest.mark.parametrize("outcome", [np.nan, 0.0, 0.3])
def test_a_row_uses_earlier_rows_alone(fitted, row, outcome):
    whole = fitted.run(RETURNS[:340], MEASURE[:340], LEVELS, 0)
    cut = fitted.run(
        np.append(RETURNS[:row], -outcome), np.append(MEASURE[:row], outcome), LEVELS, row
    )
    for name, values in vars(cut).items():
        assert_array_equal(values, getattr(whole, name)[row : row + 1])
    assert np.isfinite(cut.var).all()
    assert np.isnan(whole.var[:22]).all()


@pytest.mark.parametrize("nothing", [np.nan, 0.0])
def test_unknown_and_suspended_days_teach_nothing_and_are_counted(fitted, nothing):
    gap = np.full(4, nothing)
    risk = fitted.run(np.append(RETURNS[:100], gap), np.append(MEASURE[:100], gap), LEVELS, 100)
    assert (risk.var == risk.var[0]).all()
    assert risk.days_unmeasured.tolist() == [0, 1, 2, 3]


def test_days_locked_at_the_limit_raise_the_var_and_stay_in_the_fit():
    returns, measure = RETURNS[:400].copy(), MEASURE[:400].copy()
    returns[300:303], measure[300:303] = -0.1, 0.0
    risk = forecast.fit(returns, measure).run(returns, measure, LEVELS, 300)
    assert risk.var[3, 0] > 1.5 * risk.var[0, 0]
    assert risk.var.max() == pytest.approx(0.1)


def test_storage_and_noise_in_the_last_bits_change_nothing():
    returns, measure = RETURNS[:400].round(3), MEASURE[:400].round(3)  # many ties, and zeros
    noise = np.random.default_rng(0).choice([-1e-13, 1e-13], (2, 400))
    fitted = forecast.fit(returns, measure)
    expected = fitted.run(returns, measure, LEVELS, 380)
    loaded = storage.loads(storage.dumps(fitted))
    assert_array_equal(loaded.run(returns, measure, LEVELS, 380).es, expected.es)
    noisy = returns + noise[0], measure + noise[1]
    assert_allclose(forecast.fit(*noisy).run(*noisy, LEVELS, 380).var, expected.var, atol=1e-9)


def test_bad_input_is_named(fitted):
    with pytest.raises(FitError, match=r"at least 122 days .* has 121"):
        forecast.fit(RETURNS[:121], MEASURE[:121])
    with pytest.raises(FitError, match="has 0"):
        forecast.fit(RETURNS, np.zeros(len(RETURNS)))
    with pytest.raises(FitError, match="infinite"):
        forecast.fit(RETURNS, np.append(MEASURE[1:], np.inf))
    with pytest.raises(UsageError, match="first row"):
        fitted.run(RETURNS, MEASURE, LEVELS, -1)


def test_the_shanghai_composite_out_of_sample(market_data):
    days = pl.read_csv(market_data / "reference" / "sse_return_rv.csv")
    returns, measure, window = days["return"].to_numpy(), days["rv"].sqrt().to_numpy(), 776
    var = []
    for start in range(len(returns) - window)[::21]:
        fitted = forecast.fit(returns[start:][:window], measure[start:][:window])
        span = slice(start, start + window + 21)
        var += fitted.run(returns[span], measure[span], [0.99], window).var[:, 0].tolist()
    historical = [-np.quantile(returns[t - 250 : t], 0.01) for t in range(window, len(returns))]
    margins = returns[window:] + np.array([var, historical])
    losses = ((0.01 - (margins < 0)) * margins).mean(axis=1)
    # An independent prototype found 1.2% breaches and 0.97 of historical simulation's loss.
    assert np.mean(margins[0] < 0) == pytest.approx(0.012, abs=0.003)
    assert losses[0] / losses[1] == pytest.approx(0.97, abs=0.03)
