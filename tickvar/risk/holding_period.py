"""A book's return over several days, by simulating each holding's path day by day."""

import math

import numpy as np

from tickvar.arrays import Floats
from tickvar.market.limits import WIDEST_LIMIT
from tickvar.risk.exposure import Exposure
from tickvar.risk.joint import JointModel

# No board allows a wider move. Without a stop, one path of a heavy-tailed law could make up the
# whole shortfall of a short position.
_DAY_BOUNDS = math.log1p(-WIDEST_LIMIT), math.log1p(WIDEST_LIMIT)


def held_returns(model: JointModel, exposure: Exposure, days: int) -> Floats:
    """The book's return on each path, bought and held from its last step on.

    The model's filter must be one that can simulate, as `gjr` can.
    """
    draws = model.draws()
    # Neighbouring Sobol points are not independent, so each day takes them in an order of its own.
    random = np.random.default_rng(model.seed)
    order = np.array([random.permutation(len(draws)) for _ in range(days)])
    returns, steps = np.zeros(len(draws)), len(exposure.realized)
    for column, marginal in enumerate(model.marginals):
        shocks = draws[:, column].take(order)
        if marginal.filter is None:  # A stand-in keeps its scale.
            moves = marginal.prediction.scale[steps - 1] * shocks.T
        else:
            moves = marginal.filter.fitted.simulate(marginal.series.head(steps), shocks.T)
        held = np.clip(moves, *_DAY_BOUNDS, out=moves).sum(axis=1)
        returns += exposure.weights[column] * np.expm1(held)
    return returns
