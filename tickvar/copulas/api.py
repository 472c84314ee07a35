"""`tickvar.fit_copula`."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tickvar.catalogue import DEPENDENCES
from tickvar.errors import FitError, UsageError, suggest


def fit_copula(u: ArrayLike, family: str = "t", seed: int = 0) -> Any:
    """Fits a copula, which is the dependence between assets apart from their own distributions.

    Args:
        u: Uniforms in [0, 1], one row per observation and one column per asset.
        family: A dependence of the catalogue, such as "gaussian", "t", "clayton" or "cvine".
        seed: The seed of the search that fits "mixture". No other family uses it.

    Returns:
        The fitted copula. It has `.params` and `.std_errors` by name, `.loglik`, `.converged`, and
        a `.note` on anything unusual in the fit. Its `.draw(count, seed)` gives uniforms, and
        `.log_density(u)` gives the log density of every family but "factor".

    Raises:
        UsageError: if the family is unknown, or takes fewer assets.
        FitError: if the sample cannot be fitted, as when it has too few rows.

    >>> import tickvar
    >>> from scipy import stats
    >>> scores = stats.multivariate_normal(cov=[[1, 0.6], [0.6, 1]], seed=1).rvs(2000)
    >>> fit = tickvar.fit_copula(stats.norm.cdf(scores), "gaussian")
    >>> round(fit.params["rho_1_2"], 1)
    0.6
    >>> fit.draw(1024, seed=1).shape
    (1024, 2)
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
