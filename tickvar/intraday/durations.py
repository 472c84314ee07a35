"""The pattern and the ACD model of one stream of times: an asset's events, or refresh times."""

from dataclasses import dataclass

import numpy as np

from tickvar.arrays import Floats, Ints
from tickvar.estimation.estimate import Diagnostic, require_sample
from tickvar.estimation.statistics import describe
from tickvar.intraday.acd import MINIMUM_DURATIONS, FittedAcd, fit_acd
from tickvar.intraday.laws import LAWS
from tickvar.intraday.pattern import Pattern, fit_pattern
from tickvar.intraday.stamps import durations_before, time_of_day


@dataclass(frozen=True)
class DurationPath:
    """One value per time, each known at that time."""

    adjusted: Floats  # of the duration that has just ended; NaN for a half-day's first time
    next_adjusted: Floats  # psi of the duration that begins
    next_seconds: Floats  # that psi times the pattern


@dataclass(frozen=True)
class DurationModel:
    """`law` names the fit that forecasts. `statistics` has the keys `raw` and `adjusted`."""

    pattern: Pattern
    law: str
    fits: dict[str, FittedAcd]
    statistics: dict[str, tuple[Diagnostic, ...]]

    @property
    def problem(self) -> str:
        fit = self.fits[self.law]
        return "" if fit.converged else f"the {self.law} ACD model {fit.estimate.note}"

    def run(self, stamps: Ints) -> DurationPath:
        """The times start where the fitted ones did. psi carries over lunch and night."""
        usual = self.pattern(time_of_day(stamps))
        adjusted = durations_before(stamps)
        adjusted[1:] /= usual[:-1]
        ended = ~np.isnan(adjusted)
        expected = self.fits[self.law].expected(adjusted[ended])[np.cumsum(ended)]
        return DurationPath(adjusted, expected, expected * usual)


def fit_durations(
    stamps: Ints, law: str, order: tuple[int, int], all_laws: bool = True
) -> DurationModel:
    """No duration spans lunch or night."""
    seconds = durations_before(stamps)[1:]
    within = ~np.isnan(seconds)
    raw, starts = seconds[within], time_of_day(stamps[:-1][within])
    require_sample(raw, MINIMUM_DURATIONS, "The ACD model")
    pattern = fit_pattern(starts, raw)
    adjusted = raw / pattern(starts)
    fits = {name: fit_acd(adjusted, name, order) for name in (LAWS if all_laws else [law])}
    return DurationModel(pattern, law, fits, {"raw": describe(raw), "adjusted": describe(adjusted)})
