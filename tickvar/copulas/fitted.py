"""What every fitted dependence shows."""

from dataclasses import dataclass

from tickvar.estimation.estimate import Estimate


@dataclass(frozen=True)
class FittedCopula:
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
