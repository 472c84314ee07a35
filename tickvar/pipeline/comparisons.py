"""The VaR of the derived books that a day's own is compared with."""

from collections.abc import Mapping
from dataclasses import dataclass

from tickvar.messages.notice import Notice
from tickvar.pipeline.results import DayResult, Result
from tickvar.planning.comparisons import ComparisonPlan
from tickvar.planning.window import RequestKey


@dataclass(frozen=True)
class Comparisons:
    """By derived book: its VaR by level, or the first reason why it has none."""

    plan: ComparisonPlan
    figures: Mapping[str, Mapping[float, float] | Notice]

    @classmethod
    def of(cls, plan: ComparisonPlan, results: Mapping[RequestKey, Result]) -> "Comparisons":
        days = {variant: DayResult.of(own, results) for variant, own in plan.derived.items()}
        return cls(plan, {**plan.settled, **{v: _var(day, plan.model) for v, day in days.items()}})

    @property
    def notices(self) -> list[Notice]:
        return [found for found in self.figures.values() if isinstance(found, Notice)]


def _var(day: DayResult, model: str) -> Mapping[float, float] | Notice:
    made = day.horizon("1d")
    if made is not None and model in made.forecasts:
        return dict(zip(made.exposure.levels, made.forecasts[model].var[-1].tolist(), strict=True))
    errors = [found for found in day.notices if found.severity == "error"]
    waits = [found for found in day.notices if found.kind in ("skipped", "provisional")]
    crashes = [found for found in errors if found.kind == "crashed"]
    return next(iter(crashes + errors + waits), {})
