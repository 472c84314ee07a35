"""Are the losses beyond VaR larger than ES said? McNeil and Frey's exceedance residuals."""

import math

import numpy as np
from scipy.special import ndtr

from tickvar.backtests.verdict import Record, Verdict, judged, too_few_breaches
from tickvar.messages.phrase import phrase

_TEST = "expected_shortfall"
_FEWEST_BREACHES = 5


def expected_shortfall(record: Record) -> Verdict:
    """One-sided: an ES that is too large passes, and the note shows it."""
    if record.es is None:
        return Verdict(_TEST, note="no ES was given")
    count = len(record.breaches)
    if note := too_few_breaches(count, _FEWEST_BREACHES):
        return Verdict(_TEST, note=note)
    losses, es = -record.returns[record.breaches], record.es[record.breaches]
    # Relative to ES, so that calm and wild steps count alike; as they are, if an ES is not a loss.
    residuals = losses / es - 1 if es.min() > 0 else losses - es
    if es.min() > 0:
        note = phrase("losses beyond VaR were {ratio:.2f} times ES", ratio=1 + residuals.mean())
    mean, deviation = residuals.mean(), residuals.std(ddof=1)
    if deviation <= 1e-9 * abs(mean):
        understated = mean > 1e-12
        return Verdict(_TEST, None, float(not understated), not understated, note)
    # Tail losses are skewed, which leaves a plain t test all but unable to reject. Hall's
    # cubic takes the skew out of the t statistic.
    skew = np.mean((residuals - mean) ** 3) / deviation**3
    ratio = mean / deviation
    corrected = ratio + skew * ratio**2 / 3 + skew**2 * ratio**3 / 27 + skew / (6 * count)
    statistic = math.sqrt(count) * corrected
    return judged(_TEST, statistic, ndtr(-statistic), note)
