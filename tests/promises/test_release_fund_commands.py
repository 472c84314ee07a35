"""The commands that 597edb4 added, in order, on the project that it left."""

import json
import shutil

import pytest

from tests.promises.releases import SECOND

pytestmark = pytest.mark.usefixtures("prefect_api")

NEWEST = "portfolio = 'hedged' AND run_date = '2014-03-11' AND level = 0.99"


@pytest.fixture(scope="module")
def release():
    return SECOND


def test_the_release_filled_every_table_that_it_documents(project):
    tables = json.loads((project / "tables.json").read_text())
    assert [name for name in SECOND.tables if not tables[name]["count"]] == []


def test_run_adds_a_day_to_a_sheet_and_to_a_hedged_book(command, project, rows):
    sheets = project / "funds" / "sheets"
    sheet = (sheets / "20140310.csv").read_text(encoding="utf-8")
    (sheets / "20140311.csv").write_text(sheet.replace("20140310", "20140311"), encoding="utf-8")
    books = ["--portfolio", "fund", "--portfolio", "hedged"]
    assert "00700.HK" in command(project, "run", "--date", "2014-03-11", *books)
    [sources] = rows("FROM risk_sources WHERE portfolio = 'fund' AND run_date = '2014-03-11'")
    assert 0 < sources["uncovered_share"] < 0.1
    assert (sources["unknown_size_holdings"], sources["substituted_share"]) == (0, 0)
    [made] = rows(f"FROM forecasts WHERE {NEWEST} AND model = 'headline'")
    [hedge] = rows(f"FROM hedge_effects WHERE {NEWEST}")
    assert hedge["unhedged_var_yuan"] > made["var_yuan"]
    [parts] = rows(
        f"SELECT sum(var_contribution) AS var FROM industry_contributions WHERE {NEWEST}"
    )
    assert parts["var"] == pytest.approx(made["var"])


def test_what_if_finds_a_hedge(command, project):
    book = ["--portfolio", "hedged", "--date", "2014-03-11"]
    assert "IF1406.CFX" in command(project, "what-if", *book, "--hedge", "IF1406.CFX")


def test_a_replay_prints_rows_of_forecasts_and_leaves_no_record(command, project, rows):
    kept = rows("FROM live_forecasts ORDER BY ALL")
    replay = "--replay 2014-03-10 --speed 1000000 --portfolio banks --port 0 --json"
    lines = [json.loads(line) for line in command(project, "watch", *replay.split()).splitlines()]
    added = {"stale", "marks", "profit", "data_age_seconds", "breaches_today", "limit_use"}
    assert added | {"contributors", "horizon", "model", "level", "var", "es"} <= set(lines[-1])
    assert rows("FROM live_forecasts ORDER BY ALL") == kept


def test_a_backup_is_a_project(command, project):
    command(project, "backup", "copies")
    [copy] = (project / "copies").iterdir()
    query = ["sql", "SELECT count(*) FROM forecasts", "--format", "csv"]
    assert command(copy, *query) == command(project, *query)
    assert (copy / "funds" / "hedged.csv").is_file()


def test_init_starts_from_a_position_file(command, project, tmp_path):
    shutil.copy(project / "positions.csv", tmp_path / "holdings.csv")
    command(tmp_path, "init", "risk", "--positions", "holdings.csv")
    settings = (tmp_path / "risk" / "tickvar.toml").read_text(encoding="utf-8")
    assert "[portfolios.fund]" in settings
    assert "holdings.csv" in settings
