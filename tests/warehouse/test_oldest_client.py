"""The oldest DuckDB that the docs promise reads the whole warehouse, and finds the same rows.

A view is stored as the writer parsed it, so SQL that both versions accept can still be unreadable:
DuckDB 2 stores `if(...)` as a function that DuckDB 1 lacks.
"""

import json
import subprocess
import sys
import tarfile
from datetime import date
from pathlib import Path

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from tests.project import Project
from tests.promises.releases import RELEASES
from tests.requirements import lacking
from warehouse.connection import Warehouse

CLIENT = Path(sys.prefix, "oldest-duckdb")
LAST_DAY = date(2014, 3, 10)
# Copies each table and view to a Parquet file, and prints the error of each that it cannot read.
READER = """
import json, sys
sys.path.insert(0, sys.argv[1])
import duckdb
assert duckdb.__version__.startswith("1.2."), duckdb.__version__
connection = duckdb.connect(sys.argv[2], read_only=True, config={
    "autoinstall_known_extensions": False
})
errors = {}
for name in sys.argv[3:]:
    try:
        connection.execute(f"COPY (FROM {name}) TO '{name}.parquet'")
    except duckdb.Error as error:
        errors[name] = str(error)
print(json.dumps(errors))
"""


@pytest.fixture
def read_by_client(tmp_path):
    """Gives the rows of each table and view that the client reads, and the errors of the rest."""
    if not CLIENT.is_dir():
        lacking(f"no DuckDB 1.2 at {CLIENT}: run `make .venv/oldest-duckdb`")

    def read(warehouse):
        with warehouse.read() as connection:
            names = connection.sql(
                """SELECT table_schema || '.' || table_name FROM information_schema.tables
                WHERE table_catalog = current_database()"""
            ).fetchall()
        names = [name for (name,) in names]
        command = [sys.executable, "-I", "-S", "-c", READER, CLIENT, warehouse.path, *names]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        errors = json.loads(done.stdout)
        readable = [name for name in names if name not in errors]
        return {name: pl.read_parquet(tmp_path / f"{name}.parquet") for name in readable}, errors

    return read


def test_it_reads_every_row_of_an_upgraded_warehouse_with_new_results(tmp_path, read_by_client):
    release = [*RELEASES.values()][-1]
    with tarfile.open(release.archive) as archive:
        archive.extractall(tmp_path / "project", filter="data")
    project = Project(tmp_path / "project")
    assert project.backfill(LAST_DAY, names=["hedged"])
    assert project.measure(LAST_DAY, "hedged").computed

    tables, errors = read_by_client(project.warehouse)
    assert errors == {}
    for name in ("forecasts", "var_changes", "hedge_effects", "study_forecasts", "trades"):
        assert len(tables[f"main.{name}"])
    with project.warehouse.read() as connection:
        for name, rows in tables.items():
            connection.sql(f"FROM {name}").write_parquet(str(own := tmp_path / "own.parquet"))
            expected = pl.read_parquet(own)
            assert_frame_equal(rows, expected, check_row_order=False, rel_tol=1e-12, abs_tol=1e-15)


def test_of_a_new_warehouse_only_a_view_with_if_is_unreadable(tmp_path, read_by_client):
    warehouse = Warehouse(tmp_path / "new.duckdb")
    with warehouse.write() as connection:
        connection.execute("CREATE VIEW signs AS SELECT if(var > 0, 1, -1) AS sign FROM forecasts")
    assert list(read_by_client(warehouse)[1]) == ["main.signs"]
