"""Reads one day's tables for a workbook. They keep the warehouse's names and columns."""

from collections.abc import Sequence
from datetime import date
from typing import Any

import polars as pl

from tickvar.report.daily.contents import DailyReport, PortfolioDay
from tickvar.report.daily.limits import worst_first
from warehouse.frames import query
from warehouse.snapshot import Snapshot

_BY_TRADE_DATE = ("limit_checks", "sign_offs", "actual_returns", "run_notices")
_TABLES = (
    *("limit_checks", "sign_offs", "signed_figures", "forecasts", "holdings", "risk_contributions"),
    *("member_contributions", "diversification", "book_risk", "stress_replays", "factor_risk"),
    *("factor_profits", "sensitivities", "option_grid", "frozen_holdings", "liquidity"),
    *("saleable_shares", "margin_calls", "actual_returns", "run_notices"),
)
_NEWEST_STEP = "QUALIFY made_at = max(made_at) OVER (PARTITION BY portfolio, horizon, model)"


def read_tables(seen: Snapshot, report: DailyReport) -> dict[str, pl.DataFrame]:
    """First the firm, with a line for each portfolio, worst first. Empty tables are left out."""
    firm = [_line(report.day, own) for own in sorted(report.portfolios, key=worst_first)]
    names = [portfolio.name for portfolio in report.portfolios]
    tables = {table: _rows(seen, table, names, report.day) for table in _TABLES}
    filled = {table: rows for table, rows in tables.items() if rows.height}
    return {"firm": pl.DataFrame(firm, infer_schema_length=None), **filled}


def _rows(seen: Snapshot, table: str, names: Sequence[str], day: date) -> pl.DataFrame:
    column = "trade_date" if table in _BY_TRADE_DATE else "run_date"
    newest = _NEWEST_STEP if table in ("forecasts", "risk_contributions") else ""
    sql = f"""SELECT * FROM {table} WHERE list_contains($names, portfolio) AND {column} = $day
    {newest} ORDER BY ALL"""
    return query(seen.connection, sql, names=list(names), day=day)


def _line(day: date, portfolio: PortfolioDay) -> dict[str, Any]:
    lead, limits = portfolio.lead, portfolio.limits
    worst, signed = next(iter(limits.checks), None), next(reversed(portfolio.sign_offs), None)
    figures = ("horizon", "model", "level", "var", "es", "var_yuan", "es_yuan", "partial")
    checked = ("status", "name", "subject", "value", "bound", "use", "since", "cause")
    return {
        "portfolio": portfolio.name,
        "run_date": day,
        "status": portfolio.status,
        "out_of_date": portfolio.stale,
        **{column: getattr(lead, column, None) for column in figures},
        "breaches": len(limits.having("breach")) if limits.checks else None,
        **{f"limit_{column}": getattr(worst, column, None) for column in checked},
        "limits_changed": limits.outdated,
        **{column: getattr(signed, column, None) for column in ("signed_by", "superseded", "note")},
    }
