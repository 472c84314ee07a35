"""Whether a stored run still answers to the data and the settings."""

from collections.abc import Mapping
from datetime import UTC, date
from typing import Any

import polars as pl
from duckdb import DuckDBPyConnection

from tickvar.errors import ReadError
from tickvar.estimation.identity import MODEL_VERSION
from tickvar.pipeline.plan import settings_digest
from tickvar.settings import Settings
from tickvar.settings.portfolio import Portfolio
from warehouse.frames import query
from warehouse.results.planning import calendar_of, plan_work


def stale_days(connection: DuckDBPyConnection, name: str, until: date) -> list[date]:
    """The runs whose data has changed since, oldest first."""
    days = """SELECT trade_date FROM stale_runs WHERE portfolio = $name AND trade_date <= $until
        ORDER BY trade_date"""
    return query(connection, days, name=name, until=until)["trade_date"].to_list()


def settings_change(
    connection: DuckDBPyConnection, settings: Settings, run: Mapping[str, Any], books: pl.DataFrame
) -> str | None:
    """The planner decides. Its calendar loads slowly, so it is asked only on a sign of change."""
    portfolio = settings.portfolios[run["portfolio"]]
    if not (_settings_differ(portfolio, run) or _book_differs(portfolio, run, books)):
        return None
    calendar = calendar_of(connection, settings)
    try:
        [work] = plan_work(
            connection, run["portfolio"], portfolio, calendar, [run["trade_date"]], None
        )
    except ReadError as error:
        return str(error)
    return None if str(work.plan.fingerprint) == run["fingerprint"] else work.reason


def _settings_differ(portfolio: Portfolio, run: Mapping[str, Any]) -> bool:
    stored = run["settings_digest"], run["model_version"]
    return (settings_digest(portfolio), MODEL_VERSION) != stored


def _book_differs(portfolio: Portfolio, run: Mapping[str, Any], books: pl.DataFrame) -> bool:
    if positions := portfolio.positions:
        read_at = run["read_at"].replace(tzinfo=UTC).timestamp()
        revalued = bool(portfolio.value) and set(books["portfolio_value"]) != {portfolio.value}
        return revalued or not positions.exists() or positions.stat().st_ctime >= read_at
    stored = set(books.select("symbol", "weight", "portfolio_value").rows())
    return bool(stored) and stored != {
        (*held, portfolio.value) for held in portfolio.weights.items()
    }
