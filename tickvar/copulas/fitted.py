"""What every fitted dependence shows."""

from dataclasses import dataclass

from tickvar.estimation.estimate import Estimate, ShowsEstimate


@dataclass(frozen=True)
class FittedCopula(ShowsEstimate):
    estimate: Estimate
