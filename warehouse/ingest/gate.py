"""Judges what was loaded, and publishes rows and verdicts together in one transaction."""

import json
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime

import polars as pl
from duckdb import DuckDBPyConnection

from tickvar import __version__
from tickvar.settings import Settings
from warehouse.connection import Warehouse, transaction
from warehouse.frames import insert, query
from warehouse.ingest.evidence import build_days, gather, settle
from warehouse.ingest.factor_series import renew_factor_series
from warehouse.ingest.precedence import current_parts
from warehouse.ingest.summaries import summarise
from warehouse.ingest.summary import FailedCheck, Verdicts
from warehouse.ingest.tables import DAY_KEY, ROWS, SYMBOL_DAY, registered
from warehouse.market_data import in_parts
from warehouse.quality import suite
from warehouse.quality.checks import all_checks, observe
from warehouse.quality.record import PASSES_TABLE, RESULTS_TABLE, store_verdicts
from warehouse.quality.validator import VALIDATOR

# Raise it when the same rows may get another verdict or return: all days are then judged again.
RULES_VERSION = 4
# These bound the memory, and the time for which one connection is held.
DAYS_PER_VALIDATION = 250_000
ROWS_PER_QUERY = 4_000_000
# A symbol-day costs as much as this many rows, whatever its own count: one for each minute.
_DAY_OVERHEAD_ROWS = 1_000


def judge_pending(warehouse: Warehouse, settings: Settings, say: Callable[[str], None]) -> Verdicts:
    """Judges every symbol-day that waits, and the same symbols' later days, which build on it."""
    with warehouse.write() as connection:
        arrived = query(
            connection, "SELECT symbol, min(trade_date) AS new_from FROM pending_days GROUP BY ALL"
        )
        _queue_rejudging(connection, settings)
        pending = query(connection, "SELECT DISTINCT * FROM pending_days")
        groups = list(_symbol_groups(connection)) if pending.height else []
        if not groups:  # A table of terms may have come, or an earlier ingest was cut short.
            renew_factor_series(connection)
            return Verdicts()
    VALIDATOR.start()

    def judge(symbols: list[str]) -> Verdicts:
        return _judge(warehouse, settings, pending.filter(pl.col("symbol").is_in(symbols)), arrived)

    # Groups share no symbol. While one waits for GX or the warehouse, the other computes.
    parts: list[Verdicts] = []
    with ThreadPoolExecutor(2) as threads:
        for verdicts in threads.map(judge, groups):
            parts.append(verdicts)
            if len(groups) > 1:
                say(f"Validated part {len(parts)} of {len(groups)}")
    with warehouse.write() as connection:
        renew_factor_series(connection)
    failed = tuple(check for part in parts for check in part.failed_checks)
    return Verdicts(failed, sum(part.changed_days for part in parts))


def _rules(settings: Settings) -> str:
    holidays = sorted(map(str, settings.holidays))
    return json.dumps([__version__, RULES_VERSION, settings.quality.model_dump(), holidays])


def rules_are_current(connection: DuckDBPyConnection, settings: Settings) -> bool:
    """Whether the stored verdicts were reached under these settings."""
    return connection.execute("SELECT rules FROM gate_rules").fetchall() == [(_rules(settings),)]


def _queue_rejudging(connection: DuckDBPyConnection, settings: Settings) -> None:
    """Queues everything when the rules changed, and else the days on which a check crashed."""
    if rules_are_current(connection, settings):
        connection.execute(
            f"""INSERT INTO pending_days
            SELECT DISTINCT symbol, trade_date, kind FROM {RESULTS_TABLE} WHERE passed IS NULL"""
        )
        return
    with transaction(connection):
        connection.execute(
            """INSERT INTO pending_days
            SELECT symbol, min(trade_date), kind FROM symbol_days
            GROUP BY symbol, kind, if(kind = 'daily', NULL, trade_date)"""
        )
        connection.execute("DELETE FROM gate_rules")
        connection.execute("INSERT INTO gate_rules VALUES (?)", [_rules(settings)])


def _symbol_groups(connection: DuckDBPyConnection) -> Iterator[list[str]]:
    # A day of rows carries its minute prices, and weighs as much as twelve daily bars.
    sizes = connection.execute(
        """WITH waiting AS (
            SELECT symbol, min(trade_date) AS since, 12 * count(*) FILTER (kind <> 'daily') AS days
            FROM pending_days GROUP BY symbol
        ), later AS (
            SELECT symbol, count(*) AS days
            FROM (SELECT symbol, trade_date FROM daily_rows UNION ALL
                SELECT symbol, trade_date FROM day_summaries) JOIN waiting USING (symbol)
            WHERE trade_date >= since GROUP BY symbol
        )
        SELECT symbol, waiting.days + coalesce(later.days, 0)
        FROM waiting LEFT JOIN later USING (symbol) ORDER BY symbol"""
    ).fetchall()
    group: list[str] = []
    total = 0
    for symbol, days in sizes:
        if group and total + days > DAYS_PER_VALIDATION:
            yield group
            group, total = [], 0
        group.append(symbol)
        total += days
    yield group


def _judge(
    warehouse: Warehouse, settings: Settings, pending: pl.DataFrame, arrived: pl.DataFrame
) -> Verdicts:
    """`arrived` has each symbol's first day with new rows; other days are only judged again."""
    redone = pending.filter(pl.col("kind") != "daily")
    changed = pending.group_by("symbol").agg(since=pl.col("trade_date").min())
    with warehouse.read() as connection:
        parts = current_parts(connection, redone)
        evidence = gather(connection, changed, settings)
    spans, summaries = [], []
    for chunk in _chunks(parts):
        with warehouse.read() as connection:
            chunk_spans, chunk_summaries = summarise(connection, chunk, settings.quality)
        spans.append(chunk_spans)
        summaries.append(chunk_summaries)
    known = evidence.summaries.join(redone, on=DAY_KEY, how="anti")
    current = pl.concat(
        [known, *(new.select(known.columns).cast(known.schema) for new in summaries)]
    )
    evidence = evidence.with_summaries(current)

    intraday, daily = build_days(evidence)
    checks = all_checks(settings.quality)
    judgements = [
        suite.judge(checks, evidence.recent(observed))
        for observed in observe(checks, intraday, daily)
    ]
    failures = pl.concat([suite.RESULTS.to_frame(), *(j.failures() for j in judgements)])
    earlier = evidence.recent(evidence.failures, earlier=True)
    all_failures = pl.concat([earlier, failures.select(earlier.columns)])
    days, bars = settle(evidence, intraday, daily, all_failures)

    with warehouse.write() as connection, transaction(connection):
        _replace_rows(connection, redone, spans, summaries)
        _delete_recent(connection, changed, RESULTS_TABLE, PASSES_TABLE, "pending_days")
        store_verdicts(connection, judgements, failures)
        news = publish(connection, changed, days, bars)
    # New rules may give a day another digest and the same verdict, which was told at the time.
    told = pl.col("same_verdict") & (pl.col("trade_date") < pl.col("new_from")).fill_null(True)
    untold = news.join(arrived, on="symbol", how="left").filter(~told)
    reported = (
        failures.join(days.select(*DAY_KEY, "paths", "status"), on=DAY_KEY)
        .join(untold.select(*DAY_KEY, new=True), on=DAY_KEY, how="left")
        .filter(pl.col("new") | pl.col("passed").is_null())
        .sort("severity", *SYMBOL_DAY, "check_name")
        .select(
            *(*SYMBOL_DAY, "check_name", "severity", "observed", "paths", "message"),
            crashed=pl.col("passed").is_null(),
            released=pl.col("status") == "released",
        )
    )
    return Verdicts(
        tuple(FailedCheck(*row) for row in reported.iter_rows()), news.n_unique(SYMBOL_DAY)
    )


def _chunks(parts: pl.DataFrame) -> list[pl.DataFrame]:
    """Whole symbol-days of one kind."""
    running = (pl.col("row_count") + _DAY_OVERHEAD_ROWS).cum_sum()
    return (
        parts.with_columns(running=running)
        .with_columns(chunk=pl.col("running").min().over(DAY_KEY) // ROWS_PER_QUERY)
        .partition_by("kind", "chunk")
    )


def publish(
    connection: DuckDBPyConnection, changed: pl.DataFrame, days: pl.DataFrame, bars: pl.DataFrame
) -> pl.DataFrame:
    """Stores the outcome of `settle`, and gives the symbol-days whose digest is new.

    Those have `same_verdict` where their status is as it was, and so is having problems or none.
    """
    with registered(connection, changed=changed):
        before = query(
            connection,
            """SELECT symbol, trade_date, kind, digest, changed_at, status,
                problems <> '' AS troubled
            FROM symbol_days JOIN changed USING (symbol) WHERE trade_date >= since""",
        )
    stamps = before.drop("status", "troubled")
    days = days.join(stamps, on=[*DAY_KEY, "digest"], how="left", maintain_order="left")
    now = datetime.now(UTC).replace(tzinfo=None)
    _delete_recent(connection, changed, "symbol_days", "day_bars")
    insert(connection, "symbol_days", days.with_columns(pl.col("changed_at").fill_null(now)))
    insert(connection, "day_bars", bars)
    verdict = [*DAY_KEY, "status", "troubled"]
    return (
        days.filter(pl.col("changed_at").is_null())
        .with_columns(troubled=pl.col("problems") != "")
        .join(before.select(*verdict, same_verdict=True), on=verdict, how="left")
        .with_columns(pl.col("same_verdict").fill_null(False))
    )


def _delete_recent(connection: DuckDBPyConnection, changed: pl.DataFrame, *tables: str) -> None:
    with registered(connection, changed=changed):
        for table in tables:
            connection.execute(
                f"""DELETE FROM {table} AS days USING changed
                WHERE days.symbol = changed.symbol AND trade_date >= since AND trade_date >= ?""",
                [changed["since"].min()],
            )


def _replace_rows(
    connection: DuckDBPyConnection,
    redone: pl.DataFrame,
    spans: list[pl.DataFrame],
    summaries: list[pl.DataFrame],
) -> None:
    """Points the days at their new rows, and frees the rows of the versions that these replace."""
    if redone.is_empty():
        return
    match = "(symbol, trade_date, kind) IN (SELECT symbol, trade_date, kind FROM redone)"
    with registered(connection, redone=redone):
        for table, frames in (("day_spans", spans), ("day_summaries", summaries)):
            connection.execute(f"DELETE FROM {table} WHERE {match}")
            for rows in frames:
                insert(connection, table, rows)
        retired = connection.execute(
            f"DELETE FROM file_days WHERE retired AND {match} RETURNING part_id"
        ).fetchall()
    for rows_table in ROWS.values() if retired else ():
        connection.execute(
            f"DELETE FROM {rows_table.table} WHERE {in_parts(p for (p,) in retired)}"
        )
