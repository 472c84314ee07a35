"""Great Expectations judges the observations: one expectation per check, one row per symbol-day."""

import os
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Any

import numpy as np
import polars as pl

from warehouse.quality.checks import Check

# GX keeps one context for the whole process, so one thread does all its work.
GX_THREAD = ThreadPoolExecutor(1, thread_name_prefix="great-expectations")
SUITE = "market_data"
_KEY = ["symbol", "trade_date", "kind"]


def warm_up() -> None:
    """Starts the slow import of GX in the background, while files are being read."""
    # Two threads must not import one package at once, and this one is about to need these.
    import pandas  # noqa: F401
    import pyarrow.dataset  # noqa: F401

    GX_THREAD.submit(_shared_batches)


def new_context(**config: Any) -> Any:
    """A GX context that keeps no project on disk, shows no progress and sends no telemetry."""
    os.environ["GX_ANALYTICS_ENABLED"] = "false"
    import great_expectations as gx
    from great_expectations.data_context.types import base

    return gx.get_context(
        mode="ephemeral",
        project_config=base.DataContextConfig(
            store_backend_defaults=base.InMemoryStoreBackendDefaults(init_temp_docs_sites=False),
            progress_bars=base.ProgressBarsConfig(globally=False, metric_calculations=False),
            analytics_enabled=False,
            **config,
        ),
    )


def batch_definition(context: Any) -> Any:
    asset = context.data_sources.add_pandas("warehouse").add_dataframe_asset("symbol_days")
    return asset.add_batch_definition_whole_dataframe("observations")


@cache
def _shared_batches() -> tuple[Any, Any]:
    context = new_context()
    return context, batch_definition(context)


def build_suite(rules: Iterable[tuple[str, str, float]]) -> Any:
    """One expectation for each check's name, severity and threshold."""
    import great_expectations as gx
    from great_expectations.expectations.metadata_types import FailureSeverity

    return gx.ExpectationSuite(
        SUITE,
        expectations=[
            gx.expectations.ExpectColumnValuesToBeBetween(
                column=name,
                max_value=float(threshold),
                severity=FailureSeverity("critical" if severity == "error" else "warning"),
            )
            for name, severity, threshold in rules
        ],
    )


def judge(checks: Sequence[Check], observations: pl.DataFrame) -> pl.DataFrame:
    """Rows for `quality_checks`. `passed` is GX's verdict, or null where the check crashed."""
    checks = [c for c in checks if observations[c.name].null_count() < observations.height]
    outcomes: dict[str, list[int] | str] = {}
    try:
        if checks:
            outcomes = GX_THREAD.submit(_validate, checks, observations).result()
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


def _validate(checks: Sequence[Check], observations: pl.DataFrame) -> dict[str, list[int] | str]:
    """For each check, the rows that fail it, or why it crashed."""
    from great_expectations.data_context.data_context.context_factory import project_manager

    context, batches = _shared_batches()
    project_manager.set_project(context)
    frame = observations.select(check.name for check in checks).to_pandas()
    validation = batches.get_batch({"dataframe": frame}).validate(
        build_suite((check.name, check.severity, check.threshold) for check in checks),
        result_format={"result_format": "COMPLETE", "partial_unexpected_count": 0},
    )
    outcomes: dict[str, list[int] | str] = {}
    for result in validation.results:
        name = result.expectation_config.kwargs["column"]
        failed = result.result.get("unexpected_index_list")
        if failed is None or len(failed) != result.result["unexpected_count"]:
            outcomes[name] = _cause(result.exception_info)
        else:
            outcomes[name] = failed
    return outcomes


def _cause(info: Any) -> str:
    """GX reports an exception for the expectation, or one for each metric that raised."""
    for report in (info, *info.values()):
        if hasattr(report, "get") and report.get("exception_message"):
            return str(report.get("exception_message"))
    return "the result does not list the failing rows"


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
