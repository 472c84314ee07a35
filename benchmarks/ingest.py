"""Ingest with validation against a bare `read_csv`, and the cost of one more day."""

import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import duckdb

from benchmarks.row import Row
from flows.ingest import ingest_files
from tickvar.market.calendar import Calendar
from tickvar.settings import Settings
from tickvar.simulation.files import write_market

SYMBOLS, DAYS, TRADES_PER_DAY = 10, 40, 25_000
# In a new process, so that the start of Great Expectations counts, as it does for a user.
_INGEST = """
import sys, time
from flows.ingest import ingest_files
from tickvar.settings import Settings
started = time.perf_counter()
summary = ingest_files(Settings(warehouse=sys.argv[1], inbox=sys.argv[2]))
print(time.perf_counter() - started, sum(file.rows_loaded for file in summary.files))
"""


def measure() -> list[Row]:
    with tempfile.TemporaryDirectory(prefix="tickvar-") as scratch:
        folder = Path(scratch)
        return [_bulk(folder / "bulk"), _one_more_day(folder)]


def _bulk(folder: Path) -> Row:
    inbox = folder / "inbox"
    write_market(inbox, SYMBOLS, DAYS, seed=1, trades_per_day=TRADES_PER_DAY)
    command = [sys.executable, "-c", _INGEST, str(folder / "tickvar.duckdb"), str(inbox)]
    # Under `python -c`, DuckDB may draw a progress bar first.
    *_, seconds, rows = subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout.split()

    def bare() -> None:
        with duckdb.connect(folder / "bare.duckdb") as connection:
            connection.execute("SET enable_progress_bar = false")
            for table, names in (("shanghai", "SHL2*"), ("shenzhen", "SZL2*")):
                connection.execute(
                    f"CREATE TABLE {table} AS FROM read_csv(?, header = false)",
                    [[str(path) for path in sorted(inbox.glob(names))]],
                )

    return Row(
        f"Ingest with validation, CSMAR layout, {int(rows) / 1e6:.0f} million trades",
        float(seconds),
        "a bare DuckDB read_csv into a table",
        _seconds(bare),
        "at least half its speed",
        "includes the start of Great Expectations",
    )


def _one_more_day(folder: Path) -> Row:
    return Row(
        "Ingest of one more day, 3 stocks, into a warehouse of a year",
        _next_day_seconds(folder / "year", 244),
        "into a warehouse of a month",
        _next_day_seconds(folder / "month", 21),
        "at most 1.5 times its time",
        "the quickest of three days",
    )


def _next_day_seconds(folder: Path, days: int) -> float:
    settings = Settings(warehouse=folder / "tickvar.duckdb", inbox=folder / "inbox")
    written = write_market(settings.inbox, 3, days, seed=1, trades_per_day=TRADES_PER_DAY)
    ingest_files(settings, say=lambda _: None)
    day, timings = written.days[-1], []
    for _ in range(3):
        day = Calendar().after(day)
        write_market(settings.inbox / str(day), 3, 1, 1, start=day, trades_per_day=TRADES_PER_DAY)
        timings.append(_seconds(lambda: ingest_files(settings)))
    shutil.rmtree(folder)
    return min(timings)


def _seconds(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started
