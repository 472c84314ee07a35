"""The alerts that a channel has not taken yet. Imports no frame library."""

import json
from collections.abc import Collection, Mapping, Sequence
from dataclasses import asdict, dataclass
from datetime import UTC, datetime, timedelta
from typing import Any

from duckdb import DuckDBPyConnection

from warehouse.connection import transaction

# Longer than any closure of the exchanges, so that the first run after one still sends them.
KEPT_FOR = timedelta(days=14)
# The lower, the graver. A feed's stop and its end rank alike, so that they keep their order.
GRAVITY = {
    "tickvar.feed.stale": 0,
    "tickvar.feed.resumed": 0,
    "tickvar.forecast.failed": 1,
    "tickvar.var.over-limit": 2,
    "tickvar.limit.breached": 2,
    "tickvar.data.missing": 4,
    "tickvar.file.refused": 4,
    "tickvar.data.quarantined": 4,
    "tickvar.backtest.red-zone": 5,
    "tickvar.limit.cleared": 6,
    "tickvar.fit.not-converged": 6,
    "tickvar.data.bad-print": 7,
}
# An event that is not listed comes after a VaR above its limit, and a daily message comes last.
_UNLISTED, _DAILY_MESSAGE = 3, 8


@dataclass(frozen=True)
class WaitingAlert:
    """A row of `waiting_alerts`, whose comments explain the fields. `raised_at` has its zone."""

    alert_id: str
    channel: str
    raised_at: datetime
    event: str | None
    title: str | None
    text: str
    data: Mapping[str, Any]
    flow_run_id: str | None
    problem: str | None = None


def gravest_first(waiting: Sequence[WaitingAlert]) -> list[WaitingAlert]:
    def rank(alert: WaitingAlert) -> tuple[int, datetime]:
        gravity = GRAVITY.get(alert.event, _UNLISTED) if alert.event else _DAILY_MESSAGE
        return gravity, alert.raised_at

    return sorted(waiting, key=rank)


def waiting_alerts(connection: DuckDBPyConnection) -> list[WaitingAlert]:
    """The gravest first."""
    found = connection.execute("FROM waiting_alerts WHERE raised_at > ?", [_oldest_kept()])
    names = [column[0] for column in found.description]
    rows = [dict(zip(names, values, strict=True)) for values in found.fetchall()]
    for row in rows:
        row.update(raised_at=row["raised_at"].replace(tzinfo=UTC), data=json.loads(row["data"]))
    return gravest_first([WaitingAlert(**row) for row in rows])


def update_waiting(
    connection: DuckDBPyConnection, waiting: Sequence[WaitingAlert], delivered: Collection[str]
) -> None:
    """Stores or replaces the `waiting`, and deletes the `delivered` ids and what is too old."""
    rows = [_row(alert) for alert in waiting]
    with transaction(connection):
        connection.execute(
            "DELETE FROM waiting_alerts WHERE list_contains(?, alert_id) OR raised_at <= ?",
            [[*delivered, *(alert.alert_id for alert in waiting)], _oldest_kept()],
        )
        if rows:
            columns = ", ".join(f"unnest(${name}) AS {name}" for name in rows[0])
            values = {name: [row[name] for row in rows] for name in rows[0]}
            connection.execute(f"INSERT INTO waiting_alerts BY NAME SELECT {columns}", values)


def _row(alert: WaitingAlert) -> dict[str, Any]:
    return asdict(alert) | {
        "raised_at": alert.raised_at.astimezone(UTC).replace(tzinfo=None),
        # A file's name need not be Unicode.
        "text": alert.text.encode(errors="replace").decode(),
        "data": json.dumps(alert.data, default=str),
    }


def _oldest_kept() -> datetime:
    return datetime.now(UTC).replace(tzinfo=None) - KEPT_FOR
