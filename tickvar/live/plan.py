"""The plan of a day whose data is still to come."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date

import numpy as np

from tickvar.live.hours import Hours
from tickvar.market.evidence import Evidence
from tickvar.market.symbols import is_future
from tickvar.planning.coverage import TICKS
from tickvar.planning.plan import DayPlan, Planner

_LOADED = (Evidence.WHOLE_DAY, Evidence.PART_DAY, Evidence.QUARANTINED)


def plan_ahead(planner: Planner, day: date, previous_closes: Mapping[str, float]) -> DayPlan:
    """The evening's plan for intraday forecasts, had every holding's data just begun to arrive.

    `planner` reaches up to the day. A future is expected only if it has had data of late, since
    otherwise it follows its index.
    """
    coverage = planner.coverage[TICKS]
    assert coverage.previous_closes is not None
    evidence, closes = coverage.evidence.copy(), coverage.previous_closes.copy()
    futures = np.array([is_future(symbol) for symbol in coverage.symbols], dtype=bool)
    of_late = np.isin(evidence[-2:], _LOADED).any(axis=0)
    evidence[-1, np.where(futures, of_late, ~np.isnat(coverage.first_days))] = Evidence.PART_DAY
    closes[-1] = [previous_closes.get(symbol, np.nan) for symbol in coverage.symbols]
    opens = {(symbol, day): Hours(day).open for symbol in coverage.symbols}
    coverage = replace(coverage, evidence=evidence, previous_closes=closes, known_until=opens)
    coverage = replace(coverage, loaded=np.append(coverage.loaded[:-1], True))
    calendar = replace(planner.calendar, traded=planner.calendar.traded | {day})
    plan = replace(planner, coverage={TICKS: coverage}, calendar=calendar).plan(day, [TICKS])
    return replace(plan, notices=tuple(n for n in plan.notices if n.kind != "provisional"))
