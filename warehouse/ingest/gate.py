"""Judges what was loaded, and publishes rows and verdicts together in one transaction."""

import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import UTC, datetime

import polars as pl
from duckdb import DuckDBPyConnection

from tickvar import __version__
from tickvar.market.calendar import Calendar
from tickvar.settings import Settings
from warehouse.connection import Warehouse, transaction
from warehouse.frames import insert, query
from warehouse.ingest import standing
from warehouse.ingest.days import RECENT_DAYS, daily_days, intraday_days, with_context
from warehouse.ingest.precedence import current_parts
from warehouse.ingest.summaries import stored_summaries, summarise
from warehouse.ingest.summary import FailedCheck, Verdicts
from warehouse.ingest.tables import DAY_KEY, ROWS, SYMBOL_DAY, registered
from warehouse.ingest.vendor_bars import vendor_bars
from warehouse.market_data import in_parts
from warehouse.quality import suite
from warehouse.quality.checks import all_checks, observe
from warehouse.quality.validator import VALIDATOR

# These bound the memory, and the time for which one connection is held.
DAYS_PER_VALIDATION = 100_000
ROWS_PER_QUERY = 4_000_000
# A symbol-day costs as much as this many rows, whatever its own count: one for each minute.
_DAY_OVERHEAD_ROWS = 1_000


@dataclass(frozen=True)
class Evidence:
    """Some symbols' days: each one's from `since` in `changed`, and enough earlier ones."""

    changed: pl.DataFrame
    summaries: pl.DataFrame
    vendor: pl.DataFrame
    failures: pl.DataFrame
    releases: pl.DataFrame

    def recent(self, days: pl.DataFrame, *, earlier: bool = False) -> pl.DataFrame:
        since = pl.col("symbol").replace_strict(self.changed["symbol"], self.changed["since"])
        return days.filter((pl.col("trade_date") >= since) != earlier) if days.height else days


def judge_pending(warehouse: Warehouse, settings: Settings, say: Callable[[str], None]) -> Verdicts:
    """Judges every symbol-day that waits, and the same symbols' later days, which build on it."""
    with warehouse.write() as connection:
        _queue_rejudging(connection, settings)
        pending = query(connection, "SELECT DISTINCT * FROM pending_days")
        groups = list(_symbol_groups(connection)) if pending.height else []
    failed: list[FailedCheck] = []
    changed = 0
    for number, symbols in enumerate(groups, 1):
        VALIDATOR.start()
        if len(groups) > 1:
            say(f"Validating part {number} of {len(groups)}")
        verdicts = _judge(warehouse, settings, pending.filter(pl.col("symbol").is_in(symbols)))
        failed += verdicts.failed_checks
        changed += verdicts.changed_days
    return Verdicts(tuple(failed), changed)


def _rules(settings: Settings) -> str:
    holidays = sorted(map(str, settings.holidays))
    return json.dumps([__version__, settings.quality.model_dump(), holidays])


def rules_are_current(connection: DuckDBPyConnection, settings: Settings) -> bool:
    """Whether the stored verdicts were reached under these settings."""
    return connection.execute("SELECT rules FROM gate_rules").fetchall() == [(_rules(settings),)]


def _queue_rejudging(connection: DuckDBPyConnection, settings: Settings) -> None:
    """Queues everything when the rules changed, and else the days on which a check crashed."""
    if rules_are_current(connection, settings):
        connection.execute(
            """INSERT INTO pending_days
            SELECT DISTINCT symbol, trade_date, kind FROM quality_checks WHERE passed IS NULL"""
        )
        return
    with transaction(connection):
        connection.execute(
            "INSERT INTO pending_days SELECT symbol, trade_date, kind FROM symbol_days"
        )
        connection.execute("DELETE FROM gate_rules")
        connection.execute("INSERT INTO gate_rules VALUES (?)", [_rules(settings)])


def _symbol_groups(connection: DuckDBPyConnection) -> Iterator[list[str]]:
    # A day of rows carries its minute prices, and weighs as much as five daily bars.
    sizes = connection.execute(
        """WITH waiting AS (
            SELECT symbol, min(trade_date) AS since, 5 * count(*) FILTER (kind <> 'daily') AS days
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


def _judge(warehouse: Warehouse, settings: Settings, pending: pl.DataFrame) -> Verdicts:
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

    intraday, daily = build_days(current, evidence.vendor, settings)
    checks = all_checks(settings.quality)
    results = suite.judge(checks, evidence.recent(observe(checks, intraday, daily)))
    failures = results.filter(pl.col("passed").is_null() | ~pl.col("passed"))
    earlier = evidence.recent(evidence.failures, earlier=True)
    all_failures = pl.concat([earlier, failures.select(earlier.columns)])
    days, bars = settle(evidence, intraday, daily, all_failures, settings)

    with warehouse.write() as connection, transaction(connection):
        _replace_rows(connection, redone, spans, summaries)
        _replace_recent(connection, "quality_checks", changed, results)
        _replace_recent(connection, "pending_days", changed, pl.DataFrame())
        news = publish(connection, changed, days, bars)
    reported = (
        failures.join(days.select(*DAY_KEY, "paths", "status"), on=DAY_KEY)
        .join(news.select(*DAY_KEY, new=True), on=DAY_KEY, how="left")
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


def gather(connection: DuckDBPyConnection, changed: pl.DataFrame, settings: Settings) -> Evidence:
    """What is stored for each symbol of `changed`, from some days before its `since`."""
    with registered(connection, changed=changed):
        history = query(
            connection,
            f"""SELECT symbol,
                coalesce(list_min(max(trade_date, {RECENT_DAYS + 5})), since) AS start
            FROM changed LEFT JOIN (
                SELECT symbol, trade_date FROM day_bars JOIN changed USING (symbol)
                WHERE trade_date < since
            ) USING (symbol) GROUP BY symbol, since""",
        )
    earliest = history.select(pl.col("start").min()).item()
    with registered(connection, history=history):
        return Evidence(
            changed,
            stored_summaries(connection, earliest),
            vendor_bars(connection, earliest, settings.quality.vendor_tolerance),
            query(
                connection,
                """SELECT symbol, trade_date, kind, check_name, severity, message
                FROM quality_checks JOIN history USING (symbol)
                WHERE passed IS NOT TRUE AND trade_date >= start AND trade_date >= $earliest""",
                earliest=earliest,
            ),
            query(
                connection, "SELECT symbol, trade_date, kind, content, check_names FROM releases"
            ),
        )


def build_days(
    summaries: pl.DataFrame, vendor: pl.DataFrame, settings: Settings
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The intraday and daily frames that the checks observe, before any verdict."""
    intraday = intraday_days(summaries, vendor, settings.quality)
    daily = daily_days(intraday, vendor, settings.quality, Calendar(settings.holidays))
    return with_context(intraday, daily)


def settle(
    evidence: Evidence,
    intraday: pl.DataFrame,
    daily: pl.DataFrame,
    failures: pl.DataFrame,
    settings: Settings,
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The recent rows of `symbol_days` and `day_bars`, given the checks that failed."""
    judged = standing.verdicts(standing.contents(intraday, daily), failures, evidence.releases)
    held = judged.filter(status="quarantined")
    flagged = daily["corporate_action"].alias("flagged")
    if held.height:
        calendar = Calendar(settings.holidays)
        daily = daily_days(intraday, evidence.vendor, settings.quality, calendar, held)
    daily = daily.with_columns(flagged)
    bars = daily.select(
        *(*SYMBOL_DAY, *standing.BAR_COLUMNS, "volume"),
        *("source", "return_source", "intraday_kind", "quarantined"),
    )
    return evidence.recent(standing.symbol_days(judged, intraday, daily)), evidence.recent(bars)


def publish(
    connection: DuckDBPyConnection, changed: pl.DataFrame, days: pl.DataFrame, bars: pl.DataFrame
) -> pl.DataFrame:
    """Stores the outcome of `settle`, and gives the symbol-days whose digest is new."""
    with registered(connection, changed=changed):
        before = query(
            connection,
            """SELECT symbol, trade_date, kind, digest, changed_at
            FROM symbol_days JOIN changed USING (symbol) WHERE trade_date >= since""",
        )
    days = days.join(before, on=[*DAY_KEY, "digest"], how="left")
    now = datetime.now(UTC).replace(tzinfo=None)
    stamped = days.with_columns(pl.col("changed_at").fill_null(now)).sort("trade_date", "symbol")
    _replace_recent(connection, "symbol_days", changed, stamped)
    _replace_recent(connection, "day_bars", changed, bars)
    return days.filter(pl.col("changed_at").is_null())


def _replace_recent(
    connection: DuckDBPyConnection, table: str, changed: pl.DataFrame, rows: pl.DataFrame
) -> None:
    with registered(connection, changed=changed):
        connection.execute(
            f"""DELETE FROM {table} USING changed
            WHERE {table}.symbol = changed.symbol AND trade_date >= since AND trade_date >= ?""",
            [changed["since"].min()],
        )
    insert(connection, table, rows)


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
