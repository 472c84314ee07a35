"""Reads what is shown of a total's members, of liquidity and of actual returns."""

from datetime import date

import polars as pl
from duckdb import DuckDBPyConnection

from tickvar.report.daily.contents import FirmFigures
from tickvar.settings.portfolio import Portfolio
from warehouse.frames import query

_OF_THE_RUN = "WHERE portfolio = $name AND run_date = $day"
_LEADING = "model = $model AND level = $level"
_ACTUAL = f"""SELECT trade_date, gap, large_gap, var, actual_return, hypothetical_return,
    actual_return < -var AS actual_breach, hypothetical_return < -var AS breach
FROM actual_returns JOIN internal.forecasts USING (portfolio, trade_date)
WHERE portfolio = $name AND trade_date <= $day AND horizon = '1d' AND {_LEADING}
    AND gap IS NOT NULL
ORDER BY trade_date DESC LIMIT 250"""
_SLOWEST = f"""SELECT symbol, weight, state, days_to_sell FROM liquidity {_OF_THE_RUN}
ORDER BY days_to_sell DESC NULLS FIRST, abs(weight) DESC, symbol LIMIT 5"""


def read_firm_figures(
    connection: DuckDBPyConnection,
    name: str,
    portfolio: Portfolio,
    day: date,
    level: float | None = None,
) -> FirmFigures:
    """At the portfolio's highest level, unless another is given."""
    run, level = {"name": name, "day": day}, level or max(portfolio.levels)
    leading = run | {"model": portfolio.leading_model("1d"), "level": level}

    def rows(table: str, wanted: bool) -> pl.DataFrame:
        sql = f"FROM {table} {_OF_THE_RUN} AND {_LEADING}"
        return query(connection, sql, **leading) if wanted else pl.DataFrame()

    [(doubtful, has_sheets)] = connection.execute(
        f"""SELECT coalesce(sum(abs(weight)), 0),
            EXISTS (FROM internal.sheet_returns WHERE portfolio = $name)
        FROM liquidity {_OF_THE_RUN}
            AND turnover_source IN ('adjusted_close', 'assumed_volume')""",
        run,
    ).fetchall()
    return FirmFigures(
        level,
        rows("member_contributions", bool(portfolio.members)),
        rows("diversification", bool(portfolio.members)),
        query(connection, f"FROM saleable_shares {_OF_THE_RUN} ORDER BY days", **run),
        query(connection, _SLOWEST, **run),
        doubtful,
        rows("margin_calls", not portfolio.parts),
        query(connection, _ACTUAL, **leading) if has_sheets else pl.DataFrame(),
    )
