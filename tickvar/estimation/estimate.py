"""What every fit reports."""

import math
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from tickvar.arrays import Floats
from tickvar.errors import FitError
from tickvar.messages.phrase import phrase


@dataclass(frozen=True)
class Diagnostic:
    """A test of a fit, or a plain figure about it (no p value)."""

    name: str
    statistic: float
    p_value: float | None = None


@dataclass(frozen=True)
class Estimate:
    """Parameters by name. A standard error is NaN where none exists, as at a bound.

    `note` tells a person what is odd about the fit, and is empty when nothing is.
    `free_parameters` is given where it differs from the number of `params`.
    """

    params: dict[str, float]
    std_errors: dict[str, float]
    loglik: float
    observations: int
    converged: bool = True
    note: str = ""
    diagnostics: tuple[Diagnostic, ...] = field(default=())
    free_parameters: int | None = None

    @property
    def aic(self) -> float:
        return 2 * self._size - 2 * self.loglik

    @property
    def bic(self) -> float:
        return self._size * math.log(self.observations) - 2 * self.loglik

    @property
    def _size(self) -> int:
        return len(self.params) if self.free_parameters is None else self.free_parameters


class ShowsEstimate:
    """For a fit that the library hands to users: its estimate's figures, one step closer."""

    estimate: Estimate

    @property
    def params(self) -> dict[str, float]:
        return self.estimate.params

    @property
    def std_errors(self) -> dict[str, float]:
        return self.estimate.std_errors

    @property
    def loglik(self) -> float:
        return self.estimate.loglik

    @property
    def converged(self) -> bool:
        return self.estimate.converged

    @property
    def note(self) -> str:
        return self.estimate.note


class Fitted(Protocol):
    """A frozen dataclass of plain values and arrays, so that `storage` can keep it."""

    @property
    def estimate(self) -> Estimate: ...


def require_sample(sample: Floats, minimum: int, what: str) -> None:
    """Refuses a sample that is too short, not finite or constant."""
    if len(sample) < minimum:
        raise FitError(
            phrase(
                "{what} needs at least {needed} observations and has {count}.",
                what=what,
                needed=minimum,
                count=len(sample),
            )
        )
    if not np.isfinite(sample).all():
        raise FitError(f"{what} was given missing or infinite values.")
    if np.any(np.ptp(sample, axis=0) == 0):
        raise FitError(f"{what} was given a series that never changes.")
