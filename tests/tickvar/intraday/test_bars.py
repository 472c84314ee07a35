"""Prices, ranges and variances from bars."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import polars as pl
import pytest

from tests.tickvar.intraday.builders import DAY, at, keeping, models, simulated
from tickvar.errors import FitError
from tickvar.intraday.asset import model_asset
from tickvar.intraday.bars import MINUTE_ENDS, bars_of_rows
from tickvar.intraday.clock import clock_steps
from tickvar.intraday.ranges import fit_ranges
from tickvar.intraday.refresh import event_steps, fit_refresh, run_refresh

COLUMNS = ["ended_at", "minutes", "open", "high", "low", "close"]
HOURS = [
    ("10:30", 10.0, 10.4, 9.9, 10.2),
    ("11:30", 10.3, 10.5, 10.3, 10.4),
    ("14:00", 10.4, 10.4, 10.0, 10.1),
    ("15:00", 10.1, 10.1, 10.1, 10.1),
]


def typed(rows=HOURS, **changes):
    frame = pl.DataFrame(
        [(at(clock), 60, *prices) for clock, *prices in rows], COLUMNS, orient="row"
    )
    return bars_of_rows("600000.SH", frame.with_columns(**changes), {DAY: 9.0})


def steps_of(bars, minutes, window):
    return clock_steps([fit_ranges(bars, minutes, window).run(bars)], f"{minutes}m", window)


def test_returns_run_from_the_open_and_ranges_count_a_gap():
    bars = typed([*HOURS, ("15:30", 12.0, 12.0, 12.0, 12.0)])
    returns = steps_of(bars, 60, [DAY]).returns[:, 0]
    assert returns == pytest.approx(np.diff(np.log([10.0, 10.2, 10.4, 10.1, 10.1])))
    assert np.exp(bars.ranges(60)[0]) == pytest.approx([10.4 / 9.9, 10.5 / 10.2, 10.4 / 10.0, 1])
    assert np.exp(bars.ranges(120)[0]) == pytest.approx([10.5 / 9.9, 10.4 / 10.0])


def test_bars_of_closes_alone_start_from_the_previous_close():
    bars = typed(**dict.fromkeys(["open", "high", "low"], pl.lit(None, pl.Float64)))
    moves = np.diff(np.log([9.0, 10.2, 10.4, 10.1, 10.1]))
    assert steps_of(bars, 60, [DAY]).returns[:, 0] == pytest.approx(moves)
    assert bars.ranges(60)[0] == pytest.approx(abs(moves))


def test_a_bar_with_no_close_is_refused():
    with pytest.raises(FitError, match="no positive close"):
        typed(close=0.0)


def test_the_variance_of_a_random_walk_is_recovered_and_follows_a_change():
    days, second = [DAY + timedelta(n) for n in range(31)], 1e-4
    moves = np.random.default_rng(1).normal(0, second, (31, 16, 900))
    moves[-1] *= 3
    paths = 10 * np.exp(np.cumsum(moves).reshape(-1, 900))
    ends = [
        at("00:00", day) + timedelta(seconds=int(s)) for day in days for s in MINUTE_ENDS[14::15]
    ]
    prices = paths[:, 0], paths.max(axis=1), paths.min(axis=1), paths[:, -1]
    rows = pl.DataFrame(dict(zip(COLUMNS, (ends, 15, *prices), strict=True)))
    rates = steps_of(bars_of_rows("600000.SH", rows, {}), 15, days[:30]).variance_rate
    deviation = np.sqrt(rates.reshape(31, 16)) / second
    assert deviation[:30].mean() == pytest.approx(1, rel=0.1)
    assert deviation[30, 8:].mean() > 2 * deviation[:30, 8:].mean()


def test_a_fit_on_the_window_is_run_on_to_the_same_bits():
    ticks, days = simulated()
    whole = [model_asset(own, days[:2], all_laws=False) for own in ticks]
    assets = models(
        [keeping(own, pl.col("traded_at").dt.date() < days[2]) for own in ticks], days[:2]
    )
    refresh = fit_refresh(assets, days[:2], all_laws=False)
    for day in days[2:]:
        today = (keeping(own, pl.col("traded_at").dt.date() == day) for own in ticks)
        assets = [asset.extended(own) for asset, own in zip(assets, today, strict=True)]
    for pieces, at_once in [
        (clock_steps(assets, "5m", days[:2]), clock_steps(whole, "5m", days[:2])),
        (run_refresh(refresh, assets, days[:2]).steps, event_steps(whole, days[:2]).steps),
    ]:
        assert len(pieces.made_at) > pieces.window
        for name in ("returns", "variance_rate", "expected_seconds"):
            np.testing.assert_array_equal(getattr(pieces, name), getattr(at_once, name))


def test_ticks_read_as_bars_keep_their_prices_and_extremes():
    [ticks, *_], days = simulated()
    no_bars = pl.DataFrame([(at("10:30"), 60, 1.0, 1.0, 1.0, 1.0)], COLUMNS, orient="row").clear()
    asset = model_asset(replace(ticks, bars=no_bars), days[:2], all_laws=False)
    np.testing.assert_array_equal(asset.bars.prices.prices, asset.prices.prices)
    price = pl.col("price")
    halves = ticks.trades.group_by(pl.col("traded_at").dt.truncate("12h"), maintain_order=True)
    expected = halves.agg(high=price.max(), low=price.min())
    assert np.nanmax(asset.bars.highs.reshape(-1, 120), axis=1).tolist() == list(expected["high"])
    assert np.nanmin(asset.bars.lows.reshape(-1, 120), axis=1).tolist() == list(expected["low"])
