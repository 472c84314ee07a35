from datetime import date

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from flows.risk import daily_flow
from flows.runner import run_flow
from tasks.publish import publish
from tests.flows.operations.desk import bars, project_with, settings
from tickvar.errors import UsageError
from warehouse.export import MARKET_DATA, public_tables

EVE, DAY = date(2024, 6, 13), date(2024, 6, 14)


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    project = project_with(tmp_path_factory.mktemp("publish"), bars(DAY), 'publish = "tables"')
    project.ingest()
    project.backfill(EVE)
    return project


def run(project):
    return run_flow(daily_flow, project.settings, config=project.config, day=DAY)


def test_a_run_replaces_the_files_under_a_reader_and_adds_any_new_table(project, prefect_api):
    folder = project.folder / "tables"
    publish.fn(project.settings, folder)
    with project.warehouse.write() as connection:
        connection.execute("CREATE VIEW novel AS SELECT max(trade_date) AS day FROM runs")
        public = set(public_tables(connection))
    with (folder / "runs.parquet").open("rb") as earlier:
        assert not run(project).failure
        assert pl.read_parquet(earlier.read())["trade_date"].to_list() == [EVE]

    assert public > MARKET_DATA
    assert {path.stem for path in folder.iterdir()} == public - MARKET_DATA
    assert pl.read_parquet(folder / "novel.parquet").item() == DAY
    for table in ("forecasts", "book_risk", "backtests"):
        published = pl.read_parquet(folder / f"{table}.parquet")
        assert_frame_equal(published, project.query(f"FROM {table}"), check_row_order=False)


def test_a_run_that_cannot_publish_says_so_and_keeps_its_results(project, prefect_api):
    project.configure(settings('publish = "tickvar.toml/tables"'))
    summary = run(project)
    assert f"{project.config}/tables are out of date: Cannot write in" in summary.failure
    assert [standing.day for standing in summary.standings if standing.risks] == [DAY]


def test_the_files_are_not_published_where_they_would_be_ingested(project):
    with pytest.raises(UsageError, match="within the inbox"):
        publish.fn(project.settings, project.inbox / "tables")
