"""What a backtest is given, and what it answers."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from tickvar.arrays import Flags, Floats, Ints
from tickvar.messages.phrase import phrase

SIGNIFICANCE = 0.05
_FEWEST_STEPS = 20

VERDICT_SCHEMA = pl.Schema(
    {
        "test": pl.String(),
        "statistic": pl.Float64(),
        "p_value": pl.Float64(),
        "passed": pl.Boolean(),
        "note": pl.String(),
    }
)


@dataclass(frozen=True)
class Verdict:
    test: str
    statistic: float | None = None
    p_value: float | None = None
    passed: bool | None = None
    note: str = ""


@dataclass(frozen=True)
class Record:
    """One model's forecasts at one level and their outcomes, in time order."""

    returns: Floats
    var: Floats
    level: float
    es: Floats | None = None

    def __len__(self) -> int:
        return len(self.returns)

    @property
    def alpha(self) -> float:
        return breach_chance(self.level)

    @cached_property
    def breached(self) -> Flags:
        return self.returns < -self.var

    @cached_property
    def breaches(self) -> Ints:
        """The steps that were breached."""
        return np.flatnonzero(self.breached)

    @cached_property
    def losses(self) -> Floats:
        """The quantile (pinball) loss of each step."""
        return (self.alpha - self.breached) * (self.returns + self.var)


def breach_chance(level: float) -> float:
    """1 - level, without the rounding error of the subtraction."""
    return round(1 - level, 15)


def judged(test: str, statistic: float, p_value: float, note: str = "") -> Verdict:
    p_value = min(max(float(p_value), 0.0), 1.0)
    return Verdict(test, float(statistic), p_value, p_value >= SIGNIFICANCE, note)


def too_short(steps: int, alpha: float, expected_breaches: float) -> str:
    """The note for a sample in which fewer breaches are expected than a test needs, else ''."""
    needed = max(_FEWEST_STEPS, math.ceil(round(expected_breaches / alpha, 6)))
    if steps >= needed:
        return ""
    return phrase(
        "too little data: needs {needed} steps and has {steps}", needed=needed, steps=steps
    )


def too_few_breaches(breaches: int, needed: int) -> str:
    if breaches >= needed:
        return ""
    counts = {"needed": needed, "breaches": breaches}
    return phrase("too little data: needs {needed} breaches and has {breaches}", **counts)
