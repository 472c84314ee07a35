"""A warehouse that a release wrote opens whole, before anything has run on it."""

import hashlib
import json

import polars as pl
import pytest

from tests.promises.releases import RELEASES, summary
from warehouse.migrate import migrations


@pytest.fixture(scope="module", params=RELEASES)
def release(request):
    return RELEASES[request.param]


@pytest.fixture(scope="module")
def exported(command, project):
    command(project, "export", "export")
    return project / "export"


def test_no_released_migration_is_edited(release):
    scripts = [sql for _number, sql in sorted(migrations().items())][: len(release.migrations)]
    assert tuple(hashlib.sha256(s.encode()).hexdigest()[:16] for s in scripts) == release.migrations


def test_each_documented_table_keeps_its_columns_and_rows(release, project, exported, subtests):
    """A later release may add columns and tables."""
    tables = json.loads((project / "tables.json").read_text())
    for name in release.tables:
        with subtests.test(name):
            written = tables[name]
            rows = pl.read_parquet(exported / f"{name}.parquet", columns=list(written["types"]))
            found = summary(rows)
            assert found["types"] == written["types"]
            if name == "stale_runs":  # a new model version adds every day, and may reword why
                assert found["count"] >= written["count"]
            else:
                assert found == written


def test_status_names_the_stale_portfolio_and_the_quarantine(command, project):
    status = json.loads(command(project, "status", "--json", status=1))
    assert (status["healthy"], status["newest_data"]) == (False, "2014-03-10")
    assert any("desk" in problem for problem in status["problems"])
    assert {"600028.SH", "600030.SH"} <= {day["symbol"] for day in status["quarantined"]}
    assert "banks" in command(project, "status", status=1)


def test_the_report_shows_the_stored_var(command, project):
    query = """SELECT var FROM forecasts WHERE portfolio = 'banks' AND horizon = '1d'
        AND model = 'headline' AND level = 0.99 AND trade_date = '2014-03-11'"""
    [row] = json.loads(command(project, "sql", query, "--format", "json"))
    command(project, "report", "--date", "2014-03-10", "--out", "old.html")
    assert f"{row['var'] * 10_000_000:,.0f}" in (project / "old.html").read_text()
