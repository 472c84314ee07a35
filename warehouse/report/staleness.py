"""Whether a stored run still answers to the data and the settings."""

from collections.abc import Mapping
from datetime import UTC
from typing import Any

import polars as pl
from duckdb import DuckDBPyConnection

from tickvar.estimation.identity import MODEL_VERSION, digest
from tickvar.settings import Settings
from tickvar.settings.portfolio import Portfolio
from warehouse.frames import query


def why_stale(
    connection: DuckDBPyConnection,
    settings: Settings,
    run: Mapping[str, Any],
    books: pl.DataFrame,
    symbols: list[str],
) -> str | None:
    """The planner decides. It takes a second to load, so it is asked only on a sign of change."""
    portfolio = settings.portfolios[run["portfolio"]]
    if not (
        _settings_differ(portfolio, run)
        or _book_differs(portfolio, run, books)
        or _data_touched(connection, run, symbols)
    ):
        return None
    from warehouse.results.planning import calendar_of, plan_work

    calendar = calendar_of(connection, settings)
    [work] = plan_work(connection, run["portfolio"], portfolio, calendar, [run["trade_date"]], None)
    return None if str(work.plan.fingerprint) == run["fingerprint"] else work.reason


def _settings_differ(portfolio: Portfolio, run: Mapping[str, Any]) -> bool:
    settings = portfolio.model_dump_json(
        include={"levels", "on_missing", "intraday", "daily"}, exclude_defaults=True
    )
    return (digest(settings), MODEL_VERSION) != (run["settings_digest"], run["model_version"])


def _book_differs(portfolio: Portfolio, run: Mapping[str, Any], books: pl.DataFrame) -> bool:
    if positions := getattr(portfolio, "positions", None):
        read_at = run["read_at"].replace(tzinfo=UTC).timestamp()
        return not positions.exists() or positions.stat().st_ctime >= read_at
    stored = set(books.select("symbol", "weight", "portfolio_value").rows())
    return bool(stored) and stored != {
        (*held, portfolio.value) for held in portfolio.weights.items()
    }


def _data_touched(
    connection: DuckDBPyConnection, run: Mapping[str, Any], symbols: list[str]
) -> bool:
    return query(
        connection,
        """SELECT count(*) > 0 FROM symbol_days
        WHERE list_contains($symbols::VARCHAR[], symbol) AND trade_date <= $day
            AND changed_at >= $read_at""",
        symbols=symbols,
        day=run["trade_date"],
        read_at=run["read_at"],
    ).item()
