"""Repeatable writes: what is stale, what is replaced, and what a failure leaves behind."""

import pickle
import shutil
import signal
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import polars as pl
import pytest

from flows.renewal import Executor, Renewal
from tests.markets import A, B, on, same_tables, settings_text, simulated_trades
from tests.project import Project
from tickvar.pipeline.jobs import in_turn
from tickvar.pipeline.results import DayResult
from tickvar.planning import batches
from tickvar.risk import baselines
from warehouse.results.backtests import read_untested, store_backtests
from warehouse.results.commit import commit
from warehouse.results.rows import FORECAST_TABLES

DAYS, TRADES = simulated_trades(8, trades_per_day=1200)
INTRADAY = {"window_days": 2, "horizons": ["5m"], "models": ["acd+normal+gaussian", "historical"]}
SPAN = DAYS[2], DAYS[-1]
STALE = "SELECT portfolio, trade_date FROM stale_runs ORDER BY ALL"


@pytest.fixture(scope="module")
def computed(tmp_path_factory):
    text = settings_text(intraday=INTRADAY) + settings_text({A: 1}, name="solo", intraday=INTRADAY)
    project = Project(tmp_path_factory.mktemp("computed"), text)
    TRADES.write_csv(project.inbox / "ticks.csv")
    project.ingest()
    project.backfill(*SPAN)
    return project.folder


@pytest.fixture
def project(computed, tmp_path):
    return Project(shutil.copytree(computed, tmp_path / "copy"))


def correct(project, price):
    """Changes B's price in one mid-morning minute of the fourth day."""
    minute = on(DAYS[3], B) & (pl.col("timestamp").dt.strftime("%H:%M") == "10:29")
    rows = TRADES.with_columns(price=pl.when(minute).then(price.round(2)).otherwise("price"))
    rows.write_csv(project.inbox / "ticks.csv")
    project.ingest()


def test_running_again_changes_no_table_even_when_forced(project):
    before = project.results()
    assert project.backfill(*SPAN) == []
    assert len(project.backfill(*SPAN, forced="again")) == 12
    same_tables(project.results(), before)
    assert project.query("FROM replaced_forecasts").is_empty()


def test_a_correction_recomputes_exactly_the_days_that_read_it(project, tmp_path):
    before = project.query("FROM forecasts")
    correct(project, pl.col("price") + 0.03)
    readers = [("book", day) for day in DAYS[3:6]]
    assert project.query(STALE).rows() == readers
    assert [(work.plan.name, work.plan.day) for work in project.backfill(*SPAN)] == readers
    assert project.query(STALE).is_empty()
    replaced = project.query("FROM replaced_forecasts")
    assert set(replaced["reason"]) == {f"new or changed data for {B} on {DAYS[3]}"}
    key = ["portfolio", "model", "level", "made_at", "var"]
    gone = before.join(project.query("FROM forecasts"), on=key, how="anti")
    assert len(gone) > 0
    assert gone.join(replaced, on=key, how="anti").is_empty()

    fresh = Project(tmp_path / "fresh", project.config.read_text())
    shutil.copy(project.inbox / "ticks.csv", fresh.inbox)
    fresh.ingest()
    fresh.backfill(*SPAN)
    same_tables(project.results(), fresh.results())


def test_a_correction_that_is_undone_leaves_nothing_to_compute(project):
    correct(project, pl.col("price") + 0.03)
    correct(project, pl.col("price"))
    assert project.backfill(*SPAN) == []
    assert project.query(STALE).is_empty()


def test_a_quarantine_withdraws_the_day_and_keeps_it_on_record(project):
    day = "FROM {} WHERE portfolio = 'book' AND trade_date = $day"
    count = len(project.query(day.format("forecasts"), day=DAYS[3]))
    correct(project, -pl.col("price"))
    project.backfill(*SPAN)
    assert project.query(day.format("forecasts"), day=DAYS[3]).is_empty()
    withdrawn = project.query(day.format("replaced_forecasts"), day=DAYS[3])
    assert withdrawn["new_var"].null_count() == count
    assert "(quarantined)" in withdrawn["reason"][0]


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        ("0.6", "0.7", "the holdings changed"),
        ('"historical"', '"ewma"', "the settings changed"),
        ("0.4 }", '0.4 }\nvar_limit = { "5m" = 0.1 }', None),
    ],
)
def test_only_settings_that_move_numbers_make_a_day_stale(project, old, new, reason):
    project.configure(project.config.read_text().replace(old, new))
    assert {work.reason for work in project.plan(*SPAN, names=["book"])} == {reason}


def test_a_day_from_an_older_model_version_is_stale(project):
    with project.warehouse.write() as connection:
        connection.execute("UPDATE runs SET model_version = 0")
    assert project.plan(DAYS[2])[0].reason.startswith("the model version changed from 0")


def test_a_crash_is_named_and_tried_again(project, monkeypatch):
    before = project.results()
    with monkeypatch.context() as patch:
        patch.delattr(baselines, "_rolled")
        project.backfill(DAYS[2], forced="again")
    assert (
        "historical: crashed with NameError"
        in project.query("FROM runs ORDER BY ALL")["message"][0]
    )
    assert {work.reason for work in project.backfill(*SPAN)} == {"the last attempt crashed"}
    same_tables(project.results(), before)


def test_a_slow_run_does_not_overwrite_one_that_read_newer_data(project):
    before = project.results()
    work = project.plan(DAYS[2], forced="slow")[0]
    with project.warehouse.write() as connection:
        slow = replace(work, read_at=work.read_at.replace(year=2000))
        commit(connection, FORECAST_TABLES, [(slow, DayResult(work.plan))])
    same_tables(project.results(), before)


def test_a_slow_backtest_does_not_overwrite_one_of_newer_forecasts(project):
    with project.warehouse.write() as connection:
        connection.execute("DELETE FROM internal.backtest_inputs")
        slow = read_untested(connection, ["book"])
    project.configure(project.config.read_text().replace("0.6", "0.7"))
    project.backfill(DAYS[-1], names=["book"])
    newer = project.query("FROM backtests ORDER BY ALL")
    with project.warehouse.write() as connection:
        assert list(slow.digests) == ["book"]
        assert not store_backtests(connection, {}, slow)
    assert project.query("FROM backtests ORDER BY ALL").equals(newer)


def test_batches_sent_whole_give_the_same_rows_and_a_lost_one_is_made_here(project, monkeypatch):
    monkeypatch.setattr(batches, "_MOST_INTRADAY_DAYS", 4)
    before, sent, made_here = project.results(), [], set()

    def send(job):
        sent.append(job.label)
        packed, lost = pickle.dumps(job), len(sent) == 2
        return lambda: OSError("no worker") if lost else pickle.loads(packed).run()

    def runner(span):
        return lambda stage, jobs: made_here.update([span] if jobs else []) or in_turn(stage, jobs)

    executor = Executor(runner=runner, send=send)
    Renewal(project.settings, ["book", "solo"], executor).forecasts(*SPAN, "again")
    assert (len(sent), made_here) == (3, {sent[1]})
    same_tables(project.results(), before)


INTERRUPTED = """
import os, resource, sys
from datetime import date
from pathlib import Path
from flows.renewal import Executor, Renewal
from tasks.finished import commit_finished
from tickvar.settings import load_settings
from warehouse.results import replaced
def cut_off(warehouse, finished):
    {}
    commit_finished(warehouse, finished)
day = date.fromisoformat(sys.argv[2])
Renewal(load_settings(Path(sys.argv[1])), ["book"], Executor(commit=cut_off)).forecasts(day, day)
"""


@pytest.mark.parametrize(
    ("fault", "status", "words"),
    [
        ("replaced.store_fits = lambda *_: os.kill(os.getpid(), 9)", -signal.SIGKILL, ""),
        ("resource.setrlimit(resource.RLIMIT_FSIZE, (9000, 9000))", 1, "last committed state"),
    ],
    ids=["killed", "no room on disk"],
)
def test_a_commit_that_is_cut_off_leaves_the_warehouse_as_it_was(project, fault, status, words):
    before = project.results()
    project.configure(project.config.read_text().replace("0.6", "0.7"))
    command = [sys.executable, "-c", INTERRUPTED.format(fault), project.config, str(DAYS[2])]
    done = subprocess.run(command, cwd=Path(__file__).parents[3], capture_output=True, text=True)
    assert done.returncode == status, done.stderr
    assert words in done.stderr
    same_tables(project.results(), before)
    assert project.query("FROM replaced_forecasts").is_empty()
