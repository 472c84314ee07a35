"""The stored measures of a book: which are due, and how they are read."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date

import polars as pl
from duckdb import DuckDBPyConnection

from tickvar.planning.measures import MeasurePlan, MeasurePlanner
from tickvar.report.daily.contents import StoredMeasures
from warehouse.frames import query
from warehouse.phrases import recall
from warehouse.results.ledger import Days, Ledger, Work, outdated, work_on
from warehouse.snapshot import Snapshot

BOOK_RUNS = Ledger("book_runs")


def plan_measures(seen: Snapshot, days: Days) -> Iterator[Work[MeasurePlan]]:
    """Of each portfolio's last day. Those of other days are withdrawn once they no longer hold."""
    stored = {name: BOOK_RUNS.entries(seen, name) for name in days}
    every = {name: sorted({own[-1], *stored[name]}) for name, own in days.items()}
    planners = seen.planners({name: (own[0], own[-1]) for name, own in every.items()}, history=True)
    for name, (*_, day) in days.items():
        planner = MeasurePlanner(planners[name], seen.settings.periods)
        withdrawn = outdated(stored[name], [day], seen, planner.fingerprint)
        work = work_on(planner.plan(day), stored[name].get(day), seen)
        yield replace(work, withdrawn=withdrawn)


def measure_failures(
    connection: DuckDBPyConnection, names: list[str], day: date
) -> list[tuple[str, str]]:
    """Portfolio and message."""
    rows = connection.execute(
        """SELECT portfolio, message FROM (FROM book_notices UNION ALL BY NAME FROM factor_notices)
        WHERE list_contains(?, portfolio) AND run_date = ? AND severity = 'error'
        ORDER BY portfolio, section, message""",
        [names, day],
    ).fetchall()
    phrases = recall(connection, (message for _, message in rows))
    return [(name, phrases.find(message)) for name, message in rows]


def read_measures(connection: DuckDBPyConnection, name: str, day: date) -> StoredMeasures | None:
    """None where the day has none: another day's are for another book."""

    def rows(table: str, order: str) -> pl.DataFrame:
        sql = f"FROM {table} WHERE portfolio = $name AND run_date = $day ORDER BY {order}"
        return query(connection, sql, name=name, day=day)

    if rows("book_runs", "run_date").is_empty():
        return None
    notices = rows("book_notices", "section, share DESC NULLS FIRST, message")
    return StoredMeasures(
        frozen=rows("frozen_holdings", "share DESC, symbol, level"),
        risk=rows("book_risk", "measure, horizon <> '1d', level"),
        replays=rows("stress_replays", "start_date, period"),
        notices=notices,
        phrases=recall(connection, notices["message"]),
        sensitivities=rows("sensitivities", "symbol, holding, measure"),
        option_grid=rows("option_grid", "underlying, volatility_move, underlying_move"),
    )
