"""Reads and adds to `limit_checks`, whose rows are never changed. It loads no frame library."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import fields
from datetime import date, datetime

from duckdb import DuckDBPyConnection

from tickvar.limits.breaches import Entry
from tickvar.limits.checks import Check, DayLimits, Key
from tickvar.settings.portfolio import Portfolio

_COLUMNS = ", ".join(column.name for column in fields(Check))


def recorded(
    connection: DuckDBPyConnection, name: str, start: date, end: date
) -> dict[date, list[Check]]:
    """Every check of each day, oldest first."""
    rows = connection.execute(
        f"""SELECT trade_date, {_COLUMNS} FROM limit_checks
        WHERE portfolio = ? AND trade_date BETWEEN ? AND ? ORDER BY check_id""",
        [name, start, end],
    ).fetchall()
    checks = defaultdict(list)
    for day, *row in rows:
        checks[day].append(Check(*row))
    return checks


def day_limits(
    connection: DuckDBPyConnection, name: str, portfolio: Portfolio, day: date
) -> DayLimits:
    return DayLimits.of(recorded(connection, name, day, day)[day], portfolio.all_limits)


def breaches_before(connection: DuckDBPyConnection, name: str, day: date) -> dict[Key, Check]:
    """Those that no check of an earlier day has ended."""
    rows = connection.execute(
        f"""SELECT {_COLUMNS} FROM limit_checks
        WHERE portfolio = ? AND trade_date < ? AND (status <> 'unknown' OR bound IS NULL)
        QUALIFY status = 'breach' AND row_number() OVER (
            PARTITION BY name, subject ORDER BY trade_date DESC, check_id DESC) = 1""",
        [name, day],
    ).fetchall()
    return {check.key: check for check in (Check(*row) for row in rows)}


def newest_check_id(connection: DuckDBPyConnection) -> int:
    [(newest,)] = connection.execute("SELECT max(check_id) FROM limit_checks").fetchall()
    return newest or 0


def append(connection: DuckDBPyConnection, entries: Sequence[Entry], checked_at: datetime) -> None:
    """In one statement, so that all are stored or none."""
    import polars as pl

    from warehouse.frames import insert

    first = newest_check_id(connection) + 1
    rows = [
        {"check_id": number, "portfolio": own.portfolio, "trade_date": own.day, **vars(own.check)}
        for number, own in enumerate(entries, first)
    ]
    frame = pl.DataFrame(rows, infer_schema_length=None)
    insert(connection, "limit_checks", frame.with_columns(checked_at=checked_at))
