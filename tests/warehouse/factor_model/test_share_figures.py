"""Vendors' amounts, market values, ratios and index weights, from files into their tables."""

import math

import polars as pl
import pytest

from tests.project import Project
from tickvar.errors import ReadError
from tickvar.readers.discovery import discover
from tickvar.readers.overview import describe_table
from tickvar.settings.reading import Reading

FIGURES = ["traded_yuan", "market_value", "turnover_rate", "book_to_price"]
OHLC = "10,10.2,9.9,10"
WEIGHTS = "index_code,con_code,trade_date,weight\n"


def read(folder, text):
    (path := folder / "data.csv").write_text(text + "\n", encoding="utf-8")
    for source in discover([path], Reading()):
        table = source.open()
        describe_table(source.open())
        return table, pl.concat(table.batches())


# A share at 10 yuan, of which two million of the 100 million that can trade changed hands.
@pytest.mark.parametrize(
    ("header", "row", "figures"),
    [
        (
            "date,code,open,high,low,close,volume,amount,turn,pbMRQ",
            f"2022-01-04,sh.600016,{OHLC},2000000,20000000,2.0,4",
            (2e7, 1e9, 0.02, 0.25),
        ),
        (
            "日期,股票代码,开盘,最高,最低,收盘,成交量,成交额,振幅,涨跌额,换手率",
            f"2022-01-04,600016,{OHLC},20000,20000000,3,0,2.0",
            (2e7, 1e9, 0.02, None),
        ),
        (
            "ts_code,trade_date,open,high,low,close,vol,amount",
            f"600016.SH,20220104,{OHLC},20000,20000",
            (2e7, None, None, None),
        ),
        (
            "ts_code,trade_date,close,turnover_rate,pe,pb,total_mv,circ_mv",
            "600016.SH,20220104,10,2.0,,4,300000,100000",
            (None, 3e9, 0.02, 0.25),
        ),
        (
            "ts_code,trade_date,turnover_rate,circ_mv",
            "000001.SZ,20220104,2.0,100000",
            (None, 1e9, 0.02, None),
        ),
        ("代码,日期,总市值(亿元),市净率", "000001,2022-01-04,30,--", (None, 3e9, None, None)),
        ("symbol,date,close,pb,turn", "600016.SH,2022-01-04,10,亏损,2%", (None, None, 0.02, None)),
        ("symbol,date,close,volume,amount", "600016.SH,2022-01-04,10,20000,2000", (None,) * 4),
        ("symbol,date,close,volume,amount", "000300.SH,2022-01-04,4900,1e10,3e11", (None,) * 4),
    ],
)
def test_figures_are_in_yuan_and_fractions_whatever_the_vendor(tmp_path, header, row, figures):
    _, rows = read(tmp_path, f"{header}\n{row}")
    assert rows.select(FIGURES).row(0) == pytest.approx(figures)
    assert rows["symbol"][0] in ("600016.SH", "000001.SZ", "000300.SH")


@pytest.mark.parametrize(
    "text",
    [
        WEIGHTS + "000905.SH,000001.SZ,20220128,40\n000905.SH,600016.SH,20220128,60",
        "日期Date,指数代码 Index Code,成份券代码Constituent Code,权重(%)weight\n"
        "20220128,000905,000001,40\n20220128,000905,600016,60",
    ],
)
def test_an_index_and_its_constituents_are_told_apart(tmp_path, text):
    assert read(tmp_path, text)[1].select("index_symbol", "symbol", "weight").rows() == [
        ("000905.SH", "000001.SZ", 40),
        ("000905.SH", "600016.SH", 60),
    ]


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("000905.SH,600016.SH,20220128,40", "add up to neither 100% nor 1"),
        ("000905.SH,600016.SH,20220128,50\n" * 2, "Line 3: 600016.SH stands twice"),
        ("600036.SH,600016.SH,20220128,100", "Line 2: the index '600036.SH' is no index"),
        ("000905.SH,600016.SH,20220128,-1", "Line 2: the weight '-1' is not a weight"),
    ],
)
def test_a_list_that_is_no_index_is_refused_with_its_cause(tmp_path, rows, cause):
    with pytest.raises(ReadError, match=cause):
        read(tmp_path, WEIGHTS + rows.strip())


def test_each_figure_is_from_its_best_file_and_a_new_version_corrects_its_days(tmp_path):
    project = Project(tmp_path, "")
    bars = "ts_code,trade_date,open,high,low,close,pre_close,vol,amount\n"
    bars += "".join(
        f"600016.SH,2022010{d},20,20.4,19.8,20.{d},20.{d - 1},1000,1000\n" for d in (4, 5)
    )
    basic = "ts_code,trade_date,close,circ_mv\n600016.SH,20220104,10.2,100\n"
    files = {
        "bars.csv": bars,
        "basic.csv": basic + "600016.SH,20220105,10.05,101\n",
        "weights.csv": WEIGHTS
        + "000905.SH,600016.SH,20220104,40\n000905.SH,600036.SH,20220104,60\n",
    }
    corrected = {
        "basic.csv": basic.replace(",100", ",200"),
        "weights.csv": WEIGHTS + "000905.SH,600016.SH,20220104,1\n",
    }
    for written, values, weights in (
        (files, [1e6, 1.01e6], [0.4, 0.6]),
        (corrected, [2e6, 1.01e6], [1]),
    ):
        for name, text in written.items():
            (project.inbox / name).write_text(text)
        assert project.ingest().failure is None
        stored = project.query(
            "FROM share_figures JOIN daily_bars USING (symbol, trade_date) ORDER BY 2"
        )
        assert stored["market_value"].to_list() == values
        assert stored["traded_yuan"].to_list() == [1e6, 1e6]
        # The raw closes beside the figures fall on an ex-date, and must not give the return.
        assert stored["log_return"][1] == pytest.approx(math.log(20.5 / 20.4))
        assert project.query("FROM index_weights ORDER BY symbol")["weight"].to_list() == weights
