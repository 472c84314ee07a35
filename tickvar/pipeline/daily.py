"""The next day: daily returns -> models, with each fit run forward until its refit."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import polars as pl

from tickvar.arrays import Flags, Floats, Times
from tickvar.errors import FitError
from tickvar.estimation.fitter import Fitter
from tickvar.estimation.statistics import describe_returns
from tickvar.market.sessions import AFTERNOON
from tickvar.market.symbols import is_index
from tickvar.pipeline.fan_out import FanOut
from tickvar.pipeline.horizon import HorizonResult, forecast_horizon
from tickvar.pipeline.market import MarketData
from tickvar.pipeline.reach import Reach
from tickvar.pipeline.results import Results, failure, holding_notice
from tickvar.realized import forecast as realized
from tickvar.realized import measures
from tickvar.risk.exposure import Exposure, Forecast, weighted_sum
from tickvar.risk.frontier import efficient_frontier
from tickvar.risk.steps import Steps
from tickvar.settings.portfolio import Portfolio

REALIZED_MODELS = ("realized-rv", "realized-range")
# Paper 4 compares these two frontiers.
_FRONTIER_DEPENDENCES = ("+cvine", "+dynamic-cvine")


def forecast_daily(
    reach: Reach,
    portfolio: Portfolio,
    market: MarketData,
    fan_out: FanOut,
    results: Results,
    *,
    in_sample: bool = False,
) -> HorizonResult:
    """Forecasts the day after the reach; with `in_sample`, every day of it too."""
    assert portfolio.daily is not None
    bars = Bars.of(reach, market)
    exposure = daily_exposure(reach, bars, portfolio.levels)
    if in_sample:
        exposure = replace(exposure, steps=replace(exposure.steps, first_forecast=0))
    _add_holdings(exposure, bars, reach, results)
    fitter = Fitter("1d", (reach.window[0], reach.window[-1]), reach.book.symbols, market.fits)
    conditional = {
        name: partial(
            _conditional,
            name,
            realized_measure(name, bars, reach, market),
            fitter.about("portfolio"),
        )
        for name in REALIZED_MODELS
        if name in portfolio.daily.models
    }
    made = forecast_horizon(exposure, portfolio.daily.models, fitter, fan_out, results, conditional)
    _add_frontiers(made, fan_out, results)
    return made


@dataclass(frozen=True)
class Bars:
    """Daily figures with one column per holding, and a last, empty row for the day forecast."""

    dates: Times
    columns: Mapping[str, Floats]
    traded: Flags
    unusable: Flags

    @classmethod
    def of(cls, reach: Reach, market: MarketData) -> "Bars":
        symbols = reach.book.symbols
        dates = np.array([*reach.days, reach.forecast_day], dtype="datetime64[D]")
        bars, cells = _place(market.daily, dates, symbols)
        traded, unusable = np.zeros((2, len(dates), len(symbols)), dtype=bool)
        traded[cells] = True
        for column, symbol in enumerate(symbols):
            unusable[:, column] = np.isin(
                dates, np.array(list(reach.unusable[symbol]), dates.dtype)
            )
        columns = {}
        for name in ("log_return", "high", "low", "locked"):
            columns[name] = np.full(traded.shape, np.nan)
            columns[name][cells] = bars[name].cast(pl.Float64).to_numpy()
            columns[name][unusable] = np.nan
        return cls(dates, columns, traded, unusable)


def _place(
    rows: pl.DataFrame, dates: Times, symbols: tuple[str, ...]
) -> tuple[pl.DataFrame, tuple[np.ndarray, np.ndarray]]:
    """The rows that lie in the reach, and the cell of each. The day forecast is never read."""
    rows = rows.filter(
        pl.col("symbol").is_in(symbols), pl.col("trade_date").is_in(pl.Series(dates[:-1]).implode())
    )
    columns = rows["symbol"].cast(pl.Enum(symbols)).to_physical().to_numpy()
    return rows, (np.searchsorted(dates, rows["trade_date"].to_numpy()), columns)


def daily_exposure(reach: Reach, bars: Bars, levels: tuple[float, ...]) -> Exposure:
    # Rounded, so that the unit of prices cannot reach a fit through the last bits.
    returns = np.round(bars.columns["log_return"], 10)
    after_a_trade = np.vstack([bars.traded[:1], bars.traded[:-1]])
    stocks = np.array([not is_index(symbol) for symbol in reach.book.symbols])
    suspended = ~bars.traded & ~bars.unusable & stocks
    suspended[-1] = False
    outcomes = weighted_sum(np.where(suspended, 0.0, np.expm1(returns)), reach.book.vector)
    closes = bars.dates.astype("datetime64[us]") + np.timedelta64(AFTERNOON[1], "s")
    resolved = np.isfinite(outcomes)
    steps = Steps(
        horizon="1d",
        symbols=reach.book.symbols,
        window=reach.window_days,
        first_forecast=len(reach.days),
        trade_date=bars.dates,
        made_at=np.concatenate([closes[:1] - np.timedelta64(1, "D"), closes[:-1]]),
        resolved_at=np.where(resolved, closes, np.datetime64("NaT")),
        status=np.where(resolved, "resolved", "open"),
        returns=returns,
        joint=np.logical_and.reduce(np.isfinite(returns) & after_a_trade, axis=1),
    )
    return Exposure(steps, reach.book.vector, levels, outcomes)


def minute_prices(bars: Bars, reach: Reach, market: MarketData) -> Floats:
    """By day, holding and minute; NaN where a holding has neither ticks nor minute bars."""
    prices = np.full((*bars.traded.shape, 241), np.nan)
    if market.minute_prices is not None and not market.minute_prices.is_empty():
        rows, cells = _place(market.minute_prices, bars.dates, reach.book.symbols)
        prices[cells] = rows["prices"].to_numpy()
    prices[bars.unusable] = np.nan
    return prices


def realized_measure(name: str, bars: Bars, reach: Reach, market: MarketData) -> Floats:
    """Paper 2's Y on each day."""
    if name == "realized-range" and len(reach.book.symbols) == 1:
        return measures.price_range(bars.columns["high"][:, 0], bars.columns["low"][:, 0])
    measure = measures.realized_volatility if name == "realized-rv" else measures.path_range
    return measure(minute_prices(bars, reach, market), reach.book.vector)


def _conditional(name: str, measure: Floats, fitter: Fitter, exposure: Exposure) -> Forecast:
    steps, returns = exposure.steps, exposure.realized
    measure = np.round(measure, 10)
    if not np.isfinite(measure[: steps.window]).any():
        raise FitError("it needs ticks or minute bars of every holding, and the window has none.")
    fit = fitter.fit(
        "realized", name, realized.fit, returns[: steps.window], measure[: steps.window]
    )
    path = fit.fitted.run(returns, measure, exposure.levels, steps.first_forecast)
    warnings = {}
    if path.capped[-1].any():
        warnings["capped"] = "VaR is capped at the window's worst loss."
    if not np.isfinite(measure[-2]):
        newest = steps.trade_date[np.isfinite(measure)][-1]
        warnings["stale_measure"] = f"the newest realized measure is that of {newest}."
    return Forecast(path.var, path.es, fits=(fit,), warnings=warnings)


def _add_holdings(exposure: Exposure, bars: Bars, reach: Reach, results: Results) -> None:
    steps = exposure.steps
    for column, symbol in enumerate(steps.symbols):
        sample = steps.returns[: steps.window, column]
        results.add_statistics(
            describe_returns(sample[np.isfinite(sample)]), "1d", symbol, "returns"
        )
        share, day = reach.book.share(symbol), reach.days[-1]
        if bars.columns["locked"][-2, column] == 1:
            words = f"was locked at its limit on {day}, and may not be tradable."
            results.notices.append(holding_notice("warning", "locked", symbol, share, words))
        if bars.traded[-2, column] and np.isnan(steps.returns[-2, column]):
            words = f"has no usable return on {day}, so the forecast does not see that day's move."
            results.notices.append(holding_notice("warning", "no_return", symbol, share, words))


def _add_frontiers(made: HorizonResult, fan_out: FanOut, results: Results) -> None:
    symbols, level = made.exposure.steps.symbols, made.exposure.levels[0]
    jobs = {
        model: partial(efficient_frontier, forecast.scenarios, level)
        for model, forecast in made.forecasts.items()
        if model.endswith(_FRONTIER_DEPENDENCES) and forecast.scenarios is not None
    }
    for model, frontier in fan_out("frontier", jobs).items():
        if isinstance(frontier, Exception):
            results.notices.append(failure(frontier, "1d", f"{model} frontier"))
            continue
        points = pl.DataFrame(
            {"expected_return": frontier.expected_return, "es": frontier.es, "var": frontier.var}
        ).with_row_index("point", offset=1)
        for symbol, weights in zip(symbols, frontier.weights.T, strict=True):
            rows = points.with_columns(level=level, weight=weights)
            results.add_rows("frontiers", rows, model=model, symbol=symbol)
