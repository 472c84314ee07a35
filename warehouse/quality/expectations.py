"""All use of Great Expectations by the gate. It keeps one context for the whole process."""

import hashlib
import os
import pickle
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from typing import Any

SUITE = "market_data"
# A check's name, severity and threshold.
Rule = tuple[str, str, float]
# The rows that failed, by the hash of a threshold and its observations.
_ANSWERS: dict[bytes, list[int]] = {}
_MOST_ANSWERS = 10_000
_FEW_ROWS = 5_000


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
def shared_batches() -> tuple[Any, Any]:
    context = new_context()
    return context, batch_definition(context)


def build_suite(rules: Iterable[Rule]) -> Any:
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


def validate(rules: Sequence[Rule], columns: Mapping[str, Any]) -> dict[str, list[int] | str]:
    """For each check, the rows that fail it, or why it crashed.

    GX takes about 15 ms over an expectation however few its rows, and in sound data most checks
    observe the same column of zeros. So it is asked once about the same threshold and observations.
    """
    if len(_ANSWERS) > _MOST_ANSWERS:
        _ANSWERS.clear()
    questions = {
        name: hashlib.sha256(pickle.dumps((threshold, columns[name]))).digest()
        for name, _, threshold in rules
    }
    new = {questions[rule[0]]: rule for rule in rules if questions[rule[0]] not in _ANSWERS}
    asked: dict[str, list[int] | str] = {}
    # GX takes the columns as one table, so the short ones go apart, and are not padded far.
    for short in (True, False):
        some = [rule for rule in new.values() if (len(columns[rule[0]]) <= _FEW_ROWS) == short]
        asked |= _ask(some, {name: columns[name] for name, *_ in some})
    answers = {questions[name]: outcome for name, outcome in asked.items()}
    _ANSWERS.update({key: rows for key, rows in answers.items() if isinstance(rows, list)})
    known = _ANSWERS | answers
    return {name: known[question] for name, question in questions.items() if question in known}


def _ask(rules: Sequence[Rule], columns: Mapping[str, Any]) -> dict[str, list[int] | str]:
    if not rules:
        return {}
    import pandas

    _, batches = shared_batches()
    table = pandas.DataFrame({name: pandas.Series(values) for name, values in columns.items()})
    validation = batches.get_batch({"dataframe": table}).validate(
        build_suite(rules),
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
