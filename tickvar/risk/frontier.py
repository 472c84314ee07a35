"""Long-only portfolios of least expected shortfall for their expected return."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linprog

from tickvar.arrays import Floats
from tickvar.errors import FitError, UsageError
from tickvar.risk.tail import tail_risk


@dataclass(frozen=True)
class Frontier:
    """From the portfolio of least ES to that of the highest expected return, evenly in return."""

    expected_return: Floats
    es: Floats
    var: Floats
    weights: Floats


def efficient_frontier(returns: Floats, level: float, points: int = 10) -> Frontier:
    """`returns` holds equally likely scenarios of simple returns, one column per asset."""
    returns = np.asarray(returns, dtype=float)
    if returns.ndim != 2 or not returns.shape[1]:
        raise UsageError(f"returns of shape {returns.shape} need one column per asset.")
    if not 0.5 <= level < 1:
        raise UsageError(f"level must be from 0.5 to below 1, like 0.99, not {level}.")
    if points < 1:
        raise UsageError(f"A frontier needs at least one point, not {points}.")
    if not np.isfinite(returns).all():
        raise FitError("The frontier was given missing or infinite returns.")
    # The number of worst scenarios whose mean `tail_risk` takes for ES.
    worst = round((1 - level) * (len(returns) + 1), 9) - 1
    if worst < 1:
        needed = math.ceil(round(2 / (1 - level), 9)) - 1
        raise FitError(f"A frontier at {level} needs {needed} scenarios and has {len(returns)}.")
    # The solver's tolerances suit numbers near 1.
    scaled, means = returns / (returns.std() or 1.0), returns.mean(axis=0)
    assets = len(means)
    path = [_least_shortfall(scaled, worst, np.zeros(assets), np.full(assets, 1 / assets))]
    for target in np.linspace(min(path[0] @ means, means.max()), means.max(), points)[1:]:
        surplus = (means - target) / (np.ptp(means) or 1.0)
        path.append(_least_shortfall(scaled, worst, surplus, path[-1]))
    weights = np.array(path)
    risk = tail_risk(returns, 0 * weights, weights, np.ones(assets), [level], compound=False)
    return Frontier(weights @ means, risk.es[:, 0], risk.var[:, 0], weights)


def _least_shortfall(returns: Floats, worst: float, surplus: Floats, guess: Floats) -> Floats:
    """Solves on the scenarios worst for `guess`, and adds more until no tail scenario is left out.

    Leaving scenarios out can only lower ES, so an answer whose tail is all inside is the optimum.
    """
    needed = math.ceil(worst)
    order = np.argsort(returns @ guess, kind="stable")
    used = np.zeros(len(returns), dtype=bool)
    while not used[order[:needed]].all():
        used[order[: 2 * needed + 20]] = True
        weights = _solve_dual(returns[used], worst, surplus)
        order = np.argsort(returns @ weights, kind="stable")
    return weights


def _solve_dual(returns: Floats, worst: float, surplus: Floats) -> Floats:
    """The dual of Rockafellar and Uryasev's programme has a row per asset, not per scenario.

    Maximize c over scenario weights 0 <= q <= 1 / worst that sum to 1, and a price p >= 0 of
    return, with q . returns + p surplus + c <= 0 for each asset. Their prices are the weights.
    """
    count, assets = returns.shape
    solved = linprog(
        np.append(np.zeros(count + 1), -1),
        A_ub=np.column_stack([returns.T, surplus, np.ones(assets)]),
        b_ub=np.zeros(assets),
        A_eq=np.append(np.ones(count), [0, 0])[None],
        b_eq=[1],
        bounds=np.vstack([np.tile([0, 1 / worst], (count, 1)), [0, np.inf], [-np.inf, np.inf]]),
        method="highs-ds",
        options={"presolve": False},
    )
    if not solved.success:
        raise FitError(f"The frontier's linear programme failed: {solved.message}")
    weights = np.maximum(-solved.ineqlin.marginals, 0)
    return weights / weights.sum()
