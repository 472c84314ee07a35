"""Days that prove to be holidays, days still arriving, and a suspension longer than the window."""

import shutil
from datetime import date

import numpy as np
import polars as pl
import pytest

from tests.markets import A, B, same_tables, settings_text
from tests.project import Project
from tickvar.market.calendar import Calendar

HOLD = 'on_missing = "hold"'
HOLIDAYS = [date(2027, 3, 8), date(2027, 3, 9)]
EVE, REOPENING = date(2027, 3, 5), date(2027, 3, 10)
DAYS = Calendar(frozenset(HOLIDAYS)).between(date(2026, 5, 6), date(2027, 3, 11))
RESUMES, AWAY = date(2027, 1, 11), "600002.SH"
RETURNS = np.random.default_rng(1).normal(0, 0.01, (2, len(DAYS)))


def bars(symbol, days, returns):
    closes = (50 * np.exp(np.cumsum(returns))).round(2)
    return pl.DataFrame({"date": days, "close": closes}).with_columns(symbol=pl.lit(symbol))


@pytest.fixture(scope="module")
def loaded(tmp_path_factory):
    """AWAY trades on the first two days, and falls 9% a day when it resumes."""
    project = Project(tmp_path_factory.mktemp("gaps"), "")
    away = [*DAYS[:2], *(day for day in DAYS if day >= RESUMES)][:8]
    rows = [bars(A, DAYS, RETURNS[0]), bars(B, DAYS, RETURNS[1]), bars(AWAY, away, [-0.09] * 8)]
    pl.concat(rows).write_csv(project.inbox / "bars.csv")
    project.ingest()
    return project.folder


@pytest.fixture
def new_project(loaded, tmp_path_factory):
    def make(text):
        folder = shutil.copytree(loaded, tmp_path_factory.mktemp("copy"), dirs_exist_ok=True)
        return Project(folder, text)

    return make


def settings(holidays=(), weights=None, model="historical"):
    listed = f"holidays = [{', '.join(map(str, holidays))}]\n"
    return listed + settings_text(weights, HOLD, daily={"window_days": 120, "models": [model]})


def test_a_day_with_no_data_past_the_calendar_is_no_suspension(new_project):
    project = new_project(settings())
    project.backfill("2027-03-12")
    status, message = project.query("SELECT status, message FROM runs").row(0)
    assert status == "failed"
    assert "list it under `holidays`" in message
    assert project.query("FROM forecasts").is_empty()


def until_the_eve(folder, previous_closes):
    """Run up to the eve and on the closed days; then the next day's bars arrive."""
    project = Project(folder, settings(model="headline"))
    rows = pl.concat(bars(s, DAYS, r) for s, r in zip((A, B), RETURNS, strict=True))
    rows = rows.with_columns(pre_close=previous_closes(pl.col("close").shift(1).over("symbol")))
    rows.filter(pl.col("date") <= EVE).write_csv(project.inbox / "bars.csv")
    project.ingest()
    project.backfill(EVE, HOLIDAYS[-1])
    rows.filter(date=REOPENING).write_csv(project.inbox / "next.csv")
    project.ingest()
    return project, project.query("FROM forecasts ORDER BY model, level")


def test_an_unforeseen_closure_moves_a_forecast_s_outcome_and_keeps_its_numbers(tmp_path):
    project, made = until_the_eve(tmp_path, lambda close: close)
    assert set(made.select("trade_date", "status").rows()) == {(HOLIDAYS[0], "open")}
    eve, _ = project.backfill(REOPENING)
    assert eve.reason.startswith("the market was closed on 2027-03-08, 2027-03-09")
    moved = project.query("FROM forecasts WHERE run_date = $eve ORDER BY model, level", eve=EVE)
    assert moved["var", "es"].equals(made["var", "es"])
    assert set(moved.select("trade_date", "status").rows()) == {(REOPENING, "resolved")}
    record = project.query("FROM replaced_forecasts")
    assert len(record) == len(made)
    assert record["new_var"].equals(record["var"], check_names=False)
    runs = project.query("FROM runs ORDER BY trade_date")
    assert runs.select("trade_date", "status").rows() == [
        (EVE, "completed"),
        (REOPENING, "completed"),
    ]
    assert "the market is taken to have been closed" in runs["message"][0]
    assert project.backfill(EVE, REOPENING) == []


def test_a_day_that_the_next_previous_closes_show_was_traded_stays_a_gap(tmp_path):
    def moved(close):
        return (close * pl.when(date=REOPENING).then(1.02).otherwise(1)).round(2)

    project, _ = until_the_eve(tmp_path, moved)
    project.backfill(EVE, REOPENING)
    statuses = project.query("FROM runs ORDER BY trade_date")["status"].to_list()
    assert statuses == ["completed", "failed", "failed", "completed"]
    assert set(project.query("FROM forecasts WHERE run_date = $eve", eve=EVE)["status"]) == {"open"}


def test_holidays_listed_late_give_the_tables_of_holidays_listed_in_time(new_project):
    late, in_time = new_project(settings()), new_project(settings(HOLIDAYS))
    late.backfill(EVE, REOPENING)
    late.configure(settings(HOLIDAYS))
    late.backfill(EVE, REOPENING)
    in_time.backfill(EVE, REOPENING)
    same_tables(late.results(), in_time.results())
    assert late.backfill(EVE, REOPENING) == []


def test_a_suspended_book_has_no_next_day_forecast_before_the_close(new_project):
    project = new_project(settings(HOLIDAYS))
    ticks = "symbol,timestamp,price,volume\n600000.SH,2027-03-12 09:30:01,10.0,100\n"
    (project.inbox / "ticks.csv").write_text(ticks + "600000.SH,2027-03-12 09:31:00,10.01,100\n")
    project.ingest()
    project.backfill("2027-03-12")
    assert project.query("SELECT status FROM runs").item() == "provisional"
    assert project.query("FROM forecasts").is_empty()


def test_the_headline_sees_a_holding_that_resumes_after_the_whole_window(new_project):
    project = new_project(settings(HOLIDAYS, {A: 0.5, AWAY: 0.5}, "headline"))
    project.backfill("2027-01-08")
    message = project.query("SELECT message FROM runs").item()
    assert f"{AWAY} (50% of net assets) has no data on 2027-01-08" in message
    assert "50% of the book's 1d risk rests on stand-in returns" in message
    project.backfill("2027-01-15")
    before, after = project.query(
        "FROM forecasts WHERE model = 'headline-untracked' AND level = 0.99 ORDER BY made_at"
    )["var"]
    assert after > 2 * before
