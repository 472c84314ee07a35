"""`tickvar.forecast`: next-day VaR from a table, through the stages that the flows run."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import numpy as np
import polars as pl

from tickvar.book.holdings import FixedWeights
from tickvar.book.valuer import Valuer
from tickvar.errors import TickvarError, UsageError
from tickvar.inputs.arguments import Arguments, read_arguments
from tickvar.inputs.dates import read_date
from tickvar.market.calendar import OtherMarket
from tickvar.market.terms import Terms
from tickvar.pipeline import frames
from tickvar.pipeline.market import MarketData
from tickvar.pipeline.results import DayResult
from tickvar.pipeline.stages import forecast_days
from tickvar.planning.batches import in_batches
from tickvar.planning.coverage import DAILY, Inventory, coverage_of_bars
from tickvar.planning.plan import DayPlan, Planner, days_read, symbols_read
from tickvar.risk.outcomes import observed_moves, outcomes_of

_NAME = "portfolio"
_NOTICES = {
    "trade_date": pl.Date,
    **dict.fromkeys(("severity", "kind", "horizon", "model", "symbol"), pl.String),
    "share": pl.Float64,
    "message": pl.String,
}
_KEYS = ("portfolio", "run_date", "trade_date", "horizon", "model", "level", "made_at")
_FIGURES = ("resolved_at", "expected_seconds", "var", "es", "realized_return", "breach", "status")
_SHARES = {"symbol": pl.String, "var_contribution": pl.Float64, "es_contribution": pl.Float64}
_WARNINGS_SHOWN = 5


@dataclass(frozen=True, repr=False)
class Forecasts:
    """What `forecast` gives: Polars frames with the columns of the warehouse's tables.

    Attributes:
        forecasts: one row per day, model and level, as `forecasts`.
        contributions: each holding's part of `headline`, as `risk_contributions`.
        notices: what to know about each day, as `run_notices`.
    """

    forecasts: pl.DataFrame
    contributions: pl.DataFrame
    notices: pl.DataFrame

    @property
    def backtests(self) -> pl.DataFrame:
        """Every test of the forecasts that have an outcome, as `backtests`."""
        from tickvar.backtests.table import backtest_table  # arch is slow to import

        return backtest_table(self.forecasts.filter(status="resolved")).fill_nan(None)

    @property
    def summary(self) -> pl.DataFrame:
        """By model and level: the newest VaR and ES, and how the earlier ones fared."""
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

    def __repr__(self) -> str:
        with pl.Config(tbl_rows=-1, tbl_cols=-1, tbl_hide_dataframe_shape=True):
            return "\n".join([str(self.summary), *self._warnings()])

    def _repr_html_(self) -> str:
        from markupsafe import escape

        with pl.Config(tbl_rows=-1, tbl_cols=-1, tbl_hide_dataframe_shape=True):
            table = self.summary._repr_html_()
        return table + "".join(f"<p>{escape(line)}</p>" for line in self._warnings())

    def _warnings(self) -> list[str]:
        """The newest of each kind."""
        grave = self.notices.filter(pl.col("severity") != "note").reverse()
        shown = grave.unique("kind", keep="first", maintain_order=True).head(_WARNINGS_SHOWN)
        lines = [f"{day}: {words}" for day, words in shown.select("trade_date", "message").rows()]
        more = len(grave) - len(shown)
        return lines + [f"... and {more:,} more in `.notices`."] * bool(more)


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
    **daily: Any,
) -> Forecasts:
    """Next-day VaR and expected shortfall of a portfolio, with no warehouse.

    Args:
        returns: A pandas or Polars table of simple daily returns, one column a symbol, with dates
            as the index or a column, and empty where a holding did not trade. Or the frame that
            `read_bars` gives for daily bars.
        weights: Fractions of the portfolio's value, by symbol. Negative is short. A future, such
            as `IC2009.CFX`, takes its history from the other contracts and the index in `returns`.
        start: The first day to forecast. By default only the day after the last is forecast.
        levels: Confidence levels.
        models: As `models` in the settings; by default `headline` and the baselines.
        value: The portfolio's value in yuan, for `var_yuan` and `es_yuan`.
        proxy: A column of `returns`, such as an index, for stand-in returns to follow.
        calendar: For returns from a market outside the mainland, the name of its calendar in
            `exchange_calendars`, such as "XHKG", "XNYS" or "24/7".
        **daily: Other keys of the settings' `daily` table, such as `window_days` and `refit`.

    Raises:
        UsageError: for an argument that cannot be used.
        TickvarError: if no day at all can be forecast. The message says why.

    >>> import numpy as np, pandas as pd
    >>> days = pd.bdate_range("2019-01-01", periods=1100)
    >>> moves = 0.01 * np.random.default_rng(1).standard_t(5, (1100, 2))
    >>> returns = pd.DataFrame(moves, days, ["600016.SH", "600036.SH"])
    >>> made = forecast(returns, {"600016.SH": 0.6, "600036.SH": 0.4}, levels=[0.99])
    >>> 0.01 < made.forecasts.filter(model="headline")["var"].item() < 0.05
    True
    """
    given = read_arguments(returns, weights, levels, models, value, proxy, calendar, daily)
    planner, days = _planner(given, start)
    bars = given.bars.filter(pl.col("symbol").is_in(planner.coverage[DAILY].symbols))
    plans = [_undescribed(planner.plan(day)) for day in days]
    parts = [_frames(forecast_days(batch, MarketData(daily=bars))) for batch in in_batches(plans)]
    made, shares, notices = (
        pl.concat(rows, how="diagonal_relaxed") for rows in zip(*parts, strict=True)
    )
    doubts = [
        {"portfolio": _NAME, "trade_date": days[-1], "severity": "warning", **doubt._asdict()}
        for doubt in given.doubts
    ]
    notices = pl.concat([notices, pl.DataFrame(doubts, notices.schema)])
    if made.is_empty():
        causes = notices.filter((pl.col("severity") == "error") | (pl.col("kind") == "skipped"))
        last = causes.filter(pl.col("trade_date") == pl.col("trade_date").max())["message"]
        raise TickvarError(f"There is no forecast. {' '.join(last.head(_WARNINGS_SHOWN))}")
    if shares.is_empty():
        shares = made.select(_KEYS).clear().hstack(pl.DataFrame(schema=_SHARES))
    return Forecasts(_with_outcomes(made, planner, bars), shares.select(*_KEYS, *_SHARES), notices)


def _planner(given: Arguments, start: date | str | None) -> tuple[Planner, list[date]]:
    """A planner over the bars, and the days to run: each is the eve of a day forecast."""
    portfolio, bars, calendar = given.portfolio, given.bars, given.calendar
    first = last = max(calendar.traded)
    if start is not None:
        if (wanted := read_date(start, "start")) > calendar.after(last):
            raise UsageError(f"start is {wanted}, but the returns end on {last}.")
        first = max([min(calendar.traded), *calendar.before(wanted, 1)])
    inventory = Inventory.of_bars(bars)
    # Returns on another market's calendar are in that market's currency, and so is their risk.
    local = {symbol: {"currency": "CNY"} for symbol in portfolio.weights}
    terms = Terms(local if isinstance(calendar, OtherMarket) else {})
    valuer = Valuer(terms, None, calendar, inventory.has)
    books = FixedWeights(portfolio.weights, portfolio.value, valuer)
    days = days_read(portfolio, DAILY, calendar, first, last)
    symbols = symbols_read(portfolio, DAILY, books.series(first, last), days[0])
    coverage = {DAILY: coverage_of_bars(bars, days, symbols, calendar, inventory)}
    planner = Planner(_NAME, portfolio, books.on, coverage, inventory, calendar)
    return planner, calendar.between(first, last)


def _undescribed(plan: DayPlan) -> DayPlan:
    return replace(plan, requests=tuple(replace(r, described=False) for r in plan.requests))


def _frames(days: Sequence[DayResult]) -> tuple[pl.DataFrame, ...]:
    """Forecasts, contributions and notices."""
    results = [(day.plan.day, result) for day in days for result in day.results]
    forecasts, shares = (
        frames.stack(
            {"portfolio": _NAME, "run_date": day, **block}
            for day, result in results
            for block in blocks(result)
        )
        for blocks in (frames.forecasts, frames.contributions)
    )
    notices = [
        (day.plan.day, n.severity, n.kind, n.horizon, n.model, n.symbol, n.share, n.message)
        for day in days
        for n in day.notices
    ]
    told = pl.DataFrame(notices, _NOTICES, orient="row")
    return forecasts, shares, told.select(pl.lit(_NAME).alias("portfolio"), pl.all())


def _with_outcomes(forecasts: pl.DataFrame, planner: Planner, bars: pl.DataFrame) -> pl.DataFrame:
    """As the view `forecasts` shows them."""
    panel = planner.market(DAILY).with_bars(bars, "log_return")
    observed = observed_moves(panel)
    found, series = np.full((2, len(panel.days)), np.nan), None
    # The book changes only when a future expires, or an exchange rate begins.
    for day in forecasts["trade_date"].unique().sort():
        if (book := planner.book_on(day)).series != series:
            series, later = book.series, slice(panel.row_of(day), None)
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
    ).select(*_KEYS, *_FIGURES, "tracking_factor", "var_yuan", "es_yuan", "missing_share")
