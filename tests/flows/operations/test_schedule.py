import os
import threading
import time
from datetime import date, datetime

import polars as pl
import pytest
from prefect.client.orchestration import get_client
from prefect.flow_engine import run_flow
from prefect.states import Pending, Scheduled

from flows import arrivals, deployed
from tests.flows.operations.desk import bars, portfolio, project_with, run_days, settings, until
from tests.markets import A, B, on, settings_text, simulated_trades
from tests.project import Project
from tickvar.market.calendar import Calendar

DAY, EVE = date(2024, 6, 14), date(2024, 6, 13)
EVENING = "2024-06-14T17:30+08:00"
ROWS = bars(DAY)
LAST_OF_B = (pl.col("date") == DAY) & (pl.col("symbol") == B)
HOLD = portfolio(extra='on_missing = "hold"')
BRIEF, PATIENT = "wait_minutes = 0\n", "wait_minutes = 5\nretry_minutes = 0.001\n"

pytestmark = pytest.mark.usefixtures("prefect_api")


def fire(project, moment=EVENING):
    """Runs the daily flow as a worker would, for a scheduled time, and gives the stored run."""
    parameters = {"config": str(project.config)}
    with get_client(sync_client=True) as client:
        state = Scheduled(scheduled_time=datetime.fromisoformat(moment))
        run = client.create_flow_run(deployed.daily, parameters=parameters, state=state)
        # Forced, or the server would hold back a time still to come.
        run.state = client.set_flow_run_state(run.id, Pending(), force=True).state
        run_flow(deployed.daily, flow_run=run, return_type="state")
        return client.read_flow_run(run.id)


@pytest.fixture
def on_second_look(monkeypatch):
    """Does something while the flow waits, after it has found a file missing."""

    def arrange(action):
        looks, look = [], arrivals.settled_inbox

        def spy(*arguments):
            looks.append(None)
            if len(looks) == 2:
                action()
            return look(*arguments)

        monkeypatch.setattr(arrivals, "settled_inbox", spy)

    return arrange


@pytest.mark.parametrize(
    ("moment", "day"),
    [
        ("2024-06-14T07:00+00:00", "2024-06-14"),
        ("2024-06-14T06:59+00:00", "2024-06-13"),
        ("2024-06-13T20:00-07:00", "2024-06-13"),
        ("2024-06-15T02:00+08:00", "2024-06-14"),
        # The Tuesday after the Dragon Boat Festival.
        ("2024-06-11T08:00+08:00", "2024-06-07"),
        ("2027-01-04T08:00+08:00", "2026-12-31"),
    ],
)
def test_the_day_is_that_of_the_last_close_in_shanghai(moment, day):
    assert str(arrivals.day_of(datetime.fromisoformat(moment), Calendar())) == day


def test_a_first_run_takes_its_scheduled_day_and_later_ones_catch_up_within_bounds(tmp_path, api):
    project = project_with(tmp_path, ROWS, BRIEF + "catch_up_days = 2")
    first = fire(project, "2024-06-03T17:30+08:00")
    assert (first.name, first.state.name) == ("daily 2024-06-03", "Completed")
    assert run_days(project) == {date(2024, 6, 3): "completed"}
    # A run by hand finds the same fingerprint.
    assert [work.reason for work in project.plan("2024-06-03")] == [None]

    fire(project, "2024-06-06T17:30+08:00")
    # A holiday computes the Friday that was missed; with nothing missed, it is skipped.
    assert fire(project, "2024-06-10T17:30+08:00").state.name == "Completed"
    holiday = fire(project, "2024-06-10T17:30+08:00").state
    assert (holiday.name, holiday.message) == ("Skipped", "The market is closed on 2024-06-10.")
    last = fire(project)
    assert [day.day for day in run_days(project)] == [3, 4, 5, 6, 7, 12, 13, 14]
    until(lambda: "backfill --start 2024-06-11" in api.logs(last.id), 60)


def test_the_first_day_beyond_the_calendar_library_runs(tmp_path):
    project = project_with(tmp_path, bars(date(2027, 1, 4)), BRIEF)
    assert fire(project, "2027-01-01T17:30+08:00").state.name == "Skipped"
    assert fire(project, "2027-01-04T17:30+08:00").state.name == "Completed"
    assert project.query("FROM forecasts")["trade_date"].to_list() == [date(2027, 1, 5)]


@pytest.mark.parametrize("book", [portfolio(), HOLD], ids=["fail", "hold"])
def test_a_late_file_is_waited_for_while_other_portfolios_go_ahead(tmp_path, on_second_look, book):
    both = book + portfolio("alone", {A: 1.0})
    project = project_with(tmp_path, ROWS.filter(~LAST_OF_B), PATIENT, both)
    meanwhile = []

    def deliver():
        meanwhile.extend([run_days(project), run_days(project, "alone")])
        ROWS.filter(LAST_OF_B).write_csv(project.inbox / "late.csv")

    on_second_look(deliver)
    assert fire(project).state.name == "Completed"
    assert meanwhile == [{}, {DAY: "completed"}]
    assert run_days(project) == {DAY: "completed"}
    assert project.query("FROM run_notices WHERE kind = 'suspended'").is_empty()


def test_a_file_that_was_refused_and_then_mended_does_not_fail_the_run(tmp_path, on_second_look):
    project = project_with(tmp_path, ROWS.filter(~LAST_OF_B), PATIENT)
    (project.inbox / "late.csv").write_text("no,market\ndata,here\n")
    on_second_look(lambda: ROWS.filter(LAST_OF_B).write_csv(project.inbox / "late.csv"))
    assert fire(project).state.name == "Completed"


def test_a_refused_file_fails_the_run_though_the_late_one_comes(tmp_path, on_second_look):
    project = project_with(tmp_path, ROWS.filter(~LAST_OF_B), PATIENT)
    (project.inbox / "junk.csv").write_text("no,market\ndata,here\n")
    on_second_look(lambda: ROWS.filter(LAST_OF_B).write_csv(project.inbox / "late.csv"))
    state = fire(project).state
    assert state.is_failed()
    assert "junk.csv" in state.message
    assert run_days(project) == {DAY: "completed"}


def test_a_file_that_never_comes_is_named_and_fails_only_its_own_run(tmp_path, hook):
    absent = (pl.col("date") == EVE) & (pl.col("symbol") == B)
    operations = f'wait_minutes = 0.005\nretry_minutes = 0.001\nwebhook = "{hook.url}"'
    project = project_with(tmp_path, ROWS.filter(~absent), operations)
    state = fire(project, "2024-06-13T17:30+08:00").state
    assert state.is_failed()
    assert (
        f"did not arrive:\nbook: {B} (40% of net assets) has no daily bar on {EVE}" in state.message
    )
    assert fire(project).state.name == "Completed"
    assert [event["event"] for event in hook.events()] == ["tickvar.data.missing"]

    ROWS.filter(absent).write_csv(project.inbox / "late.csv")
    fire(project)
    assert run_days(project) == {EVE: "completed", DAY: "completed"}


def test_only_the_first_day_of_a_suspension_is_taken_for_a_late_file(tmp_path):
    suspended = (pl.col("date") >= EVE) & (pl.col("symbol") == B)
    project = project_with(tmp_path, ROWS.filter(~suspended), BRIEF, HOLD)
    state = fire(project, "2024-06-13T17:30+08:00").state
    assert state.is_failed()
    assert f"{B} has no data on {EVE}" in state.message
    assert fire(project).state.name == "Completed"
    assert run_days(project) == {EVE: "completed", DAY: "completed"}


def test_ticks_that_end_before_the_close_are_not_taken_for_the_whole_day(tmp_path, hook):
    days, trades = simulated_trades(2)
    book = settings_text(intraday={"window_days": 1, "horizons": ["5m"], "models": ["historical"]})
    project = Project(tmp_path, settings(f'{BRIEF}webhook = "{hook.url}"', book))
    cut = on(days[1]) & (pl.col("timestamp").dt.hour() >= 14)
    trades.filter(~cut).write_csv(project.inbox / "ticks.csv")
    state = fire(project, f"{days[1]}T17:30+08:00").state
    assert state.is_failed()
    assert "ends before the close" in state.message
    assert "tickvar.data.missing" in [event["event"] for event in hook.events()]


def test_a_run_that_stops_on_an_error_tells_the_webhook(tmp_path, hook):
    project = Project(tmp_path, settings(f'{BRIEF}webhook = "{hook.url}"'))
    project.inbox.rmdir()
    assert fire(project).state.is_failed()
    [event] = hook.events()
    assert event["event"] == "tickvar.forecast.failed"
    assert "There is no inbox" in event["text"]


def test_the_inbox_is_not_read_while_a_file_grows(tmp_path):
    project = Project(tmp_path, "[operations]\nsettle_seconds = 1")
    path = project.inbox / "growing.csv"
    path.write_text("x")

    def grow():
        for size in range(2, 31):
            time.sleep(0.05)
            os.truncate(path, size)

    threading.Thread(target=grow).start()
    [file] = arrivals.settled_inbox(project.settings, time.monotonic() + 60)
    assert file.stamp.size_bytes == 30
