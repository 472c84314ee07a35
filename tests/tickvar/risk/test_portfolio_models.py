from dataclasses import replace

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import stats

from tickvar.book.holdings import Book
from tickvar.errors import FitError
from tickvar.filters.steps import Steps
from tickvar.market.panel import Panel, State
from tickvar.messages.notice import run_message
from tickvar.pipeline.market import MarketData
from tickvar.pipeline.stages import forecast_requests
from tickvar.planning.coverage import DAILY
from tickvar.planning.window import DataWindow, Request
from tickvar.risk import baselines, headline
from tickvar.risk.book_returns import BookReturns
from tickvar.risk.exposure import Exposure, Forecast, MemberForecast
from tickvar.risk.review import review_forecast
from tickvar.risk.tracking import GAIN, tracking_factors

LEVELS = (0.95, 0.99)
TAILS = np.array([0.05, 0.01])


def exposure_of(returns, weights, window):
    dates = np.datetime64("2000-01-01") + np.arange(len(returns))
    symbols = tuple(f"60000{n}.SH" for n in range(returns.shape[1]))
    times, status = dates.astype("datetime64[us]"), np.full(len(dates), "resolved")
    joint = np.isfinite(returns).all(axis=1)
    steps = Steps("1d", symbols, window, window, dates, times, times, status, returns, joint)
    weights = np.array(weights, dtype=float)
    book = Book.of(dict(zip(steps.symbols, weights, strict=True)))
    return Exposure(steps, book, LEVELS, BookReturns.complete(np.expm1(returns) @ weights))


def normal_returns(days, seed=1):
    covariance = np.array([[1.0, 1.0], [1.0, 4.0]]) * 1e-4
    return np.random.default_rng(seed).multivariate_normal([0, 0], covariance, days), covariance


def forecast(returns, weights, window, models):
    """Through the pipeline: each day after the window, from one fit. NaN is a suspension."""
    days = np.datetime64("2000-01-01") + np.arange(len(returns))
    symbols = tuple(f"60000{n}.SH" for n in range(returns.shape[1]))
    states = np.where(np.isnan(returns), State.SUSPENDED, State.TRADED).astype(np.int8)
    book = Book.of(dict(zip(symbols, weights, strict=True)))
    bars = pl.DataFrame(
        {
            "symbol": np.tile(symbols, len(days)),
            "trade_date": np.repeat(days, len(symbols)),
            "log_return": returns.ravel(),
        }
    ).with_columns(
        high=np.nan, low=np.nan, previous_close=np.nan, realized_variance=np.nan, locked=False
    )
    market = Panel(days, symbols, states)
    requests = [
        Request("book", data, ("1d",), tuple(models), LEVELS, described=False)
        for stop in range(window, len(days))
        for data in [DataWindow(DAILY, book, market, 0, window, stop, days[stop].item())]
    ]
    results = list(forecast_requests(requests, MarketData(daily=bars)).values())
    made = {}
    for model in results[-1].horizons["1d"].forecasts:
        each = [result.horizons["1d"].forecasts[model] for result in results]
        names = [
            n for n in ("var", "es", "var_shares", "es_shares") if getattr(each[0], n) is not None
        ]
        made[model] = Forecast(*(np.concatenate([getattr(f, n) for f in each]) for n in names))
    return made, results[-1].notices


def test_historical_is_numpys_quantile_of_the_last_250_returns_or_all_there_are():
    exposure = exposure_of(normal_returns(400)[0], [0.5, 0.5], 100)
    made = baselines.historical(exposure)
    for row, step in enumerate(range(100, 400)):
        past = exposure.realized[max(0, step - 250) : step]
        quantiles = np.quantile(past, TAILS)
        assert made.var[row] == pytest.approx(-quantiles)
        assert made.es[row] == pytest.approx([-past[past <= q + 1e-15].mean() for q in quantiles])


def test_fhs_is_its_ten_lines():
    exposure = exposure_of(normal_returns(1100)[0], [0.5, 0.5], 1050)
    returns = pd.Series(exposure.realized)
    squares = pd.concat([pd.Series((returns[:20] ** 2).mean()), returns**2], ignore_index=True)
    scale = np.sqrt(squares.ewm(alpha=0.06, adjust=False).mean())
    direct = [
        -scale[t] * (returns / scale)[t - 1000 : t].quantile(TAILS) for t in range(1050, 1100)
    ]
    assert baselines.fhs(exposure).var == pytest.approx(np.array(direct))


def test_fhs_follows_the_time_of_day_on_a_clock():
    sizes = np.tile([3.0, 1.0, 1.0, 2.0], 500) / 1000
    returns = (sizes * np.random.default_rng(3).standard_normal(2000))[:, None]
    daily = exposure_of(returns, [1], 1996)
    days = np.datetime64("2000-01-01") + np.arange(2000) // 4
    made_at = days + np.tile([570, 630, 780, 840], 500).astype("timedelta64[m]")
    steps = replace(daily.steps, horizon="60m", trade_date=days, made_at=made_at)
    var = baselines.fhs(replace(daily, steps=steps)).var[:, 0]
    assert var / var[1] == pytest.approx([3, 1, 1, 2], rel=0.15)


def test_ewma_is_a_normal_law_on_pandas_weighted_mean_square():
    exposure = exposure_of(normal_returns(200)[0], [0.5, 0.5], 100)
    scale = np.sqrt(pd.Series(exposure.realized**2).ewm(alpha=0.06).mean().to_numpy()[99:-1, None])
    made = baselines.ewma(exposure)
    assert made.var == pytest.approx(scale * stats.norm.ppf(LEVELS))
    assert made.es[:, 1] == pytest.approx(scale[:, 0] * 2.665214)


@pytest.mark.parametrize("error", [0.6, 1.7])
def test_tracking_brings_a_wrong_var_back_to_its_level(error):
    returns = np.random.default_rng(2).standard_normal(40_000)
    var = np.tile(error * stats.norm.ppf(LEVELS), (len(returns), 1))
    factors = tracking_factors(var, returns, TAILS, GAIN, var)[10_000:]
    assert factors.mean(axis=0) == pytest.approx(1 / error, rel=0.04)
    assert (returns[10_000:, None] < -var[0] * factors).mean(axis=0) == pytest.approx(
        TAILS, rel=0.1
    )


def test_tracking_keeps_levels_in_order_and_stops_short_of_zero():
    var = np.tile([1.0, 1.01], (30_000, 1))
    returns = np.r_[np.full(50, -1.005), np.zeros(29_950)]
    factors = tracking_factors(var, returns, TAILS, GAIN, var)
    assert np.diff(var * factors).min() > -1e-15
    assert factors[-1] == pytest.approx(1 / 3)


@pytest.mark.parametrize("weights", [[0.5, 0.5], [1.0, -0.8]])
def test_headline_and_its_contributions_match_the_closed_form_for_normal_returns(weights):
    returns, covariance = normal_returns(3100)
    made, notices = forecast(returns, weights, 3000, ["headline"])
    parts = weights * (covariance @ weights)
    closed_form = np.sqrt(parts.sum()) * stats.norm.ppf(LEVELS)
    assert made["headline-untracked"].var.mean(axis=0) == pytest.approx(closed_form, rel=0.08)
    top = made["headline"]
    assert top.var_shares.sum(axis=-1) == pytest.approx(top.var)
    assert top.es_shares.sum(axis=-1) == pytest.approx(top.es)
    assert (top.es >= top.var).all()
    assert (np.diff(top.var) >= 0).all()
    assert [n for n in notices if n.severity == "error"] == []
    # Contributions follow the book's recent days, so they are right on average over samples.
    others = (normal_returns(3001, seed)[0] for seed in range(2, 9))
    tops = [top, *(forecast(own, weights, 3000, ["headline"])[0]["headline"] for own in others)]
    shares = [(own.es_shares / own.es[..., None]).mean(axis=(0, 1)) for own in tops]
    assert np.mean(shares, axis=0) == pytest.approx(parts / parts.sum(), abs=0.06)


def test_a_suspended_holding_keeps_its_risk_in_the_headline():
    returns = normal_returns(1100)[0]
    suspended = returns.copy()
    suspended[950:, 1] = np.nan
    whole, held = (
        forecast(r, [0.5, 0.5], 1000, ["headline"])[0]["headline"].var.mean(axis=0)
        for r in (returns, suspended)
    )
    assert held == pytest.approx(whole, rel=0.15)


def test_a_failed_member_is_named_and_the_rest_go_on():
    made, notices = forecast(normal_returns(61)[0][:, :1], [1], 60, ["headline", "gjr+t+t", "ewma"])
    assert set(made) == {"headline", "headline-untracked", "ewma"}
    assert "1d gjr+t+t: 600000.SH: The gjr filter needs" in run_message(notices)
    assert "average goes on without gjr+evt+t (600000.SH: The gjr" in run_message(notices)
    assert made["headline"].var_shares.sum(axis=-1) == pytest.approx(made["headline"].var)
    assert "fit_failed" in {n.kind for n in notices}


def test_a_fit_that_does_not_converge_is_named_and_left_out_of_the_headline(monkeypatch):
    from tickvar.copulas import student

    fit = student.fit

    def stubborn(sample, seed):
        fitted = fit(sample, seed)
        return replace(fitted, estimate=replace(fitted.estimate, converged=False, note="stuck"))

    monkeypatch.setattr(student, "fit", stubborn)
    made, notices = forecast(normal_returns(301)[0], [1, 1], 300, ["headline"])
    assert "gjr+evt+t dependence fit for portfolio did not converge: stuck." in run_message(notices)
    assert "without gjr+evt+t (did not converge)" in run_message(notices)
    assert np.isfinite(made["headline"].var).all()


def test_headline_warns_when_tracking_hides_a_bad_model_and_fails_with_no_member():
    exposure = exposure_of(normal_returns(2001)[0], [0.5, 0.5], 2000)
    low = np.tile([0.008, 0.012], (2001, 1))
    member = headline.members("1d", 2)[1]
    made = headline.combine(
        exposure, {member: MemberForecast(low[-1:], 1.3 * low[-1:], path=low)}, [member]
    )
    notices = review_forecast("headline", made["headline"], exposure.steps)
    [warning] = [found for found in notices if found.severity == "warning"]
    assert "coverage tracking scales VaR" in warning.message
    assert made["headline-untracked"].var[-1] == pytest.approx([0.008, 0.012], rel=1e-15)
    with pytest.raises(FitError, match=r"every member failed.*too few"):
        headline.combine(exposure, {member: FitError("too few")}, [])


def test_the_ewma_filter_with_its_own_law_is_the_ewma_baseline():
    made, _ = forecast(
        normal_returns(501)[0][:, :1] / 10, [1], 500, ["ewma+native+gaussian", "ewma"]
    )
    assert made["ewma+native+gaussian"].var == pytest.approx(made["ewma"].var, rel=0.005)
