"""What a watch needs to know at its start, and the record of what it showed."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import polars as pl
from duckdb import DuckDBPyConnection

from tickvar.readers.kinds.minute_bars import STAMPED_AT_START
from warehouse.frames import query, registered
from warehouse.ingest.scan import Stamp

SHOWN = pl.Schema(
    {
        "portfolio": pl.String(),
        "trade_date": pl.Date(),
        "horizon": pl.String(),
        "model": pl.String(),
        "level": pl.Float64(),
        "made_at": pl.Datetime("us"),
        "var": pl.Float64(),
        "es": pl.Float64(),
        "partial": pl.Boolean(),
        "marks": pl.String(),
        "shown_at": pl.Datetime("us"),
        "flow_run_id": pl.String(),
    }
)
_SYMBOLS = "symbol IN (SELECT unnest($symbols::VARCHAR[]))"


@dataclass(frozen=True)
class BarHabit:
    """How a symbol's bars came on its last day. A day's first few bars cannot show it."""

    minutes: int
    stamped_at_start: bool


@dataclass(frozen=True)
class PreviousClose:
    """`day` is that of the bar. It is not `sound` if cut short, or if a later is held back."""

    price: float
    day: date
    adjusted: bool
    sound: bool


def read_bar_habits(
    connection: DuckDBPyConnection, symbols: Sequence[str], day: date
) -> dict[str, BarHabit]:
    """Of the symbols whose last intraday data before the day was read from bars."""
    rows = query(
        connection,
        f"""SELECT symbol, max(coalesce(bar_minutes, 1)), bool_or(contains(message, $note)) IS TRUE
        FROM (
            SELECT symbol, trade_date, kind FROM internal.intraday_days
            WHERE {_SYMBOLS} AND trade_date < $day
            QUALIFY trade_date = max(trade_date) OVER (PARTITION BY symbol)
        )
        JOIN (SELECT symbol, trade_date, kind, part_id FROM day_spans)
            USING (symbol, trade_date, kind)
        JOIN (SELECT part_id, file_id, bar_minutes FROM file_days) USING (part_id)
        JOIN (SELECT file_id, message FROM source_files) USING (file_id)
        WHERE kind = 'minutes' GROUP BY symbol""",
        symbols=list(symbols),
        day=day,
        note=STAMPED_AT_START,
    )
    return {symbol: BarHabit(*habit) for symbol, *habit in rows.iter_rows()}


def read_previous_closes(
    connection: DuckDBPyConnection, symbols: Sequence[str], day: date
) -> dict[str, PreviousClose]:
    """For a day that may have no bar yet. A vendor's own comes first: it allows for a dividend."""
    rows = query(
        connection,
        f"""WITH closes AS (
            SELECT symbol, trade_date, price_basis, quarantined,
                provisional AND trade_date < $day AS cut,
                if(trade_date = $day, previous_close, coalesce(settlement, close)) AS price
            FROM day_bars WHERE {_SYMBOLS} AND (trade_date < $day OR trade_date = $day
                AND source = 'vendor' AND previous_close > 0 AND NOT quarantined)
        )
        SELECT symbol, price, trade_date, price_basis = 'adjusted', NOT cut AND trade_date = latest
        FROM (SELECT *, max(trade_date) OVER (PARTITION BY symbol) AS latest FROM closes)
        WHERE NOT quarantined AND price > 0
        QUALIFY trade_date = max(trade_date) OVER (PARTITION BY symbol)""",
        symbols=list(symbols),
        day=day,
    )
    return {symbol: PreviousClose(*close) for symbol, *close in rows.iter_rows()}


def files_of_other_days(connection: DuckDBPyConnection, day: date) -> dict[str, Stamp]:
    """The files that were read whole and have no ticks or bars of the day, as they were then."""
    rows = connection.execute(
        """SELECT container, size_bytes, modified_ns, touched_ns FROM seen_files
        ANTI JOIN (
            SELECT container FROM source_files
            WHERE status = 'refused' OR coalesce(same_as, file_id) IN (
                SELECT file_id FROM file_days WHERE trade_date = ?)
        ) USING (container)""",
        [day],
    ).fetchall()
    return {container: Stamp(*stamp) for container, *stamp in rows}


def record_shown(connection: DuckDBPyConnection, rows: pl.DataFrame) -> None:
    """Adds those of the rows, in the schema `SHOWN`, whose numbers are not on record."""
    with registered(connection, "shown", rows):
        connection.execute(
            """INSERT INTO live_forecasts BY NAME
            SELECT * FROM shown ANTI JOIN (FROM live_forecasts WHERE trade_date = ?)
                USING (portfolio, horizon, model, level, made_at, var, es)""",
            [rows["trade_date"][0]],
        )


def highest_shown(
    connection: DuckDBPyConnection, day: date
) -> dict[tuple[str, str, str, float], float]:
    """The day's highest VaR so far, by portfolio, horizon, model and level."""
    rows = connection.execute(
        """SELECT portfolio, horizon, model, level, max(var) FROM live_forecasts
        WHERE trade_date = ? GROUP BY ALL""",
        [day],
    ).fetchall()
    return {row[:-1]: row[-1] for row in rows}
