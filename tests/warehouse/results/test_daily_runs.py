"""Next-day forecasts on real bars: refits, outcomes, suspensions and gaps."""

import shutil
from datetime import date

import numpy as np
import polars as pl
import pytest

from tests.markets import same_tables, settings_text
from tests.project import Project
from tickvar.filters import gjr

STOCKS = {"600108.SH": 0.5, "600604.SH": 0.3, "600741.SH": -0.2}
HOLD = 'on_missing = "hold"'


@pytest.fixture(scope="module")
def closes(market_data):
    frames = [
        pl.read_csv(p, try_parse_dates=True) for p in (market_data / "daily/four-stocks").iterdir()
    ]
    rows = pl.concat(
        frame.select("date", "close", symbol=pl.format("{}.SH", "code")) for frame in frames
    )
    return rows.filter(pl.col("date").is_between(date(2010, 1, 1), date(2013, 12, 31)))


@pytest.fixture(scope="module")
def loaded(closes, tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("bars"), "")
    closes.write_csv(project.inbox / "bars.csv")
    project.ingest()
    return project.folder


@pytest.fixture
def new_project(loaded, tmp_path_factory):
    def make(extra=HOLD, weights=STOCKS, **daily):
        folder = shutil.copytree(loaded, tmp_path_factory.mktemp("copy"), dirs_exist_ok=True)
        return Project(folder, settings_text(weights, extra, daily={"window_days": 300} | daily))

    return make


def test_outcomes_are_the_exact_weighted_returns_with_suspensions_at_zero(new_project, closes):
    project = new_project(models=["historical"])
    project.backfill("2012-01-04", "2012-05-31")
    wide = closes.pivot("symbol", index="date", values="close").sort("date")
    direct = wide.select(
        trade_date="date",
        direct=sum(w * pl.col(s).forward_fill().pct_change() for s, w in STOCKS.items()),
        suspended=pl.any_horizontal(pl.col(*STOCKS).is_null()),
    )
    rows = project.query("FROM forecasts WHERE level = 0.99").join(direct, on="trade_date")
    assert rows["suspended"].sum() > 3
    assert set(rows["status"]) == {"resolved"}
    assert rows["realized_return"].to_numpy() == pytest.approx(rows["direct"].to_numpy(), abs=1e-12)
    assert (rows["made_at"].dt.date() == rows["run_date"]).all()
    assert (rows["trade_date"] > rows["run_date"]).all()

    project.configure(settings_text(STOCKS, daily={"window_days": 300, "models": ["historical"]}))
    project.backfill("2012-01-04", "2012-05-31")
    failed = project.query("SELECT trade_date FROM runs WHERE status = 'failed'")
    days = set(project.query("SELECT trade_date FROM runs")["trade_date"])
    assert set(failed["trade_date"]) == days & set(direct.filter("suspended")["trade_date"])


def test_the_newest_forecast_is_open_until_its_day_is_loaded(new_project):
    project = new_project(models=["historical"])
    project.backfill("2013-12-31")
    row = project.query("FROM forecasts").row(0, named=True)
    assert (row["trade_date"], row["status"], row["breach"]) == (date(2014, 1, 2), "open", None)


def test_a_stored_fit_is_run_forward_and_gives_the_number_of_a_fresh_one(new_project, monkeypatch):
    models = ["headline", "gjr+evt+dynamic-cvine", "gjrsk+native+mixture"]
    stepwise, fresh = new_project(models=models), new_project(models=models)
    stepwise.backfill("2013-11-04")
    fresh.backfill("2013-11-20")
    with monkeypatch.context() as patch:
        patch.setattr(gjr, "fit", None)
        stepwise.backfill("2013-11-20")
    fresh.backfill("2013-11-04")
    tables = stepwise.results()
    same_tables(tables, fresh.results())
    assert set(tables["runs"]["status"]) == {"completed"}
    assert set(tables["fits"]["window_end"]) == {date(2013, 10, 31)}
    names = set(tables["forecast_paths"]["name"])
    assert "true_kurtosis" in names
    assert sum(name.startswith("rho ") for name in names) == 3
    assert tables["fit_paths"].group_by("fit_id", "name").len()["len"].unique().to_list() == [300]
    weights = tables["frontiers"].group_by("trade_date", "point").agg(pl.sum("weight"))["weight"]
    assert len(weights) > 2
    assert np.allclose(weights, 1)


@pytest.mark.parametrize(
    ("refit", "ends"), [("monthly", [31]), ("weekly", [1, 8]), ("daily", [7, 8, 11])]
)
def test_refits_follow_the_calendar(new_project, refit, ends):
    project = new_project(weights={"600108.SH": 1}, models=["ewma+t+t"], refit=refit)
    project.backfill("2013-11-07", "2013-11-11")
    assert sorted({day.day for day in project.query("FROM fits")["window_end"]}) == ends


def test_a_short_window_fails_one_model_by_name_and_the_others_run(new_project):
    project = new_project(window_days=60, models=["gjrsk+native+t", "historical"])
    project.backfill("2013-11-20")
    status, message = project.query("SELECT status, message FROM runs").row(0)
    assert status == "failed"
    assert message.startswith("1d gjrsk+native+t: 600108.SH: ")
    assert set(project.query("FROM forecasts")["model"]) == {"historical"}


def test_forecasts_begin_on_the_first_day_with_a_whole_window(new_project, closes):
    days = closes.filter(symbol="600108.SH")["date"].sort()
    project = new_project(weights={"600108.SH": 1}, window_days=25, models=["historical"])
    project.backfill(days[20], days[28])
    first = project.query("SELECT min(trade_date) FROM forecasts").item()
    assert np.busday_count(days[0], first) == 25
    assert set(project.query("FROM runs")["status"]) == {"skipped", "completed"}
