"""The t copula of two series, on normal scores: the building block of the vines.

A normal score keeps the upper tail as exact as the lower, which a uniform near 1 cannot.
`rho` is one number, or one for each observation.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.special import digamma, gammaln

from tickvar.arrays import Floats
from tickvar.copulas.tables import t_quantile, t_quantile_by_nu, t_to_score
from tickvar.estimation.estimate import Estimate
from tickvar.estimation.likelihood import Parameter

LEAST_NU = 2.01
MOST_NU = 200.0  # no sample tells this from the Gaussian copula

Rho = float | Floats


def inverse_nu(name: str, nu: float = 8.0) -> Parameter:
    """The search runs over 1 / nu, in which the likelihood is close to quadratic."""
    return Parameter(name, 1 / nu, 1 / MOST_NU, 1 / LEAST_NU)


def with_nu(estimate: Estimate) -> Estimate:
    """Turns every `inverse_nu` of a search, and its standard error, back into nu."""
    params, errors = dict(estimate.params), dict(estimate.std_errors)
    for name in params:
        if name.startswith("nu"):
            params[name] = 1 / params[name]
            errors[name] *= params[name] ** 2
    return replace(estimate, params=params, std_errors=errors)


class TPair:
    """Two series of normal scores, and their t values under `nu`."""

    def __init__(self, first: Floats, second: Floats, nu: float) -> None:
        self.nu = nu
        self.scores = (first, second)
        self.values = (t_quantile(nu)(first), t_quantile(nu)(second))

    def log_density(self, rho: Rho) -> Floats:
        nu = self.nu
        constant = gammaln(nu / 2 + 1) + gammaln(nu / 2) - 2 * gammaln((nu + 1) / 2)
        joint = (nu + 2) * np.log1p(self._distance(rho) / nu) + np.log1p(-(rho**2))
        return constant + ((nu + 1) * self._single - joint) / 2

    def by_rho(self, rho: Rho) -> Floats:
        """The derivative of each log density in rho."""
        x, y = self.values
        distance = self._distance(rho)
        weight = (self.nu + 2) / (self.nu + distance)
        return (rho + weight * (x * y - rho * distance)) / (1 - rho**2)

    def by_values(self, rho: Rho) -> tuple[Floats, Floats]:
        """The derivatives of each log density in the two t values."""
        nu, (x, y) = self.nu, self.values
        weight = (nu + 2) / ((nu + self._distance(rho)) * (1 - rho**2))
        return (
            (nu + 1) * x / (nu + x**2) - weight * (x - rho * y),
            (nu + 1) * y / (nu + y**2) - weight * (y - rho * x),
        )

    def by_nu(self, rho: Rho) -> Floats:
        """The derivative of each log density in nu, with the scores held."""
        nu = self.nu
        constant = digamma(nu / 2 + 1) + digamma(nu / 2) - 2 * digamma((nu + 1) / 2)
        total = (constant + self._single - np.log1p(self._distance(rho) / nu)) / 2
        for slope, shift, value in zip(
            self.by_values(rho), self.values_by_nu, self.values, strict=True
        ):
            total += slope * (shift - value / (2 * nu))
        return total

    def conditional(self, side: int, rho: Rho) -> Floats:
        """The h-function: the normal score of series `side` (0 or 1) given the other."""
        own, other = self.values[side], self.values[1 - side]
        return t_to_score((own - rho * other) / spread(other, rho, self.nu), self.nu + 1)

    @cached_property
    def values_by_nu(self) -> tuple[Floats, Floats]:
        curve = t_quantile_by_nu(self.nu)
        return curve(self.scores[0]), curve(self.scores[1])

    @cached_property
    def _single(self) -> Floats:
        x, y = self.values
        return np.log((1 + x**2 / self.nu) * (1 + y**2 / self.nu))

    def _distance(self, rho: Rho) -> Floats:
        x, y = self.values
        return (x - rho * y) ** 2 / (1 - rho**2) + y**2


def spread(given: Floats, rho: Rho, nu: float) -> Floats:
    """The scale of one t value given the other; its law is then t with nu + 1."""
    return np.sqrt((nu + given**2) * ((1 - rho**2) / (nu + 1)))


def invert_conditional(conditional: Floats, given: Floats, rho: float, nu: float) -> Floats:
    """The normal score whose h-function, given the other series' score, is `conditional`."""
    other = t_quantile(nu)(given)
    return t_to_score(rho * other + spread(other, rho, nu) * t_quantile(nu + 1)(conditional), nu)
