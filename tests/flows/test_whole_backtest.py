"""A model that passes over the last 250 days, and fails over its whole backtest."""

import json
import re
from datetime import date

import numpy as np
import polars as pl
import pytest

from tasks.reporting import write_report
from tests.markets import A, settings_text
from tests.project import Project
from tickvar.market.calendar import Calendar

DAYS = Calendar().before(date(2023, 1, 1), 361)
DAILY = {"window_days": 30, "models": ["ewma"]}


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    """Among moves of 1%, a fall of 3% breaches `ewma`: every fifth day, and later every 20th."""
    settings = settings_text({A: 1}, "levels = [0.95]", daily=DAILY)
    project, n = Project(tmp_path_factory.mktemp("whole"), settings), np.arange(len(DAYS))
    falls = n % np.where(n < 110, 5, 20) == 0
    closes = 900 * np.exp(np.cumsum(np.where(falls, -0.03, 0.01 * (-1) ** n)))
    bars = pl.DataFrame({"symbol": A, "date": DAYS, "close": closes.round(2)})
    bars.write_csv(project.inbox / "bars.csv")
    project.ingest()
    project.backfill(DAYS[30], DAYS[-1])
    return project


def first_screen(project, day):
    page = write_report(project.settings, day).read_text(encoding="utf-8")
    card = re.search(r"<article.*?</article>", page, re.DOTALL).group()
    return " ".join(re.sub(r"<[^>]+>", " ", card).split())


def test_the_first_screen_and_the_terminal_say_that_the_whole_backtest_fails(project, command):
    breached = project.query("FROM forecasts WHERE status = 'resolved'")["breach"]
    breaches, steps = breached.sum(), len(breached)
    card = first_screen(project, DAYS[-1])
    assert "Model pass whole backtest fails" in card
    assert f"The whole backtest fails. {breaches} breaches in {steps} forecasts" in card
    said = command(project.folder, "status")
    assert "of 250, expected 12.5: pass" in said
    assert f"At 95%, the whole backtest fails with {breaches} breaches in {steps}," in said
    status = command(project.folder, "status", "--json")
    whole = {"observations": steps, "breaches": breaches, "reason": "too many breaches"}
    assert json.loads(status)["standings"][0]["risks"][0]["whole_failure"] == whole


def test_a_model_that_fails_over_250_days_too_is_not_said_to_fail_twice(project):
    card = first_screen(project, DAYS[290])
    assert "Model fail" in card
    assert "whole backtest" not in card
