import csv
import io
import json
import signal
import subprocess
import time
from decimal import Decimal

import psutil
import pytest
from click.testing import CliRunner

from flows.cli import cli
from tests.prefect_fixtures import TICKVAR
from tickvar.errors import UsageError
from warehouse.connection import Warehouse


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sql")
    (folder / "tickvar.toml").write_text("")
    with Warehouse(folder / "tickvar.duckdb").write() as connection:
        connection.execute(
            """CREATE TABLE notes (name VARCHAR, loss DOUBLE);
            INSERT INTO notes VALUES ('民生银行', -0.25), ('=1+1', 10.5), (NULL, NULL)"""
        )
    return folder


def ask(folder, query, form="table"):
    arguments = ["--config", str(folder / "tickvar.toml"), "sql", "--format", form, "--", query]
    result = CliRunner().invoke(cli, arguments, catch_exceptions=False)
    assert result.exit_code == 0
    return result.stdout_bytes.decode()


def test_a_table_aligns_chinese_text(folder):
    assert ask(folder, "FROM notes").splitlines() == [
        "name       loss",
        "--------  -----",
        "民生银行  -0.25",
        "=1+1       10.5",
        "NULL       NULL",
        "(3 rows)",
    ]


def test_a_table_shows_control_characters_as_escapes(folder):
    assert ask(folder, "SELECT chr(27) || chr(10) || chr(9) AS a").splitlines()[2] == r"\x1b\n\t"


def test_csv_keeps_formulas_as_text_and_numbers_as_numbers(folder):
    assert ask(folder, 'SELECT name AS "=a", loss FROM notes ORDER BY loss DESC', "csv") == (
        "'=a,loss\n'=1+1,10.5\n民生银行,-0.25\n,\n"
    )


def test_text_cannot_begin_a_csv_row_of_its_own(folder):
    text = ask(folder, "SELECT 'a' || chr(13) || '=1' AS a, 'b,\"c' AS b", "csv")
    assert list(csv.reader(io.StringIO(text, newline=""))) == [["a", "b"], ["a\r=1", 'b,"c']]


def test_json_is_strict_and_exact(folder):
    query = """SELECT NULL AS a, 'nan'::DOUBLE AS a, '-inf'::FLOAT AS b, DATE '2018-01-22' AS c,
        12345678901234567890.12 AS d, TIMESTAMP '2018-01-22 09:30:00.5' AS e, true AS f,
        {'x': ['nan'::DOUBLE, 1.5], 'y': 'NaN'} AS g, 'nan' AS h, -0.5::DECIMAL(2, 2) AS i"""
    rows = json.loads(ask(folder, query, "json"), parse_float=Decimal, parse_constant=pytest.fail)
    assert rows == [
        {
            "a": None,
            "a_1": None,
            "b": None,
            "c": "2018-01-22",
            "d": Decimal("12345678901234567890.12"),
            "e": "2018-01-22T09:30:00.5",
            "f": True,
            "g": {"x": [None, Decimal("1.5")], "y": "NaN"},
            "h": "nan",
            "i": Decimal("-0.5"),
        }
    ]
    assert json.loads(ask(folder, "FROM notes WHERE false", "json")) == []


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ("/* 注释 */ -- x\n SHOW TABLES;", "notes"),
        ("SELECT '注;' AS a; -- 注释", "注;"),
        ("DESCRIBE notes", "DOUBLE"),
        ("EXPLAIN FROM notes", "notes"),
        ("PIVOT notes ON name USING sum(loss)", "民生银行"),
    ],
)
def test_other_ways_of_reading_work(folder, query, expected):
    assert expected in ask(folder, query)


@pytest.mark.parametrize(
    ("query", "cause"),
    [
        ("DELETE FROM notes", "refuses DELETE"),
        ("WITH x AS (SELECT 1) DELETE FROM notes", "read-only"),
        ("COPY notes TO '{folder}/out.csv'", "refuses COPY"),
        ("EXPLAIN ANALYZE COPY notes TO '{folder}/tickvar.duckdb'", "refuses COPY"),
        ("ATTACH '{folder}/other.duckdb'", "refuses ATTACH"),
        ("SET enable_external_access = true", "refuses SET"),
        ("FROM read_text('{folder}/tickvar.toml')", "no file"),
        ("SELECT 1; SELECT 2", "one SQL statement"),
        ("", "one SQL statement"),
        ("SELECT name::INTEGER FROM notes", "Could not convert"),
    ],
)
def test_all_else_is_refused_and_changes_no_file(folder, query, cause):
    before = {path: path.read_bytes() for path in folder.iterdir()}
    with pytest.raises(UsageError, match=cause):
        ask(folder, query.format(folder=folder))
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_a_mistake_is_one_line_and_status_2_without_heavy_imports(folder, tickvar_cli):
    done = tickvar_cli(folder, "sql", "FROM notez", env={"PYTHONPROFILEIMPORTTIME": "1"})
    lines = done.stderr.splitlines()
    [message] = [line for line in lines if not line.startswith("import time")]
    assert (done.returncode, done.stdout) == (2, "")
    assert 'Did you mean "notes"' in message
    imported = {line.rpartition("|")[2].strip() for line in lines}
    assert "duckdb" in imported
    assert not imported & {"prefect", "great_expectations", "scipy", "numba"}


def test_a_pager_does_not_hold_the_warehouse_and_closing_it_is_quiet(folder):
    command = [TICKVAR, "sql", "FROM range(50000)", "--format", "csv"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, cwd=folder, **pipes) as process:
        assert process.stdout.readline() == b"range\n"
        with Warehouse(folder / "tickvar.duckdb", wait_seconds=0).write():
            assert process.poll() is None
        process.stdout.close()
        assert process.stderr.read() == b""


def test_ctrl_c_ends_a_long_query(folder):
    command = [TICKVAR, "sql", "SELECT sum(hash(range)) FROM range(99999999999)"]
    with subprocess.Popen(command, cwd=folder, stderr=subprocess.PIPE) as process:
        try:
            while process.poll() is None and psutil.Process(process.pid).cpu_times().user < 1:
                time.sleep(0.02)
            process.send_signal(signal.SIGINT)
            assert (process.wait(30), process.stderr.read()) == (-signal.SIGINT, b"")
        finally:
            process.kill()
