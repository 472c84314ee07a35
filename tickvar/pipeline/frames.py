"""A result's figures as columns, named as the warehouse, a study and the library all show them.

Each function gives blocks of rows. `stack` joins any number of them into one frame, which costs
far less than a frame for each day.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import compress
from typing import Any

import numpy as np
import polars as pl

from tickvar.estimation.estimate import Diagnostic
from tickvar.estimation.fitter import PORTFOLIO
from tickvar.pipeline.results import HorizonResult, Result
from tickvar.positions.protocol import Position
from tickvar.risk.exposure import Forecast

# Columns by name: arrays of one length, or plain values that hold on every row.
Block = Mapping[str, Any]


def stack(blocks: Iterable[Block]) -> pl.DataFrame:
    """One frame from blocks that have the same columns. NaN becomes null."""
    sized = [(block, _length(block)) for block in blocks]
    kept = [block for block, length in sized if length]
    owners = np.repeat(np.arange(len(kept)), [length for _, length in sized if length])
    columns = []
    for name in kept[0] if kept else ():
        values = [block[name] for block in kept]
        if not isinstance(values[0], np.ndarray):
            columns.append(pl.Series(name, values, strict=False).gather(owners))
        elif values[0].dtype.kind in "OU":
            columns.append(pl.Series(name, np.concatenate(values).tolist()))
        else:
            columns.append(pl.Series(name, np.concatenate(values)))
    return pl.DataFrame(columns).fill_nan(None)


def block_of(rows: pl.DataFrame, **constants: Any) -> Block:
    return constants | {column.name: column.to_numpy() for column in rows.iter_columns()}


def forecasts(result: Result) -> Iterator[Block]:
    """One row per step, model and level. Outside a study, the next day's outcome is not known."""
    for horizon, model, forecast, kept, keys in _forecast_rows(result):
        steps, unknown = horizon.exposure.steps, np.full(forecast.var.shape, np.nan)
        step = np.repeat(steps.first_forecast + kept, len(horizon.exposure.levels))
        seconds, factors = steps.expected_seconds, forecast.tracking_factor
        calendar = forecast.calendar_factor if steps.horizon == "1d" else unknown
        known = np.isfinite(horizon.exposure.realized[step])
        known &= steps.horizon != "1d" or result.request.in_sample
        yield keys | {
            "model": model,
            "resolved_at": np.where(known, steps.resolved_at[step], np.datetime64("NaT")),
            "expected_seconds": np.full(len(step), np.nan) if seconds is None else seconds[step],
            # Adding zero turns a hedged book's -0.0 into 0.0.
            "var": forecast.var[kept].ravel() + 0.0,
            "es": forecast.es[kept].ravel() + 0.0,
            "realized_return": np.where(known, horizon.exposure.realized[step], np.nan),
            "missing_share": np.where(known, horizon.exposure.returns.missing_share[step], np.nan),
            "status": np.where(
                known | (steps.status[step] == "expired"), steps.status[step], "open"
            ),
            "tracking_factor": (unknown if factors is None else factors)[kept].ravel(),
            "calendar_factor": calendar[kept].ravel(),
            "portfolio_value": result.request.window.book.value,
        }


def contributions(result: Result) -> Iterator[Block]:
    """One row per step, level and position, for the models that split their risk."""
    for horizon, model, forecast, kept, keys in _forecast_rows(result):
        if forecast.var_shares is not None and forecast.es_shares is not None:
            exposure = horizon.exposure
            held = list(compress(exposure.book.positions, exposure.split_among))
            each = {k: v if k == "horizon" else np.repeat(v, len(held)) for k, v in keys.items()}
            names = {n: np.tile(v, len(keys["level"])) for n, v in position_names(held).items()}
            yield (
                each
                | names
                | {
                    "model": model,
                    "var_contribution": forecast.var_shares[kept].ravel(),
                    "es_contribution": forecast.es_shares[kept].ravel(),
                }
            )


def position_names(positions: Sequence[Position]) -> Block:
    """The columns that name each position. `holding` is null but for a leg."""
    return {
        "symbol": np.array([position.symbol for position in positions], dtype=object),
        "holding": np.array([position.holding or None for position in positions], dtype=object),
    }


def price_events(result: Result) -> Iterator[Block]:
    """Those after the fit window; for a study, all of them."""
    later = pl.col("trade_date") > result.request.window.fit_span[1]
    for asset in result.assets:
        events = asset.events if result.request.in_sample else asset.events.filter(later)
        yield block_of(events, symbol=asset.symbol, threshold_ticks=asset.threshold_ticks)


def intraday_patterns(result: Result) -> Iterator[Block]:
    for _, subject, model in result.durations:
        yield block_of(model.pattern.table(), subject=subject)


def refresh_returns(result: Result) -> Iterator[Block]:
    if result.refresh is None:
        return
    steps = result.refresh.steps
    rows = np.flatnonzero(steps.status == "resolved")
    rows = rows[rows >= steps.first_forecast]
    times = {"started_at": steps.made_at[rows], "refreshed_at": steps.resolved_at[rows]}
    for symbol, returns in zip(steps.symbols, steps.returns[rows].T, strict=True):
        yield times | {"symbol": symbol, "log_return": returns}


def descriptive_statistics(result: Result) -> Iterator[Block]:
    """Of the window's durations and daily returns."""
    for horizon, subject, model in result.durations:
        for name, figures in model.statistics.items():
            yield _statistics(horizon, f"{name} durations", {subject: figures})
    if result.refresh is not None:
        retention = Diagnostic("retention", result.refresh.retention)
        yield _statistics("event", "refresh times", {PORTFOLIO: [retention]})
    for name, made in result.horizons.items():
        if made.description is not None:
            yield _statistics(name, "returns", made.description.statistics)


def correlations(result: Result) -> Iterator[Block]:
    for horizon, made in result.horizons.items():
        for name, pairs in made.description.correlations.items() if made.description else ():
            yield block_of(pairs, horizon=horizon, filter=name)


def frontiers(result: Result) -> Iterator[Block]:
    for made in result.horizons.values():
        for model, frontier in made.frontiers.items():
            for symbol, weights in zip(
                made.exposure.steps.symbols, frontier.weights.T, strict=True
            ):
                yield {
                    "model": model,
                    "level": made.exposure.levels[0],
                    "point": np.arange(1, len(weights) + 1),
                    "expected_return": frontier.expected_return,
                    "es": frontier.es,
                    "var": frontier.var,
                    "symbol": symbol,
                    "weight": weights,
                }


def _forecast_rows(
    result: Result,
) -> Iterator[tuple[HorizonResult, str, Forecast, np.ndarray, dict[str, Any]]]:
    """Each forecast, which of its steps have a number, and the keys of their rows."""
    for name, horizon in result.horizons.items():
        steps, levels = horizon.exposure.steps, np.array(horizon.exposure.levels)
        for model, forecast in horizon.forecasts.items():
            kept = np.flatnonzero(np.isfinite((forecast.var + forecast.es).sum(axis=1)))
            step = np.repeat(steps.first_forecast + kept, len(levels))
            keys = {
                "trade_date": steps.trade_date[step],
                "horizon": name,
                "level": np.tile(levels, len(kept)),
                "made_at": steps.made_at[step],
            }
            yield horizon, model, forecast, kept, keys


def _statistics(
    horizon: str | None, series: str, by_subject: Mapping[str, Iterable[Diagnostic]]
) -> Block:
    rows = [(subject, figure) for subject, figures in by_subject.items() for figure in figures]
    return {
        "horizon": horizon,
        "series": series,
        "subject": np.array([subject for subject, _ in rows], dtype=object),
        "statistic": np.array([figure.name for _, figure in rows], dtype=object),
        "value": np.array([figure.statistic for _, figure in rows], dtype=float),
        "p_value": np.array([figure.p_value for _, figure in rows], dtype=float),
    }


def _length(block: Block) -> int:
    return next((len(v) for v in block.values() if isinstance(v, np.ndarray)), 1)
