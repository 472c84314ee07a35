"""One asset, from its trades to its variance per second.

`AssetModel.extended` runs a fit on over later days, so a day that is still arriving can be run
again and again.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import lru_cache

import numpy as np
import polars as pl

from tickvar.arrays import Floats, Ints
from tickvar.errors import FitError, UsageError
from tickvar.intraday.bars import Bars, bars_of_rows, bars_of_trades
from tickvar.intraday.durations import DurationModel, fit_durations
from tickvar.intraday.events import threshold_unit
from tickvar.intraday.laws import find_law
from tickvar.intraday.path import PricePath, Threshold, trace
from tickvar.intraday.prices import MinutePrices
from tickvar.intraday.stamps import DAY, NEVER, day_numbers, durations_before, stamps_of, to_dates
from tickvar.messages.phrase import joined, phrase

_DAY_SECONDS = 4 * 3600
# Threshold over price, for an asset with no trade in the window: a tick of a 10-yuan share.
NOMINAL_MOVE = 0.001
TRADE_COLUMNS = pl.Schema(
    {
        "traded_at": pl.Datetime("us"),
        "price": pl.Float64(),
        "volume": pl.Int64(),
        "phase": pl.String(),
    }
)


@dataclass(frozen=True)
class AssetTicks:
    """`trades` has traded_at, price, volume and phase, in trading order.

    `bars` has ended_at, minutes, open, high, low and close, for the days that have no trades.
    With `window`, the path of the days to fit on, their trades are not read.
    """

    symbol: str
    trades: pl.DataFrame
    previous_close: Mapping[date, float] = field(default_factory=dict)
    bars: pl.DataFrame | None = None
    window: PricePath | None = None


@dataclass(frozen=True)
class AssetModel:
    """Fitted on the window, and run forward over the days after it.

    In `events`, `duration_seconds` and `adjusted_duration` end at the event, and are null for a
    half-day's first. `expected_duration` is psi for the duration that begins there, in adjusted
    units. Where no ACD model could be fitted, `durations` is None, the variance is a constant,
    and `problem` says so. An asset with bars on any day has all its days in `bars`, and the other
    fields then cover only those with ticks.
    """

    symbol: str
    path: PricePath
    durations: DurationModel | None
    problem: str
    prices: MinutePrices
    bars: Bars | None
    # The window's mean of `activity`, which is each event's variance per second times the pattern.
    usual_activity: float
    activity: Floats = field(default_factory=lambda: np.empty(0))
    events: pl.DataFrame = field(default_factory=pl.DataFrame)

    @property
    def stamps(self) -> Ints:
        return self.path.stamps

    @property
    def threshold_ticks(self) -> int:
        return self.path.threshold_ticks

    def rate_over(self, after: Ints, until: Ints, time_of_day: Floats) -> Floats:
        """The variance per second at `time_of_day`, from the events in each (after, until].

        An interval with no event takes the latest one before it.
        """
        stamps = self.stamps
        first, last = (np.searchsorted(stamps, at, side="right") for at in (after, until))
        latest = np.r_[self.usual_activity, self.activity][last]
        activity = np.where(last > first, range_means(self.activity, first, last), latest)
        return activity / self.durations.pattern(time_of_day) if self.durations else activity

    def threshold_at(self, times: Ints) -> Floats:
        """The threshold over the price of the latest event, at each time."""
        sizes = self.threshold_ticks * threshold_unit(self.symbol) / self.path.prices
        return np.r_[NOMINAL_MOVE, sizes][np.searchsorted(self.stamps, times, side="right")]

    def extended(self, later: AssetTicks) -> "AssetModel":
        """Run on over days that all come after its own, with nothing fitted again.

        An asset that was fitted on ticks alone can go on only with ticks.
        """
        if self.bars is None and later.bars is not None:
            raise UsageError(
                f"{self.symbol} was fitted on ticks alone: fit it again with its bars."
            )
        trades = _usable_trades(later)
        path = self.path.followed_by(self.symbol, trades)
        added = path.minutes.on(np.arange(len(self.prices.days), len(path.minutes.days)))
        return replace(
            self,
            path=path,
            prices=self.prices.followed_by(added.opened_at(later.previous_close)),
            bars=self.bars and self.bars.joined(_as_bars(later, trades)),
        )._with_variance()

    def for_the_clock(self, after: date) -> "AssetModel":
        """With `events` only after a day, to save memory. It gives no refresh times."""
        first = np.searchsorted(self.stamps, (day_numbers([after])[0] + 1) * DAY)
        if not first:
            return self
        return replace(self, events=self.events[np.arange(first, len(self.stamps))])

    def _with_variance(self) -> "AssetModel":
        """With the `activity` and `events` of its whole path."""
        stamps, prices = self.stamps, self.path.prices
        if self.durations is None:
            adjusted = expected = np.full(len(stamps), np.nan)
            activity = variance = np.full(len(stamps), self.usual_activity)
        else:
            squared_move = (self.threshold_ticks * threshold_unit(self.symbol) / prices) ** 2
            path = self.durations.run(stamps)
            adjusted, expected = path.adjusted, path.next_adjusted
            activity, variance = squared_move / expected, squared_move / path.next_seconds
        figures = {
            "price": prices,
            "duration_seconds": durations_before(stamps),
            "adjusted_duration": adjusted,
            "expected_duration": expected,
            "variance_per_second": variance,
        }
        # Column by column: from a dictionary, Polars starts a pool of threads for every frame.
        events = pl.DataFrame(
            [
                pl.Series("trade_date", (stamps // DAY).astype(np.int32)).cast(pl.Date),
                pl.Series("occurred_at", stamps).cast(pl.Datetime("us")),
                *(pl.Series(name, values, nan_to_null=True) for name, values in figures.items()),
            ]
        )
        return replace(self, events=events, activity=activity)


def range_means(values: Floats, first: Ints, last: Ints) -> Floats:
    """The mean of each `values[first:last]`, and zero where that is empty."""
    sums = np.r_[0.0, np.cumsum(values)]
    return (sums[last] - sums[first]) / np.maximum(last - first, 1)


def model_asset(
    ticks: AssetTicks,
    window: Sequence[date],
    threshold_ticks: Threshold = "auto",
    law: str = "exponential",
    order: tuple[int, int] = (1, 1),
    all_laws: bool = True,
) -> AssetModel:
    """Fits the pattern and ACD of the price events of `window`, and runs over all later days."""
    find_law(law)
    if threshold_ticks != "auto" and not (isinstance(threshold_ticks, int) and threshold_ticks > 0):
        raise UsageError(f'threshold_ticks is "auto" or at least 1, not {threshold_ticks!r}.')
    days, symbol = window_days(window), ticks.symbol
    if ticks.bars is not None and ticks.trades.is_empty() and ticks.window is None:
        rows = _between(ticks.bars, "ended_at", days[0] * DAY, NEVER)
        own = bars_of_rows(symbol, rows, ticks.previous_close)
        used = np.isin(own.prices.days, days) | (own.prices.days > days[-1])
        return replace(_without_trades(symbol, len(days), threshold_ticks), bars=own.on(used))
    split = (days[-1] + 1) * DAY
    ticks, later = _within(ticks, days[0] * DAY, split), _within(ticks, split, NEVER)
    trades = _usable_trades(ticks, days)
    path = ticks.window or trace(symbol, trades, threshold_ticks)
    try:
        model = fit_durations(path.stamps, law, order, all_laws)
        problem = model.problem and f"For {symbol}, {model.problem}."
    except FitError as error:
        model = None
        too_few = phrase(
            "{symbol} moved by more than {ticks} tick(s) {count} times in the window, so its "
            "variance per second is held constant.",
            symbol=symbol,
            ticks=path.threshold_ticks,
            count=np.isfinite(durations_before(path.stamps)).sum(),
        )
        problem = joined(" ", [too_few, str(error)])
    squares = np.sum((path.threshold_ticks * threshold_unit(symbol) / path.prices) ** 2)
    usual = float(squares or NOMINAL_MOVE**2) / (len(days) * _DAY_SECONDS)
    bars = None if ticks.bars is None else _as_bars(ticks, trades)
    bars = bars and bars.on(np.isin(bars.prices.days, days))
    prices = path.minutes.opened_at(ticks.previous_close)
    asset = AssetModel(symbol, path, model, problem, prices, bars, usual).extended(later)
    if model is None:
        return asset
    return replace(asset, usual_activity=float(asset.activity[: len(path.stamps)].mean()))


@lru_cache(maxsize=8192)
def _without_trades(symbol: str, days: int, threshold_ticks: Threshold) -> AssetModel:
    """What an asset that has only bars is beside them. Any window of that many days gives it."""
    trades = pl.DataFrame(schema=TRADE_COLUMNS)
    return model_asset(AssetTicks(symbol, trades), to_dates(np.arange(days)), threshold_ticks)


def window_days(window: Sequence[date]) -> Ints:
    if not len(window):
        raise UsageError("the window holds no day: give at least one day to fit on.")
    return day_numbers(window)


def _as_bars(ticks: AssetTicks, trades: pl.DataFrame) -> Bars:
    bars = bars_of_trades(ticks.symbol, trades, ticks.previous_close)
    if ticks.bars is None:
        return bars
    return bars.joined(bars_of_rows(ticks.symbol, ticks.bars, ticks.previous_close))


def _within(ticks: AssetTicks, start: int, stop: int) -> AssetTicks:
    """The trades and bars with stamps from `start` to before `stop`."""
    bars = None if ticks.bars is None else _between(ticks.bars, "ended_at", start, stop)
    return replace(ticks, trades=_between(ticks.trades, "traded_at", start, stop), bars=bars)


def _between(rows: pl.DataFrame, column: str, start: int, stop: int) -> pl.DataFrame:
    if not rows[column].is_sorted():
        rows = rows.sort(column, maintain_order=True)
    first, last = np.searchsorted(stamps_of(rows[column]), [start, stop]).tolist()
    return rows.slice(first, last - first)


def _usable_trades(ticks: AssetTicks, days: Ints | None = None) -> pl.DataFrame:
    """Auctions and continuous trading, on these days or on all."""
    stamp, phase = pl.col("traded_at").dt.epoch("us"), pl.col("phase")
    trades = ticks.trades.select("price", "volume", "phase", stamp=stamp).filter(
        (phase != "after_hours") & (phase != "outside"),
        True if days is None else (pl.col("stamp") // DAY).is_in(days.tolist()),
    )
    prices = trades["price"].to_numpy()
    if not (np.isfinite(prices) & (prices > 0)).all() or trades["volume"].has_nulls():
        raise FitError(f"{ticks.symbol} has trades with no volume, or with no positive price.")
    return trades if trades["stamp"].is_sorted() else trades.sort("stamp", maintain_order=True)
