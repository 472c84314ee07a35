import numpy as np
import pytest
from scipy.optimize import linprog

from tickvar.errors import FitError, UsageError
from tickvar.risk.frontier import efficient_frontier


def scenarios(count):
    rng = np.random.default_rng(0)
    shocks = rng.standard_t(4, (count, 4)) + rng.normal(size=(count, 1))
    return shocks * [0.01, 0.012, 0.02, 0.03] + [0, 0.001, 0.002, 0.006]


def primal_shortfall(returns, worst, target):
    count, assets = returns.shape
    tail = np.c_[-returns, -np.ones(count), -np.eye(count)]
    return linprog(
        np.r_[np.zeros(assets), 1, np.full(count, 1 / worst)],
        A_ub=np.vstack([tail, np.r_[-returns.mean(axis=0), np.zeros(count + 1)]]),
        b_ub=np.r_[np.zeros(count), -target],
        A_eq=[np.r_[np.ones(assets), np.zeros(count + 1)]],
        b_eq=[1],
        bounds=[(0, None)] * assets + [(None, None)] + [(0, None)] * count,
    ).fun


@pytest.mark.parametrize("unit", [1, 1e-4])
def test_every_point_is_the_optimum_of_the_full_programme(unit):
    returns = scenarios(500)
    found = efficient_frontier(unit * returns, 0.95, points=5)
    targets = [-1, *found.expected_return[1:] / unit]
    expected = [primal_shortfall(returns, 0.05 * 501 - 1, target) for target in targets]
    np.testing.assert_allclose(found.es / unit, expected, rtol=1e-6)
    losses = -unit * returns @ found.weights.T
    np.testing.assert_allclose(found.var, np.quantile(losses, 0.95, axis=0, method="weibull"))
    np.testing.assert_allclose(np.diff(found.expected_return, 2) / unit, 0, atol=1e-9)
    np.testing.assert_allclose(found.weights.sum(axis=1), 1)
    assert found.weights.min() >= 0
    assert found.weights[-1, returns.mean(axis=0).argmax()] == pytest.approx(1)


@pytest.mark.parametrize("columns", [[1], [1, 1, 1]])
def test_one_asset_or_its_copies_give_that_assets_risk(columns):
    returns = scenarios(399)[:, columns]
    found = efficient_frontier(returns, 0.95, points=3)
    np.testing.assert_allclose(found.es, -np.sort(returns[:, 0])[:19].mean())


def test_cash_is_the_safest_point():
    found = efficient_frontier(np.c_[scenarios(400), np.zeros(400)], 0.9)
    assert (found.weights[0, -1], found.es[0]) == pytest.approx((1, 0))


def test_bad_input_is_named():
    with pytest.raises(FitError, match="needs 199 scenarios"):
        efficient_frontier(scenarios(198), 0.99)
    with pytest.raises(FitError, match="missing"):
        efficient_frontier(scenarios(500) * np.nan, 0.99)
    with pytest.raises(UsageError, match=r"like 0\.99"):
        efficient_frontier(scenarios(500), 95)
