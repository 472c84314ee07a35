"""What the daily filters share: they work in percent, on the days that have a return."""

import numpy as np

from tickvar.arrays import Floats
from tickvar.errors import FitError
from tickvar.estimation.estimate import Diagnostic, require_sample
from tickvar.estimation.statistics import ljung_box, uniformity
from tickvar.filters.protocol import NativeLaw
from tickvar.messages.phrase import joined, phrase

PERCENT = 100.0

# No scale falls below this share of the sample's SD. A run of zero returns would otherwise drive
# the scale to zero and the likelihood to infinity. The calmest real years stay above 0.2.
SCALE_FLOOR = 0.1

# A search or a Markov chain can magnify a difference in the last bit, such as prices in fen for
# prices in yuan. So a fit sees returns on this grid (in percent), far finer than any price tick.
# It is a power of two, so that no decimal figure lies halfway between two of its points.
_GRID = 2.0**-16
_LAGS = 10
_MANY_ZEROS = 0.2


def in_percent(returns: Floats) -> Floats:
    """Fractions as percent. NaN stays NaN."""
    percent = PERCENT * np.asarray(returns, dtype=np.float64)
    if np.isinf(percent).any():
        raise FitError("A return is infinite: look for a price of zero.")
    return percent


def fitting_sample(percent: Floats, minimum: int, what: str) -> Floats:
    """The known returns, checked."""
    if percent.ndim != 1:
        raise FitError(f"{what} takes one series of returns, not an array of {percent.shape}.")
    sample = np.round(percent[~np.isnan(percent)] / _GRID) * _GRID
    require_sample(sample, minimum, what)
    return sample


def residual_diagnostics(residuals: Floats, law: NativeLaw) -> tuple[Diagnostic, ...]:
    """Ljung-Box for what a filter left in the mean and the variance, and KS for its law."""
    tests = {
        f"ljung_box_{_LAGS}": ljung_box(residuals, _LAGS),
        f"ljung_box_squared_{_LAGS}": ljung_box(residuals**2, _LAGS),
        "ks": uniformity(law.cdf(residuals)),
    }
    return tuple(Diagnostic(name, test.statistic, test.p_value) for name, test in tests.items())


def floor_note(variances: Floats, floor: float) -> str:
    """Says how often a fitted variance rests on its floor; empty if never."""
    days = np.count_nonzero(variances <= floor)
    return phrase("the scale is at its floor on {days} days", days=days) if days else ""


def zero_note(sample: Floats) -> str:
    """A continuous law spends its fit on a spike of zeros, and its tails come out too thin."""
    share = np.count_nonzero(sample == 0) / len(sample)
    if share <= _MANY_ZEROS:
        return ""
    return phrase(
        "{part:.0%} of the returns are zero, so the native law may understate the tails", part=share
    )


def join_notes(*notes: str) -> str:
    return joined("; ", notes)
