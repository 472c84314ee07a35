"""How the risk factors that a shock does not name move with it."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from tickvar.arrays import Floats
from tickvar.book.holdings import Book
from tickvar.book.typed import ALL
from tickvar.errors import UsageError, suggest
from tickvar.factor_model.factors import MARKET, Factor, shock_name, shocked_factor
from tickvar.factor_model.model import LEAST_DAYS, Exposures, FactorModel
from tickvar.factor_model.variance import parts_of
from tickvar.market.shock_names import is_group, shock_of
from tickvar.market.venues import stock_market_of


class _Series(NamedTuple):
    """Daily returns from the factors and then the residual ones, and the variance of their gaps."""

    returns: Floats
    unseen: float


def implied_moves(
    model: FactorModel, book: Book, shocks: Mapping[str, float], propagate: bool
) -> dict[str, float]:
    """The simple return of each of the book's risk factors that has no shock, nor its index.

    Without `propagate`, only the model's factors that are shocked move it. With it, it makes its
    expected move given all the shocks. A stock that `all` names never does. Raises UsageError.
    """
    unnamed = [f for f in book.factors if not shock_of(f, shocks)]
    exposures = {symbol: model.exposures({symbol: 1.0}) for symbol in unnamed}
    factors = _factor_shocks(model, shocks)
    slopes = _slopes(model, book, shocks, factors) if propagate else None
    # An industry's shock is its shares' whole move, and its factor is their move beyond the market.
    beyond = factors.get(MARKET, shocks.get(ALL, 0.0))
    direct = {f: move - beyond * (f.kind == "industry") for f, move in factors.items()}
    moves = {}
    for symbol, own in exposures.items():
        named_by_all = ALL in shocks and stock_market_of(symbol)
        if slopes is None or named_by_all:
            move = sum(own.factors.get(factor, 0.0) * move for factor, move in direct.items())
            move += shocks[ALL] if named_by_all else 0.0
        else:
            move = float(slopes @ _series(model, own).returns)
        moves[symbol] = max(move, -1.0)
    return moves


def _factor_shocks(model: FactorModel, shocks: Mapping[str, float]) -> dict[Factor, float]:
    found = {factor: move for name, move in shocks.items() if (factor := shocked_factor(name))}
    if MARKET in found and ALL in shocks:
        raise UsageError("Both `market` and `all` move every stock: keep one.")
    known = [f for f in model.common if model.history is None or model.count(f)]
    for factor in found.keys() - set(known):
        names = [shock_name(own) for own in known if own.kind == factor.kind]
        remedy = (
            suggest(shock_name(factor), names) if names else "load more of the market's shares."
        )
        raise UsageError(f"The factor model has no {shock_name(factor)}: {remedy}")
    return found


def _slopes(
    model: FactorModel, book: Book, shocks: Mapping[str, float], factors: Mapping[Factor, float]
) -> Floats:
    """By day, weights whose sum with a series' returns is its expected move given the shocks."""
    given = []
    if ALL in shocks and MARKET in model.returns:
        factors = {**factors, MARKET: shocks[ALL]}
    for factor, move in factors.items():
        whole = Exposures()
        whole.factors.update({factor: 1.0} | ({MARKET: 1.0} if factor.kind == "industry" else {}))
        given.append((_series(model, whole), move))
    members = {f: shocks[name] for f in book.factors if is_group(name := shock_of(f, shocks) or f)}
    for symbol, move in {**shocks, **members}.items():
        is_factor = symbol in book.factors or symbol not in book.symbols
        if symbol == ALL or shocked_factor(symbol) or is_group(symbol) or not is_factor:
            continue
        if symbol not in book.factors and model.days_known(symbol) < LEAST_DAYS:
            raise UsageError(
                f"The shock to {symbol} cannot be propagated: that needs {LEAST_DAYS} of its "
                f"recent returns, and {model.days_known(symbol)} are loaded."
            )
        given.append((_series(model, model.exposures({symbol: 1.0})), move))
    weights = np.tile(model.day_weights, 2)
    if not given:
        return np.zeros(len(weights))
    returns = np.column_stack([series.returns for series, _ in given])
    weighted = returns * weights[:, None]
    covariance = returns.T @ weighted + np.diag([series.unseen for series, _ in given])
    return weighted @ np.linalg.lstsq(covariance, [move for _, move in given], rcond=1e-9)[0]


def _series(model: FactorModel, exposures: Exposures) -> _Series:
    parts = parts_of(model, exposures)
    return _Series(parts.totals.ravel(), float(parts.unseen.sum()))
