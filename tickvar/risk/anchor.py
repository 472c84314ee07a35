"""Keeps a book's headline from jumping when its first option is bought.

A curved book is revalued and a linear one is not, and the two methods differ by some per cent even
on the same book. That gap must not be taken for the effect of a trade. So the revalued figure is
multiplied by the gap on the book's linear part, as far as that part carries the book's risk.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from tickvar.arrays import Floats
from tickvar.risk.exposure import Exposure, Forecast
from tickvar.risk.headline import HEADLINE, UNTRACKED, in_order

Forecasts = Mapping[str, Forecast | Exception]
_RECENT_DAYS = 250


def anchored(
    whole: Exposure, part: Exposure, made: Forecasts, linear: Forecasts, revalued: Forecasts
) -> Forecasts:
    """`made` are the whole book's. The other two are its linear `part`'s, by each method."""
    weight, mended = _weight_of(part, whole), {}
    for name in (HEADLINE, UNTRACKED):
        own, wanted, given = (each.get(name) for each in (made, linear, revalued))
        if (
            isinstance(own, Forecast)
            and isinstance(wanted, Forecast)
            and isinstance(given, Forecast)
        ):
            mended[name] = _scaled(own, wanted, given, weight)
    return {**made, **mended}


def _weight_of(part: Exposure, whole: Exposure) -> float:
    """The linear part's variance, over the sum of that and the curved positions'."""
    past = slice(
        max(whole.steps.first_forecast - _RECENT_DAYS, 0), whole.steps.first_forecast or None
    )
    linear = part.returns.filled[past]
    own, curved = np.nanvar(linear), np.nanvar(whole.returns.filled[past] - linear)
    return float(own / (own + curved)) if own else 0.0


def _scaled(own: Forecast, wanted: Forecast, given: Forecast, weight: float) -> Forecast:
    def gap(linear: Floats, revalued: Floats) -> Floats:
        losses = (linear > 0) & (revalued > 0)
        return np.divide(linear, revalued, out=np.ones_like(linear), where=losses) ** weight

    var, es = in_order(own.var * gap(wanted.var, given.var), own.es * gap(wanted.es, given.es))
    ordinary = own.var_without_calendar * gap(
        wanted.var_without_calendar, given.var_without_calendar
    )
    scaled = replace(own, var=var, es=es, ordinary_var=np.maximum.accumulate(ordinary, axis=1))
    if own.var_shares is None or own.es_shares is None or wanted.tracking_factor is None:
        return scaled
    return replace(
        scaled,
        var_shares=own.var_shares * _ratio(var, own.var)[..., None],
        es_shares=own.es_shares * _ratio(es, own.es)[..., None],
        tracking_factor=wanted.tracking_factor**weight,
        uncapped=np.stack([var, es], axis=1),
    )


def _ratio(new: Floats, old: Floats) -> Floats:
    return np.divide(new, old, out=np.ones_like(new), where=old != 0)
