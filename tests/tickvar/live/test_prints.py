from datetime import date

import numpy as np
import polars as pl
import pytest

from tickvar.live.prints import Screen
from tickvar.market.daily_bars import accepted_bars
from tickvar.settings.quality import Quality

SCREEN = Screen("600016.SH", date(2024, 3, 7), 10.0, Quality())


def seconds(count):
    return np.datetime64("2024-03-07T10:00:00") + np.arange(count)


@pytest.mark.parametrize(
    ("prices", "bad", "doubtful", "reference"),
    [
        ([10, 10.01, 10.02, 10], [], [], 10),
        ([11, 11, 11], [], [], 10),  # opens at its limit
        ([10, 0, -1, np.nan, np.inf, 10], [1, 2, 3, 4], [], 10),
        ([10, 10, 10, 100], [3], [], 10),  # known at once, and never used
        ([10, 10, 10, 1, 1, 1, 1, 1, 10], [3, 4, 5, 6, 7], [], 10),
        ([100, 10, 10], [0], [], 10),
        ([10, 10.8, 10.81, 10.01], [1, 2], [], 10),  # within the limit, but it comes back
        ([10, 10, 10.8], [], [2], 10),  # it may yet come back
        ([10, 9.3, 9.3, 9.3, 9.3, 9.31], [], [1], 10),  # a real fall
        ([10, 10.005], [], [1], 10),
        ([9.1, 9, 8.9, 8.8, 8.7], [], [4], 10),  # limit down, on the day of a dividend
        ([5, 5.01, 5.02, 50], [3], [], None),  # a split
    ],
)
def test_each_print_is_used_marked_or_left_out(prices, bad, doubtful, reference):
    found = SCREEN.judge(seconds(len(prices)), *[np.array(prices, dtype=float)] * 3)
    assert np.flatnonzero(found.bad).tolist() == bad
    assert np.flatnonzero(found.doubtful).tolist() == doubtful
    assert found.reference == reference


def test_a_bar_is_judged_by_its_high_and_low_too():
    close, high, low = np.full((3, 5), 10.0)
    high[1], low[2], high[3] = 100, 0, 10.7
    found = SCREEN.judge(seconds(5), close, high, low, minutes=1)
    assert np.flatnonzero(found.bad).tolist() == [1, 2]
    assert np.flatnonzero(found.doubtful).tolist() == [3]


@pytest.mark.parametrize(
    ("symbol", "day", "reference", "limits", "others"),
    [
        ("600016.SH", "2026-07-03", 10.05, [11.06, 9.05, 10.55, 9.55], [11.05, 9.04, 12.06]),
        ("600016.SH", "2026-07-06", 10.0, [11.0, 9.0], [10.5, 9.5]),
        ("300027.SZ", "2020-08-21", 10.0, [11.0, 9.5], [12.0]),
        ("300027.SZ", "2020-08-24", 10.0, [12.0, 8.0], [11.0, 9.5]),
        ("688001.SH", "2024-03-07", 10.0, [12.0], [11.0, 9.5]),
        ("510300.SH", "2024-03-07", 4.0, [4.4, 3.6, 4.8], [4.2]),
        ("000300.SH", "2024-03-07", 4000.0, [], [4400.0]),
    ],
)
def test_the_watch_and_the_batch_find_the_same_limits(symbol, day, reference, limits, others):
    day, prices = date.fromisoformat(day), limits + others
    expected = [price in limits for price in prices]
    assert list(map(Screen(symbol, day, reference, Quality()).at_limit, prices)) == expected
    bar = {"symbol": symbol, "trade_date": day, "previous_close": reference}
    # A daily bar may miss its limit by a tick, since its reference may be rounded.
    clear = [p for p in prices if p in limits or all(abs(p - limit) > 0.1 for limit in limits)]
    bars = (pl.DataFrame(bar | dict.fromkeys(("high", "low", "close"), price)) for price in clear)
    assert [accepted_bars(one)["locked"].item() for one in bars] == [p in limits for p in clear]


def test_a_print_that_no_future_can_have_is_left_out():
    prices = np.full(3, 11_632_812.0)
    screen = Screen("IF2403.CFX", date(2024, 3, 7), None, Quality())
    assert screen.judge(seconds(3), prices, prices, prices).bad.all()
