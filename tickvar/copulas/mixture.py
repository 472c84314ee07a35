"""A weighted sum of the Gumbel, Clayton and Frank copulas (Shen, Sun and Huang, 2014)."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import differential_evolution

from tickvar.arrays import Floats
from tickvar.copulas.archimedean import Archimedean, Density, log_sum_exp, negative_pairs
from tickvar.copulas.chi_square import hu_tests
from tickvar.copulas.clayton import ClaytonCopula
from tickvar.copulas.fitted import FittedCopula
from tickvar.copulas.frank import FrankCopula
from tickvar.copulas.gumbel import GumbelCopula
from tickvar.copulas.sample import inside, noted, prepare
from tickvar.copulas.sobol import sobol_draws
from tickvar.estimation.estimate import Estimate
from tickvar.estimation.likelihood import Parameter, maximize

MINIMUM_SAMPLE = 100
FAMILIES: dict[str, type[Archimedean]] = {
    "gumbel": GumbelCopula,
    "clayton": ClaytonCopula,
    "frank": FrankCopula,
}
_WHAT = "The mixture copula"
_TAUS = np.linspace(0.01, 0.97, 49)
_SEARCHES = 4
_LEAST_WEIGHT = 1e-6

# The weight and theta of each family in use.
Parts = dict[str, tuple[float, float]]


@dataclass(frozen=True)
class MixtureCopula(FittedCopula):
    """Parameters read `weight_gumbel` and `theta_gumbel`."""

    assets: int

    @property
    def parts(self) -> Parts:
        return _parts(self.estimate)

    def log_density(self, uniforms: Floats) -> Floats:
        sample = inside(uniforms, _WHAT, self.assets)
        terms = [
            np.log(weight) + FAMILIES[name].density_of(sample)(theta)
            for name, (weight, theta) in self.parts.items()
        ]
        return log_sum_exp(np.array(terms))

    def pair_cdf(self, u: Floats, v: Floats) -> Floats:
        terms = [
            w * FAMILIES[name].pair_cdf(u, v, theta) for name, (w, theta) in self.parts.items()
        ]
        return np.sum(terms, axis=0)

    def draw(self, count: int, seed: int) -> Floats:
        parts = self.parts
        limits = np.cumsum([weight for weight, _ in parts.values()])[:-1]

        def transform(points: Floats) -> Floats:
            # One dimension picks the family, two make its frailty, and the assets have the rest.
            picks, out = np.searchsorted(limits, points[0]), np.empty_like(points[3:])
            for index, (name, (_, theta)) in enumerate(parts.items()):
                own = points[:, picks == index]
                out[:, picks == index] = FAMILIES[name].transform(own[1:3], own[3:], theta)
            return out

        return sobol_draws(transform, count, seed, dimensions=self.assets + 3, assets=self.assets)


def fit(uniforms: Floats, seed: int = 0) -> MixtureCopula:
    sample, notes = prepare(uniforms, MINIMUM_SAMPLE, _WHAT)
    densities = {name: family.density_of(sample) for name, family in FAMILIES.items()}
    polished = [_polish(densities, start, sample.shape[1]) for start in _search(densities, seed)]
    # The single families come first, so that a tie goes to the simpler model.
    most = max(estimate.loglik for estimate in polished)
    best = next(estimate for estimate in polished if estimate.loglik > most - 1e-3)
    parts = _parts(best)

    params: dict[str, float] = {}
    for name, family in FAMILIES.items():
        weight, theta = parts.get(name, (0.0, family.independence))
        params |= {f"weight_{name}": weight, f"theta_{name}": theta}
        if name not in parts:
            notes.append(f"{name} has no weight")
    errors = dict.fromkeys(params, np.nan) | best.std_errors
    free = 2 * len(parts) - 1
    estimate = replace(best, params=params, std_errors=errors, free_parameters=free)
    fitted = MixtureCopula(noted(estimate, notes + negative_pairs(sample)), len(sample))
    tests = hu_tests(sample, fitted.pair_cdf, free)
    return replace(fitted, estimate=replace(fitted.estimate, diagnostics=tests))


def _search(densities: dict[str, Density], seed: int) -> list[Parts]:
    """Starts: each family alone, and the ends of several runs of differential evolution.

    The search moves over a grid of thetas whose densities are worked out once.
    """
    thetas = {name: [family.theta_of(tau) for tau in _TAUS] for name, family in FAMILIES.items()}
    logs = np.array([[densities[name](theta) for theta in thetas[name]] for name in FAMILIES])
    starts: list[Parts] = [
        {name: (1.0, thetas[name][int(np.argmax(table.sum(axis=1)))])}
        for name, table in zip(FAMILIES, logs, strict=True)
    ]
    # The floor keeps a row that no candidate explains from costing infinitely much.
    tables = np.exp(np.maximum(logs - logs.max(axis=(0, 1)), -600))

    def loss(candidates: Floats) -> Floats:
        weights = candidates[3:] / candidates[3:].sum(axis=0)
        mixed = sum(weights[k, :, None] * tables[k, candidates[k].astype(int)] for k in range(3))
        return -np.log(mixed).sum(axis=1)

    for generator in np.random.default_rng(seed).spawn(_SEARCHES):
        found = differential_evolution(
            loss,
            [(0, len(_TAUS) - 1)] * 3 + [(1e-3, 1)] * 3,
            strategy="randtobest1bin",
            integrality=[True] * 3 + [False] * 3,
            popsize=8,
            maxiter=60,
            tol=0,
            atol=0.1,
            polish=False,
            vectorized=True,
            updating="deferred",
            rng=generator,
        ).x
        weights = found[3:] / found[3:].sum()
        starts.append({n: (weights[k], thetas[n][int(found[k])]) for k, n in enumerate(FAMILIES)})
    return starts


def _polish(densities: dict[str, Density], start: Parts, observations: int) -> Estimate:
    """Maximizes from `start`, dropping a family whose weight vanishes.

    The weights are left free and charged `observations` a unit. They then sum to one at the
    maximum by themselves, and each can reach zero as a plain bound.
    """

    def likelihood(values: Floats) -> tuple[float, Floats]:
        weights, thetas = values[::2], dict(zip(start, values[1::2], strict=True))
        logs = np.array([densities[name](theta) for name, theta in thetas.items()])
        slopes = np.array([FAMILIES[n].slope(densities[n], theta) for n, theta in thetas.items()])
        rows = log_sum_exp(logs + np.log(weights)[:, None])
        ratios = np.exp(logs - rows)
        gradient = [ratios.sum(axis=1) - observations, weights * np.sum(ratios * slopes, axis=1)]
        return rows.sum() - observations * (weights.sum() - 1), np.column_stack(gradient).ravel()

    parameters = []
    for name, (weight, theta) in start.items():
        parameters.append(Parameter(f"weight_{name}", weight, _LEAST_WEIGHT, 2.0, np.sqrt(weight)))
        parameters.append(FAMILIES[name].parameter(f"theta_{name}", theta))
    estimate = maximize(likelihood, parameters, observations)
    parts = _parts(estimate)
    kept = {name: part for name, part in parts.items() if part[0] > 10 * _LEAST_WEIGHT}
    if len(kept) < len(parts):
        return _polish(densities, kept, observations)

    params, errors = dict(estimate.params), dict(estimate.std_errors)
    total = sum(weight for weight, _ in parts.values())
    for name in (f"weight_{name}" for name in parts):
        params[name] /= total
        # Leaving the total free adds weight^2 / n to a weight's variance.
        variance = errors[name] ** 2 - params[name] ** 2 / observations
        errors[name] = float(np.sqrt(variance)) if len(parts) > 1 and variance > 0 else np.nan
    return replace(estimate, params=params, std_errors=errors)


def _parts(estimate: Estimate) -> Parts:
    return {
        name: (estimate.params[f"weight_{name}"], estimate.params[f"theta_{name}"])
        for name in FAMILIES
        if estimate.params.get(f"weight_{name}", 0.0) > 0
    }
