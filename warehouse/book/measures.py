"""The stored measures of a book: what they read, which are stale, and their rows."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from datetime import date
from typing import TYPE_CHECKING, Any

import polars as pl
from duckdb import DuckDBPyConnection

from tickvar.market.panel import Panel
from tickvar.planning.measures import MeasurePlan, MeasurePlanner
from tickvar.report.daily.contents import StoredMeasures
from tickvar.risk.frozen import Frozen
from tickvar.risk.replay import Replay
from warehouse.connection import transaction
from warehouse.frames import insert_figures, query, registered
from warehouse.snapshot import Snapshot

if TYPE_CHECKING:  # It loads the models, which measures that are up to date do without.
    from tickvar.pipeline.measures import BookMeasures

BOOK_TABLES = (
    "book_runs",
    "book_notices",
    "frozen_holdings",
    "book_risk",
    "stress_replays",
    "stress_holdings",
)
_HELD = (
    *("symbol", "weight", "share", "period_return", "loss", "days_suspended", "note"),
    "return_with_stand_ins",
)


@dataclass(frozen=True)
class Due:
    """Of one day: the books to measure, with their fingerprints and the states of all they read.

    `stale` has, by portfolio, each day whose stored measures no longer hold, that one included.
    """

    plans: Sequence[MeasurePlan]
    fingerprints: Mapping[str, str]
    states: Panel
    stale: Mapping[str, Sequence[date]]


def measures_due(seen: Snapshot, names: Sequence[str], day: date) -> Due:
    """A day that crashed counts as stale, so that it is tried again."""
    rows = "SELECT run_date, if(crashed, '', fingerprint) FROM book_runs WHERE portfolio = ?"
    old = {n: {day: ""} | dict(seen.connection.execute(rows, [n]).fetchall()) for n in names}
    planners = seen.planners({n: (min(old[n]), max(old[n])) for n in names}, history=True)
    plans, fingerprints, stale = [], {}, {}
    for name, stored in old.items():
        planner = MeasurePlanner(planners[name], seen.settings.periods)
        now = {d: str(planner.fingerprint(d)) for d in stored if seen.calendar.is_open(d)}
        stale[name] = sorted(other for other in stored if now.get(other) != stored[other])
        if day in stale[name]:
            plans.append(planner.plan(day))
            fingerprints[name] = now[day]
    symbols = list(dict.fromkeys(symbol for plan in plans for symbol in plan.symbols))
    states = planner.market.select(symbols, slice(planner.market.row_of(day) + 1))
    return Due(plans, fingerprints, states, stale)


def measure_failures(connection: DuckDBPyConnection, day: date) -> list[tuple[str, str]]:
    """Portfolio and message."""
    return connection.execute(
        """SELECT portfolio, message FROM book_notices WHERE run_date = ? AND severity = 'error'
        ORDER BY portfolio, section, message""",
        [day],
    ).fetchall()


def read_measures(connection: DuckDBPyConnection, name: str, day: date) -> StoredMeasures | None:
    """None where the day has none: another day's are for another book."""

    def rows(table: str, order: str) -> pl.DataFrame:
        sql = f"FROM {table} WHERE portfolio = $name AND run_date = $day ORDER BY {order}"
        return query(connection, sql, name=name, day=day)

    if rows("book_runs", "run_date").is_empty():
        return None
    return StoredMeasures(
        frozen=rows("frozen_holdings", "share DESC, symbol, level"),
        risk=rows("book_risk", "measure, horizon <> '1d', level"),
        replays=rows("stress_replays", "start_date, period"),
        notices=rows("book_notices", "section, share DESC NULLS FIRST, message"),
    )


def store_measures(
    connection: DuckDBPyConnection, due: Due, made: "Sequence[BookMeasures]"
) -> None:
    """In one transaction: removes the stale days' measures, and adds the new ones."""
    rows: dict[str, list[Mapping[str, Any]]] = {table: [] for table in BOOK_TABLES}
    for measures in made:
        key = {"portfolio": measures.plan.name, "run_date": measures.plan.day}
        for table, row in _rows(measures, due.fingerprints[measures.plan.name]):
            rows[table].append({**key, **row})
    stale = pl.DataFrame(
        [(name, day) for name, days in due.stale.items() for day in days],
        {"portfolio": pl.String, "run_date": pl.Date},
        orient="row",
    )
    with transaction(connection), registered(connection, "stale", stale):
        for table, own in rows.items():
            connection.execute(f"DELETE FROM {table} WHERE (portfolio, run_date) IN (FROM stale)")
            insert_figures(connection, table, pl.DataFrame(own, infer_schema_length=None))


def _rows(measures: "BookMeasures", fingerprint: str) -> Iterator[tuple[str, Mapping[str, Any]]]:
    plan, notices = measures.plan, measures.notices
    crashed = any(found.kind == "crashed" for _, found in notices)
    run = {"trade_date": plan.held_on, "portfolio_value": plan.book.value}
    yield "book_runs", run | {"fingerprint": fingerprint, "crashed": crashed}
    for section, found in notices:
        columns = ("severity", "symbol", "share", "message")
        yield "book_notices", {"section": section} | {c: getattr(found, c) for c in columns}
    for held in measures.of_type(Frozen):
        for level in plan.portfolio.levels:
            add_on = _losses(plan, add_on=held.add_on(level))
            yield "frozen_holdings", asdict(held) | {"level": level} | add_on
    partial = {"partial": plan.book.partial}
    for risk in measures.risks:
        yield "book_risk", asdict(risk) | _losses(plan, var=risk.var, es=risk.es) | partial
    for made in measures.of_type(Replay):
        yield "stress_replays", _replay_row(plan, made) | partial
        for part in made.holdings:
            yield "stress_holdings", {"period": made.name} | {c: getattr(part, c) for c in _HELD}


def _replay_row(plan: MeasurePlan, made: Replay) -> dict[str, Any]:
    figures = ("status", "covered_share", "covered_loss", "deepest_loss", "deepest_date")
    return {
        "period": made.name,
        "start_date": made.period.start,
        "end_date": made.period.end,
        "message": "\n".join(made.notes),
        **{name: getattr(made, name) for name in figures},
        "stand_in_share": made.stand_in_share,
        "max_drawdown": made.drawdown and made.drawdown.loss,
        "peak_date": made.drawdown and made.drawdown.peak,
        "trough_date": made.drawdown and made.drawdown.trough,
        **_losses(plan, loss=made.loss, loss_with_stand_ins=made.loss_with_stand_ins),
    }


def _losses(plan: MeasurePlan, **fractions: float | None) -> dict[str, float | None]:
    """Each under its name, and in yuan too."""
    value = plan.book.value
    return fractions | {
        f"{name}_yuan": None if value is None or loss is None else loss * value
        for name, loss in fractions.items()
    }
