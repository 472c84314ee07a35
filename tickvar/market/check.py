"""What a quality check is."""

from dataclasses import dataclass
from typing import Literal

import polars as pl


@dataclass(frozen=True)
class Check:
    """`words` describes a failure, with `{}` for the observed value."""

    name: str
    severity: Literal["error", "warning"]
    observed: pl.Expr
    threshold: float
    words: str
    kind: str = "ticks"

    @property
    def value(self) -> pl.Expr:
        """The observation, under the check's name. NaN would pass for a missing value."""
        return self.observed.cast(pl.Float64).fill_nan(float("inf")).alias(self.name)
