import math

import numpy as np
import pytest

from tickvar.errors import FitError
from tickvar.estimation.likelihood import Parameter, maximize

SAMPLE = np.random.default_rng(1).normal(2, 3, 500)


def normal(values):
    mean, sd = values
    z = (SAMPLE - mean) / sd
    return -500 * math.log(sd) - z @ z / 2, np.array([z.sum(), z @ z - 500]) / sd


def test_estimates_and_errors_match_the_closed_form():
    fit = maximize(normal, [Parameter("mean", 0), Parameter("sd", 1, lower=0.01)], 500)
    sd = SAMPLE.std()
    assert fit.params == pytest.approx({"mean": SAMPLE.mean(), "sd": sd}, rel=1e-4)
    assert fit.std_errors == pytest.approx({"mean": sd / 500**0.5, "sd": sd / 1000**0.5}, rel=1e-4)


def test_reported_parameters_get_delta_method_errors_unless_they_rest_on_a_bound():
    def report(values):
        return {"mean": values[0], "variance": values[1] ** 2}, np.diag([1, 2 * values[1]])

    parameters = [Parameter("mean", 0, upper=1), Parameter("sd", 1, lower=0.01)]
    fit = maximize(normal, parameters, 500, report=report)
    variance = np.mean((SAMPLE - 1) ** 2)
    assert fit.params == pytest.approx({"mean": 1, "variance": variance}, rel=1e-4)
    assert fit.std_errors["variance"] == pytest.approx(variance * (2 / 500) ** 0.5, rel=1e-4)
    assert math.isnan(fit.std_errors["mean"])
    assert fit.note == "mean is at its bound"


def test_a_likelihood_that_is_never_finite_is_refused():
    with pytest.raises(FitError, match="not finite"):
        maximize(lambda values: (math.nan, values), [Parameter("x", 0)], 10)
