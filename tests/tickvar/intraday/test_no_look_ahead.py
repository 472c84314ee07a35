"""Cut the last day anywhere: what was forecast before the cut does not change by one bit."""

from dataclasses import replace
from functools import cache

import numpy as np
import polars as pl
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from tests.tickvar.intraday.builders import at, keeping, models, simulated, trades
from tickvar.filters import acd, acd_garch
from tickvar.intraday.clock import clock_steps
from tickvar.intraday.refresh import event_steps

HORIZONS = ("event", "1m", "5m", "30m")


@cache
def market(kind):
    """Three-second stamps, which many trades share, with prints on and just after the bells."""
    ticks, days = simulated(4, trades_per_day=1200)
    coarse = []
    for own in (ticks[0], ticks[1], ticks[3]):
        price = own.previous_close[days[-1]]
        times = ["09:30:00", "11:30:03", "13:00:00"]
        bells = trades([(clock, price + n / 10) for n, clock in enumerate(times)], days[-1])
        rows = pl.concat([own.trades.with_columns(pl.col("traded_at").dt.truncate("3s")), bells])
        coarse.append(replace(own, trades=rows.sort("traded_at", maintain_order=True)))
    if kind == "one":
        return coarse[:1], days
    if kind == "silent":
        spells = [("09:56", "10:20"), ("11:29", "13:30"), ("14:40", "16:00")]
        for start, end in spells:
            spell = pl.col("traded_at").is_between(at(start, days[-1]), at(end, days[-1]))
            coarse[1] = keeping(coarse[1], ~spell)
    elif kind != "all":
        resumes = at({"late": "10:31", "slow": "09:33", "suspended": "16:00"}[kind], days[-1])
        halted = pl.col("traded_at").is_between(at("09:00", days[-1]), resumes)
        coarse[1] = keeping(coarse[1], ~halted)
    return coarse, days


def forecasts(ticks, window, known_until):
    assets, found = models(ticks, window), {}
    for horizon in HORIZONS:
        if horizon == "event":
            steps = event_steps(assets, window, known_until, all_laws=False).steps
        else:
            steps = clock_steps(assets, horizon, window, known_until)
        figures = [steps.expected_seconds, steps.variance_rate]
        series = steps.series(min(1, len(ticks) - 1))
        for module in (acd, acd_garch):
            prediction = module.fit(series.head(steps.window), 0).run(series)
            figures += [prediction.mean, prediction.scale]
        found[horizon] = steps, np.column_stack(figures)
    return found


@cache
def whole_day(kind):
    ticks, days = market(kind)
    return forecasts(ticks, days[:-1], None)


@pytest.mark.parametrize("kind", ["all", "one", "late", "slow", "suspended", "silent"])
@settings(max_examples=6)
@given(second=st.integers(9 * 3600 + 25 * 60, 15 * 3600), kept=st.integers(0, 3))
@example(second=34_200, kept=1)  # 09:30:00
@example(second=34_201, kept=0)
@example(second=34_350, kept=1)  # 09:32:30
@example(second=36_000, kept=1)  # 10:00:00
@example(second=41_403, kept=0)  # 11:30:03
@example(second=46_801, kept=0)  # 13:00:01
@example(second=54_000, kept=1)  # 15:00:00
def test_earlier_forecasts_do_not_depend_on_later_trades(kind, second, kept):
    ticks, days = market(kind)
    cut = at(f"{second // 3600:02}:{second // 60 % 60:02}:{second % 60:02}", days[-1])
    stamp = pl.col("traded_at")
    # The file may end amid the trades of one timestamp.
    arrived = (stamp < cut) | ((stamp == cut) & ((stamp == cut).cum_sum() <= kept))
    partial = forecasts([keeping(own, arrived) for own in ticks], days[:-1], cut)
    for horizon, (steps, figures) in partial.items():
        full, full_figures = whole_day(kind)[horizon]
        before = full.made_at < np.datetime64(cut)
        assert np.array_equal(steps.made_at, full.made_at[before])
        assert np.array_equal(figures, full_figures[before])
        settled = np.isfinite(steps.returns)
        assert np.array_equal(steps.returns[settled], full.returns[before][settled])
