"""One summary per symbol-day of trades or minute bars. SQL reads every row, minute by minute."""

import numpy as np
import polars as pl
from duckdb import DuckDBPyConnection

from tickvar.market.limits import OFF_GRID, with_limits
from tickvar.market.sessions import MINUTE_POINTS, MORNING, seconds_of_day, trading_seconds
from tickvar.market.spikes import FEWEST_TICKS, SPIKE_MINUTES, SPIKE_ROWS
from tickvar.settings.quality import Quality
from warehouse.frames import query
from warehouse.ingest.precedence import resolve
from warehouse.ingest.tables import DAY_KEY, ROWS, registered, short_hash
from warehouse.market_data import in_parts

# Each count is of the rows for which its condition holds. Infinity and NaN exceed any number.
_FAULTS = {
    "ticks": {
        "not_positive": "NOT coalesce(price > 0 AND price < 1e9, false)",
        "off_grid": OFF_GRID.format("close"),
        "bad_volumes": "NOT coalesce(volume > 0, false)",
    },
    "minutes": {
        "not_positive": """close IS NULL OR least(open, high, low, close) <= 0
            OR greatest(open, high, low, close) > 1e9""",
        "off_grid": OFF_GRID.format("close"),
        "bad_volumes": "volume < 0",
        "broken_bars": "greatest(close / high, low / close) > 1 + {tolerance}",
        "stray_opens": "greatest(open / high, low / open) > 1 + {tolerance}",
    },
}
_COUNTS = ("not_positive", "off_grid", "bad_volumes", "broken_bars", "stray_opens")
_SPAN = ["day", "part_id", "first_position", "last_position", "shift", "tick"]
# The auctions and continuous trading: the rows that prices are taken from.
_IN_HOURS = pl.col("phase_code") <= 2
_CONTINUOUS = pl.col("phase_code") == 1


def summarise(
    connection: DuckDBPyConnection, parts: pl.DataFrame, quality: Quality
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Rows for `day_spans` and `day_summaries`, from parts of one kind, best first."""
    kind = parts["kind"][0]
    parts = parts.with_columns(day=pl.struct(DAY_KEY).rle_id().cast(pl.Int32))
    spans, disagreement = resolve(connection, kind, parts)
    spans = with_limits(spans)
    minutes = _minutes(connection, kind, spans, quality)
    leaders = parts.group_by("day").agg(pl.col(*DAY_KEY, "grain", "bar_minutes").first())
    sources = spans.group_by("day").agg(
        pl.col("repeats_dropped").sum(),
        paths=pl.col("path").unique(maintain_order=True).str.join(", "),
        # The spans are in order of time.
        file_reaches_close=pl.col("file_reaches_close").last(),
    )
    summaries = leaders
    for more in (
        sources,
        _totals(minutes),
        _gaps(minutes),
        _prices(minutes),
        _jumps(connection, kind, spans, minutes, min(quality.spike, quality.jump)),
        _repeats(connection, kind, spans),
        disagreement,
    ):
        summaries = summaries.join(more, on="day", how="left")
    return (
        spans.select(
            *DAY_KEY, "part_id", "first_position", "last_position", "shift", "bar_minutes"
        ),
        summaries.with_columns(pl.col("spike", "jump", "repeated").fill_null(0)).drop("day"),
    )


def _rows(kind: str, spans: pl.DataFrame) -> str:
    """The chosen rows of the registered `spans`, each with its `day` and its `place` in it."""
    return f"""(SELECT *, position + shift AS place
        FROM ({ROWS[kind].as_bars} WHERE {in_parts(spans["part_id"])}) JOIN spans USING (part_id)
        WHERE position BETWEEN first_position AND last_position)"""


def _minutes(
    connection: DuckDBPyConnection, kind: str, spans: pl.DataFrame, quality: Quality
) -> pl.DataFrame:
    faults = {
        name: condition.format(tolerance=float(quality.range_tolerance))
        for name, condition in _FAULTS[kind].items()
    }
    counts = ", ".join(
        f"count(CASE WHEN {faults[name]} THEN 1 END) AS {name}"
        if name in faults
        else f"0::BIGINT AS {name}"
        for name in _COUNTS
    )
    with registered(connection, spans=spans.select(_SPAN)):
        return query(
            connection,
            f"""SELECT day, phase_code, (epoch_us(stamped_at) + 59999999) // 60000000 AS minute,
                count(*) AS row_count, min(stamped_at) AS first_at, max(stamped_at) AS last_at,
                arg_min(least(greatest(coalesce(open, close), low), high), place) AS open,
                max(high) AS high, min(low) AS low,
                arg_max(close, place) AS close, sum(volume)::DOUBLE AS volume, {counts},
                bit_xor(hash(hash(place, stamped_at, {ROWS[kind].values}))) AS content
            FROM {_rows(kind, spans)} GROUP BY day, phase_code, minute""",
        ).sort("day", "first_at")


def _totals(minutes: pl.DataFrame) -> pl.DataFrame:
    count, morning = pl.col("row_count"), seconds_of_day(pl.col("first_at")) < MORNING[1] + 1800
    return minutes.group_by("day").agg(
        pl.col("row_count", *_COUNTS).sum(),
        pl.col("content").bitwise_xor().cast(pl.String),
        pl.col("open").filter(_IN_HOURS).first(),
        pl.col("high").filter(_IN_HOURS).max(),
        pl.col("low").filter(_IN_HOURS).min(),
        pl.col("close").filter(_IN_HOURS).last(),
        pl.col("last_at").filter(_IN_HOURS).max().fill_null(pl.col("last_at").min()),
        volume=pl.when(pl.col("volume").count() > 0).then(pl.col("volume").round().sum()),
        outside_hours=count.filter(pl.col("phase_code") == 4).sum(),
        morning_rows=count.filter(_CONTINUOUS & morning).sum(),
        afternoon_rows=count.filter(_CONTINUOUS & ~morning).sum(),
    )


def _gaps(minutes: pl.DataFrame) -> pl.DataFrame:
    """A silence that begins and ends within one minute goes unseen."""
    start, end = pl.col("start"), pl.col("end")
    return (
        minutes.filter(_CONTINUOUS)
        .select(
            "day", start=trading_seconds(pl.col("first_at")), end=trading_seconds(pl.col("last_at"))
        )
        .group_by("day")
        .agg(first_second=start.first(), longest_gap_seconds=(start - end.shift(1)).max())
    )


def _prices(minutes: pl.DataFrame) -> pl.DataFrame:
    """The price at each minute, and the realized variance of every fifth."""
    traded = minutes.filter(_IN_HOURS)
    point = (trading_seconds(pl.col("last_at")) / 60).ceil().cast(pl.Int64)
    # The trading clock reads the same at 11:30 and at 13:00.
    reopened = seconds_of_day(pl.col("last_at")) > MORNING[1] + 1800
    points = traded.select(
        "close",
        row=pl.col("day").rle_id(),
        point=pl.when(reopened).then(point.clip(lower_bound=121)).otherwise(point),
    ).unique(["row", "point"], keep="last")
    days = traded.unique("day", keep="first", maintain_order=True)
    prices = np.full((days.height, MINUTE_POINTS), np.nan)
    prices[:, 0] = days["open"].to_numpy()
    prices[points["row"].to_numpy(), points["point"].to_numpy()] = points["close"].to_numpy()
    latest = np.maximum.accumulate(np.where(np.isnan(prices), 0, np.arange(MINUTE_POINTS)), axis=1)
    prices = np.take_along_axis(prices, latest, axis=1)
    with np.errstate(all="ignore"):
        variance = np.square(np.diff(np.log(prices[:, ::5]), axis=1)).sum(axis=1)
    return days.select("day").with_columns(
        pl.Series("prices", prices, pl.Array(pl.Float64, MINUTE_POINTS)).arr.to_list(),
        pl.Series("prices_hash", [short_hash(day.tobytes()) for day in prices], pl.String),
        pl.Series("realized_variance", variance).fill_nan(None),
    )


def _jumps(
    connection: DuckDBPyConnection,
    kind: str,
    spans: pl.DataFrame,
    minutes: pl.DataFrame,
    threshold: float,
) -> pl.DataFrame:
    """Sorts only the days on which two neighbouring minutes span more than the threshold."""
    high, low = pl.max_horizontal("high", "close"), pl.min_horizontal("low", "close")
    reach = pl.max_horizontal(high, high.shift(1)) / pl.min_horizontal(low, low.shift(1)) - 1
    wide = minutes.filter(_IN_HOURS).filter(reach.abs().over("day") > threshold)
    spans = spans.join(wide, on="day", how="semi")
    # The rule is that of `tickvar.market.spikes`.
    comebacks = ", ".join(
        f"""CASE WHEN lead(stamped_at, {rows}) OVER day - lag(stamped_at) OVER day
            <= INTERVAL {SPIKE_MINUTES} MINUTE THEN
            sign(close - lag(close) OVER day) * (close / lead(close, {rows}) OVER day - 1) END"""
        for rows in range(1, SPIKE_ROWS + 1)
    )
    with registered(connection, spans=spans.select(_SPAN)):
        return query(
            connection,
            f"""SELECT day, max(least(away, back)) FILTER (back > $threshold) AS spike,
                max(away) AS jump
            FROM (
                SELECT day, coalesce(lag(close) OVER day, nullif(open, 0)) AS before,
                    abs(close / before - 1) AS away, abs(close - before) / tick AS ticks,
                    greatest({comebacks}) AS back
                FROM {_rows(kind, spans)} WHERE phase_code <= 2 AND close > 0 AND close < 1e9
                WINDOW day AS (PARTITION BY day ORDER BY place)
            ) WHERE away > $threshold AND coalesce(ticks > {FEWEST_TICKS}, true)
            GROUP BY day""",
            threshold=threshold,
        )


def _repeats(connection: DuckDBPyConnection, kind: str, spans: pl.DataFrame) -> pl.DataFrame:
    """Within each file: vendors number trades in their own ways."""
    spans = spans.filter(~pl.col("sequence_rises"))
    with registered(connection, spans=spans.select(_SPAN)):
        return query(
            connection,
            f"""SELECT day, sum(repeated)::BIGINT AS repeated FROM (
                SELECT day, count(sequence) - count(DISTINCT sequence) AS repeated
                FROM {_rows(kind, spans)} GROUP BY day, part_id
            ) GROUP BY day""",
        )
