"""Great Expectations judges the observations: one expectation for each check."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from tickvar.market.check import Check
from warehouse.quality.validator import VALIDATOR

_KEY = ["symbol", "trade_date", "kind"]
RESULTS = pl.Schema(
    {
        "symbol": pl.String(),
        "trade_date": pl.Date(),
        **dict.fromkeys(("kind", "check_name", "severity"), pl.String()),
        **dict.fromkeys(("observed", "threshold"), pl.Float64()),
        "passed": pl.Boolean(),
        "message": pl.String(),
    }
)


@dataclass(frozen=True)
class Judgement:
    """GX's verdicts on symbol-days of one kind: by check, the rows that fail or why it crashed."""

    checks: Sequence[Check]
    observations: pl.DataFrame
    outcomes: dict[str, list[int] | str]

    def failures(self) -> pl.DataFrame:
        """Rows of `quality_checks` for each failure, and each crash, whose `passed` is null."""
        return pl.concat([RESULTS.to_frame(), *map(self._failures, self.checks)])

    def passes(self) -> pl.DataFrame:
        """The observations, with null in place of any that did not pass."""
        left = []
        for name, outcome in self.outcomes.items():
            if isinstance(outcome, str):
                left.append(self.observations[name].clear(self.observations.height))
            elif outcome:
                left.append(self.observations[name].clone().scatter(sorted(outcome), None))
        return self.observations.with_columns(left)

    def passed_rows(self, *, but: Collection[str] = ()) -> pl.DataFrame:
        """Rows of `quality_checks` for each pass, leaving out some checks."""
        passes = self.passes()
        checks = [check for check in self.checks if check.name not in but]
        return pl.concat([RESULTS.to_frame(), *(_rows(c, passes, True, None) for c in checks)])

    def _failures(self, check: Check) -> pl.DataFrame:
        outcome = self.outcomes[check.name]
        if isinstance(outcome, str):
            words = f"the check {check.name} crashed, which says nothing of the data ({outcome})"
            return _rows(check, self.observations, None, words)
        if not outcome:
            return RESULTS.to_frame()
        failed = self.observations.select(*_KEY, check.name)[np.array(outcome)]
        return _rows(check, failed, False, pl.Series(map(check.words.format, failed[check.name])))


def judge(checks: Sequence[Check], observations: pl.DataFrame) -> Judgement:
    """Has GX judge each check that has a column in `observations`, and applies to any row."""
    checks = [
        check
        for check in checks
        if check.name in observations and observations[check.name].null_count() < len(observations)
    ]
    # Equal observations get one verdict, and most checks observe little but zeros.
    distinct = {c.name: observations[c.name].drop_nulls().unique().sort() for c in checks}
    outcomes: dict[str, list[int] | str] = {}
    try:
        if checks:
            rules = [(check.name, check.severity, check.threshold) for check in checks]
            columns = {name: values.to_numpy() for name, values in distinct.items()}
            outcomes = {
                name: _rows_with(observations[name], distinct[name], outcome)
                for name, outcome in VALIDATOR.validate(rules, columns).items()
            }
    except Exception as error:
        outcomes = {check.name: f"{type(error).__name__}: {error}" for check in checks}
    answers = {check.name: outcomes.get(check.name, "no result came back") for check in checks}
    return Judgement(checks, observations, answers)


def _rows_with(
    observed: pl.Series, distinct: pl.Series, outcome: list[int] | str
) -> list[int] | str:
    """The rows that have one of the distinct values that failed; or why the check crashed."""
    if isinstance(outcome, str) or not outcome:
        return outcome
    return observed.is_in(distinct.gather(outcome).implode()).arg_true().to_list()


def _rows(
    check: Check, observations: pl.DataFrame, passed: bool | None, message: pl.Series | str | None
) -> pl.DataFrame:
    return observations.select(
        *_KEY,
        check_name=pl.lit(check.name),
        severity=pl.lit(check.severity),
        observed=check.name,
        threshold=pl.lit(check.threshold, pl.Float64),
        passed=pl.lit(passed, pl.Boolean),
        message=pl.lit(message, pl.String),
    ).drop_nulls("observed")
