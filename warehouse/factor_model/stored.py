"""Reads a book's stored split by factor. It imports no frame library, for `status`."""

from datetime import date
from typing import Any

from duckdb import DuckDBPyConnection

from tickvar.factor_model.factors import Factor
from tickvar.factor_model.stored import ProfitPart, StoredFactors, StoredProfit, StoredShare
from warehouse.phrases import recall


def read_factors(connection: DuckDBPyConnection, name: str, day: date) -> StoredFactors | None:
    """None where the day has none: another day's are for another book."""

    def rows(columns: str, table: str, order: str) -> list[tuple[Any, ...]]:
        sql = f"SELECT {columns} FROM {table} WHERE portfolio = ? AND run_date = ? ORDER BY {order}"
        return connection.execute(sql, [name, day]).fetchall()

    if not (runs := rows("volatility, tracking_error, shares", "factor_runs", "1")):
        return None
    risk = rows("kind, factor, exposure, volatility, variance_share", "factor_risk", _LARGEST)
    profits: dict[str, StoredProfit] = {}
    columns = "period, start_date, days, kind, factor, profit, profit_yuan"
    for period, start, days, kind, factor, *both in rows(columns, "factor_profits", "factor"):
        own = profits.setdefault(period, StoredProfit(start, days, []))
        own.parts.append(ProfitPart(Factor(kind, factor), *both))
    notices = rows("severity, message", "factor_notices", "severity = 'note', severity, message")
    phrases = recall(connection, (message for _, message in notices))
    volatility, tracking_error, shares = runs[0]
    return StoredFactors(
        volatility,
        tracking_error,
        shares,
        [StoredShare(Factor(kind, factor), *figures) for kind, factor, *figures in risk],
        profits.get("day"),
        profits.get("year"),
        [(severity, phrases.find(message)) for severity, message in notices],
    )


_LARGEST = "abs(variance_share) DESC, kind, factor"
