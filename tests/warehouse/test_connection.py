import subprocess
import sys
from contextlib import suppress

import duckdb
import pytest

from tests.ingesting import start_warehouse
from tickvar.errors import WarehouseError
from warehouse import migrate
from warehouse.connection import Warehouse

TABLES = "SELECT table_name FROM duckdb_tables() ORDER BY ALL"


@pytest.fixture
def warehouse(tmp_path):
    start_warehouse(path := tmp_path / "tickvar.duckdb")
    return Warehouse(path)


def test_every_column_has_a_comment(warehouse):
    with warehouse.read() as connection:
        columns = connection.execute(
            "SELECT table_name, column_name, comment FROM duckdb_columns() WHERE NOT internal"
        ).fetchall()
    assert len(columns) > 200
    assert [column for column in columns if not column[2]] == []


def test_the_file_is_in_a_format_that_duckdb_1_opens(warehouse):
    with warehouse.read() as connection:
        [(tags,)] = connection.execute(
            "SELECT tags FROM duckdb_databases() WHERE path NOT NULL"
        ).fetchall()
    assert tags["storage_version"].startswith("v1.")


def test_an_older_warehouse_is_migrated_with_its_rows(tmp_path, monkeypatch):
    warehouse, first = Warehouse(tmp_path / "old.duckdb"), {1: migrate.migrations()[1]}
    with monkeypatch.context() as patch:
        patch.setattr(migrate, "migrations", lambda: first)
        with warehouse.write() as connection:
            connection.execute("INSERT INTO source_files (path) VALUES ('kept.csv')")
    with warehouse.read() as connection:
        assert connection.execute("SELECT path FROM source_files").fetchall() == [("kept.csv",)]
        assert migrate.pending(connection) == {}


def test_a_failed_migration_leaves_the_warehouse_as_it_was(warehouse, monkeypatch):
    with warehouse.read() as connection:
        before = connection.execute(TABLES).fetchall()
    scripts = migrate.migrations() | {900: "DROP TABLE backtests", 901: "SELECT error('broken')"}
    with monkeypatch.context() as patch:
        patch.setattr(migrate, "migrations", lambda: scripts)
        with pytest.raises(WarehouseError, match="broken"), warehouse.write():
            pass
    with warehouse.read() as connection:
        assert connection.execute(TABLES).fetchall() == before


@pytest.mark.parametrize("mode", ["read", "write"])
def test_a_warehouse_from_a_newer_release_is_refused_untouched(warehouse, mode):
    with warehouse.write() as connection:
        connection.execute("INSERT INTO schema_migrations (version) VALUES (999)")
    before = warehouse.path.read_bytes()
    with pytest.raises(WarehouseError, match="newer release"), getattr(warehouse, mode)():
        pass
    assert warehouse.path.read_bytes() == before


@pytest.mark.parametrize("fails", [False, True])
def test_a_reader_lets_go_of_the_file_and_sees_what_is_written_next(tmp_path, fails):
    warehouse = Warehouse(tmp_path / "it's; 仓库" / "tickvar.duckdb", wait_seconds=0)
    warehouse.path.parent.mkdir()
    start_warehouse(warehouse.path)
    with warehouse.write() as connection:
        connection.execute("DELETE FROM runs")
    with suppress(WarehouseError), warehouse.read() as connection:
        assert connection.execute("FROM range(1000000), schema_migrations").fetchone()
        if fails:
            connection.execute("DELETE FROM runs")
    code = "import duckdb, sys; duckdb.connect(sys.argv[1]).sql('FROM runs LIMIT 0').create('new')"
    subprocess.run([sys.executable, "-c", code, warehouse.path], check=True)
    with warehouse.read() as connection:
        assert ("new",) in connection.execute(TABLES).fetchall()


def test_a_file_that_this_process_has_open_elsewhere_gets_no_second_writer(warehouse):
    with (
        duckdb.connect(warehouse.path),
        pytest.raises(WarehouseError, match="already attached"),
        warehouse.write(),
    ):
        pass


def test_someone_elses_database_is_refused(tmp_path):
    with duckdb.connect(tmp_path / "theirs.duckdb") as connection:
        connection.execute("CREATE TABLE sales (amount INTEGER)")
    with (
        pytest.raises(WarehouseError, match="not a tickvar"),
        Warehouse(tmp_path / "theirs.duckdb").write(),
    ):
        pass


def test_a_writer_waits_names_the_holder_and_goes_on_when_it_lets_go(warehouse):
    code = "import duckdb, sys; held = duckdb.connect(sys.argv[1], True); input('held\\n')"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", code, warehouse.path], **pipes) as holder:
        holder.stdout.readline()
        with (
            pytest.raises(WarehouseError, match="Gave up"),
            Warehouse(warehouse.path, wait_seconds=0).write(),
        ):
            pass
        heard = []

        def release(message):
            heard.append(message)
            holder.communicate("\n")

        with Warehouse(warehouse.path, release).write() as connection:
            connection.execute("DELETE FROM runs")
    assert len(heard) == 1
    assert f"(PID {holder.pid})" in heard[0]
