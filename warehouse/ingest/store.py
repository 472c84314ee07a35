"""Writes loaded files in few, short transactions. Nothing written here is visible until judged."""

from collections import defaultdict
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field, fields
from datetime import UTC, datetime

import polars as pl
from duckdb import DuckDBPyConnection

from tickvar.errors import TickvarError, WarehouseError
from tickvar.market.sessions import seconds_to_close
from tickvar.readers.contract import READER_VERSION
from tickvar.readers.series import adjustment_notes
from warehouse.connection import Warehouse, transaction
from warehouse.frames import insert, query
from warehouse.ingest import daily_rows, factors, figures, securities
from warehouse.ingest.file_record import FileRecord
from warehouse.ingest.parts import LoadedPart
from warehouse.ingest.tables import ROWS, registered
from warehouse.ingest.versions import retire
from warehouse.market_data import in_parts
from warehouse.phrases import keep_phrases

# About 100 MB of rows wait in memory while as many are written, which takes under a second.
ROWS_PER_WRITE = 2_000_000
FILES_PER_WRITE = 2_000
# A daily bar is wider than a trade, and is worked on before it is written.
_DAILY_ROW_WEIGHT = 6
_TABLES_BY_FILE = (
    *(daily_rows.TABLE, factors.TABLE, securities.ROWS_TABLE),
    *(figures.TABLE, figures.WEIGHTS_TABLE),
)
_REPEAT = "repeated with the same sequence number"


@dataclass
class Store:
    """What one transaction writes. `adjustments` outlives it, as a large file's rows do."""

    warehouse: Warehouse
    adjustments: defaultdict[int, list[pl.DataFrame]]  # by file_id
    rows: defaultdict[str, list[pl.DataFrame]] = field(default_factory=lambda: defaultdict(list))
    files: list[FileRecord] = field(default_factory=list)
    reopened: list[str] = field(default_factory=list)
    seen: list[dict[str, object]] = field(default_factory=list)

    def write(self, unfinished: tuple[int, int] | None = None) -> None:
        """`unfinished` has the first part and the number of a file whose end is yet to be read."""
        with self.warehouse.write() as connection, transaction(connection):
            for table in list(self.rows):
                frames = self.rows.pop(table)
                rows = pl.concat(frames, how="diagonal", rechunk=len(frames) > 100)
                if table != daily_rows.TABLE:
                    insert(connection, table, rows)
                elif (counts := daily_rows.store_daily_rows(connection, rows)) is not None:
                    for own in counts.partition_by("file_id"):
                        self.adjustments[own["file_id"][0]].append(own)
            connection.execute("DELETE FROM unfinished_loads")
            if unfinished:
                connection.execute("INSERT INTO unfinished_loads VALUES (?, ?)", unfinished)
            _store_containers(connection, self.reopened, self.seen)
            for file in self.files:
                if (found := self.adjustments.pop(file.file_id, None)) and file.rows_loaded:
                    file.notes += adjustment_notes(pl.concat(found))
            if self.files:
                _store_files(connection, self.files)


class Writer:
    """Holds rows back until there are enough, and writes them while the next are being read.

    Leaving its block writes the rest. The records of its files are final only then.
    """

    def __init__(self, warehouse: Warehouse) -> None:
        self._store = Store(warehouse, defaultdict(list))
        self._open_rows: list[tuple[str, pl.DataFrame]] = []
        self._open_written = False
        self._waiting = 0
        self._thread = ThreadPoolExecutor(1)
        self._writing: Future[None] | None = None

    def __enter__(self) -> "Writer":
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        with self._thread:
            if failure is None:
                if self._store.seen or self._store.files:
                    self._hand_over()
                self._wait()

    def begin_container(self, container: str) -> None:
        self._store.reopened.append(container)

    def end_container(self, seen: dict[str, object]) -> None:
        self._store.seen.append(seen)
        if len(self._store.seen) >= FILES_PER_WRITE:
            self._hand_over()

    def add_rows(self, table: str, rows: pl.DataFrame, file_id: int, first_part_id: int) -> None:
        """Rows of the file that is being read."""
        self._open_rows.append((table, rows))
        self._waiting += rows.height * (_DAILY_ROW_WEIGHT if table == daily_rows.TABLE else 1)
        if self._waiting >= ROWS_PER_WRITE:
            self._keep_open_rows()
            self._hand_over(unfinished=(first_part_id, file_id))
            self._open_written = True

    def end_file(self, record: FileRecord | None) -> None:
        """Keeps the file's rows if it was loaded, and else leaves none of them."""
        if record and record.status == "loaded":
            self._keep_open_rows()
        elif self._open_written:
            self._wait()
            with self._store.warehouse.write() as connection:
                discard_unfinished(connection)
        self._open_rows.clear()
        self._open_written = False
        self._store.files += [record] if record else []

    def _keep_open_rows(self) -> None:
        for table, rows in self._open_rows:
            self._store.rows[table].append(rows)
        self._open_rows.clear()

    def _hand_over(self, unfinished: tuple[int, int] | None = None) -> None:
        self._wait()
        full = self._store
        self._store, self._waiting = Store(full.warehouse, full.adjustments), 0
        self._writing = self._thread.submit(full.write, unfinished=unfinished)

    def _wait(self) -> None:
        """A write that failed is no fault of the file being read, and nothing may follow it."""
        try:
            if self._writing:
                self._writing.result()
        except TickvarError:
            raise
        except Exception as error:
            raise WarehouseError(f"Writing the loaded rows failed: {error!r}") from error


def discard_unfinished(connection: DuckDBPyConnection) -> None:
    """Removes what was written of a file that was refused part-way, or whose run was killed."""
    for first_part_id, file_id in connection.execute("FROM unfinished_loads").fetchall():
        with transaction(connection):
            for rows in ROWS.values():
                connection.execute(f"DELETE FROM {rows.table} WHERE part_id >= ?", [first_part_id])
            for table in _TABLES_BY_FILE:
                connection.execute(f"DELETE FROM {table} WHERE file_id = ?", [file_id])
            connection.execute("DELETE FROM unfinished_loads")


def _store_containers(
    connection: DuckDBPyConnection, reopened: list[str], seen: list[dict[str, object]]
) -> None:
    """A file that is read again loses its old refusals, and is seen only once read to its end."""
    with registered(
        connection, reopened=pl.DataFrame({"name": pl.Series(reopened, dtype=pl.String)})
    ):
        again = "container IN (FROM reopened)"
        connection.execute(f"DELETE FROM source_files WHERE status = 'refused' AND {again}")
        connection.execute(f"DELETE FROM seen_files WHERE {again}")
    insert(connection, "seen_files", pl.DataFrame(seen))


def _store_files(connection: DuckDBPyConnection, files: list[FileRecord]) -> None:
    for kind in ROWS:
        if with_parts := [file for file in files if file.parts and file.stored_kind == kind]:
            _store_parts(connection, kind, with_parts)
    # A file of intraday bars may have days of suspension.
    for table, kinds in ((daily_rows.TABLE, ("daily", "minutes")), (factors.TABLE, ("factors",))):
        if loaded := [f.file_id for f in files if f.status == "loaded" and f.stored_kind in kinds]:
            _queue_daily(connection, table, loaded)
    retire(connection, files)
    now = datetime.now(UTC).replace(tzinfo=None)
    rows = pl.DataFrame([file.row() for file in files], infer_schema_length=None)
    rows = rows.with_columns(loaded_at=now, reader_version=READER_VERSION)
    insert(connection, "source_files", rows)
    keep_phrases(connection, (file.message for file in files if file.status == "refused"))
    figures.refresh_figures(connection, files)
    if any(file.stored_kind == "securities" or file.withdraws for file in files):
        securities.refresh_securities(connection)


def _store_parts(connection: DuckDBPyConnection, kind: str, files: list[FileRecord]) -> None:
    names = [column.name for column in fields(LoadedPart)]
    parts = pl.DataFrame(
        [
            (*vars(part).values(), f.file_id, f.newest_first, f.bar_minutes)
            for f in files
            for part in f.parts
        ],
        schema=[*names, "file_id", "newest_first", "bar_minutes"],
        orient="row",
        infer_schema_length=None,
    ).with_columns(
        first_at=pl.col("first_us").cast(pl.Datetime("us")),
        last_at=pl.col("last_us").cast(pl.Datetime("us")),
    )
    counts = _put_in_order(
        connection, kind, parts.filter(pl.col("newest_first") | ~pl.col("orderly"))
    )
    # A file that was cut short proves nothing by rows that stand before the cut symbol's last.
    closing_line = pl.col("last_line").filter(seconds_to_close(pl.col("last_at")) == 0).max()
    closing_line = closing_line.over("file_id", "trade_date")
    numbered = pl.col("first_sequence") > 0
    parts = parts.join(counts.cast({"part_id": pl.Int64}), on="part_id", how="left").select(
        *("part_id", "file_id", "symbol", "trade_date", "first_at", "last_at", "bar_minutes"),
        pl.when(numbered).then(pl.col("first_sequence", "last_sequence")),
        kind=pl.lit(kind),
        row_count=pl.coalesce("kept", "row_count"),
        repeats_dropped=(pl.col("row_count") - pl.col("kept")).fill_null(0),
        sequence_rises=pl.col("orderly") | (pl.col("last_sequence") == 0),
        file_reaches_close=(
            closing_line > pl.when("newest_first").then(0).otherwise("last_line")
        ).fill_null(False),
        retired=False,
    )
    insert(connection, "file_days", parts)
    insert(connection, "pending_days", parts.select("symbol", "trade_date", "kind"))
    dropped = dict(parts.group_by("file_id").agg(pl.col("repeats_dropped").sum()).iter_rows())
    for file in files:
        if dropped[file.file_id]:
            file.skipped[_REPEAT] += dropped[file.file_id]
            file.rows_loaded -= dropped[file.file_id]


def _put_in_order(connection: DuckDBPyConnection, kind: str, parts: pl.DataFrame) -> pl.DataFrame:
    """Rewrites parts in trading order, without exact repeats. Gives the rows `kept` of each."""
    if parts.is_empty():
        return pl.DataFrame(schema={"part_id": pl.Int32, "kept": pl.Int64})
    table, values, _ = ROWS[kind]
    chosen = in_parts(parts["part_id"])
    with registered(connection, unordered=parts.select("part_id", "newest_first")):
        connection.execute(
            f"""CREATE TEMPORARY TABLE ordered AS
            WITH rows AS (FROM {table} WHERE {chosen}), once AS (
                FROM rows WHERE sequence IS NULL UNION ALL
                FROM rows WHERE sequence IS NOT NULL QUALIFY 1 = row_number() OVER (
                    PARTITION BY part_id, sequence, stamped_at, {values} ORDER BY line)
            )
            SELECT once.* REPLACE (row_number() OVER (
                PARTITION BY part_id ORDER BY stamped_at, if(newest_first, -line, line)
            ) - 1 AS position) FROM once JOIN unordered USING (part_id)"""
        )
    connection.execute(f"DELETE FROM {table} WHERE {chosen}")
    connection.execute(f"INSERT INTO {table} FROM ordered ORDER BY part_id, position")
    counts = query(connection, "SELECT part_id, count(*) AS kept FROM ordered GROUP BY part_id")
    connection.execute("DROP TABLE ordered")
    return counts


def _queue_daily(connection: DuckDBPyConnection, table: str, file_ids: list[int]) -> None:
    chosen = f"file_id >= {min(file_ids)} AND file_id IN ({', '.join(map(str, file_ids))})"
    connection.execute(
        f"""INSERT INTO pending_days
        SELECT symbol, min(trade_date), 'daily' FROM {table} WHERE {chosen} GROUP BY symbol"""
    )
