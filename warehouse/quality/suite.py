"""Great Expectations judges the observations: one expectation per check, one row per symbol-day."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from warehouse.quality.checks import Check
from warehouse.quality.validator import VALIDATOR

_KEY = ["symbol", "trade_date", "kind"]


def judge(checks: Sequence[Check], observations: pl.DataFrame) -> pl.DataFrame:
    """Rows for `quality_checks`. `passed` is GX's verdict, or null where the check crashed."""
    checks = [c for c in checks if observations[c.name].null_count() < observations.height]
    outcomes: dict[str, list[int] | str] = {}
    try:
        if checks:
            rules = [(check.name, check.severity, check.threshold) for check in checks]
            columns = {check.name: observations[check.name].to_numpy() for check in checks}
            outcomes = VALIDATOR.validate(rules, columns)
    except Exception as error:
        outcomes = {check.name: f"{type(error).__name__}: {error}" for check in checks}
    schema = observations.select(_KEY).schema | {
        "check_name": pl.String,
        "severity": pl.String,
        "observed": pl.Float64,
        "threshold": pl.Float64,
        "passed": pl.Boolean,
        "message": pl.String,
    }
    rows = [_rows(c, observations, outcomes.get(c.name, "no result came back")) for c in checks]
    return pl.concat([pl.DataFrame(schema=schema), *rows])


def _rows(check: Check, observations: pl.DataFrame, outcome: list[int] | str) -> pl.DataFrame:
    observed = observations[check.name]
    message = pl.repeat(None, len(observed), dtype=pl.String, eager=True)
    if isinstance(outcome, str):
        passed = message.cast(pl.Int8).cast(pl.Boolean)
        message = message.fill_null(
            f"the check {check.name} crashed, which says nothing of the data ({outcome})"
        )
    else:
        failed = np.zeros(len(observed), dtype=bool)
        failed[outcome] = True
        passed = pl.Series(~failed)
        if outcome:
            words = [check.words.format(value) for value in observed.filter(failed)]
            message = message.scatter(np.flatnonzero(failed), words)
    return observations.select(
        *_KEY,
        check_name=pl.lit(check.name),
        severity=pl.lit(check.severity),
        observed=observed,
        threshold=pl.lit(check.threshold, pl.Float64),
        passed=passed,
        message=message,
    ).filter(pl.col("observed").is_not_null())
