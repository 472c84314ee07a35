"""Does one breach make the next likelier? Christoffersen's two tests.

Their chi-square law needs many breaches in a row, which a right model seldom has. Until it
holds, the p values are exact: a statistic depends only on the number of breaches, the number
of runs of them and the two ends, and the sequences that share these can be counted.
"""

import math
from functools import lru_cache

import numpy as np
from scipy.special import xlogy

from tickvar.arrays import Floats
from tickvar.backtests.coverage import (
    FEWEST_EXPECTED,
    ROUNDING,
    coverage_ratio,
    log_chance,
    log_choose,
)
from tickvar.backtests.from_arch import backtest as arch
from tickvar.backtests.verdict import Record, Verdict, judged, too_few_breaches, too_short

_CHI_SQUARE_HOLDS = 10  # expected breaches that directly follow a breach
_MOST_REPEATS = 60  # counted; more have no chance to speak of where 10 are expected


def independence(record: Record) -> Verdict:
    steps, breaches = len(record), len(record.breaches)
    note = too_short(steps, record.alpha, 0) or too_few_breaches(breaches, 2)
    if steps < 2:
        return Verdict("independence", note=note)
    found = arch.christoffersen_independence(record.returns, record.var)
    if note or breaches == steps:
        return Verdict("independence", float(found.stat), note=note or "every step is a breach")
    rarer = min(breaches, steps - breaches)  # the statistic treats both outcomes alike
    if rarer**2 / steps >= _CHI_SQUARE_HOLDS:
        return judged("independence", found.stat, found.pval)
    _, ratio, ways = _patterns(steps, rarer, rarer)
    chance = np.exp(ways - ways.max())
    # The statistic takes few values, so counting the one seen in full would seldom reject: it
    # counts by half (the mid p value).
    beyond = sum(chance[ratio >= found.stat + shift].sum() for shift in (-ROUNDING, ROUNDING))
    return judged("independence", found.stat, beyond / 2 / chance.sum())


def conditional_coverage(record: Record) -> Verdict:
    steps, alpha = len(record), record.alpha
    note = too_short(steps, alpha, FEWEST_EXPECTED)
    if steps < 2:
        return Verdict("conditional_coverage", note=note)
    found = arch.christoffersen_conditional_coverage(record.returns, record.var, alpha)
    if note:
        return Verdict("conditional_coverage", float(found.stat), note=note)
    if steps * alpha**2 >= _CHI_SQUARE_HOLDS:
        return judged("conditional_coverage", found.stat, found.pval)
    ratio, chance = _joint_law(steps, alpha)
    return judged("conditional_coverage", found.stat, chance[ratio >= found.stat - ROUNDING].sum())


@lru_cache(maxsize=16)
def _joint_law(steps: int, alpha: float) -> tuple[Floats, Floats]:
    """The conditional coverage statistic's values under a right model, and their chances."""
    expected = steps * alpha
    room = 7 * math.sqrt(expected) + 7
    fewest, most = max(int(expected - room), 1), min(int(expected + room), steps - 1)
    breaches, ratio, ways = _patterns(steps, fewest, most)
    # No breach and all breaches are one sequence each, with nothing to say of independence.
    breaches, ratio = np.append(breaches, [0, steps]), np.append(ratio, [0, 0])
    chance = np.exp(np.append(ways, [0, 0]) + log_chance(breaches, steps, alpha))
    return ratio + coverage_ratio(breaches, steps, alpha), chance


def _patterns(steps: int, fewest: int, most: int) -> tuple[Floats, Floats, Floats]:
    """Each pattern's breaches, its independence statistic, and the log of its sequences' number."""
    grid = np.mgrid[fewest : most + 1, : min(most, _MOST_REPEATS), :2, :2]
    breaches, repeats, first, last = grid.reshape(4, -1).astype(float)
    calm_runs = breaches - repeats + 1 - first - last
    possible = (repeats < breaches) & (calm_runs >= 1) & (calm_runs <= steps - breaches)
    breaches, n11, first, last, calm_runs = (
        figure[possible] for figure in (breaches, repeats, first, last, calm_runs)
    )
    n01, n10, n00 = breaches - n11 - first, breaches - n11 - last, steps - breaches - calm_runs
    ratio = 2 * (_loglik(n00, n01) + _loglik(n10, n11) - _loglik(n00 + n10, n01 + n11))
    return breaches, ratio, log_choose(breaches - 1, n11) + log_choose(steps - breaches - 1, n00)


def _loglik(calm: Floats, breached: Floats) -> Floats:
    total = np.maximum(calm + breached, 1)
    return xlogy(calm, calm / total) + xlogy(breached, breached / total)
