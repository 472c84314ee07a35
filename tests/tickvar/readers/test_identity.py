from datetime import date

import pytest

from tests.tickvar.readers.samples import read, write
from tickvar import read_trades
from tickvar.errors import ReadError, UsageError
from tickvar.market.symbols import split_symbol
from tickvar.readers.discovery import discover
from tickvar.readers.parsing.paths import PathHints, path_hints
from tickvar.settings import load_settings
from tickvar.settings.reading import Reading

DAY = date(2018, 1, 15)
TICKS = "time,price,volume\n09:30:00,7.5,100\n"


@pytest.mark.parametrize(
    ("text", "parts"),
    [
        *((t, ("600016", "SH")) for t in ("600016.SH", "sh600016", "SH.600016", "600016.XSHG")),
        *((t, ("000001", None)) for t in ("1", "1.0", "'000001", ' ="000001" ')),
        *((t, None) for t in ("", "0", "AAPL", "6000161", "600016.HK", "sh600016.SZ", "60001.SH")),
    ],
)
def test_the_spellings_of_a_symbol(text, parts):
    assert split_symbol(text) == parts


@pytest.mark.parametrize(
    ("path", "hints"),
    [
        ("/in/sh/600977/tick/2018-01-15.csv", ("600977", "SH", DAY)),
        ("/in/20180115/000001.SZ/逐笔成交.csv", ("000001", "SZ", DAY)),
        ("/in/2018/01/15/sz000001.csv.gz", ("000001", "SZ", DAY)),
        ("/in/date=2018-01-15/symbol=600977/part-0.parquet", ("600977", None, DAY)),
        ("/in/vendor_20180115.zip/600977.csv", ("600977", None, DAY)),
        ("/in/SH#600062.txt", ("600062", "SH", None)),
        ("/in/SHL2_TAQ_600016_201801.csv", ("600016", "SH", None)),
        ("/home/sh/600000/20240102/inbox/ticks.csv", (None, None, None)),
        ("/jobs/run-600000-20240102/ticks.csv", (None, None, None)),
        ("/in/201801/fresh.csv", (None, None, None)),
        ("/in/20240102/600977_20180115_20180126.csv", ("600977", None, None)),
        ("/in/600000/600977_300027.csv", (None, None, None)),
    ],
)
def test_what_a_path_gives(path, hints):
    assert path_hints(path) == PathHints(*hints)


@pytest.mark.parametrize(
    ("name", "text", "settings", "market", "reason"),
    [
        ("sh/a.csv", "code,date,close\n000001,20180115,3400", {}, "SH", "the path"),
        ("indices/000001.csv", "date,close\n20180115,3400", {}, "SH", "the path"),
        ("a.csv", "code,name,date,close\n000001,上证指数,20180115,3400", {}, "SH", "name"),
        ("a.csv", "code,name,date,close\n000001,五粮液,20180115,250", {}, "SZ", "name"),
        ("a.csv", "code,date,close\n000001,20180115,14", {}, "SZ", "price"),
        ("a.csv", "code,date,close\n1,20180115,250\n600000,20180115,9", {}, "SZ", "other codes"),
        ("sh/a.csv", "code,date,close\n000001,20180115,3400", {"market": "sz"}, "SZ", "given"),
        ("sh/a.csv", "Stkcd,Trddt,Clsprc\n1,20180115,3400", {"market": "SH"}, "SZ", "layout"),
    ],
)
def test_a_clashing_code_is_decided_aloud(tmp_path, name, text, settings, market, reason):
    table, rows = read(write(tmp_path, name, text + "\n"), **settings)
    assert rows["symbol"][0] == f"000001.{market}"
    assert any(f"as 000001.{market}" in note and reason in note for note in table.notes)


@pytest.mark.parametrize(
    ("name", "text", "remedy"),
    [
        ("000001.csv", "date,close\n20180115,3400\n", "--market"),
        ("000001.csv", "name,date,close\n基本面,20180115,3400\n", "--market"),
        ("20180115.csv", TICKS, "--symbol"),
        ("600977.csv", TICKS, "--date"),
    ],
)
def test_what_nothing_settles_is_refused_with_the_remedy(tmp_path, name, text, remedy):
    with pytest.raises(ReadError, match=remedy):
        read(write(tmp_path, name, text))


def test_context_is_what_came_from_outside_the_file(tmp_path):
    def context(name, text, **settings):
        return read(write(tmp_path, name, text), **settings)[0].context

    whole = "symbol,time,price,volume\n600977,2018-01-15 09:30:00,7.5,100\n"
    assert context("sh/600000/20240102.csv", whole, market="SZ", columns={"price": "px"}) == ""
    named = context("600977/2018-01-15.csv", TICKS)
    assert named == "date=2018-01-15 symbol=600977.SH"
    assert context("x.csv", TICKS, symbol="sh600977", date=20180115) == named
    assert context("600977/2018-01-16.csv", TICKS) != named


def test_an_option_corrects_one_file_but_does_not_relabel_a_folder(tmp_path):
    path = write(tmp_path, "600977_20180115.csv", TICKS)
    write(tmp_path, "300027_20180116.csv", TICKS.replace("7.5", "9"))
    corrected = read_trades(path, symbol="600000.SH", date="2019-01-02")
    assert corrected.select("symbol", "trade_date").rows() == [("600000.SH", date(2019, 1, 2))]
    assert read_trades(tmp_path, symbol="600977.SH")["price"].to_list() == [7.5]
    assert read_trades(tmp_path, date=date(2018, 1, 16))["price"].to_list() == [9]


def test_a_symbol_for_every_file_only_fills_in(tmp_path):
    path = write(tmp_path, "600977_20180115.csv", TICKS)
    assert read(path, symbol="600000")[1]["symbol"][0] == "600977.SH"
    listed = discover([path], Reading().with_options(symbol="600000"), named=False)
    assert "600977.SH" in next(listed).open().context


def test_rules_apply_to_the_files_that_they_match(tmp_path):
    rules = """[reading]
        columns = { volume = "Qty2" }
        [[reading.files]]
        match = "desk [a]"
        columns = { price = "Px2" }
        volume_unit = "lots"
        """
    reading = load_settings(write(tmp_path, "tickvar.toml", rules)).reading
    write(tmp_path, "desk [a]/600977_20180115.csv", "time,price,Px2,Qty2\n09:30:00,1,7.5,3\n")
    write(tmp_path, "other/300027_20180115.csv", "time,price,Px2,volume\n09:30:01,9,1,3\n")
    rows = read_trades(tmp_path, reading=reading).select("price", "volume").rows()
    assert rows == [(7.5, 300), (9, 3)]


def test_wrong_options_are_named(tmp_path):
    path = write(tmp_path, "600977_20180115.csv", TICKS)
    with pytest.raises(ReadError, match="no column 'prise': did you mean 'price'"):
        read_trades(path, columns={"price": "prise"})
    with pytest.raises(UsageError, match="unknown field 'prize'"):
        read_trades(path, columns={"prize": "price"})
    with pytest.raises(UsageError, match="'NYSE' is not a market"):
        read_trades(path, market="NYSE")
