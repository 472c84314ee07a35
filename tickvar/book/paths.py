"""A book's return over several days, by simulating each holding's path day by day."""

import math
from collections.abc import Sequence

import numpy as np

from tickvar import catalogue
from tickvar.arrays import Floats
from tickvar.errors import FitError
from tickvar.estimation.fitter import PORTFOLIO, Fit, Fitter
from tickvar.market.limits import WIDEST_LIMIT
from tickvar.risk.exposure import Exposure
from tickvar.risk.marginals import Marginal, filter_asset

MODEL = "gjr+evt+t"
_FILTER, _MARGIN, _DEPENDENCE = MODEL.split("+")
_PATHS = 2**17
# Past this many assets, half as many paths keep time and memory in bounds.
_MANY_ASSETS = 16
# No board allows a wider move. Without a stop, one path of a heavy-tailed law could make up the
# whole shortfall of a short position.
_DAY_BOUNDS = math.log1p(-WIDEST_LIMIT), math.log1p(WIDEST_LIMIT)


def simulate_book(exposure: Exposure, fitter: Fitter, days: int) -> tuple[Floats, list[Fit]]:
    """The book's return on each path, bought and held from the last step on; and the fits.

    The fits are those of the one-day model, so stored ones serve. Raises FitError.
    """
    steps = exposure.steps
    marginals = [_marginal(exposure, column, fitter) for column in range(len(steps.symbols))]
    fits = [fit for marginal in marginals for fit in marginal.fits]
    count = _PATHS if len(marginals) <= _MANY_ASSETS else _PATHS // 2
    fitter = fitter.about(PORTFOLIO)
    if len(marginals) == 1:
        uniforms = np.arange(1, count + 1)[:, None] / (count + 1)
    else:
        sample = np.column_stack([marginal.uniforms for marginal in marginals])
        sample = sample[: steps.window][steps.joint[: steps.window]]
        fits.append(fitter.fit("dependence", MODEL, catalogue.DEPENDENCES[_DEPENDENCE].fit, sample))
        uniforms = fits[-1].fitted.draw(count, fits[-1].seed)
    return _hold(exposure, marginals, uniforms, days, fitter.seed("paths", MODEL)), fits


def _hold(
    exposure: Exposure, marginals: Sequence[Marginal], uniforms: Floats, days: int, seed: int
) -> Floats:
    # Neighbouring Sobol points are not independent, so each day takes them in an order of its own.
    random = np.random.default_rng(seed)
    order = np.array([random.permutation(len(uniforms)) for _ in range(days)])
    returns = np.zeros(len(uniforms))
    for column, marginal in enumerate(marginals):
        shocks = marginal.residuals(np.ascontiguousarray(uniforms[:, column]), -1)[order]
        moves = marginal.filter.fitted.simulate(exposure.steps.series(column), shocks.T)
        returns += exposure.weights[column] * np.expm1(np.clip(moves, *_DAY_BOUNDS).sum(axis=1))
    return returns


def _marginal(exposure: Exposure, column: int, fitter: Fitter) -> Marginal:
    steps = exposure.steps
    symbol = steps.symbols[column]
    try:
        asset = filter_asset(
            steps.series(column),
            steps.trade_date,
            steps.window,
            _FILTER,
            (_MARGIN,),
            fitter.about(symbol),
        )
    except FitError as error:
        raise FitError(f"{symbol}: {error}") from None
    marginal = asset.marginals[_MARGIN]
    if isinstance(marginal, FitError):
        raise FitError(f"{symbol}: {marginal}")
    return marginal
