"""Forecasts, their outcomes and their backtests, as they stood at the close of a day."""

from collections.abc import Mapping
from datetime import date

import polars as pl
from duckdb import DuckDBPyConnection

from tickvar.report.daily.contents import Risk, usual_level
from tickvar.settings.portfolio import Portfolio
from warehouse.frames import query
from warehouse.results.backtests import resolved_forecasts
from warehouse.snapshot import Snapshot

_INTRADAY_DAYS = 5
# Whole days are charted until they hold this many steps; more would only be ink.
_MOST_STEPS = 2500


def read_risks(
    connection: DuckDBPyConnection,
    name: str,
    portfolio: Portfolio,
    day: date,
    day_before: date | None,
) -> tuple[Risk, ...]:
    """By horizon, next-day first, then by level."""
    rows = query(
        connection,
        _RISKS,
        name=name,
        day=day,
        before=day_before or day,
        horizons=list(portfolio.horizons),
        models=[portfolio.leading_model(horizon) for horizon in portfolio.horizons],
    )
    return tuple(Risk(**row) for row in rows.iter_rows(named=True))


def read_contributions(
    connection: DuckDBPyConnection, name: str, day: date, risk: Risk | None
) -> pl.DataFrame:
    """The largest first."""
    if risk is None:
        figures = dict.fromkeys(("var_contribution", "es_contribution"), pl.Float64)
        return pl.DataFrame(schema={"symbol": pl.String, "holding": pl.String, **figures})
    return query(
        connection,
        """SELECT symbol, holding, var_contribution, es_contribution FROM risk_contributions
        WHERE portfolio = $name AND run_date = $day AND horizon = $horizon AND model = $model
            AND level = $level AND made_at = $made_at
        ORDER BY var_contribution DESC, symbol, holding""",
        name=name,
        day=day,
        horizon=risk.horizon,
        model=risk.model,
        level=risk.level,
        made_at=risk.made_at,
    )


def read_history(
    seen: Snapshot, name: str, run_days: list[date], day: date
) -> dict[str, pl.DataFrame]:
    """The leading model's steps by horizon, in time order. `run_days` has the newest first."""
    history, portfolio = {}, seen.settings.portfolios[name]
    for horizon in portfolio.horizons:
        days = run_days if horizon == "1d" else run_days[:_INTRADAY_DAYS]
        steps = query(
            seen.connection,
            _HISTORY.format(seen.forecasts(horizon)),
            name=name,
            start=min(days, default=day),
            day=day,
            horizon=horizon,
            model=portfolio.leading_model(horizon),
            level=usual_level(list(portfolio.levels)),
        )
        if steps.height > _MOST_STEPS:
            cut, newest = steps["trade_date"][-_MOST_STEPS - 1], steps["trade_date"][-1]
            steps = steps.filter((pl.col("trade_date") > cut) | (pl.col("trade_date") == newest))
        history[horizon] = steps
    return history


def read_backtests(
    seen: Snapshot, name: str, day: date, history: Mapping[str, pl.DataFrame]
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The stored tests that end with the day's outcomes, and the other horizons' forecasts."""
    stored = query(
        seen.connection,
        "SELECT * EXCLUDE (portfolio) FROM backtests WHERE portfolio = $name",
        name=name,
    )
    current = [
        h for h, steps in history.items() if _ends_with(stored.filter(horizon=h), steps, day)
    ]
    others = [
        resolved_forecasts(seen.connection, [name], day, seen.forecasts(h)).filter(horizon=h)
        for h in history
        if h not in current
    ]
    return stored.filter(pl.col("horizon").is_in(current)), pl.concat(others or [pl.DataFrame()])


def _ends_with(tests: pl.DataFrame, steps: pl.DataFrame, day: date) -> bool:
    """Stored tests lag when an ingest has resolved or withdrawn an outcome since the last run."""
    known = steps.drop_nulls("breach")
    if tests.is_empty() or known.is_empty():
        return known.is_empty() and tests.filter(pl.col("as_of") >= day).is_empty()
    model, level, newest = known.select("model", "level", "trade_date").row(-1)
    last = known.filter(trade_date=newest)
    counts = tests.filter(span="day", test="verdict", model=model, level=level, as_of=newest)
    return counts.select("observations", "breaches").rows() == [(last.height, last["breach"].sum())]


_RISKS = """
WITH made AS (
    SELECT run_date, horizon, model, level, trade_date, made_at, var, es, calendar_factor,
        var * portfolio_value AS var_yuan, es * portfolio_value AS es_yuan
    FROM internal.forecasts
    WHERE portfolio = $name AND run_date BETWEEN $before AND $day
        AND model = $models[list_position($horizons, horizon)]
), newest AS (
    FROM made WHERE run_date = $day QUALIFY made_at = max(made_at) OVER (PARTITION BY horizon)
)
SELECT * EXCLUDE (run_date), (
    SELECT arg_max(e.var, e.made_at) FROM made e
    WHERE e.run_date = $before AND e.run_date < $day AND e.horizon = n.horizon
        AND e.level = n.level AND e.made_at::TIME <= n.made_at::TIME
) AS earlier_var, EXISTS (
    FROM risk_sources s
    WHERE s.portfolio = $name AND s.run_date = $day AND s.horizon = n.horizon AND s.partial
) AS partial
FROM newest n
ORDER BY list_position($horizons, n.horizon), n.level
"""

_HISTORY = """
SELECT model, level, trade_date, made_at, var, es,
    if(status = 'resolved' AND trade_date <= $day, realized_return, NULL) AS realized_return,
    if(status = 'resolved' AND trade_date <= $day, realized_return < -var, NULL) AS breach
FROM {}
WHERE portfolio = $name AND run_date BETWEEN $start AND $day AND horizon = $horizon
    AND model = $model AND level = $level
ORDER BY trade_date, made_at
"""
