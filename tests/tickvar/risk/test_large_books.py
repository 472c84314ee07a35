"""Books of many stocks, against the closed form of the market that they are simulated from."""

from datetime import date

import numpy as np
import polars as pl
import pytest
from scipy import linalg, stats

import tickvar
from tickvar.market.calendar import Calendar
from tickvar.risk.stand_ins import _draws

MARKET, SPECIFIC, Z = 0.012, 0.02, stats.norm.ppf(0.99)
END = date(2020, 7, 1)


def simulated(days, assets):
    random = np.random.default_rng(3)
    return MARKET * random.standard_normal((days, 1)) + SPECIFIC * random.standard_normal(
        (days, assets)
    )


def headline(returns, weights, model="headline-untracked", days=1):
    """Its mean 99% VaR over the last days."""
    names, dates = [f"S{n:03}" for n in range(len(weights))], Calendar().before(END, len(returns))
    table = pl.DataFrame(returns, names).with_columns(date=pl.Series(dates))
    start = [*dates, END][-days]
    made = tickvar.forecast(
        table, dict(zip(names, weights, strict=True)), levels=[0.99], start=start
    )
    return made.forecasts.filter(model=model)["var"].mean()


def closed_form(weights):
    return Z * np.hypot(MARKET * weights.sum(), SPECIFIC * np.linalg.norm(weights))


@pytest.mark.parametrize("signs", [[1], [1, -1]], ids=["long", "long-short"])
@pytest.mark.slow
def test_var_is_the_closed_form_with_all_the_history_and_with_a_third_hidden(signs):
    returns, weights = simulated(1000, 30), np.resize(signs, 30) / 30
    # Over months, since a calm or wild week moves the members that follow the book's own return.
    whole = headline(returns, weights, days=80)
    assert whole == pytest.approx(closed_form(weights), rel=0.1)
    returns[:-150, :10] = np.nan
    assert headline(returns, weights, days=80) == pytest.approx(whole, rel=0.1)


def test_a_book_hedged_perfectly_in_the_past_is_not_free_of_risk():
    returns = simulated(130, 200)
    weights = linalg.null_space(returns)[:, 0] / 10
    assert np.abs(returns @ weights).max() < 1e-12
    assert headline(returns, weights, "headline") > 0.7 * closed_form(weights)


@pytest.mark.parametrize("gain", [0.44, 0.03])
def test_a_first_day_s_gain_on_the_issue_price_is_no_return(gain):
    returns, weights = simulated(300, 3), np.full(3, 1 / 3)
    returns[:150, 0] = np.nan
    returns[150, 0] = 0.0
    plain = headline(returns, weights)
    returns[150, 0] = gain
    assert headline(returns, weights) == pytest.approx(plain, rel=0.002)


def test_a_stand_in_s_own_risk_has_unit_variance_and_is_unrelated_between_symbols():
    days = np.datetime64("1991-01-01") + np.arange(40_000)
    first, second = _draws("600016.SH", days), _draws("600017.SH", days)
    assert stats.kstest(first, stats.t(4, scale=0.5**0.5).cdf).pvalue > 0.01
    assert abs(np.corrcoef(first, second)[0, 1]) < 0.02
    assert abs(np.corrcoef(first[1:], first[:-1])[0, 1]) < 0.02


def test_a_partial_hedge_still_lowers_the_risk_when_the_market_turns_wild():
    random, assets = np.random.default_rng(4), 40
    market = MARKET * random.standard_normal(800) * np.where(np.arange(800) < 760, 0.6, 2.5)
    stocks = market[:, None] + SPECIFIC * random.standard_normal((800, assets))
    names = [*(f"S{n:03}" for n in range(assets)), "index"]
    table = pl.DataFrame(np.c_[stocks, market], names)
    table = table.with_columns(date=pl.Series(Calendar().before(END, 800)))
    weights = dict(zip(names, [*[1 / assets] * assets, -0.7], strict=True))

    made = tickvar.forecast(table, weights, levels=[0.99], start=table["date"][-15])

    # In truth the hedge's part of the variance is about -2.
    assert made.contributions.filter(symbol="index")["var_contribution"].max() < 0
    totals = made.contributions.group_by("made_at").agg(pl.col("var_contribution").sum())
    var = made.forecasts.filter(model="headline").sort("made_at")["var"]
    assert totals.sort("made_at")["var_contribution"].to_list() == pytest.approx(var.to_list())


@pytest.mark.parametrize(("assets", "traded"), [(12, "index"), (3, "S000")])
def test_var_is_smooth_in_a_weight_and_its_contribution_predicts_a_small_trade(assets, traded):
    random = np.random.default_rng(4)
    market = MARKET * random.standard_t(5, 600)
    stocks = market[:, None] + SPECIFIC * random.standard_t(5, (600, assets))
    names = [*(f"S{n:03}" for n in range(assets)), "index"]
    table = pl.DataFrame(np.c_[stocks, market], names)
    table = table.with_columns(date=pl.Series(Calendar().before(END, 600)))
    weights = dict(zip(names, [*[1 / assets] * assets, -0.8], strict=True))
    sizes, var, slopes = 1.02 ** np.arange(6), [], []
    for size in sizes:
        made = tickvar.forecast(table, weights | {traded: size * weights[traded]})
        var.append(made.forecasts.filter(model="headline").sort("level")["var"])
        own = made.contributions.filter(symbol=traded).sort("level")
        slopes.append(own["var_contribution"] / size)
    var, slopes = np.array(var), np.array(slopes)
    predicted = np.diff(sizes)[:, None] * (slopes[1:] + slopes[:-1]) / 2
    # Less than half of the step that one whole breach would give to the tracking factor.
    assert np.abs((np.diff(var, axis=0) - predicted) / var[1:]).max() < 0.002
