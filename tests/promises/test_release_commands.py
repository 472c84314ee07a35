"""Each command of the first release, in order, on the project that it left."""

import csv
import io
import signal
import sys
from pathlib import Path

import pytest

from tests.flows.operations.desk import running, until

pytestmark = pytest.mark.usefixtures("prefect_api")

OLD_FORECASTS = """SELECT made_at, horizon, model, level, var, es FROM forecasts
    WHERE portfolio = 'banks' AND run_date < '2014-03-11' ORDER BY ALL"""


def test_init_simulate_and_inspect(command, tmp_path):
    command(tmp_path, "init", "risk")
    assert (tmp_path / "risk" / "tickvar.toml").is_file()
    sizes = "--symbols 1 --days 2 --seed 3 --trades-per-day 700"
    command(tmp_path, "simulate", "risk/inbox", *sizes.split())
    [path] = (tmp_path / "risk" / "inbox").glob("*.csv")
    assert "600016.SH" in command(tmp_path, "inspect", path)


def test_ingest_adds_the_next_day(command, project, rows):
    command(project, "ingest")
    days = rows("SELECT DISTINCT trade_date FROM trades WHERE symbol = '600016.SH'")
    assert len(days) == 7


def test_run_adds_a_day_and_leaves_the_earlier_ones(command, project, rows):
    before = rows(OLD_FORECASTS)
    command(project, "run", "--date", "2014-03-11", "--portfolio", "banks")
    assert before
    assert rows(OLD_FORECASTS) == before
    new = rows(
        """SELECT horizon, min(var) AS least FROM forecasts
        WHERE run_date = '2014-03-11' AND model = 'headline' GROUP BY ALL"""
    )
    assert {row["horizon"] for row in new if row["least"] > 0} == {"event", "5m", "1d"}
    outcomes = "SELECT DISTINCT status FROM forecasts WHERE horizon = '1d' AND trade_date = "
    assert rows(outcomes + "'2014-03-11' AND portfolio = 'banks'") == [{"status": "resolved"}]


def test_backfill_renews_a_stale_day(command, project, rows):
    stale = "FROM stale_runs WHERE portfolio = 'desk' AND trade_date = '2014-03-07'"
    span = ["--portfolio", "desk", "--start", "2014-03-07", "--end", "2014-03-07"]
    assert "2014-03-07" in command(project, "backfill", *span, "--dry-run")
    assert rows(stale)
    command(project, "backfill", *span)
    assert not rows(stale)


def test_release_lets_a_day_through(command, project, rows):
    command(project, "release", "600030.SH", "2014-03-07", "--reason", "Checked.")
    assert len(rows("FROM releases")) == 2
    assert not rows("FROM quarantined_trades")


def test_study_joins_the_stored_one(command, project, rows):
    dates = "--start 2013-06-03 --split 2014-01-02 --end 2014-02-28"
    command(project, "study", "banks", *dates.split())
    assert len(rows("SELECT DISTINCT study_id FROM study_forecasts")) == 2


def test_stress_and_what_if(command, project):
    book = ["--portfolio", "banks", "--date", "2014-03-11"]
    printed = command(project, "stress", *book, "--period", "summer-2013", "--shock", "all=-5%")
    assert "summer-2013" in printed
    assert "500,000" in printed
    assert "601166.SH" in command(project, "what-if", *book, "--weight", "601166.SH=+10%")


def test_report_data_docs_sql_and_export(command, project):
    assert Path(command(project, "report").splitlines()[-1]).is_file()
    command(project, "data-docs", "--start", "2014-03-11", "--end", "2014-03-11", "--out", "gx")
    assert (project / "gx" / "index.html").is_file()
    command(project, "export", "export", "--format", "csv")
    printed = command(project, "sql", "FROM releases", "--format", "csv")
    exported = (project / "export" / "releases.csv").read_text(encoding="utf-8-sig")
    for text in (printed, exported):
        assert "Checked." in [row["reason"] for row in csv.DictReader(io.StringIO(text))]


def test_serve_starts_and_stops(project):
    with (project / "tickvar.toml").open("a") as settings:
        settings.write('[operations]\nschedule = "0 0 29 2 *"\n')
    log, script = project / "serve.log", Path(sys.executable).with_name("tickvar")
    with running([script, "serve", "--prefix", "promised-"], log) as process:
        until(lambda: "Prefect UI" in log.read_text() or process.poll() is not None)
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 0, log.read_text()
    assert "promised-daily" in log.read_text()
