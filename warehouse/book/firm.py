"""Reads what a run's summary says of a total's members, liquidity and actual returns."""

from dataclasses import dataclass
from datetime import date

import polars as pl
from duckdb import DuckDBPyConnection

from tickvar.settings.portfolio import Portfolio
from warehouse.frames import query

_OF_THE_RUN = "WHERE portfolio = $name AND run_date = $day"
_LEADING = "model = $model AND level = $level"
_ACTUAL = f"""SELECT trade_date, gap, large_gap, payout, actual_return < -var AS actual_breach,
    hypothetical_return < -var AS breach
FROM actual_returns JOIN internal.forecasts USING (portfolio, trade_date)
WHERE portfolio = $name AND trade_date <= $day AND horizon = '1d' AND {_LEADING}
    AND gap IS NOT NULL
ORDER BY trade_date DESC LIMIT 250"""


@dataclass(frozen=True)
class FirmFigures:
    """Rows of the tables of those names, for the leading next-day model at the highest `level`.

    `actual` has the last 250 days with both returns, newest first. `doubtful_share` is the part
    of net assets whose turnover rests on adjusted closes, or on volumes of unknown unit.
    """

    level: float
    member_contributions: pl.DataFrame
    diversification: pl.DataFrame
    saleable_shares: pl.DataFrame
    doubtful_share: float
    margin_calls: pl.DataFrame
    actual: pl.DataFrame


def read_firm_figures(
    connection: DuckDBPyConnection, name: str, portfolio: Portfolio, day: date
) -> FirmFigures:
    run, level = {"name": name, "day": day}, max(portfolio.levels)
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
        doubtful,
        rows("margin_calls", not portfolio.parts),
        query(connection, _ACTUAL, **leading) if has_sheets else pl.DataFrame(),
    )
