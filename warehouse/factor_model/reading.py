"""What the factor model reads: the universe's bars and figures, and its own stored days."""

import json
from collections.abc import Sequence
from datetime import date

import numpy as np
import polars as pl
from duckdb import DuckDBPyConnection

from tickvar.arrays import Times
from tickvar.errors import FitError
from tickvar.factor_model.book import MeasureFactors
from tickvar.factor_model.cross_section import CrossSection, cross_sections
from tickvar.factor_model.factors import STYLES, is_a_share
from tickvar.factor_model.history import FactorHistory
from tickvar.factor_model.model import FactorModel
from tickvar.factor_model.plans import BookPlan, CrossSectionPlan
from tickvar.factor_model.styles import Universe
from tickvar.pipeline.frames import stack
from warehouse.factor_model.planning import BookPlanner, plan_cross_sections
from warehouse.frames import query
from warehouse.results.bars import read_history
from warehouse.snapshot import Snapshot

_CELLS = """SELECT place, (trade_date - DATE '1970-01-01')::INTEGER AS day, {columns}
FROM {table} JOIN (
    SELECT unnest(symbols) AS symbol, unnest(range(len(symbols)))::INTEGER AS place
    FROM (SELECT $symbols::JSON::VARCHAR[] AS symbols)
) USING (symbol) WHERE trade_date BETWEEN $start AND $end"""
_BARS = _CELLS.format(
    columns="log_return, close, volume, (price_basis <> 'raw')::DOUBLE AS adjusted",
    table="(FROM day_bars WHERE NOT quarantined AND NOT provisional)",
)
_FIGURES = _CELLS.format(
    columns="traded_yuan, stated_volume, market_value, turnover_rate, book_to_price",
    table="share_figures",
)
_SPAN = "trade_date BETWEEN $start AND $end"
_WANTED = "symbol IN (SELECT unnest($symbols::JSON::VARCHAR[]))"


def estimate_days(
    connection: DuckDBPyConnection, plans: Sequence[CrossSectionPlan]
) -> list[CrossSection]:
    """A day's figures come from its plan's days alone, whatever others are read with them."""
    days = sorted({day for plan in plans for day in plan.days})
    return cross_sections(read_universe(connection, days), [plan.day for plan in plans])


def read_jobs(
    connection: DuckDBPyConnection, plans: Sequence[BookPlan], fresh: Sequence[CrossSection] = ()
) -> list[MeasureFactors]:
    """For plans of one day, which share what is read. `fresh` days replace stored ones."""
    if not plans:
        return []
    symbols = list(dict.fromkeys(symbol for plan in plans for symbol in plan.symbols))
    states = plans[0].market.select(symbols, plans[0].rows)
    bars = read_history(connection, states)
    history = read_factor_history(connection, states.days, symbols, fresh)
    return [MeasureFactors(plan, bars, history) for plan in plans]


def read_model(seen: Snapshot, name: str, day: date, also: Sequence[str]) -> FactorModel:
    """For a portfolio's day and these other symbols. Days that are due are computed, not stored."""
    due = [work.plan for work in plan_cross_sections(seen, {name: [day]}) if work.reason]
    fresh = estimate_days(seen.connection, due) if due else []
    plan = BookPlanner(seen, {name: (day, day)}, also).plan(name, day)
    try:
        return read_jobs(seen.connection, [plan], fresh)[0].model
    except FitError as error:
        raise FitError(f"There is no factor model for {day}, since {error}.") from None


def read_universe(connection: DuckDBPyConnection, days: Sequence[date]) -> Universe:
    """Every A share that has a bar on any of these trading days."""
    span = {"start": days[0], "end": days[-1]}
    listed = connection.execute(f"SELECT DISTINCT symbol FROM day_bars WHERE {_SPAN}", span)
    symbols = sorted(symbol for (symbol,) in listed.fetchall() if is_a_share(symbol))
    dates, industries = np.array(days, dtype="datetime64[D]"), read_industries(connection)
    bars, figures = (_grids(connection, sql, dates, symbols) for sql in (_BARS, _FIGURES))
    return Universe.of(dates, symbols, industries, bars | figures)


def read_industries(connection: DuckDBPyConnection) -> dict[str, str]:
    sql = "SELECT symbol, industry FROM securities WHERE industry IS NOT NULL"
    return dict(connection.execute(sql).fetchall())


def _grids(
    connection: DuckDBPyConnection, sql: str, days: Times, symbols: Sequence[str]
) -> dict[str, np.ndarray]:
    """Each column of the query by day and symbol, with NaN where it has no row."""
    span = {"start": days[0].item(), "end": days[-1].item()}
    found = query(connection, sql, symbols=json.dumps(list(symbols)), **span)
    numbers = days.astype(np.int64)
    row_of = np.full(numbers[-1] - numbers[0] + 1, -1)
    row_of[numbers - numbers[0]] = np.arange(len(days))
    # A row that is dated on a holiday goes to one spare row at the end.
    cells = row_of[found["day"].to_numpy() - numbers[0]] * len(symbols) + found["place"].to_numpy()
    grids = {}
    for column in found.drop("place", "day"):
        grid = np.full((len(days) + 1, len(symbols)), np.nan)
        if column.null_count() < len(column):
            grid.ravel()[cells] = column.to_numpy()
        grids[column.name] = grid[:-1]
    return grids


def read_factor_history(
    connection: DuckDBPyConnection,
    days: Times,
    symbols: Sequence[str],
    fresh: Sequence[CrossSection] = (),
) -> FactorHistory | None:
    """With the exposures of these symbols. The `fresh` days take the place of stored ones."""
    span = {"start": days[0].item(), "end": days[-1].item()}
    sources = f"SELECT trade_date, size_source FROM internal.factor_days WHERE {_SPAN}"
    sizes = dict(connection.execute(sources, span).fetchall())
    sizes |= {made.day: made.styles.size_source for made in fresh}
    if not sizes:
        return None
    returns = query(connection, f"FROM factor_returns WHERE {_SPAN}", **span)
    exposures = query(
        connection,
        f"""SELECT trade_date, symbol, {", ".join(STYLES)}, specific_return
        FROM factor_exposures WHERE {_SPAN} AND {_WANTED}""",
        symbols=json.dumps(list(symbols)),
        **span,
    )
    kept = pl.Series(np.setdiff1d(days, np.array([made.day for made in fresh], days.dtype)))
    returns, exposures = (
        pl.concat(
            [stored.filter(pl.col("trade_date").is_in(kept.implode())), stack(blocks)],
            how="diagonal_relaxed",
        )
        for stored, blocks in (
            (returns, (block for made in fresh for block in made.return_rows())),
            (exposures, (block for made in fresh for block in made.exposure_rows())),
        )
    )
    exposures = exposures.filter(pl.col("symbol").is_in(symbols)) if fresh else exposures
    return FactorHistory.of(days, returns, exposures, read_industries(connection), sizes)
