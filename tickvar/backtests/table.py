"""The backtest table of one portfolio: every horizon, span, level, model and test."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from tickvar.arrays import Floats, Ints
from tickvar.backtests.battery import battery, check_level
from tickvar.backtests.comparison import compare
from tickvar.backtests.verdict import VERDICT_SCHEMA, Record, breach_chance
from tickvar.errors import UsageError
from tickvar.messages.phrase import Phrasebook
from tickvar.messages.verdicts import SPAN_DAYS

SCHEMA = pl.Schema(
    {
        "as_of": pl.Date(),
        "span": pl.String(),
        "horizon": pl.String(),
        "model": pl.String(),
        "against": pl.String(),
        "level": pl.Float64(),
        "observations": pl.Int64(),
        "breaches": pl.Int64(),
        **VERDICT_SCHEMA,
    }
)
_STEP = ["trade_date", "made_at"]
_FIGURES = ["realized_return", "var", "es"]
_COLUMNS = ["horizon", "model", "level", *_STEP, *_FIGURES]


@dataclass(frozen=True)
class _History:
    """One model at one level: the numbers of its steps, ascending, and a row per figure."""

    steps: Ints
    figures: Floats


def backtest_table(forecasts: pl.DataFrame) -> pl.DataFrame:
    """Backtests resolved forecasts, in any row order. A model absent from a span has no rows."""
    return backtests_with_phrases(forecasts)[0]


def backtests_with_phrases(forecasts: pl.DataFrame) -> tuple[pl.DataFrame, Phrasebook]:
    """The table, and the phrases of its notes, which a frame cannot hold."""
    if missing := [name for name in _COLUMNS if name not in forecasts.columns]:
        raise UsageError(f"The forecasts to backtest lack the columns {', '.join(missing)}.")
    if forecasts.is_empty():
        return pl.DataFrame(schema=SCHEMA), Phrasebook()
    forecasts = forecasts.select(_COLUMNS).cast(dict.fromkeys(_FIGURES, pl.Float64))
    _check_complete(forecasts)
    rows: list[tuple[Any, ...]] = []
    for (horizon,), frame in sorted(forecasts.partition_by("horizon", as_dict=True).items()):
        steps = frame.select(_STEP).unique().sort(_STEP).with_row_index("step")
        levels = _histories(horizon, frame.drop("horizon").join(steps, on=_STEP))
        day_starts = steps.filter(pl.col("trade_date").is_first_distinct())["step"].to_list()
        as_of = steps["trade_date"][-1]
        done: dict[int, list[tuple[Any, ...]]] = {}  # spans that coincide are computed once
        for span, days in SPAN_DAYS.items():
            first = day_starts[-days:][0] if days else 0
            if first not in done:
                done[first] = [
                    row
                    for level, histories in levels.items()
                    for row in _rows(histories, level, first, len(steps))
                ]
            rows += [(as_of, span, horizon, *row) for row in done[first]]
    return pl.DataFrame(rows, SCHEMA, orient="row"), Phrasebook.of(row[-1] for row in rows)


def _histories(horizon: str, frame: pl.DataFrame) -> dict[float, dict[str, _History]]:
    levels: dict[float, dict[str, _History]] = {}
    parts = frame.partition_by("level", "model", as_dict=True, include_key=False)
    for (level, model), part in sorted(parts.items()):
        check_level(level)
        numbers = part["step"].to_numpy().astype(np.int64)
        order = np.argsort(numbers, kind="stable")
        if len(twice := np.flatnonzero(np.diff(numbers[order]) == 0)):
            raise UsageError(
                f"{model} has two {horizon} forecasts at {level} made at "
                f"{part['made_at'][int(order[twice[0]])]}: backtest one portfolio at a time."
            )
        figures = np.array([part[name].to_numpy()[order] for name in _FIGURES])
        levels.setdefault(level, {})[model] = _History(numbers[order], figures)
    return levels


def _rows(
    histories: dict[str, _History], level: float, first: int, end: int
) -> Iterator[tuple[Any, ...]]:
    """The columns from `model` on, for the steps numbered from `first` to before `end`."""
    losses, breaches = {}, {}
    for model, history in histories.items():
        start = np.searchsorted(history.steps, first)
        steps, (returns, var, es) = history.steps[start:] - first, history.figures[:, start:]
        if not len(steps):
            continue
        record = Record(returns, var, level, es if np.isfinite(es).all() else None)
        for verdict in battery(record):
            yield model, None, level, len(record), len(record.breaches), *vars(verdict).values()
        losses[model], breaches[model] = np.full(end - first, np.nan), steps[record.breaches]
        losses[model][steps] = record.losses
    if losses:
        for found in compare(losses, breach_chance(level)):
            counts = int(found.steps.sum()), int(found.steps[breaches[found.model]].sum())
            yield found.model, found.against, level, *counts, *vars(found.verdict).values()


def _check_complete(forecasts: pl.DataFrame) -> None:
    for name in _COLUMNS[:-1]:  # all but ES, without which only its own test is skipped
        column = forecasts[name]
        if column.has_nulls() or (name in _FIGURES and not column.is_finite().all()):
            raise UsageError(
                f"The forecasts to backtest have missing or infinite values in {name}: "
                "give only resolved rows."
            )
