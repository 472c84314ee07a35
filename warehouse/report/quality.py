"""The state of each holding's data, day by day."""

from datetime import date

from duckdb import DuckDBPyConnection

from tickvar.report.daily.contents import Quality
from tickvar.settings.portfolio import Portfolio
from warehouse.frames import query

_DAYS = 60


def kinds_read(portfolio: Portfolio) -> list[str]:
    return [*(["daily"] if portfolio.daily else []), *(["ticks"] if portfolio.intraday else [])]


def read_quality(
    connection: DuckDBPyConnection,
    portfolio: Portfolio,
    symbols: list[str],
    day: date,
    run_days: list[date],
) -> Quality:
    """Over the latest days that have a run, or data for any symbol. A cell is its worst kind."""
    traded = query(
        connection,
        """SELECT DISTINCT trade_date FROM symbol_days WHERE trade_date < $day
        ORDER BY trade_date DESC LIMIT $n""",
        day=day,
        n=_DAYS,
    )
    days = sorted({*traded["trade_date"], *run_days, day})[-_DAYS:]
    cells = query(connection, _CELLS, symbols=symbols, days=days, kinds=kinds_read(portfolio))
    return Quality(days, cells)


_CELLS = """
WITH held AS (
    FROM symbol_days
    WHERE list_contains($symbols::VARCHAR[], symbol) AND list_contains($kinds, kind)
), firsts AS (
    SELECT symbol, kind, min(trade_date) AS first_day FROM held GROUP BY ALL
), cells AS (
    SELECT symbol, trade_date, kind,
        CASE
            WHEN status = 'quarantined' THEN 6
            -- Nothing is missing before a series begins, unless the report's day needs it.
            WHEN status IS NULL
                THEN if(trade_date >= first_day OR trade_date = $days[-1], 5, NULL)
            WHEN provisional THEN 4
            WHEN status = 'released' THEN 3
            WHEN problems <> '' THEN 2
            ELSE 1
        END AS grade,
        CASE WHEN grade = 5 THEN if(kind = 'ticks', 'no ticks', 'no daily bar')
            ELSE nullif(problems, '') END AS words
    FROM (SELECT unnest($symbols::VARCHAR[]) AS symbol)
    CROSS JOIN (SELECT unnest($days) AS trade_date)
    CROSS JOIN (SELECT unnest($kinds) AS kind)
    LEFT JOIN firsts USING (symbol, kind)
    LEFT JOIN held USING (symbol, trade_date, kind)
)
SELECT symbol, trade_date,
    ['clean', 'warning', 'released', 'provisional', 'missing', 'quarantined'][max(grade)] AS state,
    coalesce(string_agg(DISTINCT words, '; ' ORDER BY words), '') AS problems
FROM cells GROUP BY symbol, trade_date ORDER BY symbol, trade_date
"""
