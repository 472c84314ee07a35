import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from tickvar.errors import FitError, UsageError
from tickvar.risk.tail import tail_risk

pytestmark = pytest.mark.filterwarnings("error")
LEVELS = np.array([0.95, 0.99, 0.995])


def case(seed, count, assets, steps, kind="smooth"):
    rng = np.random.default_rng(seed)
    draws = rng.standard_t(3, (count, assets)) + rng.standard_t(3, (count, 1))
    if kind == "discrete":
        draws = draws.round()
    elif kind == "sparse":
        draws *= rng.random((count, 1)) < 0.07
    elif kind == "wild":
        draws = draws**3
    elif kind == "gains":
        draws = np.abs(draws) + 1
    scale = 0.02 * np.exp(rng.normal(0, 0.4, (steps, assets)))
    scale[0, 0] = 0
    weights = rng.uniform(-0.4, 1, assets)
    return draws, rng.normal(0, 0.003, (steps, assets)), scale, weights


def asset_losses(draws, mean, scale, weights, compound):
    returns = mean + scale * draws
    if compound:
        returns = np.expm1(mean + np.minimum(scale * draws, 50))
    return -weights * returns


def worst_mean(ordered, count):
    return np.clip(count - np.arange(len(ordered)), 0, 1) @ ordered / count


cases = st.builds(
    case,
    st.integers(0, 10**6),
    st.sampled_from([399, 1000, 4096]),
    st.sampled_from([1, 2, 3, 12]),
    st.sampled_from([1, 20, 400]),
    st.sampled_from(["smooth", "discrete", "sparse", "wild", "gains"]),
)


@settings(max_examples=60)
@given(cases, st.booleans())
def test_results_match_a_full_sort_and_ignore_the_other_steps(given_case, compound):
    draws, mean, scale, weights = given_case
    risk = tail_risk(*given_case, LEVELS, compound=compound, contributions=True)
    plain = tail_risk(*given_case, LEVELS, compound=compound)
    np.testing.assert_array_equal([plain.var, plain.es], [risk.var, risk.es])
    assert (risk.es >= risk.var).all()
    assert (np.diff([risk.var, risk.es]) >= 0).all()
    np.testing.assert_allclose(risk.var_shares.sum(axis=2), risk.var, rtol=1e-9, atol=1e-12)
    np.testing.assert_allclose(risk.es_shares.sum(axis=2), risk.es, rtol=1e-9, atol=1e-12)
    for step in range(0, len(mean), 13):
        losses = asset_losses(draws, mean[step], scale[step], weights, compound).sum(axis=1)
        var = np.quantile(losses, LEVELS, method="weibull")
        es = [worst_mean(np.sort(losses)[::-1], (1 - q) * (len(draws) + 1) - 1) for q in LEVELS]
        np.testing.assert_allclose(risk.var[step], var, rtol=1e-9, atol=1e-13)
        np.testing.assert_allclose(risk.es[step], es, rtol=1e-9, atol=1e-13)
        one = mean[[step]], scale[[step]], weights, LEVELS
        alone = tail_risk(draws, *one, compound=compound, contributions=True)
        for name, value in vars(alone).items():
            np.testing.assert_array_equal(value[0], getattr(risk, name)[step], err_msg=name)


@pytest.mark.parametrize("compound", [False, True])
def test_es_shares_are_the_derivatives_in_the_weights(compound):
    draws, mean, scale, weights = case(1, 3000, 3, 2)
    risk = tail_risk(draws, mean, scale, weights, LEVELS, compound=compound, contributions=True)
    for asset, nudge in enumerate(1e-6 * np.eye(3)):
        moved = tail_risk(draws, mean, scale, weights * (1 + nudge), LEVELS, compound=compound)
        slope = (moved.es - risk.es) / 1e-6
        np.testing.assert_allclose(risk.es_shares[..., asset], slope, atol=1e-6)


def test_tied_draws_share_alike_whatever_their_order():
    draws = np.tile([[-1.0, 0.0], [0.0, -1.0], [0.0, 0.0], [1.0, 1.0]], (100, 1))
    unit = np.zeros((1, 2)), np.ones((1, 2)), [1, 1], LEVELS
    risk = tail_risk(draws, *unit, compound=False, contributions=True)
    np.testing.assert_allclose([risk.var_shares, risk.es_shares], 0.5)


@pytest.mark.parametrize("count", [40, 100, 250])
@pytest.mark.parametrize("law", [stats.norm(), stats.t(4)], ids=["normal", "t"])
def test_small_samples_are_breached_at_about_the_promised_rate(count, law):
    samples = law.rvs((600, count, 1), random_state=2)
    unit = np.zeros((1, 1)), np.ones((1, 1)), [1.0], LEVELS
    var = np.array([tail_risk(s, *unit, compound=False).var[0] for s in samples])
    ratio = law.sf(var).mean(axis=0) / (1 - LEVELS)
    # Stopping at the worst of 40 draws would give a ratio of 4.9 at 99.5%.
    reached = (1 - LEVELS) * (count + 1) >= 1
    assert np.all(np.abs(np.log(ratio)) < np.log(np.where(reached, 1.2, 2))), ratio


@pytest.mark.parametrize("count", [2, 3, 19, 40])
def test_tiny_samples_keep_the_order_and_the_sums(count):
    levels = np.linspace(0.5, 0.999, 60)
    risk = tail_risk(*case(3, count, 2, 30), levels, compound=True, contributions=True)
    assert (risk.es > risk.var).all()
    assert (np.diff(risk.var) > 0).all()
    np.testing.assert_allclose(risk.var_shares.sum(axis=2), risk.var, atol=1e-12)
    np.testing.assert_allclose(risk.es_shares.sum(axis=2), risk.es, atol=1e-12)


def test_a_sure_gain_is_a_negative_var_and_no_steps_give_no_rows():
    draws, mean, scale, _ = case(4, 500, 2, 20)
    sure = tail_risk(draws, 0 * mean + 0.01, 0 * scale, [1, 1], LEVELS, compound=False)
    np.testing.assert_array_equal([sure.var, sure.es], -0.02)
    none = tail_risk(draws, mean[:0], scale[:0], [1, 1], LEVELS, compound=True, contributions=True)
    assert none.es_shares.shape == (0, 3, 2)


@pytest.mark.parametrize(
    ("change", "error", "words"),
    [
        ({"levels": [95]}, UsageError, "like 0.99"),
        ({"levels": [0.99, 0.95]}, UsageError, "ascend"),
        ({"weights": [1.0]}, UsageError, "column per weight"),
        ({"scale": np.full((1, 2), np.nan)}, FitError, "scales"),
        ({"scale": np.full((1, 2), -1.0)}, FitError, "negative"),
        ({"mean": np.full((1, 2), 900.0)}, FitError, "too large"),
        ({"draws": np.full((9, 2), np.inf)}, FitError, "draws"),
        ({"draws": np.ones((1, 2))}, FitError, "at least 2"),
    ],
)
def test_bad_input_is_named(change, error, words):
    good = dict(zip(("draws", "mean", "scale", "weights"), case(5, 50, 2, 1), strict=True))
    with pytest.raises(error, match=words):
        tail_risk(**(good | {"levels": LEVELS} | change), compound=True)
