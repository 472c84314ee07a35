"""Ten-day VaR and ES, on simulated returns whose law is known."""

from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl
import pytest
from scipy.stats import norm

from benchmarks.book_measures import LEVELS, MeasuredBook
from tickvar.book.holdings import Book
from tickvar.filters.steps import Steps
from tickvar.inputs.return_table import bars_of
from tickvar.market.calendar import Calendar
from tickvar.risk.book_returns import BookReturns, HoldingMeans
from tickvar.risk.exposure import Exposure, Forecast
from tickvar.risk.holding_period import held_risk

A, B = "600016.SH", "600036.SH"
THURSDAY, FRIDAY = date(2019, 7, 18), date(2019, 7, 19)
Z, TAILS = norm.ppf(LEVELS), 1 - np.array(LEVELS)


def measured(moves, weights, days=(FRIDAY,)):
    """By day: the fitted book, its headline and ten-day VaR and ES."""
    dates = [*Calendar().before(FRIDAY, len(moves) - 1), FRIDAY]
    table = pl.DataFrame({"date": dates} | dict(zip(weights, moves.T, strict=True)))
    book = MeasuredBook(bars_of(table, list(weights), Calendar())[0], weights)
    return [(result, risk) for _, result, risk in book.forecasts(days)]


@pytest.fixture(scope="module")
def thursday_and_friday():
    moves = 0.01 * np.random.default_rng(0).standard_t(6, (600, 3))
    return measured(moves[:, 1:] + 2 * moves[:, :1], {A: 0.9, B: -0.2}, (THURSDAY, FRIDAY))


def test_over_one_day_it_is_the_headline_at_every_level(thursday_and_friday):
    for day, _ in thursday_and_friday:
        headline = day.forecasts["headline"]
        risk = held_risk(day.exposure, headline, 1)
        assert risk == pytest.approx(np.vstack([headline.var[-1], headline.es[-1]]), rel=1e-9)


def test_a_weekend_ahead_raises_the_next_day_and_hardly_the_ten(thursday_and_friday):
    (thursday, before), (friday, after) = thursday_and_friday
    one_day = friday.forecasts["headline"].var[-1] / thursday.forecasts["headline"].var[-1]
    ten_days = after[0] / before[0]
    assert (one_day / ten_days).tolist() == pytest.approx([1.19] * 3, abs=0.04)


@pytest.mark.parametrize("weight", [1.0, -0.5])
def test_ten_day_risk_of_independent_normal_returns_is_its_closed_form(weight):
    count, side = 20_000, np.sign(weight)
    logs = np.random.default_rng(0).permutation(0.02 * norm.ppf((np.arange(count) + 0.5) / count))
    # The last step is a Thursday's, which has no weekend before it.
    days = np.datetime64(THURSDAY) - np.arange(count)[::-1] % 7
    known = np.ones(count, bool)
    steps = Steps(
        "1d", (A,), count - 1, count - 1, days, days - 1, days, known, logs[:, None], known
    )
    sides = HoldingMeans(np.expm1(logs), 2 * np.abs(logs), np.ones(count))
    own = replace(BookReturns.complete(weight * np.expm1(logs)), holdings=sides)

    def lognormal(spread):
        beyond = np.exp(spread**2 / 2) * norm.cdf(-Z - side * spread) / TAILS
        return np.vstack([-weight * np.expm1(-side * Z * spread), weight * (1 - beyond)])

    one_day = lognormal(0.02)
    next_day = Forecast(one_day[:1], one_day[1:], uncapped=one_day[None])
    risk = held_risk(
        Exposure(steps, Book.of({A: weight}), LEVELS, own, logs[:, None]), next_day, 10
    )
    # One later day in five is a weekend's: 28% more for three quarters of the headline.
    days_of_risk = 1 + 9 * (0.8 + 0.2 * 1.2125**2)
    assert risk == pytest.approx(lognormal(0.02 * np.sqrt(days_of_risk)), rel=0.003)


def test_a_price_limit_caps_the_first_day_and_not_the_ten():
    moves = 0.02 * np.random.default_rng(1).standard_t(5, (500, 1))
    moves[-30:] *= 5
    [(day, (var, es))] = measured(np.clip(moves, -0.1, 0.1), {A: 1.0})
    headline = day.forecasts["headline"]
    assert (headline.var[-1, -1], headline.es[-1, -1]) == pytest.approx((0.105, 0.105))
    assert es[-1] > 1.1 * var[-1] > 1.1 * (1 - 0.895 ** np.sqrt(10))
