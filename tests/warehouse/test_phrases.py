"""What a run stores in English is worded in Chinese from its codes, by every reader."""

import re
import subprocess
import sys
from datetime import date, datetime

import numpy as np
import polars as pl
import pytest

from flows.cli.status import read_status
from tasks.reporting import write_report
from tests.markets import settings_text
from tests.project import Project
from tickvar.market.calendar import Calendar
from tickvar.messages.language import speaking
from tickvar.messages.phrase import told
from warehouse.phrases import recall
from warehouse.problems import recall_problems

DAYS = Calendar().between(date(2023, 3, 1), date(2024, 1, 24))
A, B = "600016.SH", "600036.SH"
ENGLISH = re.compile(r"[a-z]{2} [a-z]{2,} [a-z]{2}")


def settings(weights):
    daily = {"window_days": 150}
    period = f"[stress.spring]\nstart = {DAYS[20]}\nend = {DAYS[60]}\n"
    return 'language = "zh"\n' + period + settings_text(weights, 'on_missing = "hold"', daily=daily)


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    """B is suspended in the period, and its last bar fails a check. The weights then change."""
    moves = 0.01 * np.random.default_rng(2).standard_normal((2, len(DAYS)))
    bars = pl.concat(
        pl.DataFrame({"symbol": s, "date": DAYS, "close": (30 * np.exp(own.cumsum())).round(2)})
        for s, own in zip((A, B), moves, strict=True)
    )
    of_b, close = pl.col("symbol") == B, pl.col("close")
    high = pl.when(of_b & (pl.col("date") == DAYS[-1])).then(close * 0.95).otherwise(close + 0.1)
    bars = bars.with_columns(open=close, high=high.round(2), low=(close * 0.94).round(2))
    project = Project(tmp_path_factory.mktemp("phrases"), settings({A: 0.5, B: 0.5}))
    bars.remove(of_b & pl.col("date").is_in(DAYS[30:35])).write_csv(project.inbox / "bars.csv")
    project.ingested = project.ingest()
    project.backfill(DAYS[-4], DAYS[-1])
    project.configure(settings({A: 0.6, B: 0.4}))
    project.backfill(DAYS[-4], DAYS[-1], forced="理由")
    project.measure(DAYS[-1])
    return project


@pytest.mark.parametrize(
    "column",
    [
        "message FROM runs",
        "message FROM run_notices",
        "message FROM book_notices",
        "message FROM stress_replays",
        "note FROM stress_holdings",
        "note FROM backtests WHERE test = 'kupiec'",
        "reason FROM replaced_forecasts",
        "problems FROM symbol_days",
    ],
)
def test_a_column_keeps_its_english_and_is_told_in_chinese(project, column):
    texts = [text for text in project.query(f"SELECT {column}").to_series().unique() if text]
    assert any(map(ENGLISH.search, texts))
    with project.warehouse.read() as connection:
        phrases = (recall_problems if "problems" in column else recall)(connection, texts)
    with speaking("zh"):
        chinese = [re.sub("`.*?`", "", told(phrases.find(text))) for text in texts]
    assert list(filter(ENGLISH.search, chinese)) == []


def test_the_report_and_the_status_leave_no_stored_sentence_in_english(project):
    page = write_report(project.settings).read_text(encoding="utf-8")
    with speaking("zh"):
        status = read_status(project.settings, datetime(2024, 1, 24, 20), "zh").describe()
    for words in (
        "outside the high and low",
        "was suspended",
        "too little data",
        "holdings changed",
    ):
        assert words not in page + status
    assert "持仓有变动；理由" in page
    assert re.search(rf"{B} {DAYS[-1]}: \S*收盘价", status)


def test_the_summary_of_an_ingest_words_its_checks_from_their_values(project):
    with speaking("zh"):
        assert "日收盘价超出高低价范围 5.3%" in project.ingested.describe()


def test_the_problems_of_the_data_are_recalled_with_no_frame_library(project):
    program = """
import sys, duckdb
from warehouse.problems import recall_problems
connection = duckdb.connect(sys.argv[1], read_only=True)
texts = [text for (text,) in connection.execute("SELECT problems FROM symbol_days").fetchall()]
print(bool(recall_problems(connection, texts)), "polars" in sys.modules)"""
    command = [sys.executable, "-c", program, project.settings.warehouse]
    assert subprocess.check_output(command, text=True).split() == ["True", "False"]
