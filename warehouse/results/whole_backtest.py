"""Where a model fails over its whole backtest, which the verdict on 250 days would hide."""

from dataclasses import dataclass

from duckdb import DuckDBPyConnection


@dataclass(frozen=True)
class WholeFailure:
    """The record of all forecasts with an outcome, and why it fails, in English."""

    observations: int
    breaches: int
    reason: str


def whole_failures(
    connection: DuckDBPyConnection, name: str, horizon: str, model: str
) -> dict[float, WholeFailure]:
    """By level, from the stored tests. A level that fails over the last 250 days is left out."""
    rows = connection.execute(
        """WITH failed AS (
            FROM backtests
            WHERE portfolio = ? AND horizon = ? AND model = ? AND test = 'verdict' AND NOT passed
        )
        SELECT level, observations, breaches, note FROM failed
        WHERE span = 'all' AND level NOT IN (SELECT level FROM failed WHERE span = '250d')""",
        [name, horizon, model],
    ).fetchall()
    return {level: WholeFailure(*record) for level, *record in rows}
