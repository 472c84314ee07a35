"""What the first screen tells of the leading forecast: names, sources, trades and the hedge."""

from collections.abc import Iterable
from dataclasses import fields
from datetime import date
from typing import TypeVar

from duckdb import DuckDBPyConnection

from tickvar.book.breakdown import Breakdown
from tickvar.market.symbols import is_future
from tickvar.readers.positions.securities import stored_code
from tickvar.report.daily.contents import Change, Hedge, Risk, Sources
from warehouse.frames import query
from warehouse.results.whole_fund import read_breakdown
from warehouse.snapshot import Snapshot

Row = TypeVar("Row", Sources, Change, Hedge)


def read_names(
    seen: Snapshot, name: str, symbols: list[str], held: Iterable[date]
) -> dict[str, str]:
    """From `securities`, else from the positions held on those days. A contract's says nothing."""
    listed = query(
        seen.connection,
        """FROM (SELECT unnest([former_symbol, symbol]) AS code, name FROM securities)
        WHERE code IN (SELECT unnest($symbols::VARCHAR[])) AND name <> '' ORDER BY ALL""",
        symbols=symbols,
    )
    names = dict(listed.rows())
    wanted = {symbol for symbol in symbols if symbol not in names and not is_future(symbol)}
    # The card says that the results are out of date if the file cannot be read.
    parts = seen.settings.with_parts([name]) if wanted and not seen.unreadable([name]) else []
    held = sorted(set(held))
    for positions in filter(None, map(seen.positions, parts)):
        for statement in filter(None, map(positions.on, held)):
            given = {stored_code(h.symbol): h.name for h in statement.holdings if h.name}
            names |= {code: given[code] for code in wanted & given.keys()}
    return names


def read_sources(
    connection: DuckDBPyConnection, name: str, day: date, risk: Risk | None
) -> Sources | None:
    if risk is None:
        return None
    return _row(connection, Sources, "risk_sources", name, day, horizon=risk.horizon)


def read_markets(
    connection: DuckDBPyConnection, name: str, day: date, risk: Risk | None
) -> Breakdown:
    if risk is None:
        return Breakdown()
    return read_breakdown(connection, name, day, risk.horizon, risk.model, risk.level, risk.made_at)


def read_change(
    connection: DuckDBPyConnection, name: str, day: date, risk: Risk | None
) -> Change | None:
    if risk is None or risk.horizon != "1d":
        return None
    return _row(connection, Change, "var_changes", name, day, model=risk.model, level=risk.level)


def read_hedge(
    connection: DuckDBPyConnection, name: str, day: date, risk: Risk | None
) -> Hedge | None:
    if risk is None or risk.horizon != "1d":
        return None
    return _row(connection, Hedge, "hedge_effects", name, day, model=risk.model, level=risk.level)


def _row(
    connection: DuckDBPyConnection, kind: type[Row], table: str, name: str, day: date, **key: object
) -> Row | None:
    """The class's fields are columns of the table."""
    key |= {"portfolio": name, "run_date": day}
    columns = ", ".join(field.name for field in fields(kind))
    chosen = " AND ".join(f"{column} = ${column}" for column in key)
    rows = connection.execute(f"SELECT {columns} FROM {table} WHERE {chosen}", key).fetchall()
    return kind(*rows[0]) if rows else None
