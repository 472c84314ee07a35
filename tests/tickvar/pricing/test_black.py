import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given
from hypothesis import strategies as st

from tickvar.pricing.black import black_delta, black_value, black_vega, implied_deviation

SIDES = st.sampled_from([1, -1])


@given(st.floats(-4, 4), st.floats(0.003, 1.5), SIDES)
def test_values_and_slopes_are_quantlib_s_and_the_inverse_recovers_the_deviation(
    away, deviation, side
):
    strike = 3 * np.exp(away * deviation)
    oracle = ql.BlackCalculator(ql.PlainVanillaPayoff(side, strike), 3.0, deviation)
    assert black_value(3.0, strike, deviation, side) == pytest.approx(oracle.value(), abs=1e-12)
    assert black_delta(3.0, strike, deviation, side) == pytest.approx(
        oracle.deltaForward(), abs=1e-12
    )
    assert black_vega(3.0, strike, deviation) == pytest.approx(oracle.vega(1.0), abs=1e-12)
    assert implied_deviation(oracle.value(), 3.0, strike, side) == pytest.approx(
        deviation, rel=1e-6
    )


def test_a_value_outside_the_bounds_has_no_deviation():
    values = [0.49, 0.5, 3.0, 3.1, np.nan]
    assert np.isnan(implied_deviation(values, 3.0, 2.5, 1)).all()
    assert np.isnan(implied_deviation([0.0, 2.5], 3.0, 2.5, -1)).all()


def test_at_expiry_and_at_a_forward_of_zero_it_is_the_payoff():
    forwards = np.array([0.0, 2.0, 3.0])
    assert black_value(forwards, 2.5, 0.0, 1) == pytest.approx([0, 0, 0.5])
    assert black_value(forwards, 2.5, 0.0, -1) == pytest.approx([2.5, 0.5, 0])
