"""The examples of docs/book.md, as a user types them, and the commands' refusals."""

import os
import re
import subprocess
from datetime import date
from pathlib import Path

import pytest
from click.testing import CliRunner

from flows.cli import cli
from flows.renewal import Renewal
from tests.prefect_fixtures import TICKVAR, environment
from tests.project import Project
from tickvar.errors import UsageError

PAGE = Path(__file__).parents[2] / "docs" / "book.md"
LOG_IMPORTS = """tickvar() { case $1 in
    stress|what-if) PYTHONPROFILEIMPORTTIME=1 command tickvar "$@" 2>> imports.log;;
    *) command tickvar "$@";;
esac; }
"""


@pytest.fixture(scope="module")
def demo(tmp_path_factory, prefect_api):
    """The project that the page's commands make in an empty folder, and their output."""
    project = Project(tmp_path_factory.mktemp("book"))
    script = "\n".join(re.findall(r"```sh\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.S))
    done = subprocess.run(
        ["bash", "-ec", LOG_IMPORTS + script],
        cwd=project.folder,
        env=environment({"PATH": f"{TICKVAR.parent}{os.pathsep}{os.environ['PATH']}"}),
        capture_output=True,
        encoding="utf-8",
        timeout=600,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return project, done.stdout


def words_and_figures(line):
    parts = re.split(r"(\d[\d,]*\.?\d*)", " ".join(line.split()))
    return parts[::2], [float(figure.replace(",", "")) for figure in parts[1::2]]


def test_each_line_of_output_on_the_page_is_printed(demo):
    """A fit's last digits differ between processors, so the figures need only be near."""
    printed = list(map(words_and_figures, demo[1].splitlines()))
    shown = "".join(re.findall(r"```text\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.S))
    assert "Contributions" in shown
    for line in shown.splitlines():
        words, figures = words_and_figures(line)
        assert (words, pytest.approx(figures, rel=0.002, abs=0.0011)) in printed, line


def test_the_examples_print_what_the_warehouse_holds(demo):
    project, output = demo
    fund = project.query("FROM forecasts WHERE portfolio = 'fund' AND model = 'headline'")
    assert (fund["var_yuan"] / fund["var"]).to_list() == pytest.approx([9_712_000] * 3)
    [loss] = project.query("FROM stress_replays WHERE period = 'slump'")["loss"]
    assert f"{abs(loss):.2%} of the portfolio's value" in output
    [(fall, peak, trough)] = project.query(
        "SELECT max_drawdown, peak_date, trough_date FROM stress_replays WHERE status = 'complete'"
    ).rows()
    assert f"Peak to trough: {fall:.2%} lost from {peak} to {trough}." in output
    [weight] = project.query("FROM frozen_holdings")["weight"].unique()
    assert f"Shock: loses {0.05 + 0.25 * weight:.2%}" in output
    [var] = project.query(
        "FROM forecasts WHERE run_date = '2014-04-04' AND model = 'headline' AND level = 0.99"
    )["var"]
    assert re.search(f"VaR 99% +{var:.3%} ", output)


def test_a_broken_file_stops_its_own_portfolio_alone(demo, tmp_path):
    settings = demo[0].settings
    lost = settings.portfolios["desk"].model_copy(update={"positions": tmp_path / "lost.csv"})
    settings = settings.model_copy(update={"portfolios": settings.portfolios | {"lost": lost}})
    renewal = Renewal(settings, ["lost", "banks"])
    renewal.after_forecasts(date(2014, 4, 3), date(2014, 4, 3))
    [failure] = renewal.unreadable.values()
    assert "lost.csv does not exist" in failure
    assert len(demo[0].query("FROM book_risk WHERE portfolio = 'banks'")) == 9


@pytest.mark.parametrize(
    ("args", "words"),
    [
        ("stress --period sumer-2015", "did you mean 'summer-2015'"),
        ("stress --shock 600015.SH=-5%", "shocked but not held"),
        ("stress --date 1980-01-01", "check the year"),
        ("what-if --portfolio desk --weight 600016=1% --horizon 5m", "no horizon '5m'"),
    ],
)
def test_wrong_usage_is_refused_with_its_cause(demo, args, words):
    with pytest.raises(UsageError, match=words):
        CliRunner().invoke(
            cli, ["--config", str(demo[0].config), *args.split()], catch_exceptions=False
        )


def test_neither_command_imports_prefect_or_great_expectations(demo):
    log = (demo[0].folder / "imports.log").read_text()
    packages = set(re.findall(r"\| +(\w+)$", log, re.M))
    assert "duckdb" in packages
    assert not packages & {"prefect", "great_expectations"}
