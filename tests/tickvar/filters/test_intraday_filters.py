from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import approx_fprime

from tests.tickvar.intraday.builders import models, simulated
from tickvar.errors import FitError
from tickvar.estimation import storage
from tickvar.filters import acd, acd_garch
from tickvar.filters.protocol import Series
from tickvar.intraday.clock import clock_steps

MINUTES = np.r_[34_200:41_400:60, 46_800:54_000:60].astype(float)
TRUTH = {"phi": -0.1, "alpha": 0.05, "persistence": 0.993, "power": 0.8, "first_minutes": 2.0}


def garch_series(size, seed=1):
    """One-minute steps that follow TRUTH, and their true scale."""
    random = np.random.default_rng(seed)
    time, rate = np.resize(MINUTES, size), 1e-8 * random.lognormal(0, 0.5, size)
    opening = 3 * (np.exp(-(time - 34_200) / 180) - np.exp(-(time - 34_140) / 180))
    base = 1e-6 * (rate / 1e-8) ** TRUTH["power"] * np.exp(TRUTH["first_minutes"] * opening)
    returns, scale, h = np.zeros(size), np.zeros(size), 1.0
    for t, z in enumerate(random.standard_t(6, size) / 1.5**0.5):
        scale[t] = (base[t] * h) ** 0.5
        returns[t] = TRUTH["phi"] * returns[t - 1] * (t % 240 > 0) + scale[t] * z
        h = 0.007 + (0.05 * z**2 + 0.943) * h
    return Series(returns, rate, np.full(size, 60.0), time, True), scale


def test_acd_is_least_squares_with_the_acd_variance_as_scale():
    series = replace(garch_series(500)[0], time_of_day=None)
    fit = acd.fit(series, 0)
    previous = np.r_[0, series.returns[:-1]]
    line = stats.linregress(previous, series.returns)
    assert list(fit.estimate.params.values()) == pytest.approx([line.intercept, line.slope])
    errors = [line.intercept_stderr, line.stderr]
    assert list(fit.estimate.std_errors.values()) == pytest.approx(errors)
    prediction = fit.run(series)
    np.testing.assert_allclose(prediction.mean, line.intercept + line.slope * previous)
    np.testing.assert_allclose(prediction.scale**2, series.variance_rate)


def test_acd_garch_recovers_its_own_simulation():
    series, scale = garch_series(12_000)
    fit = acd_garch.fit(series, 0)
    assert fit.estimate.converged
    for name, value in TRUTH.items():
        error = fit.estimate.std_errors[name]
        assert abs(fit.estimate.params[name] - value) < 3.5 * error < 0.5 * abs(value)
    assert np.median(np.abs(np.log(fit.run(series).scale / scale))) < 0.05


def test_acd_garch_gradient_matches_differences_through_gaps_and_jumps():
    series, _ = garch_series(400)
    series.returns[[50, 51, 200]] = np.nan, np.nan, 0.05
    inputs = acd_garch._inputs(series, 1e-3, (-20.0, -14.0, -10.0))
    posterior = acd_garch._posterior(inputs, np.array([0, 0.06, 0.98, 0, 0.5, 1, 0.7, 0.5, 0]))
    values = np.array([0.1, 0.1, 0.9, 0.2, 0.6, 0.5, 0.4, 0.3, -0.2])
    numeric = approx_fprime(values, lambda v: posterior(v)[0], 1e-7)
    np.testing.assert_allclose(posterior(values)[1], numeric, rtol=1e-3, atol=1e-3)


def test_mostly_zero_returns_do_not_collapse_the_scale():
    series, _ = garch_series(2400)
    series.returns[np.random.default_rng(2).random(2400) < 0.95] = 0
    scale = acd_garch.fit(series, 0).run(series).scale
    assert 0.5 < np.median(scale) / series.returns.std() < 2


def test_one_jump_neither_steers_the_fit_nor_lingers():
    series, _ = garch_series(1200)
    calm = acd_garch.fit(series, 0).run(series).scale
    series.returns[600] = 0.1  # a hundred standard deviations
    ratio = acd_garch.fit(series, 0).run(series).scale / calm
    assert 1.2 < ratio[601] < 2.5
    assert np.median(ratio[700:]) == pytest.approx(1, abs=0.1)


def test_the_scale_follows_a_new_regime_after_a_window_with_no_clustering():
    series, _ = garch_series(1440)
    noise = 1e-3 * np.random.default_rng(3).standard_normal(1440)
    series = replace(series, returns=noise * np.r_[np.ones(1200), np.full(240, 3)])
    scale = acd_garch.fit(series.head(1200), 0).run(series).scale
    assert scale[-120:].mean() > 1.8e-3


def test_forty_steps_give_a_sensible_scale():
    ticks, days = simulated(days=6)
    steps = clock_steps(models(ticks[:1], days[:5]), "30m", days[:5])
    series = steps.series(0)
    scale = acd_garch.fit(series.head(40), 0).run(series).scale
    assert steps.window == 40
    assert scale[40] > 1.3 * scale[43], "the open is wilder than late morning"
    assert 0.5 < scale[40:].mean() / series.returns[:40].std() < 2


def test_acd_garch_beats_historical_simulation_out_of_sample():
    ticks, days = simulated(1, 40, regime_day=25, jumps_per_day=0.5)
    steps = clock_steps(models(ticks, days[:10]), "1m", days[:10])
    series, first = steps.series(0), steps.window
    prediction = acd_garch.fit(series.head(first), 0).run(series)
    residuals = (series.returns - prediction.mean) / prediction.scale
    model = prediction.mean + prediction.scale * np.quantile(residuals[:first], 0.05)
    past = np.lib.stride_tricks.sliding_window_view(series.returns[first - 250 : -1], 250)

    def loss(quantiles):
        gaps = series.returns[first:] - quantiles
        return np.mean(gaps * (0.05 - (gaps < 0)))

    assert loss(model[first:]) < loss(np.quantile(past, 0.05, axis=1))


@pytest.mark.parametrize("module", [acd, acd_garch])
def test_a_stored_fit_predicts_through_missing_steps(module):
    series, _ = garch_series(300)
    series.returns[[0, 100, 299]] = np.nan
    fit = module.fit(series, 0)
    prediction = storage.loads(storage.dumps(fit)).run(series)
    assert np.isfinite([prediction.mean, np.log(prediction.scale)]).all()
    assert np.array_equal(prediction.scale, fit.run(series).scale)


@pytest.mark.parametrize("module", [acd, acd_garch])
def test_a_bad_sample_is_refused_by_name(module):
    series, _ = garch_series(100)
    for bad, message in [
        (series.head(19), "at least 20"),
        (replace(series, returns=np.zeros(100)), "never changes"),
        (replace(series, variance_rate=None), "variance per second"),
        (replace(series, variance_rate=np.zeros(100)), "variance per second"),
    ]:
        with pytest.raises(FitError, match=message):
            module.fit(bad, 0)
