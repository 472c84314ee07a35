"""Projects in a scratch folder, driven through the real command line."""

import json
import os
import resource
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import polars as pl
import psutil

from flows.server import prefect_server, wait_for_server
from tickvar.settings import Settings
from tickvar.simulation.files import write_market
from warehouse.connection import Warehouse
from warehouse.frames import query

TICKVAR = Path(sys.executable).with_name("tickvar")
# Trading days: the default windows, with room for a refit period, and the spans measured.
WINDOW, HISTORY, YEAR, MONTH = 18, 1030, 244, 24
# Default settings for each frequency.
INTRADAY: dict[str, dict[str, Any]] = {"intraday": {}}
BOTH = INTRADAY | {"daily": {}}


@contextmanager
def scratch() -> Iterator[Path]:
    """A temporary folder, with a Prefect server up for every command."""
    with tempfile.TemporaryDirectory(prefix="tickvar-") as name:
        folder = Path(name)
        with prefect_server(Settings(warehouse=folder / "server.duckdb")):
            wait_for_server()
            # Compiles the kernels, if they are not yet cached.
            warm_up = Project(folder / "warm-up")
            warm_up.simulate(3, WINDOW + 1, BOTH, trades_per_day=2000, history_days=HISTORY)
            warm_up.run("run")
            yield folder


@contextmanager
def _watched(pid: int) -> Iterator[list[float]]:
    """Gives the megabytes of a process and its children, sampled until the block ends."""
    samples, ended = [0.0], threading.Event()

    def sample() -> None:
        while not ended.wait(0.2):
            with suppress(psutil.Error):
                root = psutil.Process(pid)
                samples.append(sum(p.memory_info().rss for p in (root, *root.children())) / 2**20)

    threading.Thread(target=sample, daemon=True).start()
    try:
        yield samples
    finally:
        ended.set()


@dataclass(frozen=True)
class Cost:
    seconds: float
    cpu_seconds: float
    peak_megabytes: float  # of the command and its child processes together


@dataclass(frozen=True)
class Project:
    folder: Path

    @property
    def inbox(self) -> Path:
        return self.folder / "inbox"

    def configure(self, symbols: list[str], extra: str = "", **frequencies: dict[str, Any]) -> None:
        """One portfolio, `book`, of equal weights."""
        weights = ", ".join(f'"{symbol}" = {1 / len(symbols)}' for symbol in symbols)
        lines = ["[portfolios.book]", f"weights = {{ {weights} }}", extra]
        for name, keys in frequencies.items():
            lines.append(f"[portfolios.book.{name}]")
            lines += [f"{key} = {json.dumps(value)}" for key, value in keys.items()]
        self.inbox.mkdir(parents=True, exist_ok=True)
        (self.folder / "tickvar.toml").write_text("\n".join(lines), encoding="utf-8")

    def run(self, *arguments: object, may_fail: bool = False) -> Cost:
        """Raises unless the command exits with 0: a figure from a failed run means nothing."""
        log = self.folder / "output.txt"
        started = time.perf_counter()
        with log.open("w") as output:
            command = [TICKVAR, *map(str, arguments)]
            process = subprocess.Popen(command, cwd=self.folder, stdout=output, stderr=output)
            with _watched(process.pid) as megabytes:
                _, status, usage = os.wait4(process.pid, 0)
                seconds = time.perf_counter() - started
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode and not may_fail:
            raise RuntimeError(f"tickvar {arguments} failed:\n{log.read_text()}")
        # The system's own figure misses no moment, but a child's starts from that of this process.
        own = usage.ru_maxrss > resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        peak = max(*megabytes, own * usage.ru_maxrss / 1024)
        return Cost(seconds, usage.ru_utime + usage.ru_stime, peak)

    def simulate(
        self, symbols: int, days: int, frequencies: dict[str, dict[str, Any]], **options: Any
    ) -> list[date]:
        """Writes tick files and settings, and gives the days."""
        written = write_market(self.inbox, symbols, days, 1, **options)
        self.configure(written.symbols, **frequencies)
        return written.days

    def query(self, sql: str) -> pl.DataFrame:
        with Warehouse(self.folder / "tickvar.duckdb").read() as connection:
            return query(connection, sql)
