"""A study from its plan and its data: the daily pipeline with one fit, then the tables."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial

import polars as pl

from tickvar.errors import TickvarError, WarehouseError
from tickvar.pipeline.coverage import DAILY
from tickvar.pipeline.daily import forecast_daily
from tickvar.pipeline.fan_out import FanOut, in_turn
from tickvar.pipeline.fit_rows import fit_tables
from tickvar.pipeline.horizon import HorizonResult
from tickvar.pipeline.intraday import forecast_intraday
from tickvar.pipeline.market import MarketData
from tickvar.pipeline.reach import Reach
from tickvar.pipeline.results import Results, failure
from tickvar.study import daily, durations, estimates, realized, residuals, scores
from tickvar.study.design import FREQUENCY, StudyPlan
from tickvar.study.result import Study, Tables

# The daily pipeline's warnings about the day after the reach, which a study does not keep.
_ABOUT_THE_NEXT_DAY = {"capped", "stale_measure", "locked", "no_return"}


@dataclass
class Forecasted:
    results: Results
    horizons: dict[str, HorizonResult] = field(default_factory=dict)


def forecast_study(plan: StudyPlan, market: MarketData, fan_out: FanOut = in_turn) -> Forecasted:
    """Whatever fails becomes a notice, and the rest is done. Only a failed read raises."""
    made = Forecasted(Results())
    results, portfolio = made.results, plan.portfolio
    for reach in plan.reaches:
        earlier = len(results.notices)
        try:
            if reach.kind == DAILY:
                made.horizons["1d"] = forecast_daily(
                    reach, portfolio, market, fan_out, results, in_sample=True
                )
            else:
                made.horizons |= forecast_intraday(
                    reach, portfolio, market, fan_out, results, in_sample=True
                )
        except WarehouseError:
            raise
        except Exception as error:
            results.notices.append(failure(error, FREQUENCY[reach.kind]))
        if reach.kind == DAILY:
            found = results.notices[earlier:]
            results.notices[earlier:] = [n for n in found if n.kind not in _ABOUT_THE_NEXT_DAY]
    return made


def tabulate(plan: StudyPlan, market: MarketData, made: Forecasted) -> Study:
    """Backtests the forecasts and makes the tables. One table's failure stops no other."""
    results = made.results
    forecasts = scores.by_sample(results.table("forecasts"), plan)
    backtests = scores.backtest_samples(forecasts)
    fits = fit_tables(list(results.fits.values()))
    jobs: dict[str, Callable[[], Tables]] = {
        "backtest": partial(scores.tables, forecasts, backtests),
        "estimate": partial(estimates.tables, list(results.fits.values()), fits),
        "descriptive": partial(residuals.descriptive_tables, results),
    }
    for reach in plan.reaches:
        jobs |= _frequency_jobs(reach, plan, market, made)
    for horizon, result in made.horizons.items():
        jobs[f"{horizon} residual"] = partial(residuals.tables, result)

    notices = [*plan.notices, *results.notices, *scores.unscored(forecasts, backtests)]
    parts = defaultdict(list)
    for subject, outcome in in_turn("tables", jobs).items():
        if isinstance(outcome, Exception):
            notice = failure(outcome, model=f"The {subject} tables")
            # A sample too short for a table costs no forecast.
            expected = isinstance(outcome, TickvarError)
            notices.append(replace(notice, severity="warning" if expected else "error", model=None))
            continue
        for name, frame in outcome.items():
            if not frame.is_empty():
                parts[name].append(frame.fill_nan(None))
    tables = {name: pl.concat(frames, how="diagonal_relaxed") for name, frames in parts.items()}
    return Study(plan, tuple(dict.fromkeys(notices)), forecasts, backtests, fits, tables)


def _frequency_jobs(
    reach: Reach, plan: StudyPlan, market: MarketData, made: Forecasted
) -> dict[str, Callable[[], Tables]]:
    if reach.kind != DAILY:
        return {
            "duration": partial(durations.tables, reach, made.results, made.horizons.get("event"))
        }
    if (result := made.horizons.get("1d")) is None:
        return {}
    jobs: dict[str, Callable[[], Tables]] = {
        "autocorrelation and path": partial(daily.tables, result),
        "frontier": partial(daily.frontiers, result, made.results),
    }
    assert plan.portfolio.daily is not None
    if any(model.startswith("realized-") for model in plan.portfolio.daily.models):
        sample = realized.Sample.of(reach, market, result)
        jobs["realized measure"] = partial(realized.descriptive_tables, sample)
        jobs["realized loss"] = partial(realized.loss_tables, sample, result)
        for name in sample.measures:
            jobs[f"{name} what-if"] = partial(realized.copula_tables, sample, name)
    return jobs
