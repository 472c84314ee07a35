"""`tickvar.forecast`, as a researcher calls it."""

import re
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest

import tickvar
from tests.markets import A, B, settings_text
from tests.project import Project
from tickvar.market.calendar import Calendar

DAYS = Calendar().between(date(2018, 1, 2), date(2019, 7, 5))
WEIGHTS, START = {A: 0.7, B: -0.2}, date(2019, 6, 26)


def simulated_closes():
    """B is suspended for three days in the window, and for one of the days forecast."""
    shocks = np.random.default_rng(4).standard_t(6, (3, len(DAYS))) * 0.008
    closes = pd.DataFrame(
        (30 * np.exp(np.cumsum(shocks[1:] + shocks[0], 1))).round(2).T, DAYS, [A, B]
    )
    closes.iloc[[200, 201, 202, -3], 1] = np.nan
    return closes.set_axis(pd.to_datetime(closes.index))


CLOSES = simulated_closes()
RETURNS = CLOSES.ffill().pct_change().where(CLOSES.notna()).iloc[1:]


def forecast(returns=RETURNS, weights=WEIGHTS, **options):
    return tickvar.forecast(returns, weights, **{"window_days": 300} | options)


@pytest.fixture(scope="module")
def made():
    return forecast(start=START, value=1e6)


@pytest.mark.slow
def test_returns_bars_and_the_warehouse_agree(made, tmp_path):
    text = settings_text(
        WEIGHTS, 'on_missing = "hold"\nvalue = 1e6', "portfolio", daily={"window_days": 300}
    )
    project = Project(tmp_path, text)
    bars = CLOSES.rename_axis("date").melt(
        var_name="symbol", value_name="close", ignore_index=False
    )
    bars.dropna().to_csv(project.inbox / "bars.csv")
    project.ingest()
    project.backfill("2019-06-25", DAYS[-1])
    from_bars = forecast(tickvar.read_bars(project.inbox / "bars.csv"), start=START, value=1e6)
    for table, name in (("forecasts", "forecasts"), ("risk_contributions", "contributions")):
        stored = project.query(f"FROM {table} ORDER BY ALL")
        for result in (made, from_bars):
            rows = getattr(result, name)
            assert rows.schema == stored.schema
            figures = pl.selectors.float() - pl.selectors.by_name("level")
            rows = rows.sort(rows.select(~figures).columns)
            stored = stored.sort(stored.select(~figures).columns)
            assert rows.select(~figures).equals(stored.select(~figures))
            # The table's outcomes are rounded to ten places.
            np.testing.assert_allclose(rows.select(figures), stored.select(figures), atol=1e-10)
    assert set(made.notices["message"]) <= set(project.query("FROM run_notices")["message"])


def test_it_forecasts_from_start_to_the_day_after_the_last(made):
    rows = made.forecasts.filter(model="headline", level=0.99)
    assert rows["trade_date"].to_list() == [*DAYS[DAYS.index(START) :], date(2019, 7, 8)]
    assert rows["status"].to_list() == ["resolved"] * (len(rows) - 1) + ["open"]
    direct = RETURNS.fillna(0).loc[str(START) :] @ pd.Series(WEIGHTS)
    assert rows["realized_return"][:-1].to_list() == pytest.approx(direct.to_list(), abs=1e-9)
    assert forecast(value=1e6).forecasts.equals(made.forecasts.filter(status="open"))


def test_later_rows_change_no_forecast(made):
    cut = forecast(RETURNS.iloc[:-4], start=START).forecasts.select("trade_date", "var", "es")
    assert cut.equals(made.forecasts.select("trade_date", "var", "es").head(len(cut)))


@pytest.mark.parametrize(
    "table",
    [
        RETURNS.iloc[::-1],
        RETURNS.rename_axis("day").reset_index(),
        RETURNS.set_axis(RETURNS.index.strftime("%Y%m%d")),
        RETURNS.rename(columns={A: "600016.XSHG", B: "sh600036"}),
        pl.from_pandas(RETURNS.rename_axis("date").reset_index()),
    ],
    ids=["newest first", "dates in a column", "dates as text", "vendors' codes", "polars"],
)
def test_every_form_of_table_gives_the_same(table):
    quick = {"models": ["historical"]}
    assert forecast(table, **quick).forecasts.equals(forecast(**quick).forecasts)


def test_holdings_may_have_any_name():
    named = forecast(RETURNS.rename(columns={A: "bank", B: "other"}), {"bank": 0.7, "other": -0.2})
    assert set(named.contributions["symbol"]) == {"bank", "other"}


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"returns": 100 * RETURNS}, "look like prices or percentages"),
        ({"returns": CLOSES}, "look like prices or percentages"),
        ({"returns": RETURNS.reset_index(drop=True)}, "no dates"),
        ({"returns": pd.concat([RETURNS, RETURNS.tail(1)])}, "one row a day"),
        ({"returns": RETURNS.to_numpy()}, "pandas or Polars"),
        ({"weights": {"600037.SH": 1}}, f"did you mean '{B}'"),
        ({"weights": {A: float("nan")}}, "weights"),
        ({"levels": [99]}, "a level is a confidence"),
        ({"models": ["hedline"]}, "did you mean 'headline'"),
        ({"start": "2030-01-01"}, "the returns end on 2019-07-05"),
        ({"window": 5}, "window"),
    ],
)
def test_a_wrong_argument_is_refused_with_its_cause(arguments, words):
    with pytest.raises(tickvar.UsageError, match=words):
        forecast(**arguments)


def test_too_few_rows_are_an_error_and_no_empty_result():
    with pytest.raises(tickvar.TickvarError, match=r"no forecast.*too little history"):
        forecast(RETURNS.head(50))


def test_it_shows_its_backtest_and_warnings_in_a_notebook(made):
    assert made.summary.filter(model="headline")["outcomes"].to_list() == [8] * 3
    for shown in (repr(made), made._repr_html_()):
        assert "breaches" in shown
        assert "held as suspended" in shown
    renamed = RETURNS.rename(columns={B: "<b>"}).iloc[:-2]
    assert "&lt;b&gt;" in forecast(renamed, {A: 1, "<b>": 1})._repr_html_()


def test_the_plot_shows_the_returns_each_models_var_and_the_leading_models_breaches():
    crash = RETURNS.copy()
    crash.iloc[-5, 0] = -0.09
    made = forecast(crash, start=START, models=["historical", "headline"], levels=[0.95, 0.99])
    returns, headline, historical, breaches = made.plot().data
    for line, model in ((headline, "headline"), (historical, "historical")):
        rows = made.forecasts.filter(model=model, level=0.99)
        assert (line.name, list(line.x)) == (f"minus VaR, {model}", list(rows["trade_date"]))
        assert list(line.y) == list(-rows["var"])
    outcomes = crash.loc[str(START) :].fillna(0) @ pd.Series(WEIGHTS)
    assert returns.y == pytest.approx([*outcomes, None], abs=1e-9)
    assert (breaches.x, breaches.y) == ((DAYS[-5],), (returns.y[-6],))
    assert all(np.greater(made.plot(0.95).data[1].y, headline.y))
    with pytest.raises(tickvar.UsageError, match=r"choose from \[0.95, 0.99\]"):
        made.plot(99)


def test_the_readmes_example_runs(tmp_path, monkeypatch, capsys):
    days = pd.bdate_range("2016-01-01", "2020-01-10")
    moves = np.random.default_rng(1).normal(0, 0.01, (len(days), 2))
    pd.DataFrame(moves, days, [A, B]).to_csv(tmp_path / "returns.csv")
    monkeypatch.chdir(tmp_path)
    readme = (Path(__file__).parents[2] / "README.md").read_text()
    exec(re.findall(r"```python\n(.*?)```", readme, re.DOTALL)[0], {})
    assert "kupiec_p" in capsys.readouterr().out
