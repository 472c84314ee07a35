"""Each function that a release documents, imported and called as its pages show."""

import doctest
import inspect
from datetime import date

import numpy as np
import pandas as pd
import polars as pl
import pytest

import tickvar

RANDOM = np.random.default_rng(1)
MEASURE = 0.01 * np.exp(RANDOM.normal(0, 0.3, 400))
RETURNS = MEASURE * RANDOM.standard_normal(400)
U = (RANDOM.normal(size=(200, 3)) + RANDOM.normal(size=(200, 1))).argsort(0).argsort(0) / 199


def test_read_trades_and_read_bars(tmp_path):
    ticks, bars = tmp_path / "ticks.csv", tmp_path / "bars.csv"
    ticks.write_text("Executed,Fill,Size\n09:30:01,10.01,100\n09:30:04,10.02,200\n")
    bars.write_text("symbol,date,close\n600016.SH,2014-03-03,10\n600016.SH,2014-03-04,10.5\n")
    columns = {"time": "Executed", "price": "Fill", "volume": "Size"}
    trades = tickvar.read_trades(
        str(ticks), symbol="600977", date="2014-03-03", market="SH", columns=columns
    )
    assert trades.select("symbol", "price", "volume").row(1) == ("600977.SH", 10.02, 200)
    assert {"trade_date", "traded_at", "phase"} <= set(trades.columns)
    daily = tickvar.read_bars(bars, symbol="600016.SH", date=None, market=None, columns=None)
    assert daily["log_return"].to_list() == [None, pytest.approx(np.log(1.05))]
    assert {"symbol", "trade_date", "close", "corporate_action"} <= set(daily.columns)
    with pytest.raises(tickvar.TickvarError):
        tickvar.read_bars(tmp_path / "absent.csv")


@pytest.mark.parametrize("law", ["exponential", "weibull", "gengamma"])
def test_fit_acd(law):
    fit = tickvar.fit_acd(np.abs(RETURNS) * 100, law=law, order=(1, 1))
    assert {"omega", "alpha", "beta"} <= set(fit.params) == set(fit.std_errors)
    assert fit.converged
    assert fit.loglik < 0


def test_fit_copula():
    fit = tickvar.fit_copula(U, "t")
    assert list(fit.params) == list(fit.std_errors) == ["rho_1_2", "rho_1_3", "rho_2_3", "nu"]
    assert (fit.converged, type(fit.note), type(fit.estimate.diagnostics)) == (True, str, tuple)
    assert fit.estimate.aic == pytest.approx(8 - 2 * fit.loglik)
    assert fit.draw(16, seed=1).shape == (16, 3)
    assert fit.log_density(U).shape == (200,)
    dynamic = tickvar.fit_copula(u=U, family="dynamic-cvine", seed=1)
    assert dynamic.paths(U)["1,2"].shape == (201,)
    assert dynamic.given(U).draw(16, seed=1).shape == (16, 3)


def test_fit_sv():
    fit = tickvar.fit_sv(100 * RETURNS[:100], seed=1, draws=1000)
    assert list(fit.params) == list(fit.std_errors) == ["mu", "phi", "sigma", "nu"]
    assert {"phi_lower", "phi_ess", "dic"} <= {figure.name for figure in fit.diagnostics}


def test_backtest():
    table = tickvar.backtest(RETURNS, np.full(400, 0.025), 0.99, np.full(400, 0.03))
    assert {"test", "statistic", "p_value", "passed", "note"} <= set(table.columns)
    assert "kupiec" in tickvar.backtest(returns=RETURNS, var=0.025, level=0.99, es=None)["test"]


def test_a_daily_filter():
    from tickvar.filters import gjr
    from tickvar.filters.protocol import Series

    fitted, series = gjr.fit(Series(RETURNS)), Series(np.append(RETURNS, np.nan))
    ahead = fitted.run(series)
    [quantile] = ahead.mean[-1] + ahead.scale[-1] * ahead.law.ppf(np.array([0.01]), -1)
    assert -0.05 < quantile < -0.015
    assert fitted.simulate(series, np.ones((2, 10))).shape == (2, 10)


def test_tail_risk_the_frontier_and_ties():
    from tickvar.margins.ties import break_ties
    from tickvar.risk.frontier import efficient_frontier
    from tickvar.risk.tail import tail_risk

    draws = np.linspace(-1, 1, 199)[:, None]
    risk = tail_risk(draws, np.zeros((1, 1)), np.ones((1, 1)), [1.0], [0.95], compound=False)
    assert risk.es[0, 0] > risk.var[0, 0] == pytest.approx(-draws[9, 0])
    frontier = efficient_frontier(RETURNS.reshape(-1, 2), 0.95, points=3)
    assert frontier.weights.sum(axis=1) == pytest.approx([1, 1, 1])
    assert len(set(break_ties(np.array([0.0, 0.0, 1.0]), seed=1, window=3))) == 3


def test_realized_risk():
    from tickvar.realized import forecast, measures
    from tickvar.realized.two_sided import fit_two_sided
    from tickvar.realized.what_if import var_against_level, var_against_measure

    prices, weights = np.linspace(9, 11, 241)[None, None], np.ones(1)
    assert measures.realized_volatility(prices, weights, minutes=5)[0] > 0
    assert measures.path_range(prices, weights) == pytest.approx([0.2])
    assert measures.price_range(np.array([11.0]), np.array([9.0])) == pytest.approx([0.2])
    fitted = forecast.fit(RETURNS[:300], MEASURE[:300])
    risk = fitted.run(RETURNS, MEASURE, levels=[0.95, 0.99], first=300)
    assert risk.var.shape == risk.es.shape == risk.capped.shape == (100, 2)
    same_day = fit_two_sided(RETURNS, MEASURE)
    for curve in (var_against_measure(same_day, levels=[0.95]), var_against_level(same_day)):
        assert {"measure", "level", "var", "es", "capped"} <= set(curve.columns)


def test_simulate_market():
    from tickvar.simulation.market import simulate_market

    [day] = simulate_market(1, 1, 1, trades_per_day=700)
    assert {"traded_at", "price", "volume"} <= set(day.trades["600016.SH"].columns)


def test_forecast():
    from tickvar.risk import LAST_IN_SAMPLE_DAY

    days = pd.bdate_range("2015-06-01", periods=200)
    returns = pd.DataFrame({"600016.SH": RETURNS[:200], "any name": RETURNS[200:]}, days)
    returns["000300.SH"] = returns.mean(axis=1)
    made = tickvar.forecast(
        returns,
        {"600016.SH": 0.6, "any name": -0.4},
        start=days[-2].date(),
        levels=[0.99],
        models=["headline", "fhs"],
        value=1e6,
        proxy="000300.SH",
        window_days=150,
        refit="monthly",
    )
    rows = made.forecasts.filter(model="headline")
    assert rows["status"].to_list() == ["resolved", "resolved", "open"]
    assert rows["var_yuan"].to_numpy() == pytest.approx(1e6 * rows["var"].to_numpy())
    assert (rows["es"] > rows["var"]).all()
    assert made.contributions["var_contribution"].sum() == pytest.approx(rows["var"].sum())
    assert made.backtests.filter(test="kupiec", span="all", model="fhs")["observations"][0] == 2
    assert set(made.summary["model"]) >= {"headline", "fhs"}
    assert "headline" in str(made)
    assert date(2016, 12, 31) == LAST_IN_SAMPLE_DAY
    assert made.notices.filter(kind="in_sample", model="headline").height == 3
    from_polars = tickvar.forecast(
        pl.DataFrame({"date": days.date.tolist(), "a": RETURNS[:200]}), {"a": 1}, models=["ewma"]
    )
    assert from_polars.forecasts["level"].to_list() == [0.95, 0.99, 0.995]


def test_read_positions(tmp_path):
    path = tmp_path / "positions.csv"
    path.write_text("date,symbol,shares\n2020-08-03,IC2009.CFX,-2\n2020-08-03,600016.SH,100\n")
    held = tickvar.read_positions(str(path)).sort("symbol")
    assert held.select("date", "symbol", "shares", "kind", "covered", "unknown_size").rows() == [
        (date(2020, 8, 3), "600016.SH", 100, "share", True, False),
        (date(2020, 8, 3), "IC2009.CFX", -2, "future", True, False),
    ]
    assert {"name", "weight", "value"} <= set(held.columns)


def test_each_kind_of_error(tmp_path):
    with pytest.raises(tickvar.UsageError):
        tickvar.fit_copula(U, "no such family")
    with pytest.raises(tickvar.ReadError):
        tickvar.read_positions(tmp_path / "absent.csv")
    with pytest.raises(tickvar.FitError):
        tickvar.fit_acd(np.ones(3))
    errors = tickvar.UsageError, tickvar.ReadError, tickvar.FitError, tickvar.WarehouseError
    assert all(issubclass(error, tickvar.TickvarError) for error in errors)


def test_the_study_flow_keeps_its_name_and_parameters():
    from flows.study import study_flow

    names = list(inspect.signature(study_flow.fn).parameters)
    assert (study_flow.name, names[:5]) == (
        "study",
        ["config", "portfolio", "start", "split", "end"],
    )


@pytest.mark.parametrize("name", ["fit_copula", "fit_sv", "backtest"])
def test_the_example_in_a_docstring_runs(name):
    [example] = doctest.DocTestFinder().find(getattr(tickvar, name), globs={})
    outcome = doctest.DocTestRunner().run(example)
    assert outcome.failed == 0 < outcome.attempted
