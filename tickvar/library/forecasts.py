"""`tickvar.forecast`: next-day VaR from a table, through the stages that the flows run."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl

from tickvar.errors import TickvarError
from tickvar.inputs.arguments import Securities, read_arguments
from tickvar.library.market import NAME, BarMarket
from tickvar.library.result import WARNINGS_SHOWN, Summarised, notice_frame
from tickvar.pipeline import frames
from tickvar.pipeline.results import DayResult
from tickvar.pipeline.stages import forecast_days
from tickvar.planning.batches import in_batches
from tickvar.planning.coverage import DAILY
from tickvar.planning.plan import DayPlan, Planner
from tickvar.risk.outcomes import observed_moves, outcomes_of

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_KEYS = ("portfolio", "run_date", "trade_date", "horizon", "model", "level", "made_at")
_FIGURES = ("resolved_at", "expected_seconds", "var", "es", "realized_return", "breach", "status")
_SHARES = {
    "symbol": pl.String,
    "var_contribution": pl.Float64,
    "es_contribution": pl.Float64,
    "holding": pl.String,
}


@dataclass(frozen=True, repr=False)
class Forecasts(Summarised):
    """The result of `forecast`: Polars frames with the columns of the warehouse's tables.

    Attributes:
        forecasts: VaR, ES and the outcome by day, model and level, as in the table `forecasts`.
        contributions: Each holding's part of `headline`, as in `risk_contributions`.
        notices: The errors, warnings and notes of each day, as in `run_notices`.
    """

    forecasts: pl.DataFrame
    contributions: pl.DataFrame
    notices: pl.DataFrame

    @property
    def backtests(self) -> pl.DataFrame:
        """Every test of the forecasts that have an outcome, as in the table `backtests`."""
        from tickvar.backtests.table import backtest_table  # arch is slow to import

        return backtest_table(self.forecasts.filter(status="resolved")).fill_nan(None)

    @property
    def summary(self) -> pl.DataFrame:
        """The newest VaR and ES of each model and level, with its count of earlier breaches."""
        made = self.forecasts.group_by("model", "level", maintain_order=True).agg(
            pl.col("trade_date", "var", "es").last(),
            outcomes=pl.col("breach").count(),
            breaches=pl.col("breach").sum(),
        )
        if not made["outcomes"].sum():
            return made.drop("outcomes", "breaches")
        kupiec = self.backtests.filter(span="all", test="kupiec")
        return made.with_columns(expected=pl.col("outcomes") * (1 - pl.col("level"))).join(
            kupiec.select("model", "level", kupiec_p="p_value"),
            on=["model", "level"],
            how="left",
            maintain_order="left",
        )

    def plot(self, level: float | None = None) -> "Figure":
        """Charts each day's return against each model's VaR, and marks the breaches.

        The breaches are those of `headline`, or of the first model if there is no `headline`.

        Args:
            level: One of the levels that were forecast. The default is 0.99 if that is among
                them, and otherwise the highest.

        Returns:
            A Plotly figure. A notebook shows it, and its `write_html(path)` saves it as a page.
        """
        from tickvar.library.plots import var_against_returns  # Plotly is slow to import

        return var_against_returns(self.forecasts, level)


def forecast(
    returns: Any,
    weights: Mapping[str, float],
    *,
    start: date | str | None = None,
    levels: Sequence[float] = (0.95, 0.99, 0.995),
    models: Sequence[str] | None = None,
    value: float | None = None,
    proxy: str | None = None,
    calendar: str | None = None,
    securities: Securities = None,
    **daily: Any,
) -> Forecasts:
    """Forecasts a portfolio's next-day VaR and expected shortfall, with no warehouse.

    It runs the same stages as `tickvar run`, so it gives the same figures on the same data. Bars
    have highs and lows, which `headline` uses, so they give other figures than their returns do.

    Args:
        returns: A pandas or Polars table of simple daily returns, as fractions, with one column
            for each symbol and the dates as the index or a column. An empty cell counts as a
            suspension. The frame that `read_bars` gives for daily bars is accepted too.
        weights: Fractions of the portfolio's value, by column. A negative weight is a short
            position. A future, such as `IC2009.CFX`, takes its history from the other contracts
            and the index in `returns`.
        start: The first day to forecast. By default, only the day after the last row is forecast.
        levels: The confidence levels.
        models: The models to run, as in the settings. The default is `headline`, `historical`
            and `fhs`.
        value: The portfolio's value in yuan, which gives the columns `var_yuan` and `es_yuan`.
        proxy: A column of `returns`, such as an index, for stand-in returns to follow.
        calendar: For returns from a market outside the mainland, the name of its calendar in
            `exchange_calendars`, such as "XHKG", "XNYS" or "24/7".
        securities: The path of a table of securities, or several paths. Options, convertibles,
            bonds and commodity futures take their terms from them, and need bars as `returns`.
        **daily: Any other key of the settings' `daily` table, such as `window_days` or `refit`.

    Returns:
        A `Forecasts`, with the frames `forecasts`, `contributions`, `notices`, `backtests` and
        `summary`, and the method `plot`. A day that fails has a notice in place of its forecasts.

    Raises:
        UsageError: if an argument cannot be used.
        TickvarError: if no day at all can be forecast. The message says why.

    >>> import numpy as np, pandas as pd, tickvar
    >>> days = pd.bdate_range("2019-01-01", periods=400)
    >>> moves = 0.01 * np.random.default_rng(1).standard_t(5, (400, 2))
    >>> returns = pd.DataFrame(moves, days, ["600016.SH", "600036.SH"])
    >>> made = tickvar.forecast(returns, {"600016.SH": 0.6, "600036.SH": 0.4}, levels=[0.99])
    >>> round(made.forecasts.filter(model="headline")["var"].item(), 2)
    0.03
    """
    given = read_arguments(
        returns, weights, levels, models, value, proxy, calendar, daily, securities=securities
    )
    market, portfolio = BarMarket.of(given), given.portfolio
    first, last = market.eve_of(start), market.eve_of(None)
    planner = market.planner(portfolio, market.books(portfolio), first, last)
    data = market.data(planner)
    plans = [_undescribed(planner.plan(day)) for day in market.calendar.between(first, last)]
    parts = [_frames(forecast_days(batch, data)) for batch in in_batches(plans)]
    made, shares, notices = (
        pl.concat(rows, how="diagonal_relaxed") for rows in zip(*parts, strict=True)
    )
    notices = pl.concat([notices, notice_frame(last, (), given.doubts)])
    if made.is_empty():
        causes = notices.filter((pl.col("severity") == "error") | (pl.col("kind") == "skipped"))
        newest = causes.filter(pl.col("trade_date") == pl.col("trade_date").max())["message"]
        raise TickvarError(f"There is no forecast. {' '.join(newest.head(WARNINGS_SHOWN))}")
    if shares.is_empty():
        shares = made.select(_KEYS).clear().hstack(pl.DataFrame(schema=_SHARES))
    made = _with_outcomes(made, planner, data.daily)
    return Forecasts(made, shares.select(*_KEYS, *_SHARES).cast(pl.Schema(_SHARES)), notices)


def _undescribed(plan: DayPlan) -> DayPlan:
    return replace(plan, requests=tuple(replace(r, described=False) for r in plan.requests))


def _frames(days: Sequence[DayResult]) -> tuple[pl.DataFrame, ...]:
    """Forecasts, contributions and notices."""
    results = [(day.plan.day, result) for day in days for result in day.results]
    forecasts, shares = (
        frames.stack(
            {"portfolio": NAME, "run_date": day, **block}
            for day, result in results
            for block in blocks(result)
        )
        for blocks in (frames.forecasts, frames.contributions)
    )
    return forecasts, shares, pl.concat(notice_frame(day.plan.day, day.notices) for day in days)


def _with_outcomes(forecasts: pl.DataFrame, planner: Planner, bars: pl.DataFrame) -> pl.DataFrame:
    """As the view `forecasts` shows them."""
    panel = planner.market(DAILY).with_bars(bars, "log_return")
    observed = observed_moves(panel)
    found, series = np.full((2, len(panel.days)), np.nan), None
    for day in forecasts["trade_date"].unique().sort():
        book, row = planner.book_on(day), panel.row_of(day)
        if not all(position.marked_by for position in book.positions):
            # Such a position is valued anew each day, and earns or decays over a weekend too.
            days = (day - panel.date_of(row - 1)).days
            today = replace(observed, grid=observed.grid[row : row + 1], days=days)
            found[:, row : row + 1], series = outcomes_of(book, today), None
        elif book.series != series:  # A contract has expired, or an exchange rate has begun.
            series, later = book.series, slice(row, None)
            found[:, later] = np.array(outcomes_of(book, observed))[:, later]
    columns = {"trade_date": panel.days, "outcome": found[0], "missing": found[1]}
    outcomes = pl.DataFrame(columns, nan_to_null=True)
    outcome, value = pl.col("outcome"), pl.col("portfolio_value").cast(pl.Float64)
    rows = forecasts.join(outcomes, on="trade_date", how="left", maintain_order="left")
    return rows.with_columns(
        realized_return=outcome,
        missing_share="missing",
        resolved_at=pl.when(outcome.is_not_null()).then(
            pl.col("trade_date").dt.combine(pl.col("made_at").dt.time())
        ),
        status=pl.when(outcome.is_null()).then("status").otherwise(pl.lit("resolved")),
        breach=outcome < -pl.col("var"),
        var_yuan=pl.col("var") * value,
        es_yuan=pl.col("es") * value,
        partial=False,  # Every weight that a caller gives is modelled.
    ).select(
        *(*_KEYS, *_FIGURES, "tracking_factor", "var_yuan", "es_yuan", "missing_share"),
        *("partial", "calendar_factor"),
    )
