"""The checks that every dependence makes on its uniforms."""

from dataclasses import replace

import numpy as np

from tickvar.arrays import Floats
from tickvar.errors import FitError
from tickvar.estimation.estimate import Estimate, require_sample
from tickvar.messages.phrase import joined

# A thin-tailed margin maps an outlier to exactly 0 or 1, where no copula has a density.
EDGE = 1e-12
_PERFECT = 0.9999
# Uniforms lie 0.29 from one half in root mean square; these limits are five errors off at 30 rows.
_PLAUSIBLE_SPREAD = (0.17, 0.41)


def inside(uniforms: Floats, what: str, assets: int | None = None) -> Floats:
    """One row per asset, kept `EDGE` away from 0 and 1. Refuses what is not a table of uniforms."""
    table = np.asarray(uniforms, dtype=float)
    if table.ndim != 2 or table.shape[1] < 2 or assets not in (None, table.shape[1]):
        raise FitError(
            f"{what} needs one row per observation and one column for each of "
            f"{assets or 'two or more'} assets, and was given the shape {table.shape}."
        )
    if not np.isfinite(table).all():
        raise FitError(f"{what} was given missing or infinite values.")
    if table.size and (table.min() < 0 or table.max() > 1):
        raise FitError(
            f"{what} needs uniforms between 0 and 1, and was given values from {table.min():.4g} "
            f"to {table.max():.4g}: use ranks / (n + 1), or each margin's distribution function."
        )
    return np.ascontiguousarray(np.clip(table, EDGE, 1 - EDGE).T)


def prepare(uniforms: Floats, minimum: int, what: str) -> tuple[Floats, list[str]]:
    """The sample to fit, one row per asset, and what a person should know about it."""
    sample = inside(uniforms, what)
    require_sample(sample.T, minimum, what)
    assets, observations = sample.shape
    notes = []
    if moved := np.count_nonzero((sample == EDGE) | (sample == 1 - EDGE)):
        notes.append(f"{moved} uniforms within {EDGE:g} of 0 or 1 were held at that distance")
    spread = np.sqrt(np.mean((sample - 0.5) ** 2, axis=1))
    if len(odd := np.flatnonzero(spread != np.clip(spread, *_PLAUSIBLE_SPREAD))):
        rest = f" (and {len(odd) - 1} more)" if len(odd) > 1 else ""
        notes.append(f"column {odd[0] + 1}{rest} is far from uniform, which distorts the fit")
    if pairs := name_pairs(np.abs(np.corrcoef(sample)) > _PERFECT):
        notes.append(f"perfect dependence between {pairs}")
    if assets >= observations:
        notes.append(f"{assets} assets but only {observations} observations")
    return sample, notes


def name_pairs(marked: np.ndarray) -> str:
    """The first marked pair of columns and a count of the rest; empty if there is none."""
    pairs = np.argwhere(np.triu(marked, 1)) + 1
    if not len(pairs):
        return ""
    rest = f" (and {len(pairs) - 1} more pairs)" if len(pairs) > 1 else ""
    return f"columns {pairs[0, 0]} and {pairs[0, 1]}{rest}"


def noted(estimate: Estimate, notes: list[str]) -> Estimate:
    return replace(estimate, note=joined("; ", [*notes, estimate.note]))
