"""What a release's project has from 597edb4 on: a fund's sheets, a hedged book, and a watch."""

from datetime import date

import duckdb
import numpy as np
import polars as pl

SETTINGS = """
[portfolios.fund]
positions = "funds/sheets"
daily = { window_days = 250 }

[portfolios.hedged]
positions = "funds/hedged.csv"
value = 8_000_000
proxy = "000300.SH"
daily = { window_days = 250 }
"""
HEDGED = """\
date,symbol,shares
2014-03-03,600016.SH,200000
2014-03-03,600036.SH,150000
2014-03-03,IF1406.CFX,-4
2014-03-11,600016.SH,260000
2014-03-11,600036.SH,150000
2014-03-11,IF1406.CFX,-5
"""
SHEET = """\
估值日期：{day:%Y%m%d}
科目代码,科目名称,数量,市价,市值
1002,银行存款,,,1000000
1102,股票投资,,,{shares:.2f}
11020101,上交所A股,200000,,{covered:.2f}
11020101600016,甲银行,200000,{close:.2f},{covered:.2f}
11028101,沪港通股票,1000,,200000
11028101H00700,乙控股,1000,200,200000
基金资产净值:,,,,{net:.2f}
"""
OTHER_FILES = {
    "securities.csv": "symbol,name,industry\n600016.SH,甲银行,银行\n600036.SH,丙证券,证券\n",
    "suspended.csv": "symbol,date,close,volume,suspended\n600050.SH,2014-03-06,4.00,100,0\n"
    "600050.SH,2014-03-07,4.00,0,1\n",
}
NEXT_DAY = date(2014, 3, 11)


def add_funds(tickvar, project, later):
    """An index and its future that follow 600016.SH, two books, and their runs up to 10 March."""
    with duckdb.connect(project / "tickvar.duckdb", read_only=True) as connection:
        query = "SELECT trade_date, close FROM daily_bars WHERE symbol = '600016.SH' ORDER BY 1"
        closes = dict(connection.execute(query).fetchall())
    write_futures(project / "inbox", later, closes)
    for name, text in OTHER_FILES.items():
        (project / "inbox" / name).write_text(text, encoding="utf-8")
    (project / "funds" / "sheets").mkdir(parents=True)
    (project / "funds" / "hedged.csv").write_text(HEDGED)
    for day, close in list(closes.items())[-3:]:
        covered = 200_000 * close
        values = {"covered": covered, "shares": covered + 200_000, "net": covered + 1_200_000}
        sheet = project / "funds" / "sheets" / f"{day:%Y%m%d}.csv"
        sheet.write_text(SHEET.format(day=day, close=close, **values), encoding="utf-8")
    with (project / "tickvar.toml").open("a") as settings:
        settings.write(SETTINGS)
    books = "--portfolio fund --portfolio hedged --start 2014-03-07 --end 2014-03-10"
    tickvar(project, "backfill", *books.split())
    tickvar(project, "watch", "--date", "2014-03-10", "--portfolio", "banks", "--port", "0")


def write_futures(inbox, later, closes):
    days, stock = [*closes, NEXT_DAY], np.array(list(closes.values()))
    noise = 0.003 * np.random.default_rng(1).standard_normal((2, len(days)))
    index = 2200 * np.sqrt(np.append(stock, stock[-1]) / stock[-1]) * np.exp(noise[0])
    settle = (5 * index * np.exp(noise[1])).round() / 5
    files = {
        "index": pl.DataFrame({"symbol": "000300.SH", "date": days, "close": index.round(2)}),
        "future": pl.DataFrame(
            {"symbol": "IF1406.CFX", "date": days, "close": settle, "settle": settle}
        ).tail(60),
    }
    for name, rows in files.items():
        rows.head(-1).write_csv(inbox / f"{name}.csv")
        rows.tail(1).write_csv(later / f"{name}-{NEXT_DAY}.csv")
