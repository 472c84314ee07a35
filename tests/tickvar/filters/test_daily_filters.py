"""What holds for every daily filter."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tests.tickvar.filters.daily_samples import gjr_returns
from tickvar.catalogue import FILTERS
from tickvar.errors import FitError
from tickvar.estimation import storage
from tickvar.filters.protocol import Series

pytestmark = pytest.mark.filterwarnings("error")

RETURNS = gjr_returns(1300, seed=1) / 100
WINDOW = 300
LEVELS = np.array([1e-4, 0.005, 0.01, 0.05, 0.3, 0.5, 0.9, 0.999])


@pytest.fixture(scope="module", params=["gjr", "sv", "gjrsk"])
def name(request):
    return request.param


@pytest.fixture(scope="module")
def fitted(name):
    return fit(name, RETURNS[:WINDOW])


def fit(name, returns):
    return FILTERS[name].fit(Series(returns), 1)


def quantiles(prediction, step, levels=LEVELS):
    return prediction.mean[step] + prediction.scale[step] * prediction.law.ppf(levels, step)


@pytest.mark.parametrize("cut", [0, 1, 74, 300, 777])
def test_no_later_return_changes_a_forecast_by_one_bit(fitted, cut):
    whole = fitted.run(Series(RETURNS))
    head = fitted.run(Series(np.append(RETURNS[:cut], -0.8)))
    assert_array_equal(head.mean, whole.mean[: cut + 1])
    assert_array_equal(head.scale, whole.scale[: cut + 1])
    assert_array_equal(quantiles(head, cut), quantiles(whole, cut))
    residuals = RETURNS / 0.02
    assert_array_equal(head.law.cdf(residuals[: cut + 1]), whole.law.cdf(residuals)[: cut + 1])
    for path, values in head.paths.items():
        assert_array_equal(values, whole.paths[path][: cut + 1])


def test_a_step_with_no_return_is_predicted_and_teaches_nothing(name, fitted):
    gaps = [0, 100, 100, 100, WINDOW]
    gapped = np.insert(RETURNS[:WINDOW], gaps, np.nan)
    assert storage.dumps(fit(name, gapped)) == storage.dumps(fitted)
    prediction, plain = fitted.run(Series(gapped)), fitted.run(Series(RETURNS[: WINDOW + 1]))
    rows = np.insert(np.arange(WINDOW), gaps, gaps)
    assert_array_equal(prediction.scale, plain.scale[rows])
    assert_array_equal(prediction.mean, plain.mean[rows])
    assert_array_equal(np.isnan(prediction.law.cdf(gapped)), np.isnan(gapped))


def test_quantiles_invert_the_cdf_and_never_cross(fitted):
    prediction = fitted.run(Series(RETURNS[:50]))
    law = prediction.law
    for level in LEVELS:
        residuals = np.array([law.ppf(np.array([level]), step)[0] for step in (0, 49)])
        found = law.cdf(np.repeat(residuals, 25))[[0, 49]]
        assert_allclose(found, level, atol=2e-4 * min(level, 1 - level))
    spread = law.ppf(np.linspace(0, 1, 10_001), 49)
    assert np.isfinite(spread).all()
    assert (np.diff(spread) >= 0).all()
    assert np.isnan(law.ppf(np.array([np.nan]), 0)).all()


def test_forecasts_cover_new_returns(fitted):
    prediction = fitted.run(Series(RETURNS))
    uniforms = prediction.law.cdf((RETURNS - prediction.mean) / prediction.scale)[WINDOW:]
    assert 0.025 < np.mean(uniforms < 0.05) < 0.085
    assert 0.025 < np.mean(uniforms > 0.95) < 0.085


def test_a_stored_fit_gives_the_same_forecasts(fitted):
    loaded = storage.loads(storage.dumps(fitted))
    assert storage.dumps(loaded) == storage.dumps(fitted)
    assert_array_equal(
        quantiles(loaded.run(Series(RETURNS)), 999), quantiles(fitted.run(Series(RETURNS)), 999)
    )


def test_threads_and_noise_in_the_last_bits_change_next_to_nothing(name, fitted, capfd):
    noisy = RETURNS + np.random.default_rng(0).choice([-1e-13, 1e-13], len(RETURNS))
    with ThreadPoolExecutor(2) as pool:
        same, other = pool.map(lambda returns: fit(name, returns[:WINDOW]), [RETURNS, noisy])
    assert storage.dumps(same) == storage.dumps(fitted)
    assert_allclose(
        quantiles(other.run(Series(noisy)), 999),
        quantiles(fitted.run(Series(RETURNS)), 999),
        atol=1e-10,
    )
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("days", "value", "said"),
    [
        (slice(100, 112), np.log(0.9), ""),
        (slice(60, 160), 0.0, "at its floor"),
        (np.random.default_rng(0).permutation(WINDOW)[:150], 0.0, "50% of the returns are zero"),
        (slice(100, 101), np.log(0.45), ""),
    ],
    ids=["locked", "still", "half zeros", "crash"],
)
def test_an_odd_stretch_leaves_later_forecasts_sane(name, fitted, days, value, said):
    returns = RETURNS[: WINDOW + 1].copy()
    returns[days] = value
    odd = fit(name, returns[:WINDOW])
    prediction = odd.run(Series(returns))
    assert said in odd.estimate.note
    assert prediction.scale.min() > 0.05 * returns.std()
    usual = quantiles(fitted.run(Series(RETURNS)), WINDOW)[2]
    assert 1 / 3 < quantiles(prediction, WINDOW)[2] / usual < 3


def test_wild_new_returns_raise_the_var_and_keep_it_finite(fitted):
    wild = [np.full(30, np.log(0.9)), np.zeros(2000), [-0.8, 3.0, -5.0], RETURNS]
    prediction = fitted.run(Series(np.concatenate([RETURNS[:WINDOW], *wild])))
    for values in (prediction.mean, prediction.scale, *prediction.paths.values()):
        assert np.isfinite(values).all()
    assert prediction.scale.min() > 0.099 * RETURNS[:WINDOW].std()
    assert quantiles(prediction, WINDOW + 30)[2] < 1.5 * quantiles(prediction, WINDOW)[2] < 0
    settled = quantiles(fitted.run(Series(RETURNS)), -1)
    assert_allclose(quantiles(prediction, -1), settled, rtol=1e-3)


@pytest.mark.parametrize(
    ("returns", "message"),
    [
        (np.append(RETURNS[:99], np.full(300, np.nan)), r"at least (100|250) .* has 99"),
        (np.zeros(300), "never changes"),
        (np.append(RETURNS, -np.inf), "infinite"),
        (RETURNS.reshape(-1, 2), "one series"),
    ],
)
def test_a_bad_sample_is_refused_by_name(name, returns, message):
    with pytest.raises(FitError, match=message):
        fit(name, returns)
