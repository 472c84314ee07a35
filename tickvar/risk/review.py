"""What a person should know about a forecast or a fit that did not fail."""

from collections.abc import Iterable, Iterator
from functools import partial

import numpy as np

from tickvar.errors import FitError
from tickvar.estimation.fitter import Fit
from tickvar.filters.steps import Steps
from tickvar.messages.notice import Notice, notice
from tickvar.risk.exposure import Forecast
from tickvar.risk.tracking import BAND

# Past this share of suspended exposure in its sample, a baseline says that it understates.
_MOST_SAT_OUT = 0.1


def review_forecast(model: str, forecast: Forecast, steps: Steps) -> list[Notice]:
    """The notices on one run's forecasts. Raises FitError if one is not a finite number."""
    finite = np.isfinite((forecast.var + forecast.es).sum(axis=1))
    # Only a study's first in-sample steps may lack a forecast.
    if not finite[max(steps.window - steps.first_forecast, 0) :].all():
        raise FitError("the forecast is not a finite number.")
    warning = partial(notice, "warning", horizon=steps.horizon, model=model)
    found, doubts, factors = list(forecast.notices), forecast.doubts, forecast.tracking_factor
    if factors is not None and (factors.min() < BAND[0] or factors.max() > BAND[1]):
        furthest = float(factors.flat[np.abs(np.log(factors)).argmax()])
        found.append(warning("tracking", factor=furthest, low=BAND[0], high=BAND[1]))
    if "sat_out" in doubts and (part := float(doubts["sat_out"].max())) > _MOST_SAT_OUT:
        found.append(warning("sat_out", part=part))
    if "capped" in doubts and doubts["capped"][-1]:
        found.append(warning("capped"))
    if "stale_measure" in doubts and (day := doubts["stale_measure"][-1]):
        found.append(warning("stale_measure", day=day))
    if flat := int((forecast.var[finite] <= 0).any(axis=1).sum()):
        found.append(warning("no_loss", count=flat, steps=len(finite)))
    note = partial(notice, "note", horizon=steps.horizon, model=model)
    if "at_limits" in doubts and doubts["at_limits"][-1]:
        found.append(note("at_limits"))
    return found


def review_fits(fits: Iterable[Fit]) -> Iterator[Notice]:
    """A warning for each fit that did not converge."""
    for fit in fits:
        if not (estimate := fit.fitted.estimate).converged:
            yield notice(
                "warning",
                "not_converged",
                horizon=fit.horizon,
                model=fit.model,
                fit=" ".join(word for word in (fit.horizon, fit.model, fit.stage) if word),
                subject=fit.subject,
                note=estimate.note,
            )
