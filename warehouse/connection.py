"""Short connections to the one DuckDB file: one writer at a time, or any number of readers."""

import re
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass
from functools import lru_cache, partial
from pathlib import Path

import duckdb
from duckdb import DuckDBPyConnection

from tickvar.errors import WarehouseError
from tickvar.messages.phrase import phrase
from warehouse.migrate import migrate, pending

# `Warehouse.read`, or a function that lends a connection which is already open.
Connect = Callable[[], AbstractContextManager[DuckDBPyConnection]]

_CONFIG: dict[str, str | bool | int | float | list[str]] = {
    # DuckDB 2 would otherwise write files that 1.x clients cannot open.
    "storage_compatibility_version": "v1.2.0",
    "autoinstall_known_extensions": False,
    # Larger work spills to disk.
    "memory_limit": "1GB",
}
_HOLDER = re.compile(r"lock is held in (.*?\(PID \d+\))")
# One process cannot open a file both for reading and for writing, so its threads take turns.
_TURN = threading.RLock()


def to_stderr(message: str) -> None:
    print(message, file=sys.stderr)


@dataclass(frozen=True)
class Warehouse:
    """`say` hears who holds the file while this process waits for it. Do not nest connections."""

    path: Path
    say: Callable[[str], None] = to_stderr
    wait_seconds: float = 3600

    @contextmanager
    def write(self) -> Iterator[DuckDBPyConnection]:
        """The one writer, under DuckDB's own file lock. Creates and migrates the file."""
        self.path.parent.mkdir(parents=True, exist_ok=True)
        with self._opened(partial(_attached, self.path, read_only=False)) as connection:
            migrate(connection)
            yield connection

    @contextmanager
    def read(self, apart: bool = False) -> Iterator[DuckDBPyConnection]:
        """A connection `apart` has an engine of its own, whose settings may be changed."""
        self._require_file()
        opener = partial(_whole if apart else _attached, self.path, read_only=True)
        with self._turn():
            with self._opened(opener) as connection:
                if not pending(connection):
                    yield connection
                    return
            with self.write():
                pass
            with self._opened(opener) as connection:
                yield connection

    def unmigrated(self, read_only: bool = True) -> AbstractContextManager[DuckDBPyConnection]:
        """The file as it stands, whichever release wrote it."""
        self._require_file()
        return self._opened(partial(_whole, self.path, read_only))

    def _require_file(self) -> None:
        if not self.path.exists():
            raise WarehouseError(
                phrase("No warehouse at {path}: run `tickvar ingest` first.", path=self.path)
            )

    @contextmanager
    def _turn(self) -> Iterator[None]:
        """Another thread may hold its turn for as long as it waits for another process."""
        if not _TURN.acquire(timeout=self.wait_seconds):
            raise WarehouseError(
                phrase("Gave up waiting for {path}, which this command is using.", path=self.path)
            )
        try:
            yield
        finally:
            _TURN.release()

    @contextmanager
    def _opened(self, opener: Connect) -> Iterator[DuckDBPyConnection]:
        try:
            with self._turn(), ExitStack() as stack:
                connection = self._when_free(lambda: stack.enter_context(opener()))
                # In a notebook or under `python -c`, DuckDB would draw it into the output.
                yield connection.execute("SET enable_progress_bar = false")
        except duckdb.Error as error:
            raise WarehouseError(
                f"The warehouse {self.path} failed, and keeps its last committed state: {error}"
            ) from error

    def _when_free(self, connect: Callable[[], DuckDBPyConnection]) -> DuckDBPyConnection:
        started, announced = time.monotonic(), None
        while True:
            try:
                return connect()
            except duckdb.IOException as error:
                if "Could not set lock" not in str(error):
                    raise
                found = _HOLDER.search(str(error))
                holder = found[1] if found else "another process"
            waited = time.monotonic() - started
            if waited > self.wait_seconds:
                raise WarehouseError(
                    phrase(
                        "Gave up after {seconds:.0f} s: {holder} holds {path} open. Close it.",
                        seconds=waited,
                        holder=holder,
                        path=self.path,
                    )
                )
            if waited > 1 and holder != announced:
                self.say(f"Waiting for {self.path.name}: {holder} holds it open.")
                announced = holder
            time.sleep(0.05)


def _whole(path: Path, read_only: bool) -> DuckDBPyConnection:
    return duckdb.connect(path, read_only=read_only, config=_CONFIG)


@contextmanager
def _attached(path: Path, read_only: bool) -> Iterator[DuckDBPyConnection]:
    """Starting an engine takes twice as long as attaching a file, so connections share one."""
    engine, quoted = _engine(path.absolute()), str(path.absolute()).replace("'", "''")
    engine.execute(f"ATTACH '{quoted}' AS warehouse (TYPE duckdb, READ_ONLY {read_only})")
    try:
        with engine.cursor() as connection:
            yield connection.execute("USE warehouse")
        engine.execute("DETACH warehouse")
    except BaseException:
        # Whatever state it is in, this lets go of the file.
        _engine.cache_clear()
        engine.close()
        raise


@lru_cache(maxsize=4)
def _engine(path: Path) -> DuckDBPyConnection:
    return duckdb.connect(config=_CONFIG | {"temp_directory": f"{path}.tmp"})


@contextmanager
def transaction(connection: DuckDBPyConnection) -> Iterator[None]:
    """All of the block's writes, or none."""
    connection.begin()
    try:
        yield
    except BaseException:
        connection.rollback()
        raise
    connection.commit()
