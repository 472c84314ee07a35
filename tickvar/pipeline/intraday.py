"""Within the day: price events -> spline -> ACD -> refresh time or clock grid -> models."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from datetime import date, datetime, time
from functools import partial

import numpy as np
import polars as pl

from tickvar.errors import TickvarError
from tickvar.estimation.estimate import Diagnostic
from tickvar.estimation.fitter import PORTFOLIO, Fitter
from tickvar.intraday.asset import AssetModel, AssetTicks, model_asset
from tickvar.intraday.clock import clock_steps
from tickvar.intraday.durations import DurationModel
from tickvar.intraday.refresh import Refresh, event_steps
from tickvar.pipeline.fan_out import Deferred, FanOut
from tickvar.pipeline.horizon import HorizonResult, forecast_horizon
from tickvar.pipeline.market import MarketData
from tickvar.pipeline.reach import Reach
from tickvar.pipeline.results import Notice, Results, failure, holding_notice
from tickvar.risk.exposure import Exposure, weighted_sum
from tickvar.risk.steps import Steps
from tickvar.settings.portfolio import Intraday, Portfolio


def forecast_intraday(
    reach: Reach,
    portfolio: Portfolio,
    market: MarketData,
    fan_out: FanOut,
    results: Results,
    *,
    in_sample: bool = False,
) -> dict[str, HorizonResult]:
    """Forecasts every step after the window; with `in_sample`, those inside it too."""
    settings = portfolio.intraday
    assert settings is not None
    book = reach.book
    fitter = Fitter(None, (reach.window[0], reach.window[-1]), book.symbols)
    assets = _model_assets(reach, book.symbols, settings, market, fan_out)
    for asset in assets:
        _add_asset(asset, reach, fitter, in_sample, results)

    made = {}
    jobs = {
        horizon: partial(_steps, assets, horizon, reach, settings) for horizon in settings.horizons
    }
    for horizon, outcome in fan_out("steps", jobs).items():
        if isinstance(outcome, Exception):
            results.notices.append(failure(outcome, horizon))
            continue
        steps, refresh = outcome
        steps = replace(steps, first_forecast=0) if in_sample else steps
        if refresh is not None:
            _add_refresh(steps, refresh, fitter, results)
        if steps.first_forecast == len(steps.made_at):
            results.notices.append(
                Notice("note", "skipped", f"No {horizon} step has begun yet.", horizon)
            )
            continue
        exposure = _exposure(steps, assets, reach, portfolio.levels)
        try:
            made[horizon] = forecast_horizon(exposure, settings.models, fitter, fan_out, results)
        except TickvarError as error:
            results.notices.append(failure(error, horizon))
    return made


def _exposure(
    steps: Steps, assets: Sequence[AssetModel], reach: Reach, levels: tuple[float, ...]
) -> Exposure:
    """A suspended holding keeps its risk and returns zero.

    That it will stay away all day is not known when a forecast is made, so after the window every
    holding sits out the clock steps that end before its first trade of the day.
    """
    resolved = steps.status == "resolved"
    returns = np.where(resolved[:, None], np.nan_to_num(steps.returns), np.nan)
    for column, symbol in enumerate(steps.symbols):
        unusable = np.array(list(reach.unusable[symbol]), dtype="datetime64[D]")
        returns[np.isin(steps.trade_date, unusable), column] = np.nan
    if steps.horizon != "event":
        days = steps.trade_date.astype(np.int64)
        firsts = np.column_stack([asset.prices.first_trade(days) for asset in assets])
        # A bell takes the prints that follow it, so a step can move before the first stamp.
        away = (firsts > steps.resolved_at.astype(np.int64)[:, None]) & (returns == 0)
        away[: steps.window] = False
        steps = replace(steps, returns=np.where(away, np.nan, steps.returns))
    return Exposure(steps, reach.book.vector, levels, weighted_sum(returns, reach.book.vector))


def _model_assets(
    reach: Reach, symbols: Sequence[str], settings: Intraday, market: MarketData, fan_out: FanOut
) -> list[AssetModel]:
    def prepare(symbol: str) -> Callable[[], AssetModel]:
        own = reach.unusable[symbol], reach.previous_closes[symbol]
        days = reach.window, reach.days[-1]
        return partial(_model_asset, symbol, market.ticks(symbol), *days, *own, settings)

    jobs = {symbol: Deferred(partial(prepare, symbol)) for symbol in symbols}
    assets = []
    for outcome in fan_out("durations", jobs).values():
        if isinstance(outcome, Exception):
            raise outcome
        assets.append(outcome)
    return assets


def _model_asset(
    symbol: str,
    trades: pl.DataFrame,
    window: Sequence[date],
    last_day: date,
    unusable: Collection[date],
    previous_closes: Mapping[date, float],
    settings: Intraday,
) -> AssetModel:
    """`trades` may reach further: days that share a task share that one frame."""
    times = trades["traded_at"]
    start = times.search_sorted(datetime.combine(window[0], time.min), "left")
    end = times.search_sorted(datetime.combine(last_day, time.max), "right")
    trades = trades[start:end]
    if unusable:
        trades = trades.filter(~pl.col("traded_at").dt.date().is_in(sorted(unusable)))
    ticks = AssetTicks(symbol, trades, previous_closes)
    return model_asset(
        ticks, window, settings.threshold_ticks, settings.acd_law, settings.acd_order
    )


def _steps(
    assets: Sequence[AssetModel], horizon: str, reach: Reach, settings: Intraday
) -> tuple[Steps, Refresh | None]:
    if horizon != "event":
        return clock_steps(assets, horizon, reach.window, reach.known_until), None
    refresh = event_steps(
        assets, reach.window, reach.known_until, settings.acd_law, settings.acd_order
    )
    return refresh.steps, refresh


def _add_asset(
    asset: AssetModel, reach: Reach, fitter: Fitter, in_sample: bool, results: Results
) -> None:
    symbol, share = asset.symbol, reach.book.share(asset.symbol)
    later = asset.events.filter(pl.col("trade_date") > reach.window[-1])
    events = (asset.events if in_sample else later).with_columns(
        threshold_ticks=asset.threshold_ticks
    )
    results.add_rows("price_events", events, symbol=symbol)
    if asset.durations is not None:
        _add_durations(asset.durations, fitter.about(symbol), results)
    # With no trade in the window it is not thin but absent, which other notices say.
    if asset.problem and len(later) < len(asset.events):
        words = f"{'is thin' if asset.durations is None else 'has a poor fit'}. {asset.problem}"
        results.notices.append(holding_notice("warning", "thin", symbol, share, words))
    # Each half-day's first trade is an event, whether or not the price moves.
    whole_day = reach.known_until is None and symbol not in reach.suspended
    if whole_day and later["duration_seconds"].drop_nulls().drop_nans().is_empty():
        words = "has no price event: it is locked or hardly trades, so refresh time stalls."
        results.notices.append(holding_notice("warning", "locked", symbol, share, words))


def _add_durations(durations: DurationModel, fitter: Fitter, results: Results) -> None:
    results.add_rows("intraday_patterns", durations.pattern.table(), subject=fitter.subject)
    results.add_fits(fitter.record("acd", law, fit) for law, fit in durations.fits.items())
    for name, figures in durations.statistics.items():
        results.add_statistics(figures, fitter.horizon, fitter.subject, f"{name} durations")


def _add_refresh(steps: Steps, refresh: Refresh, fitter: Fitter, results: Results) -> None:
    if refresh.problem:
        results.notices.append(Notice("warning", "refresh_time", refresh.problem, "event"))
    _add_durations(refresh.durations, replace(fitter, horizon=steps.horizon), results)
    results.add_statistics(
        [Diagnostic("retention", refresh.retention)], "event", PORTFOLIO, "refresh times"
    )
    rows = np.flatnonzero(steps.status == "resolved")
    rows = rows[rows >= steps.first_forecast]
    times = pl.DataFrame(
        {
            "trade_date": steps.trade_date[rows],
            "started_at": steps.made_at[rows],
            "refreshed_at": steps.resolved_at[rows],
        }
    )
    for column, symbol in enumerate(steps.symbols):
        returns = pl.Series("log_return", steps.returns[rows, column], nan_to_null=True)
        results.add_rows("refresh_returns", times.with_columns(returns), symbol=symbol)
