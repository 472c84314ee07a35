from functools import cache

import numpy as np
import pytest
import pyvinecopulib as pv
from scipy.special import ndtri, stdtr, stdtrit

import tickvar
from tests.tickvar.copulas.samples import known, library_vine, t_sample
from tickvar.copulas.dynamic_vine import DynamicVine
from tickvar.copulas.vine_likelihood import climb, loglik_and_slopes
from tickvar.copulas.vine_structure import Structure
from tickvar.copulas.vines import StudentVine
from tickvar.errors import FitError

pytestmark = pytest.mark.filterwarnings("error")
ORDER = (2, 0, 4, 1, 3)
SAMPLE = t_sample(300, 5)


def pair_params(shape):
    generator, params = np.random.default_rng(1), {}
    for edge in Structure(shape, ORDER).edges:
        params[f"rho_{edge.name}"] = generator.uniform(-0.4, 0.7)
        params[f"nu_{edge.name}"] = generator.uniform(2.5, 15)
    return params


def dynamic(a, b):
    moves = {
        f"{name}_{edge.name}": value
        for edge in Structure("C", ORDER).edges
        for name, value in (("a", a), ("b", b))
    }
    return DynamicVine(known(pair_params("C") | moves), ORDER)


@pytest.mark.parametrize("kind", ["C", "D", "dynamic with a = b = 0"])
def test_a_vine_equals_pyvinecopulib(kind):
    shape = "D" if kind == "D" else "C"
    vine = StudentVine(known(pair_params(shape)), shape, ORDER)
    if kind.startswith("dynamic"):
        vine = dynamic(0.0, 0.0).given(SAMPLE)
    theirs = library_vine(shape, ORDER, pair_params(shape))
    assert vine.log_density(SAMPLE) == pytest.approx(theirs.logpdf(SAMPLE), abs=1e-5)
    points = np.random.default_rng(2).random((300, 5))
    expected = theirs.inverse_rosenblatt(points)
    found = vine.transform(points.T[list(ORDER)]).T
    assert found == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("shape", ["C", "D"])
def test_the_joint_gradient_equals_differences(shape):
    structure, scores = Structure(shape, ORDER), ndtri(SAMPLE.T)
    at = np.array(list(pair_params(shape).values()))
    at[1::2] = 1 / at[1::2]

    def loglik(values):
        return climb(structure, scores, values[::2], 1 / values[1::2])[0].sum()

    expected = [(loglik(at + step) - loglik(at - step)) / 2e-6 for step in 1e-6 * np.eye(len(at))]
    slopes = loglik_and_slopes(structure, scores, at[::2], 1 / at[1::2])[1]
    assert slopes.sum(axis=1) == pytest.approx(expected, rel=1e-4, abs=1e-3)


@pytest.mark.parametrize("family", ["cvine", "dvine"])
def test_tree_by_tree_equals_pyvinecopulib_and_the_joint_fit_is_better(family):
    sample = t_sample(500, 4, nu=3.5)
    fit = tickvar.fit_copula(sample, family)
    stepwise = fit.alternatives["tree-by-tree"]
    theirs = library_vine(fit.shape, fit.order, stepwise.params).fit(sample)
    assert stepwise.loglik == pytest.approx(theirs.loglik(), abs=0.01)
    assert fit.estimate.aic < stepwise.aic
    # The last column has the largest loading.
    assert fit.order[0] == 3 if family == "cvine" else 3 in fit.order[1:-1]


def test_a_long_sample_has_the_errors_of_the_observed_information():
    sample = t_sample(5000, 2)
    vine, plain = (tickvar.fit_copula(sample, family) for family in ("cvine", "t"))
    assert list(vine.params.values()) == pytest.approx(list(plain.params.values()), rel=1e-3)
    assert list(vine.std_errors.values()) == pytest.approx(list(plain.std_errors.values()), 0.1)


def test_the_regular_vine_recovers_its_trees_families_and_parameters():
    def pair(family, value, rotation=0):
        return pv.Bicop(family, rotation, np.array([[value]]))

    kinds = pv.BicopFamily
    trees = [[pair(kinds.clayton, 2.5), pair(kinds.gumbel, 2.0)], [pair(kinds.frank, -2.0)]]
    truth = pv.Vinecop.from_structure(pv.DVineStructure([1, 3, 2]), pair_copulas=trees)
    fit = tickvar.fit_copula(truth.sample(2000, seeds=[1]), "rvine")
    expected = {"clayton_theta_1,3": 2.5, "gumbel_theta_2,3": 2.0, "frank_theta_1,2|3": -2.0}
    assert fit.params.keys() == expected.keys()
    for name, value in expected.items():
        assert abs(fit.params[name] - value) < 3 * fit.std_errors[name] < 0.5


def test_a_regular_vine_of_one_t_pair_has_the_errors_of_the_t_copula():
    sample = t_sample(1000, 2, nu=3.0)
    vine, plain = (tickvar.fit_copula(sample, family) for family in ("rvine", "t"))
    assert list(vine.std_errors.values()) == pytest.approx(list(plain.std_errors.values()), 0.01)


def test_paths_use_the_past_alone_to_the_bit():
    vine = dynamic(0.1, 0.8)
    whole = vine.paths(SAMPLE)
    assert {"1,3", "1,5|3", "2,4|1,3,5"} < whole.keys()
    for cut in (0, 1, 9, 10, 11, 37, 299):
        following = vine.given(SAMPLE[:cut])
        for name, path in vine.paths(SAMPLE[:cut]).items():
            assert np.array_equal(path, whole[name][: cut + 1])
            assert following.params[f"rho_{name}"] == whole[name][cut]


def test_a_past_of_other_assets_or_with_gaps_is_refused():
    with pytest.raises(FitError, match="each of 5 assets"):
        dynamic(0.1, 0.8).given(SAMPLE[:, :4])
    with pytest.raises(FitError, match="missing"):
        dynamic(0.1, 0.8).paths(np.where(SAMPLE > 0.9, np.nan, SAMPLE))


MOVING = {"1,2": (0.7, 5.0, 0.1, 0.8), "1,3": (0.6, 8.0, 0.15, 0.7), "2,3|1": (0.0, 6.0, 0.1, 0.8)}


@cache
def simulate_moving_vine(rows=4000):
    """The model written out a step at a time, with SciPy's t law."""

    points = np.random.default_rng(1).random((rows, 3))
    paths = {}

    def follow(name, given, conditional):
        level, nu, a, b = MOVING[name]
        x, shocks, y = stdtrit(nu, given), stdtrit(nu + 1, conditional), np.empty(rows)
        rho = paths[name] = np.full(rows, level)
        for t in range(rows):
            if t >= 10:
                p, q = x[t - 10 : t], y[t - 10 : t]
                recent = p @ q / np.sqrt((p @ p) * (q @ q))
                rho[t] = (1 - a - b) * level + a * recent + b * rho[t - 1]
            scale = np.sqrt((nu + x[t] ** 2) * (1 - rho[t] ** 2) / (nu + 1))
            y[t] = rho[t] * x[t] + scale * shocks[t]
        return stdtr(nu, y)

    root = points[:, 0]
    third = follow("1,3", root, follow("2,3|1", points[:, 1], points[:, 2]))
    return np.column_stack([root, follow("1,2", root, points[:, 1]), third]), paths


def moving_params():
    return {
        f"{name}_{pair}": value
        for pair, values in MOVING.items()
        for name, value in zip(("rho", "nu", "a", "b"), values, strict=True)
    }


def test_paths_equal_the_recursion_written_out():
    sample, paths = simulate_moving_vine()
    for name, path in DynamicVine(known(moving_params()), (0, 1, 2)).paths(sample).items():
        assert path[:-1] == pytest.approx(paths[name], abs=1e-5)


def test_the_dynamic_vine_recovers_its_parameters_and_beats_the_static_one():
    fit = tickvar.fit_copula(simulate_moving_vine()[0], "dynamic-cvine")
    assert fit.order[0] == 0
    assert fit.params.keys() == moving_params().keys()
    for name, value in moving_params().items():
        assert abs(fit.params[name] - value) < 3.5 * fit.std_errors[name]
        assert fit.std_errors[name] < max(0.25 * value, 0.05)
    assert fit.estimate.aic < fit.alternatives["static"].aic - 50
