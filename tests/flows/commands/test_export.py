import csv

import polars as pl
import pytest

from tickvar.errors import WarehouseError
from tickvar.spreadsheet import safe_text
from warehouse.connection import Warehouse
from warehouse.export import export_tables

TEXTS = ["=1+1", "-0.5", "-1+2", "\u3000＠x", "\t", "a\r=1", "-1\n", '民生,"银行']


@pytest.fixture
def warehouse(tmp_path):
    (tmp_path / "tickvar.toml").write_text("")
    warehouse = Warehouse(tmp_path / "tickvar.duckdb")
    with warehouse.write() as connection:
        connection.execute("CREATE TABLE notes AS SELECT unnest(?) AS a, -1.5::DOUBLE b", [TEXTS])
        connection.execute(
            """CREATE VIEW seen AS SELECT '=x'::ENUM('=x') AS "=a", [1, 2] AS b;
            CREATE SCHEMA IF NOT EXISTS internal; CREATE TABLE internal.hidden (a INTEGER)"""
        )
    return warehouse


def test_parquet_holds_each_public_table_unchanged(warehouse, tmp_path, tickvar_cli):
    done = tickvar_cli(tmp_path, "export", "it's 导出")
    assert (done.returncode, done.stderr) == (0, "")
    files = {path.stem: pl.read_parquet(path) for path in (tmp_path / "it's 导出").iterdir()}
    assert files["notes"].rows() == [(text, -1.5) for text in TEXTS]
    assert files["seen"].rows() == [("=x", [1, 2])]
    assert {"source_files", "trades", "daily_bars", "quality_checks"} <= set(files)
    assert not {"hidden", "schema_migrations", "trade_rows"} & set(files)


def test_csv_keeps_formulas_as_text_and_numbers_as_numbers(warehouse, tmp_path):
    with warehouse.read() as connection:
        written = export_tables(connection, tmp_path, "csv")
    assert written[tmp_path / "notes.csv"] == len(TEXTS)
    with (tmp_path / "notes.csv").open(newline="", encoding="utf-8") as file:
        assert list(csv.reader(file))[1:] == [[safe_text(text), "-1.5"] for text in TEXTS]
    assert (tmp_path / "seen.csv").read_text() == "'=a,b\n'=x,\"[1, 2]\"\n"


def test_a_failed_export_leaves_the_earlier_one(warehouse, tmp_path):
    earlier = tmp_path / "out" / "notes.csv"
    earlier.parent.mkdir()
    earlier.write_text("earlier")
    with warehouse.write() as connection:
        connection.execute("CREATE VIEW zero AS SELECT a::INTEGER AS a FROM notes")
    with pytest.raises(WarehouseError), warehouse.read() as connection:
        export_tables(connection, earlier.parent, "csv")
    assert list(earlier.parent.iterdir()) == [earlier]
    assert earlier.read_text() == "earlier"
