"""What the portfolio-days of a run hold that someone should be told of."""

from collections.abc import Sequence
from datetime import date, datetime

from duckdb import DuckDBPyConnection

from tickvar.settings.portfolio import Portfolio


def notices_on(
    connection: DuckDBPyConnection, name: str, days: Sequence[date]
) -> list[tuple[date, str, str, str]]:
    """Day, severity, kind and message of every error and warning, newest day first."""
    return connection.execute(
        """SELECT DISTINCT trade_date, severity, kind, message FROM run_notices
        WHERE portfolio = ? AND list_contains(?, trade_date) AND severity <> 'note'
        ORDER BY trade_date DESC, message""",
        [name, list(days)],
    ).fetchall()


def limits_exceeded(
    connection: DuckDBPyConnection, name: str, portfolio: Portfolio, days: Sequence[date]
) -> list[tuple[date, str, datetime, float]]:
    """Day, horizon, time and size of each day's highest VaR that is above `var_limit`."""
    rows = []
    for horizon, limit in portfolio.var_limit.items():
        rows += connection.execute(
            """SELECT run_date, horizon, arg_max(made_at, var), max(var) FROM internal.forecasts
            WHERE portfolio = ? AND list_contains(?, run_date) AND horizon = ? AND model = ?
                AND level = ? AND var > ?
            GROUP BY ALL""",
            [name, days, horizon, portfolio.leading_model(horizon), portfolio.levels[-1], limit],
        ).fetchall()
    return sorted(rows, reverse=True)
