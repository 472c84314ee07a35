"""How the watched portfolios stand at one moment. Every view is made from this."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

import numpy as np

from tickvar.arrays import Floats, Ints, Times
from tickvar.book.var_limit import is_over
from tickvar.live.marks import Mark
from tickvar.messages.notice import Notice
from tickvar.pipeline.results import HorizonResult

_MOST_CONTRIBUTORS = 5
# A row of `forecasts`, then how its portfolio stood when it was made.
Row = Mapping[str, Any]


@dataclass(frozen=True, eq=False)
class Risk:
    """The leading model's forecasts of one horizon, by step of the day and level.

    `shares` has each holding's part of each VaR, where the model splits it.
    """

    horizon: str
    model: str
    levels: tuple[float, ...]
    made_at: Times
    expected_seconds: float
    var: Floats
    es: Floats
    realized: Floats
    symbols: tuple[str, ...]
    shares: Floats | None
    limit: float | None

    @classmethod
    def of(cls, result: HorizonResult, model: str, limit: float | None) -> "Risk":
        exposure, forecast, steps = result.exposure, result.forecasts[model], result.exposure.steps
        assert steps.expected_seconds is not None
        return cls(
            steps.horizon,
            model,
            exposure.levels,
            steps.made_at[steps.first_forecast :],
            float(steps.expected_seconds[-1]),
            forecast.var,
            forecast.es,
            exposure.realized[steps.first_forecast :],
            steps.symbols,
            forecast.var_shares,
            limit,
        )

    @property
    def newest(self) -> datetime:
        return self.made_at[-1].item()

    @property
    def breaches(self) -> Ints:
        """By level."""
        return (self.realized[:, None] < -self.var).sum(axis=0)

    @property
    def outcomes(self) -> int:
        return int(np.isfinite(self.realized).sum())

    @property
    def limit_use(self) -> float | None:
        """The newest VaR at the top level, over `var_limit`."""
        return self.limit and float(self.var[-1, -1]) / self.limit

    @property
    def steps_over_limit(self) -> list[int]:
        """Those whose VaR at the top level is over `var_limit`."""
        return [step for step, var in enumerate(self.var[:, -1]) if is_over(var, self.limit)]

    def contributors(self, step: int = -1, level: int = -1) -> dict[str, float]:
        """The holdings that add most to a VaR, each with its contribution."""
        if self.shares is None:
            return {}
        own = self.shares[step, level]
        largest = np.argsort(-own, kind="stable")[:_MOST_CONTRIBUTORS]
        return {self.symbols[column]: float(own[column]) for column in largest}


@dataclass(frozen=True)
class Board:
    """One portfolio. `profit` is since the previous close, as a fraction of `value`.

    `age_seconds` is that of the `newest` row, in trading time. `absent` marks the holdings that
    have been silent for long, if they are much of the book. `why_partial` is the book's.
    """

    name: str
    notices: tuple[Notice, ...] = ()
    value: float | None = None
    profit: float | None = None
    newest: datetime | None = None
    age_seconds: float = 0.0
    risks: tuple[Risk, ...] = ()
    marks: tuple[Mark, ...] = ()
    absent: Mark | None = None
    closed: bool = False
    why_partial: tuple[Notice, ...] = ()

    @property
    def stale(self) -> bool:
        return any(mark.code == "stale" for mark in self.marks)

    @property
    def errors(self) -> list[Notice]:
        return [found for found in self.notices if found.severity == "error"]

    def marks_on(self, horizon: str) -> list[Mark]:
        return [mark for mark in self.marks if mark.horizon in (None, horizon)]


@dataclass(frozen=True)
class Moment:
    """`now` is exchange time. `rows` are the forecasts that are new, or have just gone stale."""

    day: date
    now: datetime
    boards: tuple[Board, ...]
    rows: tuple[Row, ...] = ()
    replay: bool = False
    over: bool = False
