"""The real market of 600 stocks, and books drawn from it. Found through TICKVAR_TEST_DATA."""

import os
from datetime import date
from functools import cache
from pathlib import Path

import numpy as np
import polars as pl

import tickvar
from tickvar.market.daily_bars import accepted_bars

BOOK_KINDS = ("long", "hedged", "long-short", "short", "few", "index")
CSI_300, CSI_500, CSI_1000 = "000300.SH", "000905.SH", "000852.SH"


def data_folder() -> Path:
    return Path(os.environ.get("TICKVAR_TEST_DATA", "../shared/data")).resolve()


@cache
def bars_as_read(folder: str) -> pl.DataFrame:
    """What `read_bars` gives for the files of one folder of the data."""
    return pl.concat(map(tickvar.read_bars, sorted((data_folder() / folder).iterdir())))


@cache
def daily_bars(folder: str) -> pl.DataFrame:
    return accepted_bars(bars_as_read(folder))


def market_bars(folder: str = "stocks") -> pl.DataFrame:
    """Accepted daily bars of the stocks, or of the indices."""
    return daily_bars(f"market/{folder}")


def draw_book(
    random: np.random.Generator,
    size: int,
    listed_by: date,
    long_short: bool = False,
    stocks: pl.DataFrame | None = None,
) -> dict[str, float]:
    """Uneven weights, with a gross exposure of one, or of two for a long-short book.

    It is drawn from the bars of `stocks`, by default the 600.
    """
    stocks = market_bars() if stocks is None else stocks
    listed = stocks.filter(pl.col("trade_date") <= listed_by)["symbol"].unique().sort()
    symbols = random.choice(listed.to_list(), min(size, len(listed)), replace=False)
    weights = random.uniform(0.5, 1.5, len(symbols))
    weights /= weights.sum()
    if long_short:
        weights *= 2 * random.permutation(np.resize([1, -1], len(symbols)))
    return dict(zip(symbols.tolist(), weights.tolist(), strict=True))


def draw_kind(
    random: np.random.Generator,
    kind: str,
    size: int,
    listed_by: date,
    stocks: pl.DataFrame | None = None,
) -> dict[str, float]:
    """A book of one of `BOOK_KINDS`. A hedged one is short as much of an index as it is long."""
    if kind == "index":
        return {str(random.choice([CSI_300, CSI_500, CSI_1000])): 1.0}
    book = draw_book(random, size, listed_by, kind == "long-short", stocks)
    if kind == "hedged":
        return book | {str(random.choice([CSI_300, CSI_500, CSI_500])): -1.0}
    return {symbol: -weight for symbol, weight in book.items()} if kind == "short" else book
