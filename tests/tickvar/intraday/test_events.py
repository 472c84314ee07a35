import pickle
from dataclasses import replace
from fractions import Fraction
from itertools import groupby

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import tickvar
from tests.tickvar.intraday.builders import (
    DAY,
    clocks,
    keeping,
    simulated,
    trades,
    typed_asset,
)
from tickvar.errors import FitError, UsageError
from tickvar.estimation import storage
from tickvar.intraday.asset import AssetTicks, model_asset
from tickvar.intraday.events import find_events, merge_trades
from tickvar.intraday.refresh import event_steps


def test_exactly_one_tick_is_never_an_event_at_any_price():
    cents = np.arange(100, 200_000)
    assert (np.diff(cents / 100) > 0.01).any(), "floats alone would get some of these wrong"
    prints = merge_trades(np.arange(len(cents)), cents / 100, np.full(len(cents), 100))
    assert np.array_equal(find_events(prints, 0.01), np.arange(0, len(cents), 2))


@given(
    st.lists(
        st.tuples(st.integers(0, 1), st.integers(753, 757), st.sampled_from([100, 200, 600])),
        min_size=30,
        max_size=200,
    )
)
def test_events_agree_with_exact_fractions(rows):
    gaps, cents, volumes = np.array(rows).T
    stamps = np.cumsum(gaps)
    expected, last = [], None
    for stamp, group in groupby(zip(stamps, rows, strict=True), key=lambda pair: pair[0]):
        fills = [row for _, row in group]
        price = Fraction(sum(c * v for _, c, v in fills), sum(v for *_, v in fills))
        if last is None or abs(price - last) > 1:
            expected.append((stamp, pytest.approx(float(price) / 100, rel=1e-14)))
            last = price
    prints = merge_trades(stamps, cents / 100, volumes)
    found = find_events(prints, 0.01)
    assert list(zip(prints.stamps[found], prints.prices_at(found), strict=True)) == expected


def test_auctions_are_left_out_and_no_duration_spans_lunch():
    events = typed_asset(
        [
            ("09:25:00", 9.00, 100, "opening_auction"),
            ("09:30:01", 10.00),
            ("09:30:05", 10.01),
            ("09:30:11", 10.01, 200),
            ("09:30:11", 10.02, 100),
            ("11:30:03", 9.90),
            ("13:00:02", 9.90),
            ("15:00:00", 9.50, 100, "closing_auction"),
        ]
    ).events
    assert clocks(events["occurred_at"]) == ["09:30:01", "09:30:11", "11:30:03", "13:00:02"]
    assert events["duration_seconds"].to_list() == [None, 10, 7192, None]
    assert events["price"][1] == pytest.approx(10.01 + 0.01 / 3, rel=1e-14)


@pytest.mark.parametrize(("symbol", "unit"), [("510300.SH", 0.001), ("000300.SH", 0.1)])
def test_a_fund_and_an_index_have_their_own_unit(symbol, unit):
    rows = [(f"10:00:0{n}", 40 + n * unit, 0) for n in range(5)]
    assert clocks(typed_asset(rows, symbol).events["occurred_at"]) == [
        "10:00:00",
        "10:00:02",
        "10:00:04",
    ]


def test_auto_takes_the_fewest_ticks_that_give_fifteen_seconds_in_the_window():
    (ticks, *_), days = simulated(trades_per_day=6000)
    dear = replace(ticks, trades=ticks.trades.with_columns(pl.col("price") * 7))
    chosen = model_asset(dear, days[:2], "auto", all_laws=False).threshold_ticks
    window = keeping(dear, pl.col("traded_at").dt.date() <= days[1])
    means = [
        model_asset(window, days[:2], count, all_laws=False).events["duration_seconds"].mean()
        for count in range(1, chosen + 1)
    ]
    assert chosen > 1
    assert max(means[:-1]) < 15 <= means[-1]


def test_variance_is_the_squared_threshold_over_the_expected_seconds():
    (ticks, *_), days = simulated()
    model = model_asset(ticks, days[:3], 2)
    events, fit = model.events, model.durations.fits["exponential"]
    seconds = events["occurred_at"].dt.time().to_physical().to_numpy() / 1e9
    usual = model.durations.pattern(seconds)
    psi, expected = fit.start, []
    for before, duration in zip(np.roll(usual, 1), events["duration_seconds"], strict=True):
        if duration is not None:
            omega, alpha, beta = fit.params.values()
            psi = omega + alpha * duration / before + beta * psi
        expected.append(psi)
    np.testing.assert_allclose(events["expected_duration"], expected, rtol=1e-12)
    variance = (0.02 / events["price"].to_numpy()) ** 2 / (expected * usual)
    np.testing.assert_allclose(events["variance_per_second"], variance, rtol=1e-12)
    assert list(model.durations.fits) == ["exponential", "weibull", "gengamma"]
    assert model.problem == ""
    assert pickle.loads(pickle.dumps(model)).events.equals(events)
    stored = storage.dumps(model.durations)
    assert storage.dumps(storage.loads(stored)) == stored


@pytest.mark.parametrize("rows", [[], [("10:00:00", 5.0), ("10:01:00", 5.0)]])
def test_a_still_stock_is_named_and_keeps_a_positive_variance(rows):
    model = typed_asset(rows)
    assert model.durations is None
    assert "600000.SH moved by more than 1 tick(s) 0 times" in model.problem
    assert model.usual_activity > 0


def test_bad_input_is_refused_by_name():
    ticks = AssetTicks("600000.SH", trades([("10:00:00", 0.0)]))
    with pytest.raises(FitError, match="no positive price"):
        model_asset(ticks, [DAY])
    with pytest.raises(UsageError, match="threshold_ticks"):
        model_asset(ticks, [DAY], 0)
    with pytest.raises(UsageError, match="no day"):
        model_asset(ticks, [])


def test_real_ticks_give_the_known_counts(market_data):
    assets = []
    for symbol, folder in {"600977.SH": "sh/600977", "300027.SZ": "sz/300027"}.items():
        files = sorted((market_data / "ticks-pair" / folder / "tick").glob("*.csv"))
        ticks = AssetTicks(symbol, pl.concat([tickvar.read_trades(path) for path in files]))
        days = ticks.trades["traded_at"].dt.date().unique().to_list()
        assets.append(model_asset(ticks, days, 1))
    refresh = event_steps(assets, days)
    counts = [*(asset.events.height for asset in assets), len(refresh.steps.made_at)]
    assert counts == pytest.approx([3864, 2895, 1609], rel=0.02)
    assert refresh.retention == pytest.approx(2 * 1609 / (3864 + 2895), rel=0.02)
    for model in (*(asset.durations for asset in assets), refresh.durations):
        assert all(fit.converged for fit in model.fits.values())
