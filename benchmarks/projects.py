"""Projects in a scratch folder, driven through the real command line."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl

from flows.server import prefect_server, wait_for_server
from tickvar.settings import Settings
from warehouse.connection import Warehouse
from warehouse.frames import query

TICKVAR = Path(sys.executable).with_name("tickvar")


@contextmanager
def scratch() -> Iterator[Path]:
    """A temporary folder, with a Prefect server up for every command."""
    with tempfile.TemporaryDirectory(prefix="tickvar-") as name:
        folder = Path(name)
        with prefect_server(Settings(warehouse=folder / "server.duckdb")):
            wait_for_server()
            yield folder


@dataclass(frozen=True)
class Cost:
    seconds: float
    cpu_seconds: float
    peak_megabytes: float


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
            _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode and not may_fail:
            raise RuntimeError(f"tickvar {arguments} failed:\n{log.read_text()}")
        seconds = time.perf_counter() - started
        return Cost(seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)

    def query(self, sql: str) -> pl.DataFrame:
        with Warehouse(self.folder / "tickvar.duckdb").read() as connection:
            return query(connection, sql)
