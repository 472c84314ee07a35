"""A fund of A shares, Hong Kong shares and other funds, through both markets' holidays."""

from datetime import date, time

import polars as pl
import pytest

import tickvar
from flows.arrivals import awaited
from tests.markets import A, B, same_tables, settings_text
from tests.project import Project
from tests.whole_fund import (
    DAYS,
    EVE,
    FUND,
    HONG_KONG_HOLIDAY,
    HSBC,
    QDII,
    REOPENING,
    TENCENT,
    TERMS,
    YOUNG,
    closes,
    returns_in_yuan,
)

BOOKS = {
    "fund": {A: 0.3, B: 0.2, TENCENT: 0.2, HSBC: 0.1, YOUNG: 0.05, FUND: 0.1, QDII: 0.05},
    "abroad": {TENCENT: 0.6, HSBC: 0.4},
    "home": {A: 0.6, B: 0.4},
}
DAILY = {"window_days": 250, "models": ["headline", "fhs"]}
SETTINGS = "".join(settings_text(w, "levels = [0.99]", n, daily=DAILY) for n, w in BOOKS.items())
START, END = date(2023, 9, 27), date(2023, 10, 24)
FORECASTS = "SELECT portfolio, run_date, trade_date, model, made_at, var, es FROM forecasts"


def loaded(folder, rows, settings=SETTINGS):
    project = Project(folder, settings)
    rows.write_csv(project.inbox / "bars.csv")
    (project.inbox / "securities.csv").write_text(TERMS)
    project.ingest()
    return project


def known_on(day):
    """The QDII fund's value for a day comes on the next."""
    late = (pl.col("symbol") == QDII) & (pl.col("date") == day)
    return closes().filter(pl.col("date") <= day).remove(late)


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    project = loaded(tmp_path_factory.mktemp("fund"), closes())
    project.backfill(START, END)
    return project


def headline(project, name):
    rows = project.query(
        "SELECT trade_date, var FROM forecasts WHERE model = 'headline' AND portfolio = $name",
        name=name,
    )
    return dict(rows.rows())


def notices(project, name, day):
    sql = "SELECT message FROM run_notices WHERE portfolio = $name AND trade_date = $day"
    return " ".join(project.query(sql, name=name, day=day)["message"])


@pytest.mark.parametrize("name", BOOKS)
def test_outcomes_are_returns_in_yuan_on_every_one_of_the_mainlands_days(project, name):
    stored = project.query(
        "FROM forecasts WHERE portfolio = $name AND model = 'fhs' ORDER BY trade_date", name=name
    )
    days, expected = (
        [day for day in DAYS if START < day <= DAYS[DAYS.index(END) + 1]],
        returns_in_yuan(BOOKS[name]),
    )
    assert stored["trade_date"].to_list() == days
    assert stored["realized_return"].to_list() == pytest.approx(
        [expected[day] for day in days], abs=1e-12
    )
    assert set(stored["missing_share"]) == {0}
    assert not stored["partial"].any()


def test_the_forecast_allows_for_hong_kongs_sessions_in_a_mainland_holiday(project):
    abroad, home = headline(project, "abroad"), headline(project, "home")
    # Six sessions land on that day, and their variances add.
    assert abroad[REOPENING] / abroad[EVE] == pytest.approx(6**0.5, rel=0.25)
    assert home[REOPENING] / home[EVE] < abroad[REOPENING] / abroad[EVE]
    assert "Hong Kong has 6 sessions up to 2023-10-09" in notices(project, "abroad", EVE)


def test_a_hong_kong_holiday_is_no_suspension_and_has_little_risk(project):
    abroad = headline(project, "abroad")
    assert 0 < abroad[HONG_KONG_HOLIDAY] < 0.4 * abroad[date(2023, 10, 20)]
    assert set(project.query("FROM runs")["status"]) == {"completed"}
    assert "suspended" not in notices(project, "fund", HONG_KONG_HOLIDAY)


def test_a_forecast_is_made_when_the_last_of_its_prices_is_known(project):
    made = project.query("SELECT DISTINCT portfolio, made_at::TIME FROM forecasts")
    assert sorted(made.rows()) == [("abroad", time(16)), ("fund", time(23)), ("home", time(15))]


def test_a_young_hong_kong_share_is_named_as_a_stand_in(project):
    sql = "SELECT symbol FROM holdings WHERE portfolio = 'fund' AND stand_in > 0.1 GROUP BY ALL"
    assert project.query(sql)["symbol"].to_list() == [YOUNG]


def test_daily_runs_see_no_later_data_and_leave_what_a_backfill_leaves(project, tmp_path):
    daily = loaded(tmp_path, known_on(EVE))
    for day in (EVE, REOPENING, HONG_KONG_HOLIDAY):
        known_on(day).write_csv(daily.inbox / "bars.csv")
        daily.ingest()
        assert awaited(daily.settings, list(BOOKS), day) == []
        daily.backfill(day)
        sql = f"{FORECASTS} WHERE run_date = $day ORDER BY ALL"
        assert set(daily.query(sql, day=day)["portfolio"]) == set(BOOKS)
        assert daily.query(sql, day=day).equals(project.query(sql, day=day))
    closes().write_csv(daily.inbox / "bars.csv")
    daily.ingest()
    renewed = {work.day for work in daily.backfill(START, END)}
    assert not renewed & {EVE, REOPENING, HONG_KONG_HOLIDAY}
    same_tables(daily.results(), project.results())


def test_a_second_backfill_computes_nothing_and_a_forced_one_changes_nothing(project):
    before = project.results()
    assert project.backfill(START, END) == []
    assert project.backfill(EVE, REOPENING, forced="asked")
    same_tables(before, project.results())


def test_the_library_gives_the_stored_figures(project):
    bars = tickvar.read_bars(project.inbox / "bars.csv")
    made = tickvar.forecast(bars, BOOKS["abroad"], start=EVE, levels=[0.99], **DAILY).forecasts
    columns = ["trade_date", "model", "var", "es", "realized_return"]
    stored = project.query("FROM forecasts WHERE portfolio = 'abroad'").select(columns)
    both = stored.join(made, on=columns[:2])
    assert len(both) == len(stored)
    assert both["var", "es"].rows() == both["var_right", "es_right"].rows()
    assert both["realized_return"].to_list() == pytest.approx(
        both["realized_return_right"], abs=1e-9
    )


def test_a_scheduled_run_waits_for_hong_kongs_file_on_a_day_that_it_trades(tmp_path):
    late = pl.col("symbol").str.contains(r"\.H") & (pl.col("date") == REOPENING)
    project = loaded(tmp_path, known_on(REOPENING).remove(late))
    assert awaited(project.settings, ["home"], REOPENING) == []
    assert awaited(project.settings, ["abroad"], REOPENING) != []
    project.backfill(EVE, REOPENING, names=["abroad"])
    # Five of the six sessions are no outcome, and no history for the next forecast.
    assert project.query("FROM runs ORDER BY trade_date")["status"].to_list() == [
        "completed",
        "failed",
    ]
    assert set(project.query("FROM forecasts")["status"]) == {"open"}
