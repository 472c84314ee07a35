"""A book's VaR and ES over several days: the headline, carried on by the square root of time.

Each figure has its own scenarios: the window's days, made as large as that figure says. One
number scales all the holdings, so a hedge holds over the period as it does over a day.
"""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from scipy.optimize import brentq

from tickvar.arrays import Floats
from tickvar.errors import FitError
from tickvar.market.limits import WIDEST_LIMIT
from tickvar.risk import headline
from tickvar.risk.book_volatility import COEFFICIENTS, signals_of, sized_returns
from tickvar.risk.exposure import Exposure, Forecast
from tickvar.risk.tail import tail_risk

# The calendar days to the next session, over an ordinary week.
_WEEK = np.array([1, 1, 1, 1, 3])
# However far a day is scaled up, a price stays above zero.
_DEEPEST_FALL = -0.99
# How far the window's days are scaled at the most, for a curved book.
_SIZES = (0.1, 8.0)


def held_risk(exposure: Exposure, next_day: Forecast, days: int) -> Floats:
    """VaR and ES, by level, of the book bought and held from its last step on.

    `next_day` is its headline, which is also the result for one day. Raises FitError.
    """
    exposure = exposure.ordinary()
    past, wanted = _past_days(exposure), _mean_day(exposure, next_day, days)
    first = exposure.steps.calendar_days

    def risk_over(length: int, size: float) -> Floats:
        elapsed = first + (length - 1) * float(_WEEK.mean())
        scenarios = exposure.scenarios(held_moves(past, size, length), elapsed)
        return sample_risk(exposure.book.profit(scenarios), exposure.levels)

    if ((usual := risk_over(1, 1.0)) <= 0).any():
        raise FitError("the book's past days show no loss at one of its levels.")
    risk = np.empty_like(wanted)
    for figure in np.ndindex(wanted.shape):
        size = float(wanted[figure] / usual[figure])
        if not exposure.linear:
            size = _size_for(wanted, figure, partial(risk_over, 1))
        risk[figure] = risk_over(days, size)[figure]
    # Levels do not cross, and ES is never below VaR.
    return np.maximum.accumulate(np.maximum.accumulate(risk, axis=0), axis=1)


def _size_for(wanted: Floats, figure: tuple[int, ...], risk_at: Callable[[float], Floats]) -> float:
    """A curved book's risk is not in proportion to its factors' moves, so the size is searched."""

    def gap(size: float) -> float:
        return float(risk_at(size)[figure] - wanted[figure])

    # A loss that has a bound, as a bought option's has, can be the same at every size.
    return brentq(gap, *_SIZES, rtol=1e-4) if gap(_SIZES[0]) * gap(_SIZES[1]) < 0 else 1.0


def held_moves(past: Floats, size: float, days: int) -> Floats:
    """Log returns over so many days, by scenario and holding, from one day's simple returns."""
    return np.sqrt(days) * np.log1p(np.maximum(size * past, _DEEPEST_FALL))


def sample_risk(profits: Floats, levels: Sequence[float]) -> Floats:
    """VaR and ES of equally likely profits: two rows, with a column for each level."""
    unit = np.zeros((1, 1)), np.ones((1, 1)), [1]
    risk = tail_risk(profits[:, None], *unit, levels, compound=False)
    return np.vstack([risk.var, risk.es])


def _past_days(exposure: Exposure) -> Floats:
    """The holdings' simple returns before the last step, on the days when all have one.

    No board allows a move beyond the cap: a wider one built up over a halt, or is a listing's.
    """
    assert exposure.moves is not None  # as for every next-day book
    logs = exposure.moves[:-1]
    moves = np.expm1(logs[np.isfinite(logs).all(axis=1)], order="F")
    return np.clip(moves, -WIDEST_LIMIT, WIDEST_LIMIT, out=moves)


def _mean_day(exposure: Exposure, next_day: Forecast, days: int) -> Floats:
    """The root mean square of the days' own VaR and ES.

    The first day's are the headline's. The later days have an ordinary week's closures in place
    of the first one's, and no cap: what a price limit holds back on one day comes on the next.
    """
    assert next_day.uncapped is not None  # as for every next-day headline
    first, *week = _closure_factors(exposure)
    later = next_day.uncapped[-1] ** 2 * np.mean(np.square(week)) / first**2
    today = np.vstack([next_day.var[-1], next_day.es[-1]]) ** 2
    return np.sqrt((today + (days - 1) * later) / days)


def _closure_factors(exposure: Exposure) -> Floats:
    """What the closure before it multiplies the headline by: on the last step, then over a week."""
    signals = signals_of(sized_returns(exposure), exposure.steps)
    ranged, direction = signals.ranged[-1], signals.values["direction"][-1]
    any_book, with_market = (
        ranged * with_ranges + (1 - ranged) * with_closes
        for with_ranges, with_closes in (COEFFICIENTS["closure"], COEFFICIENTS["market_closure"])
    )
    closures = np.append(signals.values["closure"][-1], np.log(_WEEK))
    share = headline.own_volatility_share(exposure, headline.members("1d", len(exposure.weights)))
    return 1 + share * np.expm1((any_book + with_market * direction**2) * closures)
