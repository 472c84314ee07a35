from datetime import date

import numpy as np
import polars as pl
import pytest

import tickvar
from tickvar.market.calendar import Calendar

NEAR, FAR = "T2306.CFX", "T2309.CFX"
DAYS = Calendar().before(date(2023, 3, 15), 500)
COMMON, OWN = np.random.default_rng(31).standard_normal((2, len(DAYS))) * [[0.002], [0.0002]]


def spread_var(wild_legs=1.0):
    """The legs become so many times as volatile in the last month, and the spread does not."""
    common = COMMON * np.where(np.arange(len(DAYS)) < len(DAYS) - 20, 1, wild_legs)
    returns = pl.DataFrame({"date": DAYS, NEAR: common + OWN / 2, FAR: common - OWN / 2})
    made = tickvar.forecast(returns, {NEAR: 1, FAR: -1}, levels=[0.99], models=["headline"])
    return made.forecasts.filter(model="headline")["var"].item()


def test_a_calendar_spread_s_var_follows_the_spread_and_not_its_legs():
    calm = spread_var()
    # The headline expects fatter tails than these normal draws have.
    assert 1 < calm / (2.326 * OWN.std()) < 1.25
    assert spread_var(wild_legs=3) == pytest.approx(calm, rel=0.1)
