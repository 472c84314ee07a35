"""An operator's decision to use a quarantined symbol-day after all."""

import getpass
import os
from datetime import UTC, date, datetime

import polars as pl
from duckdb import DuckDBPyConnection

from tickvar.errors import TickvarError, UsageError
from tickvar.settings import Settings
from warehouse.connection import Warehouse, transaction
from warehouse.frames import insert, query
from warehouse.ingest.evidence import build_days, gather, settle
from warehouse.ingest.factor_series import renew_factor_series
from warehouse.ingest.gate import publish, rules_are_current
from warehouse.ingest.lock import ingest_lock

# No model can take the logarithm of such a price.
_BEYOND_RELEASE = ("price_positive", "minute_price_positive", "bar_positive")


def release(
    warehouse: Warehouse, settings: Settings, symbol: str, day: date, reason: str
) -> list[str]:
    """Overrules the day's failed checks, for these rows alone, and gives their names."""
    if not reason.strip():
        raise UsageError("Give a reason: it is kept with the release.")
    with warehouse.read():  # A warehouse that does not exist is not to be created here.
        pass
    with ingest_lock(warehouse), warehouse.write() as connection, transaction(connection):
        errors = _errors(connection, settings, symbol, day)
        decisions = errors.group_by("symbol", "trade_date", "kind", "content").agg(
            check_names="check_name"
        )
        insert(
            connection,
            "releases",
            decisions.with_columns(
                reason=pl.lit(reason.strip()),
                released_by=pl.lit(_login()),
                released_at=datetime.now(UTC).replace(tzinfo=None),
            ),
        )
        changed = pl.DataFrame({"symbol": [symbol], "since": [day]})
        evidence = gather(connection, changed, settings)
        days, bars = settle(evidence, *build_days(evidence), evidence.failures)
        publish(connection, changed, days, bars)
    with ingest_lock(warehouse), warehouse.write() as connection:
        renew_factor_series(connection)
    return errors["check_name"].to_list()


def _errors(
    connection: DuckDBPyConnection, settings: Settings, symbol: str, day: date
) -> pl.DataFrame:
    """The checks that hold the day back, if an operator may overrule them."""
    waiting = query(connection, "FROM pending_days WHERE symbol = $symbol LIMIT 1", symbol=symbol)
    if waiting.height or not rules_are_current(connection, settings):
        raise TickvarError(f"Data of {symbol} waits to be judged: run `tickvar ingest` first.")
    checks = query(
        connection,
        """SELECT symbol, trade_date, kind, content, status, check_name, severity, passed, paths
        FROM symbol_days LEFT JOIN internal.check_results USING (symbol, trade_date, kind)
        WHERE symbol = $symbol AND trade_date = $day ORDER BY check_name""",
        symbol=symbol,
        day=day,
    )
    if checks.is_empty():
        raise UsageError(f"There is no data for {symbol} on {day}.")
    errors = checks.filter(
        ~pl.col("passed").fill_null(False), status="quarantined", severity="error"
    )
    if errors.is_empty():
        raise UsageError(f"{symbol} is not quarantined on {day}.")
    for name, passed, paths in errors.select("check_name", "passed", "paths").iter_rows():
        if passed is None:
            raise TickvarError(
                f"The check {name} crashed on this day: `tickvar ingest` retries it."
            )
        if name in _BEYOND_RELEASE:
            raise TickvarError(f"No model can use a price that is not positive: correct {paths}.")
    return errors


def _login() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # A container's user often has no name.
        return f"uid {os.getuid()}"
