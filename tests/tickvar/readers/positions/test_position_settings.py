"""Refusals that say what to set, the settings that answer them, and the limits of a file."""

from datetime import date

import duckdb
import pytest
from click.testing import CliRunner

from flows.cli.commands.init import command as init
from tests.tickvar.readers.positions.reading import sizes, statement_of
from tests.tickvar.readers.samples import read, write
from tickvar import read_positions
from tickvar.errors import ReadError
from tickvar.readers.positions import limits
from tickvar.settings import load_settings
from tickvar.settings.reading import Reading
from warehouse.book.statements import positions_at
from warehouse.snapshot import Snapshot

FOREIGN = "Stichtag;Papier;Bestand\n04/03/2024;600016;1,5\n"
HINTS = {
    "columns": {"date": "Stichtag", "symbol": "Papier", "shares": "Bestand"},
    "date_order": "dmy",
    "shares_unit": 10_000,
}


@pytest.mark.parametrize(
    ("header", "lack", "field"),
    [
        ("证券代码,可用余额,头寸", "shares or weight", "shares"),
        ("标的编号,名称,持仓数量", "symbol", "symbol"),
    ],
)
def test_an_unknown_heading_is_refused_with_the_columns_and_the_setting(
    tmp_path, header, lack, field
):
    path = write(tmp_path, "a.csv", f"{header}\n600016,5,7\n")
    for reader in (read_positions, read):
        with pytest.raises(ReadError) as refusal:
            reader(path)
        message = str(refusal.value)
        assert f"No column gives {lack}. The columns are: {header.replace(',', ', ')}." in message
        assert f'columns = {{ {field} = "HEADING" }}' in message
        assert "no date or time" not in message


def test_the_settings_name_columns_and_units(tmp_path):
    statement = statement_of(tmp_path, FOREIGN, **HINTS)
    assert (statement.held_from, sizes(statement)) == (date(2024, 3, 4), {"600016.SH": 15_000})
    path = write(tmp_path, "b.csv", "code,Units,qty\n600016,7,1\n")
    assert read_positions(path, columns={"shares": "Units"})["shares"].to_list() == [7]
    with pytest.raises(ReadError, match="no column 'Unit'"):
        read_positions(path, columns={"shares": "Unit"})


def test_settings_for_market_files_change_no_book(tmp_path):
    rule = {"match": "*.csv", "market": "SH", "columns": {"price": "Fill"}, "volume_unit": "lots"}
    statement = statement_of(tmp_path, "symbol,shares\n000001,5\n", date="2024-03-04", files=[rule])
    assert (statement.date, sizes(statement)) == (None, {"000001.SZ": 5})


def test_a_folders_parsed_files_are_read_again_under_other_settings(tmp_path):
    write(tmp_path, "held/a.csv", "date,symbol,shares\n04/03/2024,600016,1\n")
    with duckdb.connect(tmp_path / "w.duckdb") as connection:
        starts = [
            positions_at(connection, tmp_path / "held", Reading(date_order=order)).starts
            for order in ("dmy", "mdy")
        ]
    assert starts == [[date(2024, 3, 4)], [date(2024, 4, 3)]]


def test_init_writes_its_hints_for_the_runs_that_follow(tmp_path):
    arguments = [str(tmp_path), "--positions", str(write(tmp_path, "a.csv", FOREIGN))]
    assert "--reading columns.shares=" in str(CliRunner().invoke(init, arguments).exception)
    hints = [f"columns.{field}={name}" for field, name in HINTS["columns"].items()]
    options = [f"--reading={hint}" for hint in (*hints, "date_order=dmy", "shares_unit=10000")]
    assert CliRunner().invoke(init, arguments + options).exit_code == 0
    with duckdb.connect() as connection:
        positions = Snapshot(connection, load_settings(tmp_path / "tickvar.toml")).positions("fund")
    assert sizes(positions.on(date(2024, 3, 4))) == {"600016.SH": 15_000}


def test_a_file_past_a_limit_is_refused_before_its_rows_are_parsed(tmp_path, monkeypatch):
    deep = "".join(f"1102{'.1' * level},账户,1,1\n" for level in range(1200))
    with pytest.raises(ReadError, match=r"Line 22: .* limit of 20 levels"):
        statement_of(tmp_path, f"科目代码,科目名称,数量,市值\n{deep}")
    many = limits.ROWS_ON_A_DATE + 1
    for header, row in (("symbol,shares", "1,x"), ("科目代码,科目名称,数量,市值", "1102,a,1,x")):
        with pytest.raises(ReadError, match="limit of 50,000 rows"):
            statement_of(tmp_path, f"{header}\n" + f"{row}\n" * many)
    monkeypatch.setattr(limits, "ROWS", 2)
    with pytest.raises(ReadError, match="limit of 2 rows"):
        statement_of(tmp_path, "date,symbol,shares\n20240304,1,x\n20240305,1,x\n20240306,1,x\n")
