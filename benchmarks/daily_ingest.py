"""Daily bars with validation: against a bare `read_csv`, for the whole market, and one more day."""

import subprocess
import sys
import tempfile
import time
from datetime import date
from pathlib import Path
from typing import NamedTuple

import duckdb
import numpy as np
import polars as pl

from benchmarks.market import data_folder
from benchmarks.row import Row
from tickvar.market.calendar import Calendar

MARKET_FILES, DAYS = 5_000, 2_000
BARE = "a bare DuckDB read_csv into a table"
_LAST_DAY = date(2020, 8, 21)
# In a new process, so that the start of Great Expectations counts, as it does for a user.
_INGEST = """
import resource, sys, time
import psutil
from flows.ingest import ingest_files
from tickvar.settings import Settings
started, used = time.perf_counter(), time.process_time()
summary = ingest_files(Settings(warehouse=sys.argv[1], inbox=sys.argv[2]), say=lambda _: None)
seconds = time.perf_counter() - started
assert not summary.failed, summary.describe()
memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
memory += sum(child.memory_info().rss for child in psutil.Process().children()) / 2**20
used = time.process_time() - used
used += sum(sum(child.cpu_times()[:2]) for child in psutil.Process().children())
print(seconds, sum(file.rows_loaded for file in summary.files), memory, used)
"""


class Ingested(NamedTuple):
    seconds: float
    rows: float
    megabytes: float  # the peak of the process, and what Great Expectations' holds at the end
    cpu_seconds: float  # of both


def measure() -> list[Row]:
    with tempfile.TemporaryDirectory(prefix="tickvar-") as scratch:
        return [_against_read_csv(Path(scratch))]


def _against_read_csv(folder: Path) -> Row:
    """On Tushare's real bars of 2018 to 2022, saved as a CSV file for each stock."""
    (inbox := folder / "inbox").mkdir()
    bars = pl.read_parquet(data_folder() / "market-2022" / "stocks")
    stocks = bars.partition_by("ts_code", as_dict=True)
    for (symbol,), rows in stocks.items():
        rows.write_csv(inbox / f"{symbol}.csv")
    ingested = ingest(folder)
    seconds, cpu_seconds = bare_load(folder, "*.csv")
    return Row(
        f"Ingest with validation, daily bars, {len(stocks):,} files, {ingested.rows:,.0f} rows",
        ingested.seconds,
        BARE,
        seconds,
        "at most 5 times as long",
        f"{ingested.cpu_seconds / cpu_seconds:.1f} times its CPU time, with Great Expectations",
    )


def bare_load(folder: Path, *patterns: str, header: bool = True) -> tuple[float, float]:
    """The seconds, and the CPU seconds, to load the inbox's files into a table for each pattern."""
    started, used = time.perf_counter(), time.process_time()
    with duckdb.connect(folder / "bare.duckdb") as connection:
        connection.execute("SET enable_progress_bar = false")
        for number, pattern in enumerate(patterns):
            connection.execute(
                f"CREATE TABLE rows_{number} AS FROM read_csv(?, header = {header})",
                [str(folder / "inbox" / pattern)],
            )
    return time.perf_counter() - started, time.process_time() - used


def whole_market(folder: Path) -> list[Row]:
    """Leaves the warehouse in the folder, for `benchmarks.desk`."""
    next_day = write_stocks(folder / "inbox", MARKET_FILES)
    market = ingest(folder)
    size = (folder / "tickvar.duckdb").stat().st_size / 2**20
    next_day.write_csv(folder / "inbox" / "next day.csv")
    return [
        Row(
            f"The same for the whole market, {MARKET_FILES:,} files, {market.rows:,.0f} rows",
            market.seconds,
            target="under 2 GB",
            note=f"{market.megabytes:,.0f} MB of memory; the warehouse has {size:,.0f} MB",
        ),
        Row(
            f"One more day for {MARKET_FILES:,} stocks into that warehouse",
            ingest(folder).seconds,
            target="5 s",
            note="includes the start of Great Expectations",
        ),
    ]


def write_stocks(inbox: Path, stocks: int) -> pl.DataFrame:
    """A file for each stock, as baostock gives them, adjusted by a factor and with suspensions.

    Gives the bars of the day after, which it does not write.
    """
    inbox.mkdir(parents=True)
    days = [*Calendar().before(_LAST_DAY, DAYS), _LAST_DAY]
    random, last_rows = np.random.default_rng(1), []
    for number in range(stocks):
        trading = np.repeat(random.random(len(days) // 10 + 1) > 0.04, 10)[: len(days)]
        moves = (0.015 * random.standard_t(4, len(days))).clip(-0.08, 0.08) * trading
        close = (random.uniform(10, 60) * np.exp(moves.cumsum())).round(2).clip(0.5)
        before = np.r_[close[0], close[:-1]]
        reach = 1 + random.uniform(0, 0.015, (2, len(days))) * trading
        high, low = np.maximum(close, before) * reach[0], np.minimum(close, before) / reach[1]
        volume = 100 * random.integers(1_000, 500_000, len(days)) * trading
        factor = 0.98 ** (np.arange(len(days))[::-1] // 244)
        prices = {"open": before, "high": high, "low": low, "close": close}
        code = f"sh.{600000 + number}" if number % 2 else f"sz.{number + 1:06}"
        bars = pl.DataFrame(
            {
                **{"date": days, "code": code},
                **{name: (price.round(2) * factor).round(4) for name, price in prices.items()},
                **{"volume": volume, "amount": (volume * (high + low) / 2).round()},
                "tradestatus": trading.astype(int),
            }
        )
        bars = bars.with_columns(preclose=pl.col("close").shift().fill_null(pl.col("open")))
        bars.head(-1).write_csv(inbox / f"{code}.csv")
        last_rows.append(bars.tail(1))
    return pl.concat(last_rows)


def ingest(folder: Path) -> Ingested:
    """Loads the folder's inbox into its warehouse."""
    command = [sys.executable, "-c", _INGEST, str(folder / "tickvar.duckdb"), str(folder / "inbox")]
    # Under `python -c`, DuckDB may draw a progress bar first.
    printed = subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout.split()
    return Ingested(*map(float, printed[-4:]))
