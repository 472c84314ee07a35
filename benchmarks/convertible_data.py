"""The real convertibles and their stocks, read from the vendors' files without the product."""

from functools import cache

import polars as pl

from benchmarks.market import data_folder

_HEADINGS = {
    "代码": "symbol",
    "交易日期": "trade_date",
    "前收盘价": "previous_close",
    "最高价": "high",
    "最低价": "low",
    "收盘价": "close",
    "转换价值": "conversion_value",
    "纯债价值": "bond_floor",
}


@cache
def bond_bars() -> pl.DataFrame:
    """In order of symbol and day. `last_close` is that of the bond's row before."""
    path = data_folder() / "convertibles" / "bars.csv.gz"
    rows = pl.read_csv(path, columns=list(_HEADINGS), infer_schema_length=None).rename(_HEADINGS)
    rows = rows.with_columns(pl.col("trade_date").str.to_date()).sort("symbol", "trade_date")
    return rows.with_columns(last_close=pl.col("close").shift().over("symbol"))


@cache
def bond_terms() -> pl.DataFrame:
    """Each bond's `stock`, and the `last_day` on which it bore interest."""
    rows = pl.read_csv(data_folder() / "convertibles" / "cb_basic.csv")
    last_day = pl.col("rate_clause").str.extract(r"-(\d{8}),[^;]*$").str.to_date("%Y%m%d")
    return rows.select(symbol="ts_code", stock="stk_cd", last_day=last_day).sort("symbol")


@cache
def stock_bars() -> pl.DataFrame:
    """As Tushare gives them."""
    rows = pl.read_parquet(data_folder() / "market-2022" / "stocks")
    return rows.with_columns(pl.col("trade_date").cast(pl.String))
