"""Reads new and changed files into the warehouse, and decides what each is to the ones before."""

import os
import re
import time
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np
import polars as pl

from tickvar import __version__
from tickvar.errors import ReadError, UsageError
from tickvar.messages.phrase import phrase
from tickvar.readers.contract import READER_VERSION, Kind, Source, Table
from tickvar.readers.discovery import discover
from tickvar.readers.series import whole_symbols
from tickvar.settings import Settings
from tickvar.settings.reading import Reading
from warehouse.connection import Warehouse
from warehouse.ingest import daily_rows, factors, figures, securities
from warehouse.ingest.file_record import FileRecord
from warehouse.ingest.parts import Splitter
from warehouse.ingest.rereading import (
    ON_REQUEST,
    UNASKED,
    Rereading,
    outdated_notes,
    plan_rereading,
)
from warehouse.ingest.scan import DiskFile, scan
from warehouse.ingest.store import Writer, discard_unfinished
from warehouse.ingest.summary import FileOutcome
from warehouse.ingest.tables import ROWS, short_hash
from warehouse.phrases import recall
from warehouse.quality.validator import VALIDATOR

_STORED_KINDS = {
    Kind.TRADES: "ticks",
    Kind.SNAPSHOTS: "ticks",
    Kind.MINUTE_BARS: "minutes",
    Kind.DAILY_BARS: "daily",
    Kind.FACTORS: "factors",
    Kind.SECURITIES: "securities",
    Kind.SHARE_FIGURES: "figures",
    Kind.INDEX_WEIGHTS: "weights",
}
_PROGRESS_SECONDS = 10
_Item = TypeVar("_Item")
# Two days with this many rows are never equal by chance.
_DISTINCTIVE_ROWS = 100
_DATE = re.compile(r"\bdate=[-\d]+")


@dataclass(frozen=True)
class Loaded:
    files: tuple[FileOutcome, ...]
    unchanged_files: int
    notes: tuple[str, ...] = ()


class _Version(NamedTuple):
    """A file that was taken in. `rows_in` is the file_id that holds its rows."""

    path: str
    sha256: str
    context: str
    rows_in: int
    container: str


def load_files(
    warehouse: Warehouse,
    settings: Settings,
    paths: Sequence[Path] | None,
    options: Mapping[str, Any],
    say: Callable[[str], None],
) -> Loaded:
    """Loads `paths`, or else the inbox. `options` are the command's symbol, date and market."""
    reading = settings.reading.with_options(**options)
    key = short_hash(f"{__version__} {reading.model_dump_json()}".encode())
    with_options = reading != settings.reading
    if not paths and not settings.inbox.exists():
        raise UsageError(f"There is no inbox at {settings.inbox}: create it, or correct `inbox`.")
    files = scan(paths or [settings.inbox])
    with warehouse.write() as connection:
        discard_unfinished(connection)
        seen = {row[0]: row[1:] for row in connection.execute("FROM seen_files").fetchall()}
        refusals = connection.execute(
            """SELECT container, path, layout, message, reader_version
            FROM source_files WHERE status = 'refused'"""
        ).fetchall()
        phrases = recall(connection, (message for *_, message, _ in refusals))
        notes = outdated_notes(connection)
        plan = plan_rereading(connection, UNASKED)
    outcomes = list(_reread(warehouse, settings, plan, say))
    notes += plan.notes
    refused, retried = defaultdict(list), set()
    for container, path, layout, message, reader_version in refusals:
        refused[container].append(
            FileOutcome(path, "still_refused", layout, message=phrases.find(message))
        )
        if paths or reader_version != READER_VERSION:
            retried.add(container)

    unchanged, to_read = 0, []
    for file in files:
        *stamp, old_key, old_options = seen.get(file.container, (None, False))
        # What options said of a file stands until it changes or is given other options.
        keeps_options = old_options and not with_options and file.container not in refused
        same_reading = old_key == key or keeps_options
        if tuple(stamp) != file.stamp or not same_reading or file.container in retried:
            to_read.append((file, same_reading, keeps_options))
        elif file.container in refused:
            outcomes += refused[file.container]
        else:
            unchanged += 1
    if not to_read:
        return Loaded(tuple(outcomes), unchanged, notes)

    named = {os.path.abspath(path) for path in paths or ()}
    with Writer(warehouse) as writer:
        loader = _Loader(warehouse, writer, reading)
        for file, same_reading, keeps_options in _with_progress(to_read, say):
            writer.begin_container(file.container)
            unchanged += not loader.load(file, same_reading, file.path in named)
            writer.end_container(
                {"container": file.container, **file.stamp._asdict(), "reading": key}
                | {"with_options": with_options or keeps_options}
            )
    outcomes += (record.outcome() for record in loader.records)
    return Loaded(tuple(outcomes), unchanged, notes)


def reread_files(warehouse: Warehouse, settings: Settings, say: Callable[[str], None]) -> Loaded:
    """Reads again, from where they were, the files that an earlier release may have misread."""
    with warehouse.write() as connection:
        discard_unfinished(connection)
        plan = plan_rereading(connection, ON_REQUEST)
    return Loaded(_reread(warehouse, settings, plan, say), 0, plan.notes)


def _reread(
    warehouse: Warehouse, settings: Settings, plan: Rereading, say: Callable[[str], None]
) -> tuple[FileOutcome, ...]:
    if not plan.containers:
        return ()
    reading = settings.reading.model_copy(update={"files": settings.reading.files + plan.rules})
    with Writer(warehouse) as writer:
        loader = _Loader(warehouse, writer, reading, again=plan.paths)
        for file in _with_progress(scan(list(map(Path, plan.containers))), say):
            loader.load(file, same_reading=True, named=False)
    return tuple(record.outcome() for record in loader.records)


def _with_progress(files: Sequence[_Item], say: Callable[[str], None]) -> Iterator[_Item]:
    reported = time.monotonic()
    for number, file in enumerate(files):
        if time.monotonic() - reported > _PROGRESS_SECONDS:
            say(f"Read {number:,} of {len(files):,} files")
            reported = time.monotonic()
        yield file


class _Loader:
    """The paths in `again` are read although this very version of them is on record."""

    def __init__(
        self, warehouse: Warehouse, writer: Writer, reading: Reading, again: Collection[str] = ()
    ) -> None:
        self._again = again
        self._writer = writer
        self.records: list[FileRecord] = []
        self._reading = reading
        self._by_path: defaultdict[str, list[_Version]] = defaultdict(list)
        self._by_sha256: defaultdict[str, list[_Version]] = defaultdict(list)
        with warehouse.read() as connection:
            # What an earlier release skipped as not modelled is read as if it were new.
            versions = connection.execute(
                """SELECT path, sha256, context, coalesce(same_as, file_id), container
                FROM source_files WHERE status <> 'refused'
                    AND NOT (status = 'skipped' AND contains(message, 'does not model'))
                ORDER BY file_id"""
            ).fetchall()
            [(self._last_file_id, self._last_part_id)] = connection.execute(
                """SELECT (SELECT coalesce(max(file_id), 0) FROM source_files),
                    (SELECT coalesce(max(part_id), 0) FROM file_days)"""
            ).fetchall()
        for version in versions:
            self._remember(_Version(*version))

    def load(self, file: DiskFile, same_reading: bool, named: bool) -> bool:
        """Whether the file, or any member of it, holds something that is not on record."""
        before = len(self.records)
        if not file.stamp.touched_ns and not Path(file.path).is_symlink():
            return False  # It was moved away after the scan.
        try:
            for source in discover([Path(file.path)], self._reading, named=named):
                earlier = self._by_path[source.path]
                known = same_reading and earlier and earlier[-1].sha256 == source.sha256
                if not known or source.path in self._again:
                    self._finish(self._read(source, self._record(file, source.path, source.sha256)))
        except UsageError as error:
            self._finish(_refuse(self._record(file, file.container, ""), str(error)))
        return len(self.records) > before

    def _record(self, file: DiskFile, path: str, sha256: str) -> FileRecord:
        self._last_file_id += 1
        return FileRecord(self._last_file_id, path, file.container, sha256, file.stamp.modified_ns)

    def _finish(self, record: FileRecord | None) -> None:
        self._writer.end_file(record)
        if record is None:
            return
        self.records.append(record)
        self._last_part_id += len(record.parts)
        if record.status != "refused":
            rows_in = record.same_as or record.file_id
            self._remember(
                _Version(record.path, record.sha256, record.context, rows_in, record.container)
            )

    def _remember(self, version: _Version) -> None:
        self._by_path[version.path].append(version)
        self._by_sha256[version.sha256].append(version)

    def _read(self, source: Source, record: FileRecord) -> FileRecord | None:
        try:
            return self._take_in(source, record)
        except ReadError as error:
            return _refuse(record, str(error))
        except (
            pl.exceptions.PolarsError,
            pl.exceptions.PanicException,
            OSError,
            ValueError,
        ) as error:
            cause = str(error).partition("\n")[0]
            return _refuse(
                record,
                phrase(
                    "Reading it failed ({error}: {cause}).", error=type(error).__name__, cause=cause
                ),
            )

    def _take_in(self, source: Source, record: FileRecord) -> FileRecord | None:
        """None when this very version is already on record."""
        earlier, table = self._by_path[source.path], source.open()
        record.layout, record.kind = table.layout, table.kind.value
        if source.path not in self._again and (twins := self._by_sha256[source.sha256]):
            # The context is final only at the end of the file.
            for _ in table.batches():
                pass
            if earlier and earlier[-1][1:3] == (source.sha256, table.context):
                return None
            twin = next((v for v in twins if v.context == table.context), None)
            if twin and not earlier and table.kind != Kind.COMPANION:
                record.status, record.same_as = "duplicate", twin.rows_in
                record.context, record.rows_read = table.context, table.rows_read
                record.notes = [f"The same content as {twin.path}."]
                return record
            if not twin and table.kind != Kind.COMPANION and table.rows_read >= _DISTINCTIVE_ROWS:
                self._check_not_misdated(source.path, table.context, twins)
            table = source.open()
        if table.kind not in (
            Kind.COMPANION,
            Kind.SECURITIES,
            Kind.SHARE_FIGURES,
            Kind.INDEX_WEIGHTS,
        ):
            VALIDATOR.start()
        if table.kind != Kind.COMPANION:
            self._store_rows(table, record)
        # A table whose rows are all of other markets is known for a companion only at its end.
        if table.kind == Kind.COMPANION:
            record.status = "skipped"
            record.withdraws = [v.rows_in for v in earlier[-1:] if source.path in self._again]
        else:
            record.corrects = [version.rows_in for version in earlier]
            # The same bytes, read another way: the earlier reading was a mistake.
            record.withdraws = [v.rows_in for v in earlier[-1:] if v.sha256 == source.sha256]
        record.context, record.rows_read = table.context, table.rows_read
        record.skipped = table.skipped.copy()
        record.notes = [note.removeprefix("Skipped: ") for note in table.notes]
        return record

    def _check_not_misdated(self, path: str, context: str, twins: Sequence[_Version]) -> None:
        """Refuses a copy, under another date, of a file that is still there."""
        if any(twin.path == path for twin in twins):
            return
        for twin in twins:
            current = self._by_path[twin.path][-1] == twin and os.path.exists(twin.container)
            if current and _DATE.sub("", twin.context) == _DATE.sub("", context):
                raise ReadError(
                    phrase(
                        "It has the same content as {path}, under another date. If that file is "
                        "the misdated one, correct it, and then name this one to `tickvar ingest`.",
                        path=twin.path,
                    )
                )

    def _store_rows(self, table: Table, record: FileRecord) -> None:
        kind, splitter = _STORED_KINDS[table.kind], Splitter(self._last_part_id + 1)
        file_id = pl.lit(record.file_id, pl.Int32)

        def add(name: str, rows: pl.DataFrame) -> None:
            self._writer.add_rows(name, rows, record.file_id, splitter.first_part_id)

        for batch in whole_symbols(table.batches()) if kind == "daily" else table.batches():
            if kind == "figures":
                add(figures.TABLE, figures.figure_rows(batch.with_columns(file_id=file_id)))
            elif kind == "daily":
                # Far quicker than an expression, which matters for thousands of small files.
                own = pl.Series("file_id", np.full(batch.height, record.file_id, np.int32))
                idle = pl.Series("suspended", np.zeros(batch.height, bool))
                add(daily_rows.TABLE, batch.hstack([own, idle]))
            elif kind == "factors":
                add(factors.TABLE, batch.with_columns(file_id=file_id))
            elif kind == "securities":
                add(securities.ROWS_TABLE, batch.with_columns(file_id=file_id))
            elif kind == "weights":
                add(figures.WEIGHTS_TABLE, batch.with_columns(file_id=file_id))
            elif kind in ROWS and batch.height:
                add(ROWS[kind].table, splitter.rows(batch))
            record.rows_loaded += batch.height
        for days in table.suspensions:
            add(daily_rows.TABLE, days.with_columns(file_id=file_id, suspended=True))
        record.stored_kind, record.newest_first = kind, table.newest_first
        record.kind, record.bar_minutes = table.kind.value, table.bar_minutes
        record.parts = list(splitter.parts.values())


def _refuse(record: FileRecord, cause: str) -> FileRecord:
    record.status, record.rows_loaded, record.notes = "refused", 0, [cause]
    return record
