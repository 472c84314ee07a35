"""The intraday pattern f(t): the usual duration at each time of day."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import time
from functools import cached_property, partial

import numpy as np
import polars as pl
from scipy.interpolate import CubicSpline

from tickvar.arrays import Floats, Ints
from tickvar.market.sessions import AFTERNOON, MORNING

_BIN_SECONDS = 1800
_BIN_STARTS = np.r_[np.arange(*MORNING, _BIN_SECONDS), np.arange(*AFTERNOON, _BIN_SECONDS)]
_MIDDLES = _BIN_STARTS + _BIN_SECONDS / 2
_NOON = 12 * 3600


@dataclass(frozen=True)
class Pattern:
    """Durations by the 30-minute bin of their start. An empty bin's mean is NaN."""

    durations: Ints
    mean_seconds: Floats

    def __call__(self, time_of_day: Floats) -> Floats:
        """Seconds, from a natural cubic spline through one half-day's log means."""
        filled = self.durations > 0
        overall = np.average(self.mean_seconds[filled], weights=self.durations[filled])
        seconds = np.full(len(time_of_day), overall)
        for morning, curve in self._curves.items():
            wanted = (time_of_day < _NOON) == morning
            seconds[wanted] = np.exp(curve(time_of_day[wanted]))
        return seconds

    @cached_property
    def _curves(self) -> dict[bool, Callable[[Floats], Floats]]:
        """The morning's and the afternoon's, where they have a duration."""
        halves = {m: (self.durations > 0) & ((_MIDDLES < _NOON) == m) for m in (True, False)}
        return {
            morning: _spline(_MIDDLES[knots], np.log(self.mean_seconds[knots]))
            for morning, knots in halves.items()
            if knots.any()
        }

    def table(self) -> pl.DataFrame:
        """One row per bin; `fitted_seconds` is the curve at its middle."""
        return pl.DataFrame(
            {
                "half_day": ["morning" if s < _NOON else "afternoon" for s in _BIN_STARTS],
                "bin_start": [time(s // 3600, s // 60 % 60) for s in _BIN_STARTS.tolist()],
                "durations": self.durations,
                "mean_seconds": pl.Series(self.mean_seconds, nan_to_null=True),
                "fitted_seconds": self(_MIDDLES),
            }
        )


def fit_pattern(starts: Floats, durations: Floats) -> Pattern:
    """`starts` are seconds after midnight. A late print counts in its half-day's last bin."""
    bins = np.maximum(np.searchsorted(_BIN_STARTS, starts, side="right") - 1, 0)
    counts = np.bincount(bins, minlength=len(_BIN_STARTS))
    totals = np.bincount(bins, weights=durations, minlength=len(_BIN_STARTS))
    return Pattern(counts, np.where(counts > 0, totals / np.maximum(counts, 1), np.nan))


def _spline(knots: Floats, values: Floats) -> Callable[[Floats], Floats]:
    if len(knots) == 1:
        return partial(np.full_like, fill_value=values[0], dtype=float)
    return partial(_extended, CubicSpline(knots, values, bc_type="natural"))


def _extended(curve: CubicSpline, at: Floats) -> Floats:
    """Straight on to the edge of the outer bins, and level beyond, where nothing was seen."""
    knots = curve.x
    inside = np.clip(at, knots[0], knots[-1])
    beyond = np.clip(at - inside, -_BIN_SECONDS / 2, _BIN_SECONDS / 2)
    first_slope, last_slope = curve(knots[[0, -1]], 1)
    return curve(inside) + beyond * np.where(beyond < 0, first_slope, last_slope)
