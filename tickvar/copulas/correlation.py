"""The correlation matrix of the Gaussian and t copulas."""

from dataclasses import dataclass

import numpy as np

from tickvar.arrays import Floats
from tickvar.estimation.concordance import kendall, symmetric
from tickvar.estimation.estimate import Estimate
from tickvar.estimation.likelihood import Parameter
from tickvar.messages.phrase import joined

MINIMUM_SAMPLE = 30
MOST_CORRELATION = 0.9999
# The observed information of d (d - 1) / 2 correlations costs d^4 a row.
MOST_ASSETS_BY_LIKELIHOOD = 10
_LEAST_EIGENVALUE = 1 - MOST_CORRELATION
_REPAIR_ROUNDS = 30


@dataclass(frozen=True)
class KendallCorrelation:
    """sin(pi tau / 2), which is the correlation under every elliptical copula."""

    matrix: Floats
    errors: Floats
    repaired: bool

    @property
    def names(self) -> list[str]:
        first, second = np.triu_indices(len(self.matrix), 1)
        return [f"rho_{i + 1}_{j + 1}" for i, j in zip(first, second, strict=True)]

    @property
    def suits_likelihood(self) -> bool:
        """At a singular matrix the likelihood has no maximum."""
        return len(self.matrix) <= MOST_ASSETS_BY_LIKELIHOOD and not self.repaired

    def starts(self) -> list[Parameter]:
        return [
            Parameter(name, rho, -MOST_CORRELATION, MOST_CORRELATION, scale=1 - rho**2)
            for name, rho in zip(self.names, upper(self.matrix), strict=True)
        ]

    def as_estimate(self, loglik: float, observations: int) -> Estimate:
        note = "correlations from Kendall's tau, not maximum likelihood"
        if self.repaired:
            repair = (
                "their matrix was not positive definite and was moved to a near one that is, "
                "so the log-likelihood does not compare with other fits"
            )
            note = joined("; ", [note, repair])
        return Estimate(
            params=dict(zip(self.names, upper(self.matrix).tolist(), strict=True)),
            std_errors=dict(zip(self.names, self.errors.tolist(), strict=True)),
            loglik=loglik,
            observations=observations,
            note=note,
        )


def kendall_correlation(sample: Floats) -> KendallCorrelation:
    concordance = kendall(sample, *np.triu_indices(len(sample), 1))
    tau, tau_errors = concordance.tau, concordance.std_error
    rho = np.sin(np.pi / 2 * tau)
    errors = np.pi / 2 * np.cos(np.pi / 2 * tau) * tau_errors
    errors[np.abs(rho) > MOST_CORRELATION] = np.nan
    matrix = symmetric(rho, len(sample))
    if np.linalg.eigvalsh(matrix)[0] > _LEAST_EIGENVALUE:
        return KendallCorrelation(matrix, errors, repaired=False)
    return KendallCorrelation(positive_definite(matrix), errors, repaired=True)


def upper(matrix: Floats) -> Floats:
    return matrix[np.triu_indices(len(matrix), 1)]


def matrix_of(estimate: Estimate, assets: int) -> Floats:
    rho = [value for name, value in estimate.params.items() if name.startswith("rho_")]
    return symmetric(np.array(rho), assets)


def invert(matrix: Floats) -> tuple[Floats, float]:
    """The inverse and the log determinant; NaN for a matrix that is not positive definite."""
    try:
        root = np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError:
        return np.full_like(matrix, np.nan), np.nan
    inverse_root = np.linalg.inv(root)
    return inverse_root.T @ inverse_root, 2 * float(np.log(np.diag(root)).sum())


def principal_factors(matrix: Floats) -> Floats:
    """A square root whose first column is the market factor, for the best Sobol dimension."""
    variances, vectors = np.linalg.eigh(matrix)
    # The sign of an eigenvector is the library's choice; uneven weights settle it without ties.
    signs = np.where(np.sqrt(np.arange(2, len(matrix) + 2)) @ vectors < 0, -1.0, 1.0)
    return np.ascontiguousarray((vectors * signs * np.sqrt(variances))[:, ::-1])


def positive_definite(matrix: Floats, least: float = _LEAST_EIGENVALUE) -> Floats:
    """Alternates between lifting eigenvalues and restoring the unit diagonal.

    One lift and a rescaling would shrink every correlation, and so understate the risk.
    """
    for _ in range(_REPAIR_ROUNDS):
        np.fill_diagonal(matrix, 1.0)
        variances, vectors = np.linalg.eigh(matrix)
        matrix = (vectors * np.maximum(variances, least)) @ vectors.T
    scale = np.sqrt(np.diag(matrix))
    return symmetric(upper(matrix / np.outer(scale, scale)), len(matrix))
