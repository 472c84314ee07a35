"""One asset, from its trades to its variance per second."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Literal

import numpy as np
import polars as pl

from tickvar.arrays import Floats, Ints
from tickvar.errors import FitError, UsageError
from tickvar.intraday.durations import DurationModel, fit_durations
from tickvar.intraday.events import (
    Prints,
    auto_threshold,
    find_events,
    merge_trades,
    threshold_unit,
)
from tickvar.intraday.laws import find_law
from tickvar.intraday.prices import MinutePrices, minute_prices
from tickvar.intraday.stamps import DAY, day_numbers, durations_before

_DAY_SECONDS = 4 * 3600
# Threshold over price, for an asset with no trade in the window: a tick of a 10-yuan share.
_NOMINAL_MOVE = 0.001


@dataclass(frozen=True)
class AssetTicks:
    """`trades` has traded_at, price, volume and phase, in trading order."""

    symbol: str
    trades: pl.DataFrame
    previous_close: Mapping[date, float] = field(default_factory=dict)


@dataclass(frozen=True)
class AssetModel:
    """Fitted on the window, and run forward over the days after it.

    In `events`, `duration_seconds` and `adjusted_duration` end at the event, and are null for a
    half-day's first. `expected_duration` is psi for the duration that begins there, in adjusted
    units. Where no ACD model could be fitted, `durations` is None, the variance is a constant,
    and `problem` says so.
    """

    symbol: str
    threshold_ticks: int
    events: pl.DataFrame
    durations: DurationModel | None
    problem: str
    prices: MinutePrices
    # The variance per second times the pattern: at each event, and its mean over the window.
    activity: Floats
    usual_activity: float

    @property
    def stamps(self) -> Ints:
        return self.events["occurred_at"].to_physical().to_numpy()

    def rate_over(self, after: Ints, until: Ints, time_of_day: Floats) -> Floats:
        """The variance per second at `time_of_day`, from the events in each (after, until].

        An interval with no event takes the latest one before it.
        """
        stamps = self.stamps
        first, last = (np.searchsorted(stamps, at, side="right") for at in (after, until))
        latest = np.r_[self.usual_activity, self.activity][last]
        activity = np.where(last > first, range_means(self.activity, first, last), latest)
        return activity / self.durations.pattern(time_of_day) if self.durations else activity


def range_means(values: Floats, first: Ints, last: Ints) -> Floats:
    """The mean of each `values[first:last]`, and zero where that is empty."""
    sums = np.r_[0.0, np.cumsum(values)]
    return (sums[last] - sums[first]) / np.maximum(last - first, 1)


def model_asset(
    ticks: AssetTicks,
    window: Sequence[date],
    threshold_ticks: int | Literal["auto"] = "auto",
    law: str = "exponential",
    order: tuple[int, int] = (1, 1),
    all_laws: bool = True,
) -> AssetModel:
    """Finds price events, fits their pattern and ACD on `window`, and runs over all later days."""
    find_law(law)
    if threshold_ticks != "auto" and not (isinstance(threshold_ticks, int) and threshold_ticks > 0):
        raise UsageError(f'threshold_ticks is "auto" or at least 1, not {threshold_ticks!r}.')
    days = window_days(window)
    window_end = (days[-1] + 1) * DAY
    trades = _usable_trades(ticks, days)
    prints = _prints(trades)
    tick = threshold_unit(ticks.symbol)
    if threshold_ticks == "auto":
        seen = prints.head(int(np.searchsorted(prints.stamps, window_end)))
        threshold_ticks = auto_threshold(seen, tick)
    found = find_events(prints, threshold_ticks * tick)
    stamps, prices = prints.stamps[found], prints.prices[found]
    fitted = int(np.searchsorted(stamps, window_end))
    squared_move = (threshold_ticks * tick / prices) ** 2
    seconds = durations_before(stamps)
    model = None
    try:
        model = fit_durations(stamps[:fitted], law, order, all_laws)
    except FitError as error:
        usual = float(squared_move[:fitted].sum() or _NOMINAL_MOVE**2) / (len(days) * _DAY_SECONDS)
        adjusted = expected = np.full(len(stamps), np.nan)
        activity = variance = np.full(len(stamps), usual)
        problem = (
            f"{ticks.symbol} moved by more than {threshold_ticks} tick(s) "
            f"{np.isfinite(seconds[:fitted]).sum()} times in the window, so its variance per "
            f"second is held constant. {error}"
        )
    else:
        path = model.run(stamps)
        adjusted, expected = path.adjusted, path.next_adjusted
        activity, variance = squared_move / expected, squared_move / path.next_seconds
        usual = float(activity[:fitted].mean())
        problem = model.problem and f"For {ticks.symbol}, {model.problem}."
    events = pl.DataFrame(
        {
            "trade_date": (stamps // DAY).astype("datetime64[D]"),
            "occurred_at": stamps.astype("datetime64[us]"),
            "price": prices,
            "duration_seconds": seconds,
            "adjusted_duration": adjusted,
            "expected_duration": expected,
            "variance_per_second": variance,
        },
        nan_to_null=True,
    )
    grid = minute_prices(trades, ticks.previous_close)
    return AssetModel(ticks.symbol, threshold_ticks, events, model, problem, grid, activity, usual)


def window_days(window: Sequence[date]) -> Ints:
    if not len(window):
        raise UsageError("the window holds no day: give at least one day to fit on.")
    return day_numbers(window)


def _prints(trades: pl.DataFrame) -> Prints:
    stamps, prices, volumes = (trades[name].to_numpy() for name in ("stamp", "price", "volume"))
    continuous = (trades["phase"] == "continuous").fill_null(False).to_numpy()
    return merge_trades(stamps, prices, volumes, continuous)


def _usable_trades(ticks: AssetTicks, window: Ints) -> pl.DataFrame:
    """Auctions and continuous trading, on the window's days and after them."""
    stamp = pl.col("traded_at").dt.epoch("us")
    trades = ticks.trades.select("price", "volume", "phase", stamp=stamp)
    day, phase = pl.col("stamp") // DAY, pl.col("phase")
    trades = trades.filter(
        (phase != "after_hours") & (phase != "outside"),
        day.is_in(window.tolist()) | (day > int(window[-1])),
    )
    prices = trades["price"].to_numpy()
    if not (np.isfinite(prices) & (prices > 0)).all() or trades["volume"].has_nulls():
        raise FitError(f"{ticks.symbol} has trades with no volume, or with no positive price.")
    return trades if trades["stamp"].is_sorted() else trades.sort("stamp", maintain_order=True)
