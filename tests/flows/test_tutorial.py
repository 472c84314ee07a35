"""docs/tutorial.md as a new user types it, on a simulated fund's files."""

import os
import re
import subprocess
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from click.testing import CliRunner

from flows.cli import cli
from tests.prefect_fixtures import TICKVAR, environment
from tests.project import Project
from tickvar.errors import ReadError
from tickvar.market.calendar import Calendar
from tickvar.market.hong_kong import sessions
from tickvar.simulation.firm_market import RATE
from tickvar.simulation.fund import write_fund

PAGE = Path(__file__).parents[2] / "docs" / "tutorial.md"


def commands_of(page):
    return "".join(re.findall(r"```sh\n(.*?)```", page.read_text(encoding="utf-8"), re.S))


def test_the_chinese_tutorial_has_the_same_commands():
    assert commands_of(PAGE.with_suffix(".zh.md")) == commands_of(PAGE) != ""


def test_the_tutorial_leads_to_a_signed_report_a_backtest_and_a_schedule(tmp_path, prefect_api):
    days = Calendar().between(date(2018, 8, 1), date(2020, 8, 24))
    fund = write_fund(tmp_path / "downloads", tmp_path / "exports", days, 1, size=15, seed=1)
    # The youngest stock, an old one, and one that is suspended on the last day.
    held = [fund.symbols[0], fund.symbols[7], fund.symbols[-1], *fund.symbols[8:11]]
    rows = "".join(f"{symbol},10000\n" for symbol in held)
    (tmp_path / "holdings.csv").write_text(f"symbol,shares\n{rows}00700.HK,200\n")
    abroad, random = sessions().between(days[0], days[-1]), np.random.default_rng(1)
    for symbol, last, move in ("00700.HK", 400, 0.02), ("HSI.HI", 25e3, 0.01), (RATE, 0.9, 0.002):
        own = days if symbol == RATE else abroad
        closes = last * np.exp(random.normal(0, move, len(own)).cumsum())
        bars = pl.DataFrame({"symbol": symbol, "date": own, "close": closes.round(4)})
        bars.write_csv(tmp_path / "downloads" / f"{symbol}.csv")
    script = commands_of(PAGE)
    # `serve` never ends; test_serve.py runs it on a schedule.
    assert script.endswith("tickvar serve\n")

    done = subprocess.run(
        ["bash", "-ec", script.removesuffix("tickvar serve\n") + "tickvar status"],
        cwd=tmp_path,
        env=environment({"PATH": f"{TICKVAR.parent}{os.pathsep}{os.environ['PATH']}"}),
        capture_output=True,
        encoding="utf-8",
        timeout=600,
    )

    assert done.returncode == 0, done.stdout + done.stderr
    [report] = set(re.findall(r"^Report: (.*)", done.stdout, re.M))
    page = Path(report).read_text(encoding="utf-8")
    assert all(words in page for words in ("Sim Chemicals 1", "00700.HK", "Signed by Li Na"))
    project = Project(tmp_path / "risk")
    assert project.query("SELECT max(uncovered_share) FROM risk_sources").item() == 0
    assert project.settings.operations.schedule == "0 18 * * 1-5"
    resolved = "FROM forecasts WHERE model = 'headline' AND level = 0.99 AND status = 'resolved'"
    assert len(project.query(resolved)) == len([day for day in days if day > date(2019, 8, 1)])


def test_init_refuses_a_broken_position_file_and_writes_nothing(tmp_path):
    (tmp_path / "held.csv").write_text("symbol,shares\n600016.SH,many\n")
    arguments = ["init", str(tmp_path / "risk"), "--positions", str(tmp_path / "held.csv")]
    with pytest.raises(ReadError, match="many"):
        CliRunner().invoke(cli, arguments, catch_exceptions=False)
    assert not (tmp_path / "risk").exists()


def test_a_position_file_may_have_any_name(tmp_path):
    path = tmp_path / '持仓 "a" \\ $b.csv'
    path.write_text("symbol,shares\n600016.SH,100\n")
    CliRunner().invoke(cli, ["init", str(tmp_path), "--positions", str(path)])
    assert Project(tmp_path).settings.portfolios["fund"].positions == path
