"""A fund's figures are called partial wherever they are shown, and a whole fund's nowhere."""

import re
from datetime import date, datetime

import numpy as np
import polars as pl
import pytest
from click.testing import CliRunner

from flows.cli import cli
from flows.cli.status import read_status
from flows.monitoring import alerts
from flows.monitoring.daily_message import daily_message
from flows.monitoring.pages import run_pages
from flows.summary import summarise
from tasks.reporting import write_report
from tests.flows.test_first_screen import english_in, text_of
from tests.project import Project
from tickvar.market.calendar import Calendar
from tickvar.messages.language import speaking
from warehouse.ingest.summary import IngestSummary

DAYS = Calendar().before(date(2024, 1, 11), 140)
DAY, STOCK, INDEX, FUTURE = DAYS[-1], "600016.SH", "000905.SH", "IC2403.CFX"
KEYS = 'levels = [0.99]\nvar_limit = { 1d = 1e-4 }\ndaily = { models = ["historical"] }\n'
SETTINGS = "".join(
    f'[portfolios.{name}]\npositions = "{name}.csv"\nvalue = 2e6\n{KEYS}'
    for name in ("fund", "nearly")
)
REASON = (
    "The figures are partial, since 35% of net assets is not covered: 00700.HK. The covered part "
    "only looks hedged: its net exposure is +5% of net assets, and +40% with the shares that are "
    "left out."
)


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    """Both hold the same covered book. `nearly` leaves out 9% of net assets, and `fund` 35%."""
    made = Project(tmp_path_factory.mktemp("partial"), SETTINGS)
    moves = np.random.default_rng(5).normal(0, [[0.012], [0.004], [0.001]], (3, len(DAYS)))
    index, own, basis = np.exp(np.cumsum(moves, axis=1))
    index = index / index[-1]
    closes = {
        STOCK: (12 * index * own / own[-1]).round(2),
        INDEX: (5500 * index).round(2),
        FUTURE: (5 * 5500 * index * basis / basis[-1]).round() / 5,
    }
    for symbol, close in closes.items():
        bars = pl.DataFrame({"symbol": symbol, "date": DAYS, "close": close})
        bars = bars.with_columns(settle="close") if symbol == FUTURE else bars
        bars.write_csv(made.inbox / f"{symbol}.csv")
    for name, abroad in {"fund": 700_000, "nearly": 180_000}.items():
        rows = f"{STOCK},100000,1200000\n{FUTURE},-1,1100000\n00700,1000,{abroad}\n"
        (made.folder / f"{name}.csv").write_text(f"证券代码,股票余额,最新市值\n{rows}", "utf-8")
    made.ingest()
    made.backfill(DAY)
    made.measure(DAY, "fund")
    return made


def summary_of(project, name):
    computed = frozenset({(name, DAY)})
    return summarise(project.settings, [name], DAY, DAY, IngestSummary(), computed)


def command(project, *words):
    return CliRunner().invoke(cli, ["--config", str(project.config), *words]).output


def all_that_is_said(project, name):
    summary, chosen = summary_of(project, name), ("--portfolio", name)
    [alert] = alerts.run_alerts(project.settings, summary)
    with speaking(project.settings.language):
        alerted = alert.text
    return {
        "summary": summary.describe(),
        "message": daily_message(summary).text,
        "alert": alerted,
        "report": text_of(write_report(project.settings, DAY, [name])),
        "artifact": next(page.markdown for page in run_pages(summary) if page.key == "var"),
        "stress": command(project, "stress", "--shock", "all=-5%", *chosen),
        "what-if": command(project, "what-if", "--weight", f"{STOCK}=+0.1%", *chosen),
    }


def test_each_figure_is_stored_with_whether_it_is_partial(project):
    rows = project.query(
        """SELECT partial, partial_reason, uncovered_weight, uncovered_share FROM risk_sources
        ORDER BY portfolio"""
    ).rows()
    assert rows == [
        (True, REASON, pytest.approx(0.35), pytest.approx(0.35 / 1.5)),
        (False, None, pytest.approx(0.09), pytest.approx(0.09 / 1.24)),
    ]
    for table in ("book_risk", "stress_replays"):
        assert project.query(f"SELECT DISTINCT partial FROM {table}").rows() == [(True,)]


def test_whatever_shows_a_partial_figure_says_so_and_names_what_is_missing(project):
    wanted = (REASON.partition(" The covered")[0], "only looks hedged")
    said = all_that_is_said(project, "fund")
    assert [where for where, words in said.items() if not all(w in words for w in wanted)] == []
    assert "historical, partial\n" in said["summary"]
    assert "At 97.5%, partial\n" in said["summary"]
    assert re.search(r"Shock: .*, partial\n", said["stress"])
    assert "VaR 99%, partial" in said["what-if"]
    assert "partial, ABOVE ITS LIMIT" in said["message"]
    assert re.search(r"VaR 99%\s+partial\s", said["report"])
    assert re.search(r"Data\s+partial\s", said["report"])
    assert re.search(r"Not covered, in no figure\s+35%", said["report"])
    status = read_status(project.settings, datetime(2024, 1, 10, 20).astimezone())
    assert [words for words in status.warnings if "partial" in words] == [f"fund: {REASON}"]
    assert [s["risks"][0]["partial"] for s in status.as_json()["standings"]] == [True, False]


def test_a_small_gap_is_named_and_makes_nothing_partial(project):
    said = all_that_is_said(project, "nearly")
    words = {where: text.replace(str(project.folder), "") for where, text in said.items()}
    assert [where for where, text in words.items() if re.search("partial|look", text)] == []
    assert "9% of net assets is not covered" in said["summary"]
    assert re.search(r"Data\s+clean\s", said["report"])


@pytest.mark.parametrize(
    ("language", "mark", "clean"), [("en", "partial", "clean"), ("zh", "部分口径", "正常")]
)
def test_the_overview_marks_the_partial_fund_alone(project, language, mark, clean):
    project.configure(f'language = "{language}"\n{SETTINGS}')
    try:
        page = write_report(project.settings, DAY).read_text(encoding="utf-8")
        said = all_that_is_said(project, "fund") if language == "zh" else {}
    finally:
        project.configure(SETTINGS)
    overview = page[page.index('<div class="overview">') : page.index("<article")]
    _headings, fund, nearly = re.findall(r"<tr.*?</tr>", overview, re.DOTALL)
    assert [(mark in row, clean in row) for row in (fund, nearly)] == [(True, False), (False, True)]
    assert "00700.HK" in overview
    for where in said.keys() - {"artifact"}:
        assert all(words in said[where] for words in ("部分口径", "00700.HK", "对冲只是表象"))
        assert english_in(said[where]) == []
