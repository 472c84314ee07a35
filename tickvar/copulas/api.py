"""`tickvar.fit_copula`."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tickvar.catalogue import DEPENDENCES
from tickvar.errors import FitError, UsageError, suggest


def fit_copula(u: ArrayLike, family: str = "t", seed: int = 0) -> Any:
    """Fits a dependence to uniforms: one row per observation, one column per asset.

    The result has `.params` and `.std_errors` by name, `.loglik`, `.converged`, `.note` (what is
    odd about the fit) and `.draw(count, seed)`. Only the mixture's search uses `seed`.

    >>> fit_copula(u, "clayton").params["theta"]  # doctest: +SKIP
    """
    if not isinstance(family, str) or family not in DEPENDENCES:
        raise UsageError(f"unknown copula {family!r}: {suggest(str(family), DEPENDENCES)}")
    try:
        uniforms = np.asarray(u, dtype=float)
    except (TypeError, ValueError) as error:
        raise FitError(f"A copula needs a table of numbers ({error}).") from error
    part = DEPENDENCES[family]
    if uniforms.ndim == 2 and uniforms.shape[1] > part.most_assets:
        raise UsageError(
            f"{family!r} takes at most {part.most_assets} assets and was given "
            f"{uniforms.shape[1]} columns; the rows must be the observations."
        )
    return part.fit(uniforms, seed)
