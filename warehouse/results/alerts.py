"""What the portfolio-days of a run hold that someone should be told of."""

from collections.abc import Sequence
from datetime import date, datetime
from typing import NamedTuple

from duckdb import DuckDBPyConnection

from tickvar.book.var_limit import is_over, limit_on
from tickvar.settings.portfolio import Portfolio
from warehouse.phrases import recall


def notices_on(
    connection: DuckDBPyConnection, name: str, days: Sequence[date]
) -> list[tuple[date, str, str, str]]:
    """Day, severity, kind and message of every error and warning, newest day first."""
    rows = connection.execute(
        """SELECT DISTINCT trade_date, severity, kind, message FROM run_notices
        WHERE portfolio = ? AND list_contains(?, trade_date) AND severity <> 'note'
        ORDER BY trade_date DESC, message""",
        [name, list(days)],
    ).fetchall()
    phrases = recall(connection, (message for *_, message in rows))
    return [(day, severity, kind, phrases.find(message)) for day, severity, kind, message in rows]


class Excess(NamedTuple):
    """A day's highest VaR of one horizon, which is over its limit."""

    day: date
    horizon: str
    level: float
    made_at: datetime
    var: float
    limit: float
    partial_reason: str | None


def limits_exceeded(
    connection: DuckDBPyConnection, name: str, portfolio: Portfolio, days: Sequence[date]
) -> list[Excess]:
    """Newest day first."""
    highest = connection.execute(
        """SELECT run_date, horizon, model, level, arg_max(made_at, var), max(var),
            arg_max(calendar_factor, var), any_value(s.partial_reason)
        FROM internal.forecasts LEFT JOIN risk_sources s USING (portfolio, run_date, horizon)
        WHERE portfolio = ? AND list_contains(?, run_date) AND list_contains(?::VARCHAR[], horizon)
        GROUP BY ALL ORDER BY run_date DESC, horizon DESC""",
        [name, days, list(portfolio.var_limit)],
    ).fetchall()
    phrases = recall(connection, (reason for *_, reason in highest))
    return [
        Excess(day, horizon, level, made_at, var, limit, reason and phrases.find(reason))
        for day, horizon, model, level, made_at, var, factor, reason in highest
        if (limit := limit_on(portfolio, horizon, model, level, factor)) and is_over(var, limit)
    ]
