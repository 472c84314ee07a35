import numpy as np
import pytest
from numpy.testing import assert_allclose

from tickvar.errors import UsageError
from tickvar.realized.measures import path_range, price_range, realized_volatility

ONE = np.ones(1)


def walks(days, assets, sd=0.001):
    steps = np.random.default_rng(0).normal(0, sd, (days, assets, 241))
    return 10 * np.exp(steps.cumsum(axis=2))


@pytest.mark.parametrize("minutes", [1, 2, 5])
def test_a_steady_climb_and_a_random_walk_have_their_known_volatility(minutes):
    climb = 10 * np.exp(1e-4 * np.arange(241))[None, None]
    expected = 1e-4 * minutes * np.sqrt(240 / minutes)
    assert_allclose(realized_volatility(climb, ONE, minutes), [expected])
    variances = realized_volatility(walks(2000, 1), ONE, minutes) ** 2
    assert variances.mean() == pytest.approx(240e-6, rel=0.02)


def test_the_measure_is_of_the_portfolios_own_path():
    prices = np.full((1, 2, 241), [[10.0], [50.0]])
    prices[0, 0, 10:], prices[0, 1, 20:] = 11.0, 45.0  # value: 1, then 1.05, then 1.02
    weights = np.array([0.5, 0.3])
    expected = np.hypot(np.log(1.05), np.log(1.02 / 1.05))
    assert_allclose(realized_volatility(prices, weights), [expected])
    assert_allclose(path_range(prices, weights), [2 * 0.05 / 2.05])
    hedged = np.repeat(walks(3, 1), 2, axis=1)
    assert_allclose(realized_volatility(hedged, np.array([1.0, -1.0])), 0, atol=1e-14)


def test_overnight_moves_and_price_units_do_not_count():
    prices, weights = walks(3, 2), np.array([0.6, 0.4])
    moved = prices * np.array([1, 100, 0.9])[:, None, None]
    assert_allclose(realized_volatility(moved, weights), realized_volatility(prices, weights))
    assert_allclose(path_range(moved, np.tile(weights, (3, 1))), path_range(prices, weights))


@pytest.mark.parametrize("measure", [realized_volatility, path_range])
@pytest.mark.parametrize("bad", [np.nan, 0.0, np.inf])
def test_a_bad_price_makes_its_day_unknown_unless_the_asset_is_not_held(measure, bad):
    prices = walks(3, 2)
    prices[1, 1, 7] = bad
    assert np.isnan(measure(prices, np.array([0.5, 0.5]))).tolist() == [False, True, False]
    assert np.isfinite(measure(prices, np.array([1.0, 0.0]))).all()


def test_the_range_of_daily_bars():
    found = price_range(np.array([11, 10, np.nan, 10]), np.array([9, 10, 9, 0]))
    assert_allclose(found, [0.2, 0, np.nan, np.nan])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: realized_volatility(walks(1, 1), ONE, 7), "must divide 120"),
        (lambda: realized_volatility(walks(1, 2), ONE), "one finite weight"),
        (lambda: path_range(walks(1, 1)[..., 1:], ONE), "241"),
        (lambda: price_range(ONE, 2 * ONE), "below the low"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(UsageError, match=message):
        call()
