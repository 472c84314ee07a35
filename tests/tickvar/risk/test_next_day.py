"""What the next-day headline takes from ranges, the calendar and price limits."""

from datetime import date

import numpy as np
import polars as pl
import pytest
from scipy import stats

import tickvar
from tickvar.book.holdings import Book
from tickvar.market.calendar import Calendar
from tickvar.market.panel import Panel, State
from tickvar.risk import LAST_IN_SAMPLE_DAY, book_volatility
from tickvar.risk.book_returns import daily_returns
from tickvar.risk.book_volatility import BookVolatility, signals_of, student_risk
from tickvar.risk.exposure import Exposure
from tickvar.risk.limit_bound import LimitBound
from tickvar.risk.outcomes import observed_moves, outcomes_of

LEVELS = (0.51, 0.95, 0.99, 0.9999)
SYMBOLS = ("600000.SH", "600001.SH", "600002.SH", "600003.SH")


def market(days, seed=1):
    """Random walks whose volatility wanders: each day's return, range and true deviation."""
    random, level = np.random.default_rng(seed), np.zeros(days)
    for day in range(1, days):
        level[day] = 0.93 * level[day - 1] + 0.15 * random.standard_normal()
    moves = random.standard_normal((days, 1, 50)) + random.standard_normal((days, 4, 50))
    walks = (0.001 * np.exp(level)[:, None, None] * moves).cumsum(axis=2)
    ranges = walks.max(axis=2, initial=0) - walks.min(axis=2, initial=0)
    return walks[..., -1], ranges, np.exp(level)


def exposure_of(returns, ranges, window, weights=(0.25,) * 4, symbols=SYMBOLS, end="2021-06-01"):
    days = np.array(Calendar().before(date.fromisoformat(end), len(returns)), "datetime64[D]")
    states = np.where(np.isnan(returns), State.SUSPENDED, State.TRADED)
    figures = {"log_return": returns, "range": np.broadcast_to(ranges, returns.shape)}
    panel, weights = Panel(days, symbols, states, figures), np.array(weights)
    holdings = daily_returns(panel, symbols, None, window)
    book = Book.of(dict(zip(panel.symbols, weights, strict=True)))
    own = holdings.of(book, outcomes_of(book, observed_moves(panel)))
    return Exposure(holdings.steps, book, LEVELS, own).forecasting(window, len(days))


def member(exposure):
    return BookVolatility().forecast([exposure])[0]


def test_ranges_follow_the_true_volatility_better_than_closes_and_some_better_than_none():
    returns, ranges, deviation = market(2500)
    errors = []
    for known in (4, 2, 0):
        exposure = exposure_of(returns, np.where(np.arange(4) < known, ranges, np.nan), 1000)
        var = member(exposure).var[:, 1]
        errors.append(np.log(var / deviation[1000:]).std())
    assert errors[0] < errors[1] < errors[2] < np.log(deviation[1000:]).std()


def test_breach_rates_hold_over_many_markets():
    exposures = [exposure_of(*market(2000, seed)[:2], 500) for seed in range(10)]
    breaches = np.vstack([e.realized[500:, None] < -member(e).var for e in exposures])
    # Three standard errors, those of the windows' own quantiles included.
    assert (
        np.abs(breaches.mean(axis=0) - (1 - np.array(LEVELS))) < [0.02, 0.01, 0.004, 3e-4]
    ).all()


def test_a_day_s_forecast_reads_nothing_of_that_day_or_later():
    returns, ranges, _ = market(200)
    returns[140:160, 0], ranges[:150, 1] = np.nan, np.nan
    whole = member(exposure_of(returns, ranges, 120))
    returns[170:], ranges[170:] = -0.05, 0.1
    changed = member(exposure_of(returns, ranges, 120))
    assert np.array_equal(changed.path[:171], whole.path[:171])
    assert (changed.path[171, 1:] > whole.path[171, 1:]).all()


def test_leverage_scales_the_forecast_and_levels_are_in_order():
    returns, ranges, _ = market(130)
    plain, levered = (member(exposure_of(returns, ranges, 120, [w] * 4)) for w in (0.25, 0.75))
    assert levered.var == pytest.approx(3 * plain.var)
    assert (np.diff(plain.var) > 0).all()
    assert (plain.es > plain.var).all()


def test_signals_tell_a_book_s_direction_and_the_days_that_the_market_was_closed():
    returns, ranges, _ = market(300)
    for weights, direction in ([1, 1, 1, 1], 1), ([-1, -1, -1, -1], -1), ([1, -1, 1, -1], 0):
        exposure = exposure_of(returns, ranges, 250, weights, end="2021-05-11")
        values = signals_of(exposure.returns, exposure.steps).values
        assert values["direction"][-1] == pytest.approx(direction, abs=0.15)
    # Friday 30 April, then Labour Day's break, a Friday and a Monday.
    assert np.exp(values["closure"][-4:]) == pytest.approx([1, 6, 1, 3])


def test_the_usual_law_s_shortfall_is_the_mean_beyond_its_quantile():
    var, es = student_risk(7.6, np.array([0.3, 0.001]))
    assert stats.t(7.6).sf(var) == pytest.approx([0.3, 0.001])
    assert es == pytest.approx([stats.t(7.6).expect(lb=v, conditional=True) for v in var])


@pytest.mark.parametrize(
    ("symbol", "end", "change", "most"),
    [
        ("600001.SH", "2021-06-01", None, 0.105),
        ("300001.SZ", "2020-08-22", None, 0.105),
        ("300001.SZ", "2020-08-25", None, 0.155),
        ("600001.SH", "2021-06-01", (-6, np.nan), 0.2525),
        ("600001.SH", "2021-06-01", (-7, np.nan), 0.105),
        ("600001.SH", "2021-06-01", (20, 0.15), 0.2525),
        ("600001.SH", "2021-06-01", (-1, 0.15), 0.105),
        ("000300.SH", "2021-06-01", None, 0.2525),
        ("gold", "2021-06-01", None, 0.2525),
    ],
)
def test_limits_bound_the_holdings_that_surely_have_them(symbol, end, change, most):
    returns = market(60)[0][:, :2]
    if change:
        returns[change[0], 1] = change[1]
    exposure = exposure_of(returns, np.nan, 59, [0.5, -0.5], (SYMBOLS[0], symbol), end)
    capped = LimitBound.of(exposure).cap(np.array([[0.05, 0.4]]), np.full((1, 2, 2), 0.5))
    assert capped[0] == pytest.approx([0.05, most])


def test_a_crash_s_var_stops_at_the_limit_and_days_that_the_coefficients_saw_are_marked():
    days = Calendar().before(date(2017, 1, 4), 200)
    returns = np.expm1(market(200)[0][:, 0]) * 2
    returns[-8:] = [-0.1, 0.1] * 4
    table = pl.DataFrame({"date": days, "600000.SH": returns.clip(-0.1, 0.1)})
    made = tickvar.forecast(table, {"600000.SH": 1}, start="2016-12-30", levels=[0.999])
    assert made.forecasts.filter(model="headline")["var"].to_list() == pytest.approx([0.105] * 3)
    assert made.contributions["var_contribution"].to_list() == pytest.approx([0.105] * 3)
    assert len(made.notices.filter(kind="at_limits")) == 3
    # The run of the 29th forecasts the year's last trading day.
    [marked] = made.notices.filter(kind="in_sample").rows(named=True)
    assert (marked["trade_date"], marked["severity"]) == (date(2016, 12, 29), "note")
    assert str(LAST_IN_SAMPLE_DAY) in marked["message"]


def forecasts_of(symbol, start, end, models):
    days = Calendar().before(end, 200)
    table = pl.DataFrame({"date": days, symbol: np.expm1(market(200)[0][:, 0])})
    return tickvar.forecast(table, {symbol: 1}, start=start, levels=[0.99], models=models).forecasts


def test_var_over_its_calendar_factor_is_var_had_the_next_session_been_tomorrow(monkeypatch):
    friday, monday = date(2021, 3, 12), date(2021, 3, 15)
    given = SYMBOLS[0], friday, date(2021, 3, 17), ["headline", "fhs"]
    made = forecasts_of(*given)
    weekend = (pl.col("trade_date") == monday) & (pl.col("model") != "fhs")
    assert set(made.filter(~weekend)["calendar_factor"]) == {1.0}
    days_to_next = book_volatility._days_to_next
    monkeypatch.setattr(
        book_volatility,
        "_days_to_next",
        lambda calendar: lambda eve: 1 if eve == friday else days_to_next(calendar)(eve),
    )
    made, ordinary = made.filter(weekend), forecasts_of(*given).filter(weekend)
    assert (made["calendar_factor"] > 1.1).to_list() == [True, True]
    assert (made["var"] / made["calendar_factor"]).to_list() == pytest.approx(
        ordinary["var"].to_list()
    )


def test_hong_kong_s_missing_and_extra_sessions_are_calendar_too():
    model = "ewma+normal+gaussian"
    made = forecasts_of("80737.HK", date(2021, 5, 6), date(2021, 5, 21), ["headline", model])
    factor = {
        (row[0], row[1].day): row[2]
        for row in made["model", "trade_date", "calendar_factor"].rows()
    }
    # Hong Kong traded from 3 to 5 May, when the mainland was closed, and was closed on the 19th.
    assert [factor[model, day] for day in (6, 12, 19)] == pytest.approx([2, 1, 0.2])
    assert [factor["headline", day] for day in (12, 19)] == pytest.approx([1, 0.2])
    assert factor["headline", 6] > 2
