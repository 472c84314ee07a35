"""VaR and ES of a book whose profit is curved: each position is revalued in every scenario."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from tickvar.arrays import Floats
from tickvar.errors import FitError
from tickvar.risk.exposure import Exposure
from tickvar.risk.tail import TailRisk, tail_risk

# Revaluing costs far more than a sum of weights. So many Sobol points hold a 99% VaR to about 2%.
_DRAWS = 2**13
_PAST_STEPS, _FEWEST_STEPS = 1000, 20
# A smooth VaR takes in the tail probabilities within this fraction of its own.
_BAND = 0.5


def drawn_risk(
    exposure: Exposure, draws: Floats, mean: Floats, scale: Floats, shares: bool = False
) -> TailRisk:
    """As `tail_risk`, where a factor's move at a step is mean + scale x draw.

    Shares are by position.
    """
    # The draws of a single factor are its quantiles in order, and those of several are Sobol's.
    stride = max(len(draws) // _DRAWS, 1)
    some = draws[stride // 2 :: stride] if draws.shape[1] == 1 else draws[:_DRAWS]
    return _by_step(exposure, (m + s * some for m, s in zip(mean, scale, strict=True)), shares)


def rescaled_risk(
    exposure: Exposure, scales: Floats, wanted: Floats | None = None, smooth: bool = False
) -> TailRisk:
    """From the past days' moves, each over its own day's scale and times that of the step.

    `scales` are known on the eve of each step, by step and factor. `wanted`, if given, takes
    their place on the step forecast. A quantile is one past day's loss, so a small trade can move
    it either way. A `smooth` VaR is the mean loss over a band of days around it.
    """
    moves, first = exposure.moves, exposure.steps.first_forecast
    assert moves is not None  # as for every next-day book
    wanted = scales if wanted is None else wanted
    usable = np.asarray(np.isfinite(moves).all(axis=1))
    if (days := int(usable[: exposure.steps.window].sum())) < _FEWEST_STEPS:
        raise FitError(f"It needs at least {_FEWEST_STEPS} days and the window has {days}.")

    def scenarios(step: int) -> Floats:
        # A study's steps inside the window have the whole window.
        past = np.flatnonzero(usable[: max(step, exposure.steps.window)])[-_PAST_STEPS:]
        return moves[past] / scales[past] * wanted[step]

    steps = map(scenarios, range(first, len(moves)))
    if not smooth:
        return _by_step(exposure, steps, shares=False)
    tails = 1 - np.array(exposure.levels)
    reach = np.minimum(_BAND * tails, 0.5 - tails)
    inner, outer = tails - reach, tails + reach
    levels, places = np.unique(1 - np.concatenate([inner, tails, outer]), return_inverse=True)
    risk = _by_step(replace(exposure, levels=tuple(levels)), steps, shares=False)
    beyond_inner, es, beyond_outer = np.split(risk.es[:, places], 3, axis=1)
    return TailRisk((outer * beyond_outer - inner * beyond_inner) / (outer - inner), es)


def _by_step(exposure: Exposure, moves: Iterable[Floats], shares: bool) -> TailRisk:
    risks = []
    for scenarios in map(exposure.scenarios, moves):
        parts = exposure.book.positions if shares else [exposure.book]
        profits = np.array([part.profit(scenarios) for part in parts]).T
        unit = np.zeros((1, len(parts))), np.ones((1, len(parts))), np.ones(len(parts))
        risks.append(
            tail_risk(profits, *unit, exposure.levels, compound=False, contributions=shares)
        )
    figures = zip(*(vars(risk).values() for risk in risks), strict=True)
    return TailRisk(*(np.concatenate(rows) for rows in figures if rows[0] is not None))
