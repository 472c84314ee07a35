"""Is the number of breaches right? Kupiec's test and the Basel traffic light."""

from functools import lru_cache

import numpy as np
from scipy.special import gammaln, rel_entr

from tickvar.arrays import Floats
from tickvar.backtests.from_arch import backtest as arch
from tickvar.backtests.verdict import SIGNIFICANCE, Record, Verdict, judged, too_short
from tickvar.messages.phrase import phrase

FEWEST_EXPECTED = 0.5  # breaches
ROUNDING = 1e-7  # statistics this close are equal
# Basel's zones begin where a right model has an 11% and a 0.03% chance of so many breaches or
# more. Its rule is for 250 days: on a short span it would turn red at a single breach.
_LIKELIEST_YELLOW, _LIKELIEST_RED = 0.15, 0.001


def kupiec(record: Record) -> Verdict:
    """The p value is the published chi-square one. The note says when the exact one disagrees."""
    steps, alpha = len(record), record.alpha
    short = too_short(steps, alpha, FEWEST_EXPECTED)
    if not steps:
        return Verdict("kupiec", note=short)
    found = arch.kupiec_pof(record.returns, record.var, alpha)
    if short:
        return Verdict("kupiec", float(found.stat), note=short)
    exact = _exact_chance(len(record.breaches), steps, alpha)
    borderline = (exact >= SIGNIFICANCE) != (found.pval >= SIGNIFICANCE)
    note = (
        phrase("borderline: the exact binomial p value is {p:.3f}", p=exact) if borderline else ""
    )
    return judged("kupiec", found.stat, found.pval, note)


def kupiec_exact(record: Record) -> Verdict:
    """Kupiec's statistic with its exact binomial p value, which holds however short the sample."""
    steps, alpha, breaches = len(record), record.alpha, len(record.breaches)
    short = too_short(steps, alpha, FEWEST_EXPECTED)
    if not steps:
        return Verdict("kupiec_exact", note=short)
    statistic = coverage_ratio(np.array([breaches], dtype=float), steps, alpha)[0]
    return judged("kupiec_exact", statistic, _exact_chance(breaches, steps, alpha), short)


@lru_cache(maxsize=256)
def _exact_chance(breaches: int, steps: int, alpha: float) -> float:
    """That a right model's count is at least as extreme, by Kupiec's statistic."""
    counts = np.arange(steps + 1.0)
    ratios = coverage_ratio(counts, steps, alpha)
    extreme = counts[ratios >= ratios[breaches] - ROUNDING]
    return float(np.exp(log_choose(steps, extreme) + log_chance(extreme, steps, alpha)).sum())


def traffic_light(record: Record) -> Verdict:
    """The statistic is the chance of no more breaches than were seen, and the note is the zone."""
    if not len(record):
        return Verdict("traffic_light", note="too little data: has no steps")
    light = arch.traffic_light(record.returns, record.var, record.alpha, window=len(record))
    zone: str = light.zone
    if light.type1_error > _LIKELIEST_YELLOW:
        zone = "green"
    elif zone == "red" and light.type1_error > _LIKELIEST_RED:
        zone = "yellow"
    return Verdict("traffic_light", light.probability, None, zone == "green", zone)


def coverage_ratio(breaches: Floats, steps: int, alpha: float) -> Floats:
    """Kupiec's statistic, for many counts at once."""
    return 2 * (rel_entr(breaches, steps * alpha) + rel_entr(steps - breaches, steps * (1 - alpha)))


def log_chance(breaches: Floats, steps: int, alpha: float) -> Floats:
    """Of one particular sequence with so many breaches."""
    return breaches * np.log(alpha) + (steps - breaches) * np.log1p(-alpha)


def log_choose(n: Floats | int, k: Floats) -> Floats:
    return gammaln(n + 1) - gammaln(k + 1) - gammaln(n - k + 1)
