import shutil
import subprocess
import sys
from datetime import date

import duckdb
import polars as pl
import pytest
from click.testing import CliRunner

from flows.cli import cli
from tests.flows.operations.desk import WINDOW, bars, project_with, running, until
from tests.markets import A, B, same_tables
from tests.project import Project
from warehouse.backup import copy_warehouse
from warehouse.connection import Warehouse

FIRST, EVE, DAY = date(2024, 6, 12), date(2024, 6, 13), date(2024, 6, 14)
BOOK = f"""
[portfolios.book]
positions = "books/positions.csv"
daily = {{ window_days = {WINDOW}, models = ["historical"] }}
"""
WRITER = """
import sys, time
from pathlib import Path
from warehouse.connection import Warehouse, transaction
for step in range(10_000):
    with Warehouse(Path(sys.argv[1])).write() as connection, transaction(connection):
        for side in ("debits", "credits"):
            connection.execute(f"CREATE TABLE IF NOT EXISTS {side} (amount INTEGER)")
            connection.execute(f"INSERT INTO {side} FROM range(1000)")
    print(step, flush=True)
    time.sleep(0.1)
"""


def back_up(project):
    result = CliRunner().invoke(cli, ["--config", str(project.config), "backup"])
    return result, max((project.folder / "backups").iterdir())


def test_a_restored_backup_catches_up_to_the_tables_that_were_lost(tmp_path):
    rows = bars(DAY)
    project = project_with(tmp_path / "desk", rows.filter(pl.col("date") < DAY), portfolios=BOOK)
    (positions := project.folder / "books" / "positions.csv").parent.mkdir()
    positions.write_text(f"date,symbol,weight\n2024-01-02,{A},0.6\n2024-01-02,{B},0.4\n")
    project.ingest()
    project.backfill(FIRST, EVE)
    result, backup = back_up(project)
    assert (result.exit_code, backup.stat().st_mode & 0o777) == (0, 0o700)
    same_tables(project.results(), Project(backup).results())

    rows.filter(pl.col("date") == DAY).write_csv(project.inbox / "later.csv")
    project.ingest()
    project.backfill(DAY)
    lost = project.results()
    positions.unlink()
    result, second = back_up(project)
    assert (result.exit_code, second != backup) == (1, True)
    assert f"It lacks {positions}" in result.output

    project.settings.warehouse.write_bytes(b"damaged")
    project.config.unlink()
    subprocess.run(["cp", "-R", f"{backup}/.", project.folder], check=True)
    project.ingest()
    assert [work.plan.day for work in project.backfill(FIRST, DAY)] == [DAY]
    same_tables(lost, project.results())


def test_a_copy_taken_while_another_process_writes_holds_whole_commits(tmp_path):
    warehouse, log, sizes = Warehouse(tmp_path / "tickvar.duckdb"), tmp_path / "log", set()
    with running([sys.executable, "-c", WRITER, warehouse.path], log):
        for number in range(3):
            seen = log.read_text()
            until(lambda seen=seen: log.read_text() != seen, pause=0.02)
            committed = sum(map(str.isdigit, log.read_text().splitlines()))  # It also logs waits.
            copy_warehouse(warehouse, copy := tmp_path / f"{number}.duckdb")
            with duckdb.connect(copy) as connection:
                counts = "SELECT (SELECT count(*) FROM debits), (SELECT count(*) FROM credits)"
                debits, credits = connection.execute(counts).fetchone()
            assert debits == credits >= 1000 * committed
            sizes.add(debits)
    assert len(sizes) > 1


def test_the_commits_of_a_killed_writer_are_copied_and_nothing_is_migrated(tmp_path):
    path, copy = tmp_path / "old.duckdb", tmp_path / "copy" / "old.duckdb"
    with duckdb.connect(path) as connection:
        connection.execute("PRAGMA disable_checkpoint_on_shutdown; CREATE TABLE t AS FROM range(7)")
    before = {file: file.read_bytes() for file in tmp_path.glob("old.*")}
    assert len(before) == 2
    assert copy_warehouse(Warehouse(path), copy) == 7
    assert list(copy.parent.iterdir()) == [copy]
    assert {file: file.read_bytes() for file in before} == before


@pytest.mark.parametrize("fault", ["no warehouse", "full disk"])
def test_a_backup_that_fails_leaves_nothing_that_looks_like_one(tmp_path, monkeypatch, fault):
    project = Project(tmp_path, "")

    def fill_the_disk(source, target):
        target.write_bytes(source.read_bytes()[:100])
        raise OSError("No space left on device")

    if fault == "full disk":
        with project.warehouse.write():
            monkeypatch.setattr(shutil, "copyfile", fill_the_disk)
    result = CliRunner().invoke(cli, ["--config", str(project.config), "backup"])
    assert ("No space" if fault == "full disk" else "No warehouse") in str(result.exception)
    assert list((tmp_path / "backups").iterdir()) == []
