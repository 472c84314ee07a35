from dataclasses import replace
from datetime import timedelta

import numpy as np
import polars as pl
import pytest

from tests.tickvar.intraday.builders import (
    at,
    clocks,
    keeping,
    models,
    simulated,
    trades,
    typed_asset,
)
from tickvar.errors import FitError
from tickvar.intraday.refresh import event_steps, refresh_times


def moving(*times):
    return typed_asset([(clock, 10 + n / 10) for n, clock in enumerate(times)])


def refreshed(*assets):
    return clocks(refresh_times(assets).astype("datetime64[us]"))


def test_each_refresh_waits_for_a_strictly_later_event_of_every_asset():
    one = moving("09:30:01", "09:30:02", "09:30:05", "09:30:09", "09:30:30")
    other = moving("09:30:02", "09:30:03", "09:30:05", "09:30:06", "09:32:00")
    assert refreshed(one, other) == ["09:30:02", "09:30:05", "09:30:09", "09:32:00"]


def test_no_refresh_time_waits_over_lunch():
    one = moving("09:30:01", "11:29:00", "11:29:30", "13:00:01")
    other = moving("09:30:02", "11:29:00", "13:00:04")
    assert refreshed(one, other) == ["09:30:02", "11:29:00", "13:00:04"]


def test_an_asset_with_no_trade_by_0935_is_not_waited_for_until_it_has_one():
    early = moving("09:31:00", "09:36:00", "10:27:00", "10:31:00", "10:32:00", "10:33:00")
    late = moving("10:30:00", "10:34:00")
    assert refreshed(early, late) == ["09:36:00", "10:27:00", "10:31:00", "10:34:00"]


def test_returns_and_variance_follow_each_assets_latest_events():
    ticks, days = simulated()
    assets = models(ticks, days[:3])
    refresh = event_steps(assets, days[:3], all_laws=False)
    steps = refresh.steps
    assert steps.trade_date[steps.window - 1] < days[3] == steps.trade_date[steps.window]
    assert steps.status.tolist().count("expired") == 8
    assert np.array_equal(steps.joint, steps.status == "resolved")
    for row in np.flatnonzero(steps.joint[1:] & steps.joint[:-1])[::40] + 1:
        before, now, after = steps.made_at[row - 1 : row + 2].tolist()
        assert steps.resolved_at[row] == after
        for column, asset in enumerate(assets):
            ended = asset.events.filter(pl.col("occurred_at").is_between(before, now, "right"))
            coming = asset.events.filter(pl.col("occurred_at").is_between(now, after, "right"))
            move = np.log(coming["price"][-1] / ended["price"][-1])
            assert steps.returns[row, column] == pytest.approx(move)
            rate = ended["variance_per_second"].mean()
            assert steps.variance_rate[row, column] == pytest.approx(rate, rel=1e-9, abs=0)
    lasted = (steps.resolved_at - steps.made_at)[steps.joint] / np.timedelta64(1, "s")
    assert np.mean(lasted / steps.expected_seconds[steps.joint]) == pytest.approx(1, abs=0.05)
    assert refresh.problem == ""


def test_one_assets_refresh_times_are_its_events():
    ticks, days = simulated()
    (asset,) = models(ticks[:1], days[:3])
    refresh = event_steps([asset], days[:3], all_laws=False)
    assert np.array_equal(refresh.steps.made_at, asset.events["occurred_at"].to_numpy())
    assert refresh.retention == 1


@pytest.mark.parametrize(
    ("clock", "status"), [("10:00", "open"), ("11:30:03", "open"), ("13:00", "expired")]
)
def test_the_last_step_is_open_until_its_half_day_ends(clock, status):
    ticks, days = simulated()
    steps = event_steps(models(ticks, days[:3]), days[:3], at(clock, days[3]), all_laws=False).steps
    assert steps.status[-1] == status
    assert set(steps.status[steps.window : -1]) == {"resolved"}


def test_a_suspended_asset_leaves_the_others_to_go_on():
    (first, *others), days = simulated()
    absent = keeping(first, pl.col("traded_at").dt.date() != days[3])
    steps = event_steps(models([absent, *others], days[:3]), days[:3], all_laws=False).steps
    returns = steps.returns[steps.window :][steps.status[steps.window :] == "resolved"]
    assert len(returns) > 100
    assert np.isnan(returns).sum(axis=0).tolist() == [len(returns), 0, 0]
    assert (steps.variance_rate > 0).all()


def test_an_asset_that_stands_still_is_waited_for_five_trading_minutes():
    busy = moving("09:30:01", "09:31:00", "09:35:30", "09:36:00", "11:29:00", "13:00:10")
    locked = typed_asset([("09:30:02", 9.0), ("09:32:00", 9.0), ("09:40:00", 9.0)])
    assert refreshed(busy, locked) == [
        *("09:30:02", "09:35:02", "09:35:30", "09:36:00", "11:29:00", "13:00:10")
    ]
    gone_at_lunch = moving("09:30:02", "11:29:30")
    assert refreshed(busy, gone_at_lunch)[-1] == "13:04:30"
    only_in_the_auction = typed_asset([("09:25:00", 9.0, 100, "opening_auction")])
    assert refreshed(busy, only_in_the_auction)[:2] == ["09:35:00", "09:35:30"]


def by_the_definition(ticks, assets):
    """Moment by moment, for one morning whose assets all trade in its first minutes."""
    found, previous = [], at("09:29")
    for second in range(0, 7201, 10):
        now = at("09:30") + timedelta(seconds=second)
        moved = [any(previous < t <= now for t in asset.events["occurred_at"]) for asset in assets]
        recent = [
            {p for t, p in own if now - timedelta(minutes=5) < t <= now}
            | {next((p for t, p in own[::-1] if t <= now - timedelta(minutes=5)), None)}
            for own in ticks
        ]
        still = [len(prices) == 1 and None not in prices for prices in recent]
        if any(moved) and all(np.logical_or(moved, still)):
            found.append(previous := now)
    return clocks(np.array(found, dtype="datetime64[us]"))


@pytest.mark.parametrize("seed", range(3))
def test_refresh_times_with_pauses_follow_the_definition(seed):
    random, ticks = np.random.default_rng(seed), []
    for count in (50, 30, 15):
        seconds = [
            0,
            *np.sort(random.choice(np.arange(10, 7200, 10), count, replace=False)).tolist(),
        ]
        prices = 10 + np.cumsum(random.choice([-0.02, -0.01, 0, 0.01, 0.02], len(seconds)))
        times = [at("09:30") + timedelta(seconds=second) for second in seconds]
        ticks.append(list(zip(times, prices.round(2).tolist(), strict=True)))
    assets = [typed_asset([(f"{t:%T}", price) for t, price in own]) for own in ticks]
    assert refreshed(*assets) == by_the_definition(ticks, assets)


def with_second_at(price, since, until="16:00"):
    (first, second, _), days = simulated()
    spell = pl.col("traded_at").is_between(at(since[1], days[since[0]]), at(until, days[3]))
    prices = pl.when(spell).then(price).otherwise("price")
    edited = replace(second, trades=second.trades.with_columns(price=prices))
    assets = models([first, edited], days[:3], threshold=1)
    return assets, event_steps(assets, days[:3], all_laws=False)


def test_a_locked_asset_sits_steps_out_and_loses_none_of_its_move():
    (_, locked), refresh = with_second_at(5.0, (3, "10:00"), "11:00")
    steps = refresh.steps
    morning = (steps.made_at > np.datetime64(at("09:00", simulated()[1][3]))) & (
        steps.resolved_at < np.datetime64(at("12:00", simulated()[1][3]))
    )
    times, returns = steps.made_at[morning], steps.returns[morning, 1]
    assert np.diff(times).max() < np.timedelta64(10, "m")
    assert np.isnan(returns).sum() > 20
    start, end = (
        locked.events.filter(pl.col("occurred_at") <= moment.item())["price"][-1]
        for moment in (times[0], steps.resolved_at[morning][-1])
    )
    assert np.nanmax(returns) > 0.3
    assert np.nansum(returns) == pytest.approx(np.log(end / start))
    assert refresh.problem == ""


@pytest.mark.parametrize(
    ("first", "back", "counted"),
    [
        (("09:25:00", 10.0, 100, "opening_auction"), "10:30:00", np.log(0.95)),
        (("09:30:01", 10.0), "13:20:00", np.log(0.95)),
        (("09:30:01", 10.0), "13:00:00", 0),  # No step spans lunch.
    ],
)
def test_the_move_that_ends_a_pause_is_an_outcome(first, back, counted):
    (busy, away, _), days = simulated()
    earlier = away.trades.filter(pl.col("traded_at").dt.date() < days[3])
    away = replace(away, trades=pl.concat([earlier, trades([first, (back, 9.5)], days[3])]))
    steps = event_steps(models([busy, away], days[:3]), days[:3], all_laws=False).steps
    assert np.nansum(steps.returns[steps.window :, 1]) == pytest.approx(counted)


def test_an_asset_that_only_bounces_stalls_the_refresh_times_and_is_named():
    bouncing = 5 + pl.int_range(pl.len()) % 2 * 0.01
    with pytest.raises(FitError, match=r"600036\.SH holds them up.*clock horizon"):
        with_second_at(bouncing, (0, "09:00"))
    problem = with_second_at(bouncing, (3, "09:00"))[1].problem
    assert f"afternoon of {simulated()[1][3]} has no resolved step: 600036.SH" in problem
