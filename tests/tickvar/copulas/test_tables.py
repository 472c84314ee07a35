import numpy as np
import pytest
from scipy import special

from tickvar.copulas.tables import log_gamma_quantile, t_quantile, t_to_score

# Off the tables' nodes, and out to a probability of 1e-15.
SCORES = np.linspace(-7.95, 7.95, 4000)
TAILS = special.ndtr(-np.abs(SCORES))


@pytest.mark.parametrize("nu", [2.01, 2.5, 3.01, 5.0, 12.0, 50.0, 201.0])
def test_t_tables_keep_the_relative_error_of_both_tails(nu):
    values = t_quantile(nu)(SCORES)
    assert np.array_equal(np.sign(values), np.sign(SCORES))
    assert special.stdtr(nu, -np.abs(values)) == pytest.approx(TAILS, rel=1e-5, abs=0)
    scores = t_to_score(-np.sign(SCORES) * special.stdtrit(nu, TAILS), nu)
    assert np.array_equal(np.sign(scores), np.sign(SCORES))
    assert special.ndtr(-np.abs(scores)) == pytest.approx(TAILS, rel=1e-5, abs=0)


@pytest.mark.parametrize("shape", [0.005, 0.1, 1.005, 2.7, 100.0, 1e4])
def test_the_gamma_table_keeps_the_relative_error_of_both_tails(shape):
    logs = log_gamma_quantile(shape)(SCORES)
    values = np.exp(logs)
    tails = np.where(SCORES < 0, special.gammainc(shape, values), special.gammaincc(shape, values))
    underflow = logs < -700
    tails[underflow] = np.exp(shape * logs[underflow] - special.gammaln(shape + 1))
    assert tails == pytest.approx(TAILS, rel=1e-5, abs=0)


def test_a_table_is_level_beyond_its_reach_and_passes_nan_on():
    curve = t_quantile(4.0)
    assert np.array_equal(curve(np.array([-np.inf, 50.0])), curve(np.array([-8.0, 8.0])))
    assert np.isnan(curve(np.array([np.nan]))).all()
