"""Prices and volatilities that no instrument of their kind has."""

from datetime import date
from typing import get_args

import numpy as np
import polars as pl
import pytest

from tickvar.market.calendar import Calendar
from tickvar.market.daily_bars import accepted_bars
from tickvar.market.instruments import KINDS, Kind

DAYS = Calendar().before(date(2020, 8, 3), 30)
PATH = np.exp(np.random.default_rng(26).normal(0, 0.012, len(DAYS)).cumsum())


def kept(symbol, closes):
    rows = pl.DataFrame({"symbol": symbol, "trade_date": DAYS, "close": closes})
    return accepted_bars(rows).height


def test_every_kind_has_its_facts():
    assert set(KINDS) == {*get_args(Kind), "treasury_future", "commodity_future"}


@pytest.mark.parametrize(
    ("symbol", "price"),
    [
        ("IF2009.CFX", 3428),
        ("600016.SH", 7.5),
        ("510300.SH", 4),
        ("000300.SH", 4000),
        ("113050.SH", 120),
    ],
)
def test_floats_read_as_whole_numbers_are_held_back(symbol, price):
    closes = (price * PATH).round(2)
    assert kept(symbol, closes) == len(DAYS)
    assert kept(symbol, closes.astype(np.float32).view(np.int32) / 100) == 0


@pytest.mark.parametrize(
    ("symbol", "closes", "days"),
    [
        ("IF2009.CFX", 342.8 * PATH, 0),
        ("IF2009.CFX", 42_800 * PATH, 0),
        # The moves are judged from the twentieth day.
        ("IF2009.CFX", 3428 * PATH**0.01, 19),
        ("600016.SH", 700 * PATH**0.01, 19),
        ("600016.SH", 10.0 + 9 * (np.arange(30) % 2) * 2, 19),
        ("600016.SH", 60_000 * PATH, 30),  # adjusted from its listing on
        ("511990.SH", 100 * PATH**0.001, 30),  # a fund of money
        ("000012.SH", 180 * PATH**0.01, 30),  # an index of bonds
    ],
)
def test_each_kind_has_its_own_bounds(symbol, closes, days):
    assert kept(symbol, closes) == days
