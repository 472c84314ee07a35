"""Every test of one model's forecasts."""

from dataclasses import astuple
from numbers import Real

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from tickvar.arrays import Floats
from tickvar.backtests.christoffersen import conditional_coverage, independence
from tickvar.backtests.coverage import kupiec, kupiec_exact, traffic_light
from tickvar.backtests.duration import duration
from tickvar.backtests.dynamic_quantile import dynamic_quantile
from tickvar.backtests.overall import overall
from tickvar.backtests.shortfall import expected_shortfall
from tickvar.backtests.verdict import VERDICT_SCHEMA, Record, Verdict
from tickvar.errors import UsageError


def backtest(
    returns: ArrayLike, var: ArrayLike, level: float, es: ArrayLike | None = None
) -> pl.DataFrame:
    """Tests whether VaR and ES forecasts held, against the returns that followed them.

    Args:
        returns: Each step's outcome. It is a breach when it is below minus VaR.
        var: VaR as a positive loss, in the unit of the returns. Give one value for each return,
            or a single value for all of them.
        level: The confidence level of the VaR, such as 0.99.
        es: ES, in the same form as `var`. Only the test of ES needs it.

    Returns:
        A Polars frame with one row for each test, and the columns `test`, `statistic`, `p_value`,
        `passed` (at 5% significance) and `note`. A test with too little data has a null p value,
        and its note says what it needs.

    Raises:
        UsageError: if the series differ in length or have missing values, if ES is below VaR, or
            if the level is written like 95 or 0.05.

    >>> import tickvar
    >>> returns = [-0.03] * 20 + [0.001] * 480  # 20 breaches, where 5 are expected
    >>> tickvar.backtest(returns, 0.02, 0.99).select("test", "passed").row(0)
    ('kupiec', False)
    """
    check_level(level)
    outcomes = _series("returns", returns)
    record = Record(
        outcomes,
        _series("var", var, len(outcomes)),
        float(level),
        None if es is None else _series("es", es, len(outcomes)),
    )
    if record.es is not None and np.any(record.es < record.var - 1e-9 * np.abs(record.var)):
        raise UsageError("es is below var: both are losses, positive, and ES is the larger.")
    return pl.DataFrame([astuple(v) for v in battery(record)], VERDICT_SCHEMA, orient="row")


def battery(record: Record) -> list[Verdict]:
    tests = (
        kupiec,
        independence,
        conditional_coverage,
        duration,
        dynamic_quantile,
        traffic_light,
        expected_shortfall,
    )
    scores = [
        Verdict(name, note="too little data: has no steps") for name in ("l1", "quantile_loss")
    ]
    if len(record):
        scores = [
            Verdict("l1", record.alpha - len(record.breaches) / len(record)),
            Verdict("quantile_loss", float(record.losses.mean())),
        ]
    found, exact = [test(record) for test in tests], kupiec_exact(record)
    return [*found, *scores, exact, overall(record, exact, found[tests.index(independence)])]


def check_level(level: object) -> None:
    if not (isinstance(level, Real) and 0.5 <= float(level) < 1):
        raise UsageError(
            f"level must be a confidence level from 0.5 to below 1, like 0.99, not {level!r}."
        )


def _series(name: str, given: ArrayLike, length: int | None = None) -> Floats:
    try:
        values = np.array(given, dtype=float)
    except (TypeError, ValueError) as error:
        raise UsageError(f"{name} must hold numbers: {error}.") from error
    if values.ndim == 0 and length is not None:
        values = np.full(length, values)
    if values.ndim != 1:
        raise UsageError(f"{name} must be one series, not an array of shape {values.shape}.")
    if length is not None and len(values) != length:
        raise UsageError(f"{name} has {len(values)} values and returns has {length}: align them.")
    if len(bad := np.flatnonzero(~np.isfinite(values))):
        raise UsageError(
            f"{name} has {len(bad)} missing (NaN) or infinite values, the first at position "
            f"{bad[0]}: drop those steps from every series."
        )
    return values
