"""Where a portfolio stands: its newest VaR, and how the model behind it backtests."""

from dataclasses import dataclass, replace
from datetime import date, datetime

from duckdb import DuckDBPyConnection

from tickvar.settings.portfolio import Portfolio


@dataclass(frozen=True)
class Risk:
    """The newest forecast of one horizon and level, with its backtest over the last 250 days."""

    horizon: str
    model: str
    level: float
    trade_date: date
    made_at: datetime
    status: str
    expected_seconds: float | None
    var: float
    es: float
    var_yuan: float | None
    es_yuan: float | None
    observations: int | None
    breaches: int | None
    kupiec_p_value: float | None
    traffic_light: str | None
    tested_to: date | None
    limit: float | None = None

    @property
    def over_limit(self) -> bool:
        return self.limit is not None and self.var > self.limit


@dataclass(frozen=True)
class Run:
    portfolio: str
    day: date
    status: str
    message: str


@dataclass(frozen=True)
class Standing(Run):
    """Of one run: a failed day shows no VaR, never an older day's."""

    risks: tuple[Risk, ...]
    stale_days: tuple[date, ...] = ()  # of any of its runs: their data has changed since


def runs_between(
    connection: DuckDBPyConnection, names: list[str], start: date, end: date
) -> tuple[Run, ...]:
    rows = connection.execute(
        """SELECT portfolio, trade_date, status, message FROM runs
        WHERE list_contains(?, portfolio) AND trade_date BETWEEN ? AND ? ORDER BY ALL""",
        [names, start, end],
    ).fetchall()
    return tuple(Run(*row) for row in rows)


def standing(
    connection: DuckDBPyConnection, name: str, portfolio: Portfolio, until: date = date.max
) -> Standing | None:
    """As of the portfolio's newest run up to a day; None if there is none."""
    runs = connection.execute(
        """SELECT trade_date, status, message FROM runs WHERE portfolio = ? AND trade_date <= ?
        ORDER BY trade_date DESC LIMIT 1""",
        [name, until],
    ).fetchall()
    if not runs:
        return None
    day, status, message = runs[0]
    risks = []
    for horizon in portfolio.horizons:
        model = portfolio.leading_model(horizon)
        rows = connection.execute(
            _NEWEST, {"portfolio": name, "day": day, "horizon": horizon, "model": model}
        ).fetchall()
        for row in rows:
            limit = portfolio.var_limit.get(horizon) if row is rows[-1] else None
            risks.append(replace(Risk(*row), limit=limit))
    stale = connection.execute(
        "SELECT trade_date FROM stale_runs WHERE portfolio = ? ORDER BY trade_date", [name]
    ).fetchall()
    return Standing(name, day, status, message, tuple(risks), tuple(d for (d,) in stale))


_NEWEST = """
WITH newest AS (
    FROM forecasts
    WHERE portfolio = $portfolio AND run_date = $day AND horizon = $horizon AND model = $model
    QUALIFY made_at = max(made_at) OVER ()
), tests AS (
    SELECT level, max(observations) AS observations, max(breaches) AS breaches,
        max(p_value) FILTER (test = 'kupiec') AS kupiec,
        max(note) FILTER (test = 'traffic_light' AND note IN ('green', 'yellow', 'red')) AS light,
        max(as_of) AS as_of
    FROM backtests
    WHERE portfolio = $portfolio AND horizon = $horizon AND model = $model AND span = '250d'
        AND test IN ('kupiec', 'traffic_light')
    GROUP BY level
)
SELECT horizon, model, level, trade_date, made_at, status, expected_seconds, var, es, var_yuan,
    es_yuan, observations, breaches, kupiec, light, as_of
FROM newest LEFT JOIN tests USING (level)
ORDER BY level
"""
