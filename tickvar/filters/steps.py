"""The steps of one horizon: all that the models see of the market."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property

import numpy as np

from tickvar.arrays import Flags, Floats, Times
from tickvar.filters.protocol import Series
from tickvar.market.calendar import Calendar
from tickvar.market.venues import stock_market_of

_DAY_MINUTES, _NEARBY_MINUTES = 24 * 60, 21
_NEARLY_ALL = 0.8
_FEWEST_DAILY_RETURNS, _FEWEST_INTRADAY_RETURNS = 100, 40


@dataclass(frozen=True, eq=False)
class Steps:
    """Steps in time order: the fit window, any days since, then those to forecast.

    One row per step; two-dimensional arrays have one column per symbol.
    """

    horizon: str
    symbols: tuple[str, ...]
    window: int  # rows before this one are fitted on
    first_forecast: int  # rows from this one on are stored as forecasts
    trade_date: Times  # datetime64[D]
    made_at: Times  # datetime64[us]
    resolved_at: Times  # NaT where the step is open or expired
    status: np.ndarray  # "resolved", "open" or "expired"
    returns: Floats  # log returns; NaN where not resolved, or where the asset did not trade
    joint: Flags  # every asset has a return over just this step, so the dependence may use it
    expected_seconds: Floats | None = None  # intraday only; known at `made_at`
    variance_rate: Floats | None = None  # intraday only; per asset, known at `made_at`
    spanning: Flags | None = None  # daily only; the returns that follow a gap, and may span it
    narrow_limit: Flags | None = None  # daily only; under special treatment on the day before
    open_steps: int | None = None  # of the window, where a proxy shows more than the symbols do
    from_ranges: frozenset[str] = frozenset()  # the series whose variance rate comes from bars
    # Refresh times only: by series, its threshold over its price at each `made_at`.
    thresholds: Mapping[str, Floats] = field(default_factory=dict)
    calendar: Calendar = field(default_factory=Calendar)  # its market's, as published

    def forecasting(self, first: int, stop: int) -> "Steps":
        """Cut at row `stop`, with the rows from `first` to forecast. It copies nothing."""
        arrays = {each.name: getattr(self, each.name) for each in fields(self)}
        cut = {name: rows[:stop] for name, rows in arrays.items() if isinstance(rows, np.ndarray)}
        return replace(self, first_forecast=first, **cut)  # type: ignore[arg-type]

    def keep(self, columns: Flags) -> "Steps":
        """With only these symbols."""
        traded = np.isfinite(self.returns)
        # A step that only the symbols left out had missed now serves the dependence.
        freed = ~traded[:, ~columns].all(axis=1) & traded[:, columns].all(axis=1)
        return replace(
            self,
            symbols=tuple(s for s, keep in zip(self.symbols, columns, strict=True) if keep),
            returns=self.returns[:, columns],
            joint=self.joint | freed,
            variance_rate=None if self.variance_rate is None else self.variance_rate[:, columns],
            spanning=None if self.spanning is None else self.spanning[:, columns],
            narrow_limit=None if self.narrow_limit is None else self.narrow_limit[:, columns],
        )

    @property
    def calendar_days(self) -> float:
        """How many pass over the first step that is forecast: none within a day."""
        eve = self.made_at[self.first_forecast].astype("datetime64[D]")
        return float((self.trade_date[self.first_forecast] - eve).astype(int))

    @cached_property
    def of_stocks(self) -> Flags:
        """The symbols that are prices on a stock market, unlike an exchange rate or a yield."""
        return np.array(
            [stock_market_of(symbol) is not None for symbol in self.symbols], dtype=bool
        )

    @cached_property
    def patchy(self) -> Flags:
        """The symbols that lack a good part of the window's returns."""
        known = np.isfinite(self.returns[: self.window])
        steps = known.any(axis=1).sum() if self.open_steps is None else self.open_steps
        return known.sum(axis=0) < _NEARLY_ALL * steps

    @cached_property
    def too_young(self) -> Flags:
        """The symbols that lack so much of the window that they get no fit of their own."""
        counts = np.isfinite(self.returns[: self.window]).sum(axis=0)
        return self.patchy & (counts < self._fewest_to_fit)

    @property
    def _fewest_to_fit(self) -> int:
        return _FEWEST_DAILY_RETURNS if self.horizon == "1d" else _FEWEST_INTRADAY_RETURNS

    def time_of_day_scale(self, returns: Floats, smoothing: float = 0) -> Floats:
        """On a clock: the window's root mean square at each step's time, over that of all times.

        The times around each count as `smoothing` more days of it, which steadies a short window.
        """
        if self.horizon in ("1d", "event"):
            return np.ones(len(returns))
        minutes = (self.made_at - self.trade_date) // np.timedelta64(1, "m")
        known = np.isfinite(returns[: self.window])
        squares, times = returns[: self.window][known] ** 2, minutes[: self.window][known]
        own = np.array([np.bincount(times, weights, _DAY_MINUTES) for weights in (squares, None)])
        near = np.array([np.convolve(row, np.ones(_NEARBY_MINUTES), "same") for row in own])
        sums = own[0] + smoothing * near[0] / np.maximum(near[1], 1)
        expected = (own[1] + smoothing) * squares.mean()
        return np.sqrt(np.divide(sums, expected, out=np.ones(len(sums)), where=sums > 0))[minutes]

    def series(self, column: int) -> Series:
        """One symbol's steps, as a filter takes them."""
        rate, threshold = self.variance_rate, self.thresholds.get(self.symbols[column])
        return Series(
            np.ascontiguousarray(self.returns[:, column]),
            None if rate is None else np.ascontiguousarray(rate[:, column]),
            self.expected_seconds,
            None if rate is None else (self.made_at - self.trade_date) / np.timedelta64(1, "s"),
            rate is not None and self.horizon != "event",
            self.symbols[column] in self.from_ranges,
            None if threshold is None else threshold[: len(self.returns)],
        )
