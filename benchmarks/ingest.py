"""Ingest with validation against a bare `read_csv`, and the cost of one more day."""

import shutil
import tempfile
import time
import zipfile
from collections.abc import Callable
from itertools import cycle
from pathlib import Path

from benchmarks import daily_ingest
from benchmarks.projects import INTRADAY, Project
from benchmarks.row import Row
from flows.server import prefect_server, wait_for_server
from tickvar.market.calendar import Calendar
from tickvar.settings import Settings
from tickvar.simulation.files import write_market

SYMBOLS, DAYS, TRADES_PER_DAY = 10, 40, 25_000
# A real delivery is one day of the whole market, with a file for each symbol in one archive.
MARKET_SYMBOLS, MARKET_TRADES = 3_000, 50_000_000
_MODELS = 20


def measure() -> list[Row]:
    with tempfile.TemporaryDirectory(prefix="tickvar-") as scratch:
        folder = Path(scratch)
        return [*_bulk(folder / "bulk"), _one_more_day(folder), *daily_ingest.measure()]


def _bulk(folder: Path) -> list[Row]:
    project = Project(folder)
    project.simulate(SYMBOLS, DAYS, INTRADAY, trades_per_day=TRADES_PER_DAY)
    in_process = daily_ingest.ingest(folder)
    (folder / "tickvar.duckdb").unlink()
    with prefect_server(Settings(warehouse=folder / "server.duckdb")):
        wait_for_server()
        by_command = project.run("ingest")

    bare_seconds, bare_cpu = daily_ingest.bare_load(folder, "SHL2*", "SZL2*", header=False)
    work = f"Ingest with validation, CSMAR layout, {in_process.rows / 1e6:.0f} million trades"
    baseline = daily_ingest.BARE, bare_seconds
    return [
        Row(
            work,
            in_process.seconds,
            *baseline,
            "at least half its speed",
            f"{in_process.cpu_seconds / bare_cpu:.1f} times its CPU time, with Great Expectations",
        ),
        Row(
            "The same through `tickvar ingest`",
            by_command.seconds,
            *baseline,
            "0.7 of its speed",
            f"{by_command.cpu_seconds / bare_cpu:.1f} times its CPU time, with a server up",
        ),
        _zipped_market(folder.with_name("market"), in_process),
    ]


def _zipped_market(folder: Path, few_symbols: daily_ingest.Ingested) -> Row:
    write_zipped_day(folder, MARKET_SYMBOLS, MARKET_TRADES // MARKET_SYMBOLS)
    market = daily_ingest.ingest(folder)
    shutil.rmtree(folder)
    share = market.rows / few_symbols.rows
    return Row(
        f"One day of {MARKET_SYMBOLS:,} symbols and {market.rows / 1e6:.0f} million trades, zipped",
        market.seconds,
        "as many trades at the rate of the first row",
        few_symbols.seconds * share,
        "0.8 of its speed, under 2 GB",
        f"{market.megabytes:,.0f} MB of memory; "
        f"{market.cpu_seconds / (few_symbols.cpu_seconds * share):.2f} times its CPU time",
    )


def write_zipped_day(folder: Path, symbols: int, trades_each: int) -> None:
    """A few simulated stocks' files, repeated under other codes of their exchanges."""
    write_market(folder / "models", _MODELS, 1, seed=1, trades_per_day=trades_each)
    models = [(path.name.split("_"), path.read_bytes()) for path in (folder / "models").iterdir()]
    (folder / "inbox").mkdir()
    with zipfile.ZipFile(folder / "inbox" / "market.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for number, ((exchange, table, old, month), rows) in zip(
            range(symbols), cycle(sorted(models))
        ):
            code = f"{600_000 + number if exchange == 'SHL2' else 1 + number:06}"
            rows = (b"\n" + rows).replace(f"\n{old},".encode(), f"\n{code},".encode())[1:]
            archive.writestr(f"{exchange}_{table}_{code}_{month}", rows)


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
    from flows.ingest import ingest_files  # Prefect reads its settings when it is imported.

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
