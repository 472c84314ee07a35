"""Four bivariate Archimedean copulas, C(u, v) = inverse(generator(u) + generator(v))."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from tickvar.arrays import Floats

# With |tau| at most MOST_TAU and u this far inside (0, 1), no generator overflows.
MOST_TAU = 0.95
_EDGE = 1e-6


@dataclass(frozen=True)
class Archimedean(ABC):
    g: float
    least_tau: ClassVar[float]
    has_atom: ClassVar[bool] = False  # whether C(U, V) = 0 has a probability of its own

    @staticmethod
    @abstractmethod
    def parameter(tau: float) -> float:
        """The g with this Kendall's tau."""

    @abstractmethod
    def generator(self, t: Floats) -> Floats: ...

    @abstractmethod
    def inverse(self, x: Floats) -> Floats:
        """Zero beyond generator(0), where that is finite."""

    @abstractmethod
    def steepness(self, t: Floats) -> Floats:
        """Minus the generator's derivative."""

    def cdf(self, u: Floats, v: Floats) -> Floats:
        return self.inverse(self.generator(_inside(u)) + self.generator(_inside(v)))

    def conditional(self, u: Floats, v: Floats) -> Floats:
        """dC/dv, which is P(U <= u | V = v)."""
        joint = self.cdf(u, v)
        ratio = self.steepness(_inside(v)) / self.steepness(np.where(joint > 0, joint, 0.5))
        return np.where(joint > 0, np.minimum(ratio, 1.0), 0.0)

    def kendall_function(self, w: Floats) -> Floats:
        """P(C(U, V) <= w)."""
        w = _inside(w)
        return np.minimum(w + self.generator(w) / self.steepness(w), 1.0)


class Clayton(Archimedean):
    """(t^-g - 1) / g"""

    least_tau = -1.0

    @staticmethod
    def parameter(tau: float) -> float:
        return 2 * tau / (1 - tau) or 1e-12  # the generator is 0 / 0 at independence

    def generator(self, t: Floats) -> Floats:
        return np.expm1(-self.g * np.log(t)) / self.g

    def inverse(self, x: Floats) -> Floats:
        inside = self.g * x > -1
        return np.where(inside, np.exp(-np.log1p(np.where(inside, self.g * x, 0)) / self.g), 0)

    def steepness(self, t: Floats) -> Floats:
        return t ** (-self.g - 1)


class Power(Archimedean):
    """(1 - t)^g"""

    least_tau = -1.0
    has_atom = True

    @staticmethod
    def parameter(tau: float) -> float:
        return 2 / (1 - tau)

    def generator(self, t: Floats) -> Floats:
        return (1 - t) ** self.g

    def inverse(self, x: Floats) -> Floats:
        return np.maximum(1 - x ** (1 / self.g), 0)

    def steepness(self, t: Floats) -> Floats:
        return self.g * (1 - t) ** (self.g - 1)


class Gumbel(Archimedean):
    """(-ln t)^g"""

    least_tau = 0.0

    @staticmethod
    def parameter(tau: float) -> float:
        return 1 / (1 - tau)

    def generator(self, t: Floats) -> Floats:
        return (-np.log(t)) ** self.g

    def inverse(self, x: Floats) -> Floats:
        return np.exp(-(x ** (1 / self.g)))

    def steepness(self, t: Floats) -> Floats:
        return self.g * (-np.log(t)) ** (self.g - 1) / t


class Odds(Archimedean):
    """(1 / t - 1)^g"""

    least_tau = 1 / 3

    @staticmethod
    def parameter(tau: float) -> float:
        return 2 / (3 * (1 - tau))

    def generator(self, t: Floats) -> Floats:
        return (1 / t - 1) ** self.g

    def inverse(self, x: Floats) -> Floats:
        return 1 / (1 + x ** (1 / self.g))

    def steepness(self, t: Floats) -> Floats:
        return self.g * (1 / t - 1) ** (self.g - 1) / t**2


FAMILIES: dict[str, type[Archimedean]] = {
    "clayton": Clayton,
    "power": Power,
    "gumbel": Gumbel,
    "odds": Odds,
}


def candidates(tau: float) -> dict[str, Archimedean]:
    """Each family whose range holds this tau, at the parameter that gives it."""
    tau = min(max(tau, -MOST_TAU), MOST_TAU)
    return {
        name: family(family.parameter(tau))
        for name, family in FAMILIES.items()
        if tau >= family.least_tau
    }


def _inside(u: Floats) -> Floats:
    return np.clip(u, _EDGE, 1 - _EDGE)
