"""The one way that results enter the warehouse: whole portfolio-days, in one transaction."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from datetime import date, datetime
from itertools import chain
from typing import Any, Generic, Protocol, TypeVar

import polars as pl
from duckdb import DuckDBPyConnection

from tickvar.messages.notice import Notice
from tickvar.pipeline.frames import Block, stack
from warehouse.connection import transaction
from warehouse.frames import insert, registered
from warehouse.phrases import keep_phrases
from warehouse.results.ledger import Ledger, Plan, Work

_WITHDRAWN = pl.Schema({"portfolio": pl.String, "day": pl.Date, "reason": pl.String})


class Computed(Protocol):
    """What came of one plan. A crash among its notices makes the next run try again."""

    @property
    def plan(self) -> Plan: ...
    @property
    def notices(self) -> Sequence[Notice]: ...


Made = TypeVar("Made", bound=Computed)


@dataclass(frozen=True)
class Tables(Generic[Made]):
    """The tables that one kind of result owns, each with its column of the run's day and its rows.

    The rows of the `ledger` get the fingerprint added. `around` is entered with the connection, the
    results, their rows and whether any stored result goes, before the tables change.
    """

    ledger: Ledger
    rows: Mapping[str, tuple[str, Callable[[Made], Iterable[Block]]]]
    around: Callable[..., AbstractContextManager[object]] = lambda *_: nullcontext()


def commit(
    connection: DuckDBPyConnection,
    tables: Tables[Made],
    results: Sequence[tuple[Work[Any], Made | None]],
    flow_run_id: str | None = None,
) -> None:
    """Replaces each stored result, unless that one read its inputs later than this did.

    Work that comes with no result is up to date itself, and only withdraws other days.
    """
    with transaction(connection):
        stored = _read_times(connection, tables.ledger, [work.day for work, _ in results])
        results = [
            (work, made)
            for work, made in results
            if (stored.get((work.name, work.day)) or work.read_at) <= work.read_at
        ]
        new = [(work, made) for work, made in results if made is not None]
        blocks = {table: list(_blocks(tables, table, new, flow_run_id)) for table in tables.rows}
        rows = {table: stack(own) for table, own in blocks.items()}
        gone = [(w.name, w.day, w.reason) for w, _ in new if (w.name, w.day) in stored]
        gone += [(w.name, day, w.reason) for w, _ in results for day in w.withdrawn]
        cells = (cell for own in blocks.values() for block in own for cell in block.values())
        keep_phrases(connection, chain(cells, (reason for *_, reason in gone)))
        withdrawn = pl.DataFrame(gone, _WITHDRAWN, orient="row")
        around = tables.around(connection, [made for _, made in new], rows, bool(gone))
        with registered(connection, "withdrawn", withdrawn), around:
            for table, (day_column, _) in tables.rows.items():
                if gone:
                    _delete(connection, table, day_column, withdrawn["day"])
                insert(connection, table, rows[table])


def _blocks(
    tables: Tables[Made], table: str, new: Sequence[tuple[Work[Any], Made]], flow_run_id: str | None
) -> Iterator[Block]:
    day_column, blocks = tables.rows[table]
    for work, made in new:
        added: dict[str, Any] = {"portfolio": work.name, day_column: work.day}
        if table == tables.ledger.table:
            fingerprint = work.plan.fingerprint
            added |= {
                "fingerprint": str(fingerprint),
                "data_digest": fingerprint.data,
                "holdings_digest": fingerprint.holdings,
                "settings_digest": fingerprint.settings,
                "model_version": fingerprint.version,
                "crashed": any(found.kind == "crashed" for found in made.notices),
                "flow_run_id": flow_run_id,
                "read_at": work.read_at,
            }
        yield from ({**block, **added} for block in blocks(made))


def _read_times(
    connection: DuckDBPyConnection, ledger: Ledger, days: Sequence[date]
) -> dict[tuple[str, date], datetime | None]:
    """None for a result of a release that did not keep the time."""
    rows = connection.execute(
        f"""SELECT portfolio, {ledger.day_column}, read_at FROM {ledger.table}
        WHERE {ledger.day_column} BETWEEN ? AND ?""",
        [min(days), max(days)],
    ).fetchall()
    return {(name, day): read_at for name, day, read_at in rows}


def _delete(connection: DuckDBPyConnection, table: str, day_column: str, days: pl.Series) -> None:
    # The range lets DuckDB skip the row groups of all other days.
    connection.execute(
        f"""DELETE FROM {table} t USING withdrawn w
        WHERE t.portfolio = w.portfolio AND t.{day_column} = w.day
            AND t.{day_column} BETWEEN ? AND ?""",
        [days.min(), days.max()],
    )
