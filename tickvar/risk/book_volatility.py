"""`book-volatility`: the next day's risk from the book's own return and its holdings' ranges.

    scale = the book's mean absolute return x exp(coefficients . signals)

The signals have no unit, so one set of coefficients serves every book. They were fitted once, on
the days up to `LAST_IN_SAMPLE_DAY`, by `python -m benchmarks.book_volatility`.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import stats
from scipy.signal import lfilter
from scipy.special import stdtrit

from tickvar.arrays import Floats
from tickvar.errors import FitError
from tickvar.estimation.fitter import Fit
from tickvar.filters.steps import Steps
from tickvar.market.calendar import Calendar
from tickvar.risk.book_returns import BookReturns
from tickvar.risk.exposure import Exposure, MemberForecast
from tickvar.risk.revalued import rescaled_risk
from tickvar.risk.tail import tail_risk

BOOK_VOLATILITY = "book-volatility"
MINIMUM_DAYS = 30
# Each signal's coefficient where the holdings' ranges are known, and with closes alone.
COEFFICIENTS = {
    "constant": (0.021, 0.025),
    "day_range": (0.184, 0.033),
    "week_range": (0.458, 0.499),
    "calm_week": (-0.101, -0.113),
    "month_size": (0.118, 0.187),
    "year_size": (0.153, 0.163),
    "last_move": (-0.119, -0.125),
    "direction": (0.066, 0.071),
    "market_trend": (0.160, 0.182),
    "closure": (0.135, 0.132),
    "market_closure": (0.092, 0.096),
}
_OF_THE_CALENDAR = ("closure", "market_closure")
# Of the Student t that a book's return over its scale usually follows.
DEGREES = 7.6
# That law counts as this many of the book's own days.
_PRIOR_DAYS = 500
# The ES of a tail this many times as likely is about the VaR, as ES at 97.5% is VaR at 99%.
_WIDER_TAIL = 2.5
# Of the window's mean: after weeks of zero returns, the next move is no smaller.
_SIZE_FLOOR = 0.25
# Beside a curved book's underlyings, a factor's past moves are rescaled by this power of its own
# recent size. Both were chosen on books of options on 510050.SH, from 2016 to 2019.
_OTHER_HALF_LIFE, _OTHER_POWER = 20, 0.5
# A signal is held within the span in which its coefficient has been tried.
_WIDEST_LOG_RATIO, _LARGEST_MOVE, _LONGEST_BREAK_DAYS = 1.5, 3.0, 10


class Signals(NamedTuple):
    """What is known of a book on the eve of each step.

    `size` is its mean absolute return, and `values` has the keys of `COEFFICIENTS`. `ranged` is
    the part of the book whose recent ranges are known.
    """

    size: Floats
    values: dict[str, Floats]
    ranged: Floats


@dataclass(frozen=True)
class BookVolatility:
    """A member of the headline with nothing to fit or store."""

    fits: tuple[Fit, ...] = ()

    def forecast(self, exposures: Sequence[Exposure]) -> list[MemberForecast]:
        return [forecast_of(exposure) for exposure in exposures]


def signals_of(returns: BookReturns, steps: Steps) -> Signals:
    """Raises FitError if the window says too little of the book."""
    own, holdings = returns.filled, returns.holdings
    assert holdings is not None  # as for every next-day book
    known = np.isfinite(own)
    days, earlier = int(known[: steps.window].sum()), np.cumsum(known) - known
    if days < MINIMUM_DAYS:
        raise FitError(f"It needs at least {MINIMUM_DAYS} days and the window has {days}.")
    if not own[known][:days].any():
        raise FitError("The portfolio's value never moves in the window.")

    def mean(values: Floats, half_life: float, floored: bool = False) -> Floats:
        """Exponentially weighted over the steps before each, started at the window's mean."""
        decay, values = 0.5 ** (1 / half_life), values[known]
        start = values[:days].mean()
        after = lfilter([1 - decay], [1, -decay], values, zi=[decay * start])[0]
        means = np.append(start, after)[earlier]
        return np.maximum(means, _SIZE_FLOOR * start) if floored else means

    market, sizes = holdings.move, np.abs(own)
    size, month_size = mean(sizes, 60, floored=True), mean(sizes, 20, floored=True)
    usual_range = mean(holdings.range, 60, floored=True)
    week_range = _log_ratio(mean(holdings.range, 5), usual_range)
    # 1 for a long book, -1 for a short one, and near 0 for one that is neutral to its market.
    direction = _ratio(mean(own * market, 120), np.sqrt(mean(own**2, 120) * mean(market**2, 120)))
    last_move = np.clip(mean(own, 1) / month_size, -_LARGEST_MOVE, _LARGEST_MOVE)
    trend = _ratio(mean(market, 20), mean(np.abs(market), 20))
    breaks = list(
        map(_days_to_next(steps.calendar), steps.made_at.astype("datetime64[D]").tolist())
    )
    closure = np.log(np.minimum(breaks, _LONGEST_BREAK_DAYS))
    if returns.log_sessions is not None:  # A break in which an exchange trades is shorter for it.
        closure = np.maximum(closure - returns.log_sessions, 0)
    values = {
        "constant": np.ones(len(own)),
        "day_range": _log_ratio(mean(holdings.range, 1), usual_range),
        "week_range": week_range,
        "calm_week": np.minimum(week_range, 0),
        "month_size": _log_ratio(month_size, size),
        "year_size": _log_ratio(mean(sizes, 250), size),
        # Losses tend to run on, but a short book's gain is a falling market, and no sign of calm.
        "last_move": last_move * (1 + np.minimum(direction, 0)),
        "direction": direction,
        "market_trend": trend * direction**2,
        "closure": closure,
        "market_closure": closure * direction**2,
    }
    return Signals(size, values, mean(holdings.ranged, 5))


def student_risk(degrees: float, tails: Floats) -> tuple[Floats, Floats]:
    """VaR and ES of a Student t, at these tail probabilities."""
    var = -stdtrit(degrees, tails)
    return var, stats.t.pdf(var, degrees) * (degrees + var**2) / (degrees - 1) / tails


def forecast_of(exposure: Exposure) -> MemberForecast:
    """Raises FitError if the window says too little of the book."""
    steps = exposure.steps
    signals, rows = signals_of(sized_returns(exposure), steps), slice(steps.first_forecast, None)
    scale = signals.size * _effect(signals, COEFFICIENTS)
    ordinary = scale / _effect(signals, _OF_THE_CALENDAR)
    if not exposure.linear:
        of_stocks, others = steps.of_stocks, _own_scales(exposure)
        scales = np.where(of_stocks, scale[:, None], others)
        made = MemberForecast.untracked(rescaled_risk(exposure, scales, smooth=True), steps)
        if (ordinary[rows] == scale[rows]).all():
            return made
        wanted = np.where(of_stocks, ordinary[:, None], others)
        without = rescaled_risk(exposure, scales, wanted, smooth=True)
        return replace(made, ordinary_var=without.var)
    residuals = (exposure.returns.filled / scale)[: steps.window]
    var, es = _residual_risk(residuals[np.isfinite(residuals)], exposure.levels)
    path = scale[:, None] * var
    return MemberForecast(
        path[rows], scale[rows, None] * es, ordinary_var=ordinary[rows, None] * var, path=path
    )


def sized_returns(exposure: Exposure) -> BookReturns:
    """Those whose volatility it forecasts: as a rule, the book's own.

    A curved profit cannot be scaled. So the moves of its underlyings are, as one long book of them
    would be, and it is revalued after that.
    """
    returns = exposure.returns
    assert returns.holdings is not None  # as for every next-day book
    return returns if exposure.linear else replace(returns, filled=returns.holdings.move)


def _own_scales(exposure: Exposure) -> Floats:
    """By step, how large each factor's moves have lately been, for one that is no stock's price."""
    assert exposure.moves is not None  # as for every next-day book
    sizes, decay = np.abs(exposure.moves), 0.5 ** (1 / _OTHER_HALF_LIFE)
    usual = np.nanmean(sizes[: exposure.steps.window], axis=0)
    sizes = np.where(np.isnan(sizes), usual, sizes)[:-1]
    after = lfilter([1 - decay], [1, -decay], sizes, axis=0, zi=decay * usual[None])[0]
    return np.maximum(np.vstack([usual, after]), _SIZE_FLOOR * usual) ** _OTHER_POWER


def _effect(signals: Signals, names: Iterable[str]) -> Floats:
    """What these signals multiply the scale by."""
    exponent = np.zeros(len(signals.size))
    for name in names:
        with_ranges, with_closes = COEFFICIENTS[name]
        coefficient = with_closes + (with_ranges - with_closes) * signals.ranged
        exponent += coefficient * signals.values[name]
    return np.exp(exponent)


def _residual_risk(residuals: Floats, levels: Sequence[float]) -> tuple[Floats, Floats]:
    """VaR and ES of the book's own residuals, shrunk toward those of the usual law.

    Their quantile is one day's loss, so its slope in the weights would be that one day's too. The
    VaR comes instead from the mean of a wider tail, in the proportion that the usual law has.
    """
    tails = 1 - np.array(levels)
    wider = np.minimum(_WIDER_TAIL * tails, 0.5)
    unit = np.zeros((1, 1)), np.ones((1, 1)), [1]
    own_es, own_wider = (
        tail_risk(residuals[:, None], *unit, each, compound=False).es[0]
        for each in (levels, 1 - wider)
    )
    var, es = student_risk(DEGREES, tails)
    own_var = var * own_wider / student_risk(DEGREES, wider)[1]
    trust = len(residuals) / (len(residuals) + _PRIOR_DAYS)
    return var + trust * (own_var - var), es + trust * (own_es - es)


@cache
def _days_to_next(calendar: Calendar) -> Callable[[date], int]:
    """By the published calendar and not by the data, which also shows closures nobody foresaw."""
    return cache(lambda eve: (calendar.after(eve) - eve).days if calendar.is_open(eve) else 1)


def _log_ratio(recent: Floats, usual: Floats) -> Floats:
    widest = np.exp(_WIDEST_LOG_RATIO)
    return np.log(np.clip(recent / usual, 1 / widest, widest))


def _ratio(part: Floats, whole: Floats) -> Floats:
    return np.divide(part, whole, out=np.zeros(len(part)), where=whole > 0)
