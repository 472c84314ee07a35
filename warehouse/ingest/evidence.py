"""What is on record about some symbols, and the days that follow from it."""

from dataclasses import dataclass, replace
from datetime import date

import polars as pl
from duckdb import DuckDBPyConnection

from tickvar.market.calendar import Calendar
from tickvar.market.daily_bars import BAR_COLUMNS
from tickvar.market.days import Market, daily_days
from tickvar.market.intraday_days import RECENT_DAYS, derived_bars, intraday_days, with_context
from tickvar.market.vendor_bars import merged_bars
from tickvar.settings import Settings
from warehouse.frames import query
from warehouse.ingest import day_records
from warehouse.ingest.factors import read_factor_changes
from warehouse.ingest.precedence import PRECEDENCE
from warehouse.ingest.tables import SYMBOL_DAY, registered

_IN_HISTORY = "JOIN history USING (symbol) WHERE trade_date >= start AND trade_date >= $earliest"


@dataclass(frozen=True)
class Evidence:
    """Some symbols' days: each one's from `since` in `changed`, and enough earlier ones."""

    changed: pl.DataFrame
    market: Market
    summaries: pl.DataFrame
    vendor: pl.DataFrame
    failures: pl.DataFrame
    releases: pl.DataFrame

    def recent(self, days: pl.DataFrame, *, earlier: bool = False) -> pl.DataFrame:
        """The rows from each symbol's `since` on, or those before it."""
        since = days.select("symbol").join(
            self.changed, on="symbol", how="left", maintain_order="left"
        )["since"]
        wanted = (days["trade_date"] >= since) != earlier
        return days if wanted.all() else days.filter(wanted)

    def with_summaries(self, summaries: pl.DataFrame) -> "Evidence":
        return replace(self, summaries=summaries)


def gather(connection: DuckDBPyConnection, changed: pl.DataFrame, settings: Settings) -> Evidence:
    """What is stored for each symbol of `changed`, from some days before its `since`."""
    with registered(connection, changed=changed):
        history = query(
            connection,
            f"""SELECT symbol,
                coalesce(list_min(max(trade_date, {RECENT_DAYS + 5})), DATE '1900-01-01') AS start
            FROM changed LEFT JOIN (
                SELECT symbol, trade_date FROM day_bars JOIN changed USING (symbol)
                WHERE trade_date < since
            ) USING (symbol) GROUP BY symbol""",
        )
    earliest = history.select(pl.col("start").min()).item()
    with registered(connection, history=history):
        suspensions, rows = _daily_rows(connection, earliest)
        summaries = query(
            connection,
            f"SELECT day_summaries.* EXCLUDE (prices) FROM day_summaries {_IN_HISTORY}",
            earliest=earliest,
        )
        failures = query(
            connection,
            f"""SELECT symbol, trade_date, kind, check_name, severity, message
            FROM internal.check_results {_IN_HISTORY} AND passed IS NOT TRUE""",
            earliest=earliest,
        )
        factors = read_factor_changes(connection)
        listings = query(
            connection,
            """SELECT symbol, max(listed_on) AS listed_on, max(name) AS name,
                max(coupon_schedule) AS coupon_schedule
            FROM securities JOIN history USING (symbol) GROUP BY symbol""",
        )
    return Evidence(
        changed,
        Market(settings.quality, Calendar(settings.holidays), listings, suspensions, factors),
        summaries,
        merged_bars(rows, settings.quality.vendor_tolerance),
        failures,
        query(connection, "SELECT symbol, trade_date, kind, content, check_names FROM releases"),
    )


def _daily_rows(
    connection: DuckDBPyConnection, earliest: date
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The suspensions and the vendors' bars of the registered `history`."""
    rows = query(
        connection, f"SELECT daily_rows.* FROM daily_rows {_IN_HISTORY}", earliest=earliest
    )
    with registered(connection, used=rows.select(pl.col("file_id").unique())):
        files = query(
            connection,
            f"""SELECT file_id, path, row_number() OVER (ORDER BY {PRECEDENCE}) AS rank
            FROM source_files JOIN used USING (file_id)""",
        )
    suspensions = rows.select(*SYMBOL_DAY, "suspended").filter("suspended")
    if suspensions.height:
        rows = rows.filter(~pl.col("suspended"))
    return suspensions, rows.join(files, on="file_id", maintain_order="left")


def build_days(evidence: Evidence) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The intraday and daily frames that the checks observe, before any verdict."""
    quality = evidence.market.quality
    intraday = intraday_days(evidence.summaries, evidence.vendor, quality)
    derived = derived_bars(intraday, intraday.clear(), quality)
    daily = daily_days(evidence.vendor, evidence.market, derived)
    return with_context(intraday, daily), daily


def settle(
    evidence: Evidence, intraday: pl.DataFrame, daily: pl.DataFrame, failures: pl.DataFrame
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The recent rows of `symbol_days` and `day_bars`, given the checks that failed."""
    judged = day_records.verdicts(intraday, daily, failures, evidence.releases)
    held = judged.filter(status="quarantined")
    daily = daily.with_columns(flagged="corporate_action")
    if held.height:
        # What is held back bears on its own symbol alone, whose days are built again without it.
        affected = pl.col("symbol").is_in(held["symbol"].unique().implode())
        derived = derived_bars(intraday.filter(affected), held, evidence.market.quality)
        again = daily_days(
            evidence.vendor.filter(affected), evidence.market, derived, held.filter(kind="daily")
        ).with_columns(daily.filter(affected)["flagged"])
        daily = pl.concat([daily.filter(~affected), again], how="diagonal_relaxed")
    daily = evidence.recent(day_records.with_reasons(daily))
    days = day_records.symbol_days(judged, evidence.recent(intraday), daily)
    return days, daily.select(*BAR_COLUMNS, "quarantined")
