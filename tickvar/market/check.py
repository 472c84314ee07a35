"""What a quality check is."""

from dataclasses import dataclass
from typing import Literal

import polars as pl

from tickvar.market.limits import is_kind


@dataclass(frozen=True)
class Check:
    """`words` describes a failure, with `{}` for the observed value.

    A check of daily bars may be `only` for some keys of `instruments.KINDS`.
    """

    name: str
    severity: Literal["error", "warning"]
    observed: pl.Expr
    threshold: float
    words: str
    kind: str = "ticks"
    only: tuple[str, ...] = ()

    @property
    def value(self) -> pl.Expr:
        """The observation, under the check's name. NaN would pass for a missing value."""
        observed = pl.when(is_kind(*self.only)).then(self.observed) if self.only else self.observed
        return observed.cast(pl.Float64).fill_nan(float("inf")).alias(self.name)
